// Marks on nitrogen that state nothing, though every 3D file has them.
#pragma once

#include "molecule/identity/structure.hpp"

namespace canondb::molecule {

// Drops the marks that a moving proton undoes, and those that the rest of a small cage overrules.
void drop_nitrogen_marks(Structure& structure);

}  // namespace canondb::molecule
