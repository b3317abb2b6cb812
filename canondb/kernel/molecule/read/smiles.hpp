// SMILES, with the common fields of CXSMILES.
#pragma once

#include <optional>
#include <string_view>

#include "molecule/record.hpp"

namespace canondb::molecule {

// Returns nothing unless it is sure that RDKit would take the text, and give the same record.
std::optional<Record> read_smiles(std::string_view text);
// The same, where the flag "r" means a racemate.
std::optional<Record> read_flagged_smiles(std::string_view text);

}  // namespace canondb::molecule
