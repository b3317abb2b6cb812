// What each atom of a conjugated system can be, in terms that no resonance structure changes.
//
// At rest an atom has a number of pi bonds, and mostly no charge. It may have options: an oxygen
// can lose its pi bond and be an anion, and an amine can gain one and be a cation. The S of S=O can
// lose one and be a cation. The N and O of an N-oxide count as one atom that is at rest, so a nitro
// group has no charge here.
#pragma once

#include "molecule/identity/structure.hpp"

namespace canondb::molecule {

// How gladly a place holds a charge. A resonance structure that avoids the earlier ones stands for
// all, and this order makes that the one which chemists draw.
enum class Place : char {
    none,
    carbocation,
    // Anions.
    oxide_of_centre,  // so a sulfonamide's charge is on nitrogen
    nitrile_nitrogen,
    carbanion,
    nitro_oxygen,
    amide_oxygen,
    nitrogen,
    oxygen,
    sulfur,
    amide_nitrogen,
    end_on_nitrogen,  // of an oxime, an azide or a diazo compound
    // Cations.
    chalcogen,
    ring_chalcogen,
    straight_nitrogen,
    pyrrole,
    oxoammonium,
    iminium,  // and the next two with one and two hydrogens, which "parent" can take away
    aromatic_nitrogen = iminium + 3,  // and the next with a hydrogen
    centre = aromatic_nitrogen + 3,   // P, S and their kin, and the middle of an azide
};

struct Site {
    int pi = 0, charge = 0;  // at rest, and without the pinned bonds
    Place anion = Place::none, cation = Place::none;
    bool gains = false;  // whether its cation has a pi bond more, and not one less
    int cations = 1;     // how many charges it can bear
    int oxide = -1;      // the oxygen of an N-oxide
    int written = 0;     // the charge that it has now, beyond that at rest
};

class Conjugation {
  public:
    // With `pins_planar`, a double bond with a mark stays double, and so keeps its E or Z.
    Conjugation(const Structure& structure, bool pins_planar);

    List<Site> sites;
    // For each bond, whether its order may change.
    List<char> is_open;
    // The atoms of each system that holds a charge.
    List<List<int>> systems;
};

}  // namespace canondb::molecule
