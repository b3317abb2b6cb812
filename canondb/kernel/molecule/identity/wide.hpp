// The further shifts of the level "wide-tautomer": longer ones, and those to and from carbon.
//
// A hydrogen never moves from one carbon straight to another, so a plain alkene stays where it is.
// Shifts are tried in three rounds, each to exhaustion, and so in no order that matters:
//
//  1. between heteroatoms, along any conjugated path;
//  2. to and from carbon within one ring, as in a pyrazolone or an anthrone;
//  3. to and from carbon elsewhere, but not through a ring that some tautomer has as aromatic.
//
// The carbon beside a plain acid, ester or amide keeps its hydrogen, and so its stereo.
#pragma once

#include "molecule/identity/pools.hpp"

namespace canondb::molecule {

// Makes endpoints of the carbons that could take or give a hydrogen.
void add_carbon_supplies(const Structure& structure, List<int>& supply);

void shift_widely(const Structure& structure, const System& system, Pools& pools);

}  // namespace canondb::molecule
