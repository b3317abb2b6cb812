// The bridgeheads of a small cage, whose marks geometry ties together. All of them point outwards,
// so the mark of one settles the others, and a cage has two forms only.
#pragma once

#include "molecule/identity/structure.hpp"

namespace canondb::molecule {

// One possible marking of all bridgeheads of a cage, and whether the written marks fit it.
struct MarkedCage {
    List<Mark> marks;
    bool fits;
};

// Each cage that has a marked bridgehead.
List<MarkedCage> marked_cages(const Structure& structure);

}  // namespace canondb::molecule
