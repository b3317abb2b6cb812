// Hydrogens that move between heteroatoms, by the shifts that standard InChI allows.
#pragma once

#include "molecule/identity/searcher.hpp"

namespace canondb::molecule {

// Moves each mobile hydrogen from its atom into a set of all the atoms that it can sit on. With
// `is_wide`, it may also take the shifts of wide.hpp.
void merge_tautomers(Structure& structure, Searcher& searcher, bool is_wide = false);

}  // namespace canondb::molecule
