// The tetrahedral and double-bond marks of an ordinary molecule, as chem/perception.py reads them
// and chem/stereo.py rules them out.
#pragma once

#include <optional>
#include <vector>

#include "molecule/encoding.hpp"
#include "molecule/pickle.hpp"
#include "molecule/skeleton.hpp"

namespace canondb::molecule {

// The hydrogen atoms that turn into counts, and each atom's count with them.
struct Folding {
    std::vector<char> folded;
    std::vector<int> hydrogens;
};

// `drawn` says that coordinates state the stereo of double bonds. Returns nothing if the molecule
// has any other stereo, or anything that deserves a warning.
std::optional<std::vector<Mark>> read_marks(const Molecule& molecule, const Skeleton& skeleton,
                                            const Folding& folding, bool drawn);

}  // namespace canondb::molecule
