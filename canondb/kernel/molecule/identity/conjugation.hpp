// What each atom of a conjugated system can be, in terms that no resonance structure changes.
//
// At rest an atom has a number of pi bonds, and mostly no charge. It may have options: an oxygen
// can lose its pi bond and be an anion, and an amine can gain one and be a cation. The S of S=O can
// lose one and be a cation. The N and O of an N-oxide count as one atom that is at rest, so a nitro
// group has no charge here.
#pragma once

#include "molecule/identity/structure.hpp"

namespace canondb::molecule {

// How gladly a place holds a charge or a double bond. A resonance structure that avoids the earlier
// ones stands for all. This order makes that the one which chemists draw, and so the one from which
// "parent" gets back the usual neutral molecule.
enum class Place : char {
    none,
    carbocation,
    // Anions of last resort.
    oxide_of_centre,  // so a sulfonamide's charge is on nitrogen
    nitrile_nitrogen,
    // Cations of last resort.
    chalcogen,
    ring_chalcogen,
    straight_nitrogen,
    pyrrole,
    oxoammonium,
    acylated_nitrogen,
    // Double bonds that undo an aromatic ring: a phenolate is not drawn as a quinone.
    out_of_benzene,
    out_of_azine,
    // Less bad: a pyridinium ylide keeps its ring, and has the charge on carbon.
    carbanion,
    nitro_oxygen,
    from_ring_to_carbon,
    // Other anions.
    amide_oxygen,
    nitrogen,
    ester_oxygen,  // also of an acid, and of an amide whose nitrogen cannot take the charge
    oxygen,
    sulfur,
    azole_nitrogen,
    amide_nitrogen,
    end_on_nitrogen,  // of an oxime, an azide or a diazo compound
    // Other cations: those with a hydrogen, which "parent" can take away, come later.
    iminium,
    aromatic_nitrogen,
    acylated_nh,
    iminium_nh,
    iminium_nh2,
    aromatic_nh,
    centre,  // P, S and their kin, and the middle of an azide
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
    // For each bond, what speaks against its being double, if anything does.
    List<Place> double_places;
    // The atoms of each system that holds a charge.
    List<List<int>> systems;
};

}  // namespace canondb::molecule
