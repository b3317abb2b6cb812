// What RDKit does to a molecule after parsing it: it respells nitro groups and their kin, adds
// hydrogens, checks valences and finds a Kekulé structure.
//
// Like every native reader, these return false wherever RDKit would refuse the molecule or might
// do something else. That costs only time, while a record that differs from RDKit's is a wrong key.
#pragma once

#include "molecule/record.hpp"

namespace canondb::molecule {

// Makes the skeleton.
bool link_atoms(Record& record);
// Sets `aromatic` and `hydrogens` for each atom.
bool check_valences(Record& record);
// Sets `kekule` for each bond.
bool kekulize(Record& record);

// Sets `kekule` so that exactly the `unsaturated` atoms gain a double bond, in a ring. Returns
// false if there is no way to.
bool place_double_bonds(Record& record, const List<char>& unsaturated);

}  // namespace canondb::molecule
