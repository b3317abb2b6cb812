// The tetrahedral and double-bond marks of an ordinary molecule, as chem/perception.py reads them
// and chem/stereo.py rules them out.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "molecule/pickle.hpp"
#include "molecule/skeleton.hpp"

namespace canondb::molecule {

// Ligands that are not vertices of the graph.
inline constexpr int hydrogen = -1, lone_pair = -2;

struct Centre {
    int atom;
    std::array<int, 4> ligands;  // as after "@" in SMILES
    bool in_cage;
};

struct DoubleBond {
    int bond;
    std::array<int, 4> ligands;  // two for each end; the first and the third lie on one side
};

struct Marks {
    std::vector<Centre> centres;
    std::vector<DoubleBond> double_bonds;

    bool empty() const { return centres.empty() && double_bonds.empty(); }
};

// The hydrogen atoms that turn into counts, and each atom's count with them.
struct Folding {
    std::vector<char> folded;
    std::vector<int> hydrogens;
};

// `drawn` says that coordinates state the stereo of double bonds. Returns nothing if the molecule
// has any other stereo, or anything that deserves a warning.
std::optional<Marks> read_marks(const Molecule& molecule, const Skeleton& skeleton,
                                const Folding& folding, bool drawn);

}  // namespace canondb::molecule
