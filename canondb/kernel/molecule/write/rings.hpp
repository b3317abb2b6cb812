// Which rings a text calls aromatic.
#pragma once

#include "molecule/identity/flat_rings.hpp"

namespace canondb::molecule {

// For each bond, whether it is in a ring that obeys Hückel's rule, alone or with a fused one.
List<char> aromatic_bonds(const Structure& structure, const List<FlatRing>& rings);

}  // namespace canondb::molecule
