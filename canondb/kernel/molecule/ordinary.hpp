// The fast path from RDKit's pickle of an ordinary molecule to its graph.
//
// canondb/chem/ defines that graph, and handles every molecule that is refused here. A refusal
// therefore costs only time, while a graph that differs from the definition's is a wrong key.
#pragma once

#include <functional>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "canonizer.hpp"

namespace canondb::molecule {

using AtomPairs = std::vector<std::pair<int, int>>;

struct Request {
    bool drawn;   // coordinates and wedges state the stereo
    bool stereo;  // stereo counts at this level
    bool parent;  // refuse unless the molecule is plainly its own parent
    // Asks RDKit for the bonds that it calls aromatic. Few molecules need that.
    std::function<AtomPairs()> aromatic_bonds;
};

// The pickle must be made after RDKit has computed valences. The graph's first vertices are the
// atoms in order, less the hydrogens that become counts.
std::optional<Graph> ordinary_graph(std::string_view pickle, const Request& request,
                                    Canonizer& canonizer, const Options& options);

}  // namespace canondb::molecule
