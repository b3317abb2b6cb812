// Hydrogens that a structure only counts, and that a text must put somewhere. New atoms and bonds
// go last, so all indices hold.
#pragma once

#include "molecule/identity/structure.hpp"

namespace canondb::molecule {

// Turns placed hydrogens into the isotopes that their pools list, and removes the pools.
void place_isotopes(Structure& structure);

// Protonates the best bases or deprotonates the best acids, as the set {"protons", n} asks, after
// passing over the first `skipped` of them. A proton that finds no base is written as [H+].
void place_protons(Structure& structure, int skipped);

// Gives each neutral component a charge, which "parent" takes away again. It would take the water
// of a hydroxide, or the ethanol of an ethoxide, for a solvent.
void make_ions(Structure& structure);

// Makes an atom of each hydrogen whose place a count cannot show: on an imine, beside a metal's
// empty corner, and in [H][H]. `everywhere` adds those at all marks that are not tetrahedral.
void show_hydrogens(Structure& structure, bool everywhere);

}  // namespace canondb::molecule
