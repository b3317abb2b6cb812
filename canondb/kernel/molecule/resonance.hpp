// Which bonds differ between the Kekulé structures of one molecule.
#pragma once

#include <vector>

#include "molecule/skeleton.hpp"

namespace canondb::molecule {

enum class Resonance : char {
    fixed,        // has the same order in every Kekulé structure
    delocalized,  // is single in some and double in others
    shifting,     // the same, but in a lone cycle that is no six-ring, which may give two isomers
};

// Makes every aromatic bond single or double, so that exactly the atoms with `unsaturated` set gain
// a double bond, in a ring. Returns false, with `bonds` in no useful state, if there is no way to.
bool kekulize(const Skeleton& skeleton, const std::vector<char>& unsaturated,
              std::vector<Bond>& bonds);

// Classifies the bonds of a Kekulé structure. The bonds of each shifting cycle are added to
// `cycles`.
std::vector<Resonance> find_resonance(const Skeleton& skeleton, const std::vector<Bond>& bonds,
                                      std::vector<std::vector<int>>* cycles = nullptr);

}  // namespace canondb::molecule
