// The small rings that could be aromatic, whatever the bond orders and charges are.
#pragma once

#include "molecule/identity/structure.hpp"

namespace canondb::molecule {

// `bonds[i]` joins `atoms[i]` to the next atom.
struct FlatRing {
    std::array<int, 7> atoms, bonds;
    int size;

    std::span<const int> all_atoms() const { return std::span(atoms).first(size); }
    std::span<const int> all_bonds() const { return std::span(bonds).first(size); }
    bool has_bond(int bond) const { return std::ranges::count(all_bonds(), bond); }
};

// The rings of five to seven atoms without a chord, whose atoms have at most three ligands.
List<FlatRing> flat_rings(const Structure& structure);

}  // namespace canondb::molecule
