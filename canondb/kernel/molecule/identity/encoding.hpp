// A structure as a labelled, undirected graph, whose first vertices are its atoms. Two such graphs
// are isomorphic exactly if the molecules are one. Everything here shapes the form.
#pragma once

#include "graph.hpp"
#include "molecule/identity/structure.hpp"

namespace canondb::molecule {

// Encodes `marks` in place of the structure's own. With `pin_groups`, an isomorphism may neither
// exchange stereo groups nor invert one.
void encode(const Structure& structure, std::span<const Mark> marks, bool pin_groups, Graph& graph);

// Whether a core atom has two ligands that only stereo could tell apart.
bool is_tied(const Structure& structure, const Mark& mark);

}  // namespace canondb::molecule
