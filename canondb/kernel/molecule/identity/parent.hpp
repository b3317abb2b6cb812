// The parent of a salt or solvate.
#pragma once

#include "molecule/identity/searcher.hpp"

namespace canondb::molecule {

// Removes the listed solvents and counter-ions, and neutralizes what is left. Returns whether that
// is a compound, whose count does not matter, and not a salt that stays whole.
bool strip_salts(Structure& structure, Searcher& searcher);

// Keeps one of each kind of fragment, as in the calcium salt of two equal anions. Returns false if
// there is one fragment, or a stereo group ties two together.
bool drop_repeats(Structure& structure, Searcher& searcher);

}  // namespace canondb::molecule
