// How a sweep chooses the nodes of a first path.
#include "search/depth_first.hpp"

namespace canondb {
namespace {

// Once a sweep has cost this many paths, it makes sure that its first step is the best of many.
constexpr int costly_in_paths = 5, many_children = 12;
constexpr int scouting_height = 3, most_ties = 8;

}  // namespace

bool DepthFirst::should_scout_base() const {
    const Resources& resources = tree_.resources();
    return run_.is_sweep && !run_.scouts_base && !run_.surveyed && anchored_ &&
           pruner_.anchor() > run_.base + costly_in_paths &&
           resources.meter.work() - run_.start > costly_in_paths * run_.path_work &&
           resources.stats.pruned_by_invariant > run_.losses_before &&
           tree_.node(run_.base).target_size >= many_children;
}

// Replaces the current node by the first of its best siblings. It stops early where many siblings
// tie, which takes automorphisms to mend.
void DepthFirst::scout() {
    const bool little_below =
        tree_.at_leaf() || walk_.best.depth() < tree_.depth() + scouting_height;
    if (little_below || tree_.node(tree_.depth() - 1).target_size <= 2) return;
    tree_.ascend(tree_.depth() - 1);
    Children& children = walk_.children;
    run_.scouts_base |= tree_.depth() == run_.base;
    children.list();
    ties_.clear();
    for (int ties = 0, others = 0; ties <= std::min(most_ties, 1 + others / 2);) {
        const int sibling = children.next_listed();
        if (sibling < 0) break;
        const Verdict verdict = try_child(sibling);
        if (verdict == Verdict::equal) {
            ties_.push_back(sibling);
            ++ties;
            continue;
        }
        ++others;
        if (verdict == Verdict::better) {
            children.settle(sibling, 1 + static_cast<int>(ties_.size()));
            ties_.clear();
        } else {
            children.settle(children.last(), 1);
        }
    }
    children.put_back(ties_);
    walk_.revisit(children.last());
}

// On a guided first path, the best of the guide's children of a node that has many; otherwise -1.
int DepthFirst::guided_child() {
    if (!run_.guided || anchored_ || walk_.children.tried() ||
        tree_.node().target_size < many_children) {
        return -1;
    }
    int chosen = -1;
    for (int child : guide_.representatives(tree_)) {
        const Verdict verdict = try_child(child);
        if (verdict == Verdict::better || (verdict == Verdict::equal && chosen < 0)) chosen = child;
    }
    return chosen;
}

Verdict DepthFirst::try_child(int child) {
    const int depth = tree_.depth();
    const Verdict verdict = walk_.step_down(child);
    tree_.ascend(depth);
    return verdict;
}

}  // namespace canondb
