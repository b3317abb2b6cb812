#include "search/breadth_first.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

namespace canondb {
namespace {

// An attempt to match an inner node waits until this much work per vertex in it has been done.
constexpr int match_wait = 48;
// Nodes are rebuilt to be expanded. Where they have few children and no symmetry is turning up,
// going down enough levels at a time to have this many saves most of that work.
constexpr int quiet_growth = 16;

}  // namespace

void BreadthFirst::release() {
    for (Frontier& level : levels_) level.clear();
}

void BreadthFirst::search() {
    const bool sweeps = tree_.resources().options.sweep;
    const Stats& stats = tree_.resources().stats;
    Frontier* level = &levels_[0];
    next_ = &levels_[1];
    // A level of one node is the root of all that is left, and gets a sweep of its own.
    while (!sweeps || !depth_first_.sweep()) {
        walk_.probes.forget_leaves();
        horizon_ = tree_.depth() + 1;
        expand();
        for (int64_t known = -1; next_->size() > 1;) {
            std::swap(level, next_);
            const bool quiet = std::exchange(known, stats.automorphisms) == stats.automorphisms;
            expand_level(*level, sweeps && quiet ? quiet_growth : 1);
        }
        if (!next_->size()) return;
        const std::span<const int> path = next_->pop();
        tree_.waiting_nodes = 0;
        if (walk_to(path) < std::ssize(path)) return;
        next_->clear();
        walk_.pruner.keep_chain();
        walk_.pruner.move_anchor(tree_.depth());
    }
}

void BreadthFirst::expand_level(Frontier& level, int least_growth) {
    next_->clear();
    walk_.probes.forget_leaves();
    horizon_ = 0;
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
            if (!horizon_) {
                const int64_t children = tree_.node().target_size;
                horizon_ = depth + 1;
                for (int64_t growth = children; growth < least_growth; growth *= children)
                    ++horizon_;
            }
            dead_end = expand();
        }
        dead_path.assign(path.begin(), path.begin() + dead_end + 1);
    }
}

// Makes `path` the current one. Returns its length, or the depth at which it proves redundant.
int BreadthFirst::walk_to(std::span<const int> path) {
    int depth = static_cast<int>(std::ranges::mismatch(path, tree_.path()).in1 - path.begin());
    tree_.ascend(depth);
    for (; depth < std::ssize(path); ++depth) {
        walk_.pruner.consider(depth);
        if (walk_.pruner.is_redundant(path[depth])) break;
        walk_.revisit(path[depth]);
    }
    return depth;
}

// Searches below the current node down to the horizon. Like the next four, it returns the depth of
// the deepest node of the path that still matters.
int BreadthFirst::expand() {
    const int base = tree_.depth();
    assert(base < horizon_);
    walk_.children.start();
    int depth = arrive(0);
    while (depth >= base) {
        walk_.go_up(depth);
        const int child = walk_.next_child();
        depth = child < 0 ? depth - 1 : step_down(child);
    }
    return depth;
}

int BreadthFirst::step_down(int child) {
    walk_.children.take(child);
    if (depth_first_.has_finished(child)) return tree_.depth();
    const Meter& meter = tree_.resources().meter;
    const int64_t work_before = meter.work();
    const Verdict verdict = walk_.step_down(child);
    if (verdict == Verdict::worse) return tree_.depth();
    if (verdict == Verdict::better && tree_.depth() <= horizon_) {
        tree_.waiting_nodes -= next_->size();
        next_->clear();
    }
    return arrive(meter.work() - work_before);
}

int BreadthFirst::arrive(int64_t cost) {
    const int depth = tree_.depth();
    if (tree_.at_leaf()) {
        return std::min(depth - 1, walk_.add_leaf() ? walk_.learn(walk_.first_redundant()) : depth);
    }
    if (cost && walk_.matches_best(match_wait)) return walk_.learn(walk_.first_redundant());
    if (depth == horizon_) {
        if (const int kept = experiment(cost); kept < depth) return kept;
        if (next_->push(tree_.path())) {
            ++tree_.waiting_nodes;
            return depth - 1;
        }
    }
    walk_.children.enter();
    return depth;
}

int BreadthFirst::experiment(int64_t cost) {
    const Options& options = tree_.resources().options;
    if (!options.sweep) return follow_first_children();
    BestNode& best = walk_.best;
    if (!best.valid || (!best.is_leaf && best.depth() < tree_.depth())) best.become(tree_);
    walk_.probes.earn(cost * tree_.node().target_size);
    const bool found = options.pruning && walk_.probes.run();
    return found ? walk_.learn(walk_.first_redundant()) : tree_.depth();
}

// The paper's experimental path: on to the first child that survives, with no way back.
int BreadthFirst::follow_first_children() {
    const int depth = tree_.depth();
    for (bool survives = true; survives && !tree_.at_leaf();) {
        walk_.pruner.consider(tree_.depth(), 0);
        siblings_.clear();
        for (int child : tree_.children(tree_.depth())) {
            if (!walk_.pruner.is_redundant(child)) siblings_.push_back(child);
        }
        std::ranges::sort(siblings_);
        survives = std::ranges::any_of(
            siblings_, [&](int child) { return walk_.step_down(child) != Verdict::worse; });
    }
    const bool found = tree_.at_leaf() && walk_.add_leaf();
    const int kept = found ? std::min(depth, walk_.learn(walk_.first_redundant())) : depth;
    tree_.ascend(depth);
    return kept;
}

}  // namespace canondb
