// Metals at the level "parent": which are counter-ions, and which hold ligands.
#pragma once

#include "molecule/identity/rules.hpp"
#include "molecule/identity/structure.hpp"

namespace canondb::molecule {

// The charge of a metal that is a counter-ion, or 0.
int ionic_charge(int element);

// Breaks the bonds in a salt that was drawn as covalent, such as CC(=O)O[Na].
void ionize(Structure& structure, const Rules& rules);

// Whether a transition metal has room for ligands that the record lists as fragments of their own.
bool has_open_metal(const Structure& structure);

// Whether a metal and a carbanion stand apart, as in an ionic drawing of a Grignard reagent.
bool is_organometallic(const Structure& structure);

// Whether a listed fragment may be bound to a metal. Water is taken for water of crystallization.
bool may_be_ligand(const Structure& fragment, Role role);

}  // namespace canondb::molecule
