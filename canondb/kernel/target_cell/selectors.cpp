#include "target_cell/selectors.hpp"

#include <tuple>

#include "scheme.hpp"
#include "search/tree.hpp"

namespace canondb {
namespace {

unsigned selector_if(const Tree& tree, TargetCell rule) {
    return tree.resources().options.target_cell == rule ? Visitor::selector : 0u;
}

// The first open cell with the greatest score.
template <class Score>
int best_cell(const Tree& tree, Score score) {
    const Partition& partition = tree.partition();
    int best = partition.next_open(0);
    auto best_score = score(best);
    for (int at = best; (at = partition.next_open(at + 1)) < partition.size();) {
        if (const auto value = score(at); value > best_score) {
            best = at;
            best_score = value;
        }
    }
    tree.resources().meter.add(partition.open_cells());
    return best;
}

}  // namespace

unsigned FirstCell::begin_tree(Tree& tree) { return selector_if(tree, TargetCell::first); }

int FirstCell::select_target(Tree& tree) { return tree.partition().next_open(0); }

unsigned FirstLargestCell::begin_tree(Tree& tree) {
    return selector_if(tree, TargetCell::first_largest);
}

int FirstLargestCell::select_target(Tree& tree) {
    return best_cell(tree, [&](int cell) { return tree.partition().length[cell]; });
}

unsigned MostJoinedCell::begin_tree(Tree& tree) {
    const unsigned roles = selector_if(tree, TargetCell::first_largest_most_joined);
    if (roles) joins_.reset(tree.graph().size());
    return roles;
}

int MostJoinedCell::select_target(Tree& tree) {
    const Partition& partition = tree.partition();
    return best_cell(tree, [&](int cell) {
        const int size = partition.length[cell];
        tree.resources().meter.add(tree.graph().degree(partition.vertex[cell]));
        return std::tuple(size > scheme::flm_last_resort,
                          joins_.of(tree.graph(), partition, cell).size(), size);
    });
}

}  // namespace canondb
