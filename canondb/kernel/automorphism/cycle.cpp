#include "automorphism/cycle.hpp"

#include <algorithm>
#include <utility>

#include "search/tree.hpp"

namespace canondb {

unsigned Cycle::begin_tree(Tree& tree) {
    const Options& options = tree.resources().options;
    const Adjacency& graph = tree.graph();
    const int n = graph.size();
    // Counting the group needs every automorphism to reach the pruner.
    if (!options.sweep || !options.pruning || options.counts_group || !n || graph.arcs() != 2 * n)
        return 0;
    ring_.clear();
    int from = -1, v = 0;
    do {
        if (graph.degree(v) != 2) return 0;
        ring_.push_back(v);
        const std::span<const int> ends = graph.neighbours(v);
        from = std::exchange(v, ends[ends[0] == from]);
    } while (v != 0);
    return size() == n ? implicit : 0u;
}

bool Cycle::before_descend(Tree& tree, Moves&) {
    const int child = tree.children(tree.depth())[0];
    const int at = static_cast<int>(std::ranges::find(ring_, child) - ring_.begin());
    // One rotation reaches all the children. A reflection needs a second one, unless they are two.
    if (!announce_map(tree, at, 1) && tree.node().target_size > 2) announce_map(tree, at, -1);
    return true;
}

// Announces the automorphism that takes a child to the next one in this direction, and returns
// whether it is a rotation.
bool Cycle::announce_map(const Tree& tree, int from, int direction) {
    const Adjacency& graph = tree.graph();
    const std::vector<int>& cell = tree.partition().cell;
    int to = from + direction;
    while (cell[ring_[index(to)]] != cell[ring_[from]]) to += direction;
    const auto ahead = [&](int at) {
        const int v = ring_[index(at)], next = ring_[index(at + 1)];
        const int arc = graph.first[v] + (graph.head[graph.first[v]] != next);
        return std::pair(cell[next], graph.colour_of(arc));
    };
    // Below the root a vertex is fixed, which leaves only the reflection.
    const bool rotates = !tree.depth() && ahead(from) == ahead(to);
    moves_.clear();
    // Only a caller's visitor reads the moves.
    for (int at = 0; at < size() && tree.resources().options.visitor; ++at) {
        const int image = index(rotates ? to + (at - from) : to - (at - from));
        if (image != at) moves_.push_back({ring_[at], ring_[image]});
    }
    tree.announce(moves_, AutomorphismSource::inner_node);
    return rotates;
}

}  // namespace canondb
