// Which marks count, as chem/cages.py and chem/stereo.py decide it.
#pragma once

#include <optional>
#include <vector>

#include "canonizer.hpp"
#include "molecule/encoding.hpp"

namespace canondb::molecule {

// Adds the marks that cages imply, drops those that say nothing, and returns the graph. Returns
// nothing if that would take many searches, which have to share one deadline.
std::optional<Graph> settle_stereo(const Structure& structure, std::vector<Mark> marks,
                                   Canonizer& canonizer, const Options& options);

}  // namespace canondb::molecule
