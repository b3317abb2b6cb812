// The fields of CXSMILES that catalogues use: stereo groups, R-groups, radicals, and hints for
// drawing.
#pragma once

#include <string_view>

#include "molecule/record.hpp"

namespace canondb::molecule {

// `text` is what follows the SMILES. Returns false for any other field.
bool read_extension(std::string_view text, bool reads_flag, Record& record);

}  // namespace canondb::molecule
