// Mol blocks, V2000 and V3000, without queries and S-groups.
#pragma once

#include <optional>
#include <string_view>

#include "molecule/record.hpp"

namespace canondb::molecule {

// Returns nothing unless it is sure that RDKit would take the text, and give the same record.
std::optional<Record> read_molblock(std::string_view text);

}  // namespace canondb::molecule
