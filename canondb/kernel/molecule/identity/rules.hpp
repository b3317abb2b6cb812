// What decides a molecule's key besides the molecule and the level. A database keeps the rules that
// it was made with, so every released revision stays here for good.
#pragma once

#include <map>
#include <string>

namespace canondb::molecule {

// What a fragment is to the level "parent". Only those with the highest role in a record stay.
enum class Role { solvent, ion, partner, compound };

// By formula, and then by neutral form.
using RoleTable = std::map<std::string, std::map<std::string, Role>>;

struct Rules {
    int revision;
    // A house list of counter-ions and solvents, which comes before the one in salts.cpp.
    RoleTable house = {};

    // These are all the differences between the revisions.

    // One resonance structure stands for an ion or ylide (ions.cpp).
    bool joins_resonance() const { return revision >= 2; }
    // Marks that a moving proton undoes, or that a cage overrules, go (nitrogen.cpp).
    bool drops_nitrogen_marks() const { return revision >= 2; }
    // A carbanion is not protonated (charges.cpp). A metal keeps its ligands, and more metals are
    // read as ions (metals.cpp).
    bool knows_metals() const { return revision >= 2; }
};

}  // namespace canondb::molecule
