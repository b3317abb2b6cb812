// The fields of a CXSMILES, for what a SMILES cannot say.
#pragma once

#include "molecule/write/slopes.hpp"

namespace canondb::molecule {

// Such as " |&1:1,3|", or nothing. What no field can state is left out.
std::string write_extension(const Structure& structure, const Layout& layout, const Slopes& slopes);

}  // namespace canondb::molecule
