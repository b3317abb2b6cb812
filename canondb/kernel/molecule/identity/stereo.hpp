// Deciding which stereo marks count, so that equal molecules carry equal marks.
#pragma once

#include "molecule/identity/searcher.hpp"

namespace canondb::molecule {

// Drops marks that chemistry rules out or that say nothing, and adds those that cages imply. Also
// assigns the cells that the marks need to be encoded.
void settle_stereo(Structure& structure, Searcher& searcher);

}  // namespace canondb::molecule
