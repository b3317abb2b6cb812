#include "refine/degree_one.hpp"

#include <numeric>

#include "search/tree.hpp"

namespace canondb {

unsigned DegreeOneRefiner::begin_tree(Tree& tree) {
    if (!tree.resources().options.degree_one) return 0;
    const Adjacency& graph = tree.graph();
    for (int v = 0; v < graph.size(); ++v) {
        if (graph.degree(v) != 1) continue;
        number_.resize(graph.size());
        std::iota(number_.begin(), number_.end(), 0);
        return refiner;
    }
    return 0;
}

void DegreeOneRefiner::refine(Tree& tree) {
    const Adjacency& graph = tree.graph();
    const Partition& partition = tree.partition();
    tree.resources().meter.add(partition.open_cells());
    for (int start = partition.next_open(0); start < partition.size() && !tree.losing();) {
        const std::span<const int> members = partition.members(start);
        const int v = members[0], size = static_cast<int>(members.size());
        if (graph.degree(v) == 1 && partition.is_fixed(graph.neighbours(v)[0])) {
            // A swap and a rotation generate every order.
            Moves moves{{v, members[1]}, {members[1], v}};
            tree.announce(moves, AutomorphismSource::degree_one);
            if (size > 2) {
                moves.clear();
                for (int i = 0; i < size; ++i)
                    moves.push_back({members[i], members[(i + 1) % size]});
                tree.announce(moves, AutomorphismSource::degree_one);
            }
            tree.split(start, number_);
        }
        start = partition.next_open(start + size);
    }
}

}  // namespace canondb
