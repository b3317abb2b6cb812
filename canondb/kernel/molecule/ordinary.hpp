// The fast path from RDKit's pickle of an ordinary molecule to its graph.
//
// canondb/chem/ defines that graph, and handles every molecule that is refused here. A refusal
// therefore costs only time, while a graph that differs from the definition's is a wrong key.
#pragma once

#include <optional>
#include <string_view>

#include "canonizer.hpp"

namespace canondb::molecule {

struct Request {
    bool drawn;   // coordinates and wedges state the stereo
    bool stereo;  // stereo counts at this level
    bool parent;  // refuse unless the molecule is plainly its own parent
};

// The pickle must be made after RDKit has computed valences. The graph's vertices are the atoms in
// order, less the hydrogens that become counts.
std::optional<Graph> ordinary_graph(std::string_view pickle, Request request, Canonizer& canonizer);

}  // namespace canondb::molecule
