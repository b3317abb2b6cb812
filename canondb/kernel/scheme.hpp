// Every constant that shapes a form. Changing one moves stored keys, and so needs a new tag.
//
// Constants elsewhere in the engine decide only time and memory. `bench scheme` changes each of
// these in turn and checks that the golden keys notice; it needs them written one to a line.
#pragma once

#include <cstdint>

namespace canondb::scheme {

// Reductions (reduce/).
// Stages below this depth are searched as they are, which bounds the call stack.
inline constexpr int deepest_stage = 100;
// Modules are contracted if two have this many vertices. The search copes with smaller ones.
inline constexpr int large_module = 8;

// Refinement (refine/weisfeiler_leman). If a count for each arc colour fits in this many bits, a
// splitter splits by all colours at once; otherwise by one after the other.
inline constexpr int packed_count_bits = 30;

// Pair refinement (refine/pairs) runs in graphs of at least this mean degree,
inline constexpr int pairs_least_degree = 8;
// from depth 1 down to this one,
inline constexpr int pairs_deepest = 3;
// at nodes with no more open cells than this,
inline constexpr int pairs_most_cells = 6;
// on a cell whose vertices each meet and miss so many witnesses,
inline constexpr int pairs_least_shared = 3;
// if its cost, with rows counted in words of so many witnesses, is at most so much for each arc.
inline constexpr int pairs_word = 64;
inline constexpr int pairs_work_per_arc = 4;

// The default target cell selector (target_cell/lookahead). It looks at about `wide_look` cells
// down to `shallow_depth`, where the choice matters most, and at `narrow_look` below.
inline constexpr int shallow_depth = 12;
inline constexpr int wide_look = 1024;
inline constexpr int narrow_look = 24;
// If the last node left no open cell, it goes back over so many splits for so many seeds.
inline constexpr int splits_looked_at = 256;
inline constexpr int old_seeds = 16;
// FLM takes a cell of this size only when there is no larger one.
inline constexpr int flm_last_resort = 2;

// A node has stalled if it has fewer cells than both `stall_per_root` times the square root of n,
// about what the largest subplane of a projective plane gives, and n / `stall_share`.
inline constexpr int stall_per_root = 4;
inline constexpr int stall_share = 2;

// Of two entries of a trace, the one of the greater kind wins.
inline constexpr int end_entry = 0;
inline constexpr int splitter_entry = 1;
inline constexpr int count_entry = 2;
inline constexpr int split_entry = 3;
inline constexpr int partial_leaf_entry = 4;
inline constexpr int pairs_entry = 5;
inline constexpr int custom_entry = 6;

// The hashes in those entries (mix.hpp).
inline constexpr uint64_t mix_increment = 0x9e3779b97f4a7c15;
inline constexpr uint64_t mix_first_factor = 0xbf58476d1ce4e5b9;
inline constexpr uint64_t mix_second_factor = 0x94d049bb133111eb;
inline constexpr int mix_first_shift = 30;
inline constexpr int mix_second_shift = 27;
inline constexpr int mix_last_shift = 31;
inline constexpr uint64_t scatter_factor = 0x9e3779b97f4a7c15;
inline constexpr int scatter_shift = 29;

// Molecules. A double bond in a ring of at most so many atoms has no isomer.
inline constexpr int largest_cis_only_ring = 7;
// The atoms in a cage's longest bridge, and in all three (molecule/bridgeheads).
inline constexpr int rigid_cage_bridge = 3;
inline constexpr int rigid_cage_total = 7;
inline constexpr int any_cage_bridge = 5;
inline constexpr int any_cage_total = 10;
// Of two equal places for a charge (molecule/identity/ions), the atoms at less than this
// distance decide.
inline constexpr int resonance_radius = 8;
// The atoms on the path of a hydrogen at the level "wide-tautomer" (molecule/identity/wide).
inline constexpr int longest_shift = 11;
inline constexpr int longest_shift_to_carbon = 7;

// The flags in a form's first byte.
inline constexpr int is_directed = 1;
inline constexpr int is_molecule = 2;
inline constexpr int has_vertex_labels = 4;
inline constexpr int has_edge_labels = 8;
inline constexpr int has_vertex_bundles = 16;
inline constexpr int has_arc_bundles = 32;
inline constexpr int is_matrix = 64;

}  // namespace canondb::scheme
