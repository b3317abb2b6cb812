// A structure in which all is decided, as a SMILES or CXSMILES.
#pragma once

#include "molecule/identity/structure.hpp"

namespace canondb::molecule {

// `is_aromatic` says for each bond whether it and its atoms are written so.
std::string write_text(const Structure& structure, const List<char>& is_aromatic);

}  // namespace canondb::molecule
