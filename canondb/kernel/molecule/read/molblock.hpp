// Mol blocks, V2000 and V3000, without queries, and with no S-groups but those for display.
#pragma once

#include <optional>
#include <string_view>

#include "molecule/record.hpp"

namespace canondb::molecule {

// Returns nothing unless it is sure that RDKit would take the text, and give the same record.
std::optional<Record> read_molblock(std::string_view text);
// The same, where a chiral flag of 0 means a racemate.
std::optional<Record> read_flagged_molblock(std::string_view text);

// The chiral flag of a mol block that has a wedge, and no stereo group to say more.
std::optional<bool> flag_of_wedges(std::string_view text);

}  // namespace canondb::molecule
