// A caller's RDKit Mol, from the part of Mol.ToBinary() that ordinary molecules use. Asking RDKit
// for each atom and bond from Python takes several times as long.
#pragma once

#include <optional>
#include <string_view>

#include "molecule/record.hpp"

namespace canondb::molecule {

// The pickle must be made after RDKit has computed valences. Returns nothing for an unknown
// version, for malformed bytes, and for what only chem/ reads, such as queries, stereo groups and
// S-groups.
std::optional<Record> read_pickle(std::string_view bytes);

}  // namespace canondb::molecule
