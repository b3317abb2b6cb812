// Making all resonance structures of an ion or ylide one.
//
// The one that stands for all has the fewest charges, and has them in the best places. Between
// equal places the skeleton decides, and at last the canonical order.
#pragma once

#include "molecule/identity/searcher.hpp"

namespace canondb::molecule {

// Returns whether anything has changed. If so, the marks need to be settled again.
bool choose_resonance(Structure& structure, Searcher& searcher);

// Drops the mark of each C=N+ whose charge another nitrogen can take, as in an amidinium ion.
void drop_amidinium_marks(Structure& structure);

}  // namespace canondb::molecule
