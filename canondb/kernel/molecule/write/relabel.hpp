// Leaving nothing of a spelling in a structure, so that its text depends on its form alone.
#pragma once

#include "molecule/identity/structure.hpp"

namespace canondb::molecule {

// Puts atoms, bonds, marks and sets in the canonical `order`, and fixes the view of each mark and
// the number and inversion of each stereo group. Only the orders of mobile bonds are still as
// written.
Structure relabelled(const Structure& structure, std::span<const int> order);

}  // namespace canondb::molecule
