// Which marks chemistry rules out, whatever the rest of the molecule is.
#pragma once

#include "molecule/identity/structure.hpp"

namespace canondb::molecule {

// Whether the atoms of `mark` can keep a configuration.
bool can_hold(const Structure& structure, const Mark& mark);

}  // namespace canondb::molecule
