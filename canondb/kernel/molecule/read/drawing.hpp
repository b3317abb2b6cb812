// The tags of a mol block's centres, from its wedges or its 3D coordinates.
#pragma once

#include "molecule/record.hpp"

namespace canondb::molecule {

// Returns false for a drawing that RDKit might read in another way: a cramped centre, a wedge that
// may state an atropisomer, or in 3D a centre that may be square or octahedral.
bool tag_centres(Record& record);

}  // namespace canondb::molecule
