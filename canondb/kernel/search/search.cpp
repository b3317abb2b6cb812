#include "search/search.hpp"

#include <algorithm>
#include <utility>

namespace canondb {

void Search::run(const Adjacency& graph, Partition& partition, std::span<const int> origin,
                 std::vector<int>& order, Group* group) {
    tree_.begin(graph, partition, origin);
    pruner_.reset(group != nullptr);
    depth_first_.reset();
    if (tree_.resources().options.traversal == Traversal::dfs) {
        depth_first_.sweep(false);
    } else {
        breadth_first();
    }
    order = depth_first_.best().order;
    if (group) {
        tree_.ascend(0);
        depth_first_.count_group(*group);
    }
    tree_.end();
    release();
}

void Search::release() {
    tree_.release();
    pruner_.release();
    depth_first_.release();
    for (Frontier& level : levels_) level.clear();
}

// BFSExp, and BFSExpM when the budget has a limit: a node that the next level has no room for is
// searched depth-first, and the one after it is queued again as soon as there is room.
void Search::breadth_first() {
    Frontier *level = &levels_[0], *next = &levels_[1];
    const Stats& stats = tree_.resources().stats;
    // A level of one node is the root of all that is left, and gets a first path of its own.
    while (!depth_first_.sweep(true)) {
        depth_first_.begin_level();
        depth_first_.expand(tree_.depth() + 1, *next);
        for (int64_t known = -1; next->size() > 1;) {
            std::swap(level, next);
            // Nodes are rebuilt to be expanded. Where they have few children and no symmetry is
            // turning up, going several levels at a time saves most of that work.
            const bool quiet = std::exchange(known, stats.automorphisms) == stats.automorphisms;
            expand_level(*level, *next, quiet ? 16 : 1);
        }
        if (!next->size()) return;
        const std::span<const int> path = next->pop();
        tree_.waiting_nodes = 0;
        if (walk_to(path) < static_cast<int>(path.size())) return;
        next->clear();
        pruner_.keep_chain();
        pruner_.move_anchor(tree_.depth());
    }
}

void Search::expand_level(Frontier& level, Frontier& next, int least_growth) {
    next.clear();
    depth_first_.begin_level();
    int horizon = 0;
    int dead_end = -1;  // the child at this depth of the tree's path is redundant
    std::vector<int> dead_path;
    while (level.size()) {
        const std::span<const int> path = level.pop();
        const int depth = static_cast<int>(path.size());
        --tree_.waiting_nodes;
        if (dead_end >= 0 && std::equal(dead_path.begin(), dead_path.end(), path.begin())) {
            ++tree_.resources().stats.pruned_by_automorphism;
            continue;
        }
        dead_end = walk_to(path);
        if (dead_end == depth) {
            if (!horizon) {
                const int64_t children = tree_.node().target_size;
                horizon = depth + 1;
                for (int64_t growth = children; growth < least_growth; growth *= children)
                    ++horizon;
            }
            dead_end = depth_first_.expand(horizon, next);
        }
        dead_path.assign(path.begin(), path.begin() + dead_end + 1);
    }
}

// Makes `path` the current one. Returns its length, or the depth at which it proves redundant.
int Search::walk_to(std::span<const int> path) {
    int depth = static_cast<int>(std::ranges::mismatch(path, tree_.path()).in1 - path.begin());
    tree_.ascend(depth);
    for (; depth < static_cast<int>(path.size()); ++depth) {
        pruner_.consider(depth);
        if (pruner_.is_redundant(path[depth])) break;
        depth_first_.revisit(path[depth]);
    }
    return depth;
}

}  // namespace canondb
