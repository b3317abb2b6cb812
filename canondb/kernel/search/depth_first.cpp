#include "search/depth_first.hpp"

#include <algorithm>
#include <climits>

namespace canondb {
namespace {

constexpr int64_t endless = INT64_MAX / 2;
// A sweep may work beside its path for this many times the cost of the path, and as much again for
// each automorphism that it finds.
constexpr int64_t patience_in_paths = 4, least_patience = 3000;
// A node's first few children are found by scanning its target cell, later ones from a sorted list.
constexpr int scans = 4;
// An attempt to match an inner node waits until this much work per vertex in it has been done.
constexpr int sweep_match_cost = 6, level_match_cost = 48;
// Each better inner node starts a new path, on which the same can happen again. That grows
// exponentially with the depth, whereas breadth-first settles the levels one by one.
constexpr int most_restarts = 8;
// Once a sweep has cost this many paths, it makes sure that its first step is the best of many.
constexpr int costly_in_paths = 5, many_children = 12;
constexpr int scouting_height = 3;

}  // namespace

void DepthFirst::reset() {
    matcher_.reset(tree_.graph().size());
    size_two_.reset(tree_.graph().size());
    probes_.reset();
    best_.valid = false;
    best_.path.clear();
    best_.shared = 0;
    finished_.clear();
    group_ = nullptr;
    last_match_work_ = 0;
    siblings_differ_ = false;
}

bool DepthFirst::sweep(bool may_give_up) {
    base_ = tree_.depth();
    horizon_ = INT_MAX;
    next_ = nullptr;
    anchored_ = false;
    may_give_up_ = may_give_up;
    patience_ = may_give_up ? least_patience : endless;
    path_work_ = 0;
    restarts_ = 0;
    scouts_base_ = false;
    sweep_start_ = tree_.resources().meter.work();
    if (run(start()) < base_) return true;

    const int anchor = pruner_.anchor();
    finished_.assign(tree_.path().begin(), tree_.path().begin() + anchor);
    finished_.push_back(first_path_child_);
    tree_.ascend(base_);
    pruner_.move_anchor(base_);
    return false;
}

int DepthFirst::expand(int horizon, Frontier& next) {
    base_ = tree_.depth();
    horizon_ = horizon;
    next_ = &next;
    anchored_ = true;
    may_give_up_ = false;
    patience_ = endless;
    return run(start());
}

void DepthFirst::revisit(int v) {
    tree_.revisit(v);
    best_.follow(tree_);
}

// The best leaf has the least path of its class, so each vertex on that path is the least of its
// orbit, and a sweep up it meets an automorphism for every other vertex of the orbit.
void DepthFirst::count_group(Group& group) {
    pruner_.move_anchor(0);
    cursors_.clear();
    listed_.clear();
    for (int v : best_.path) {
        cursors_.push_back({.last = v, .tried = 1});
        revisit(v);
    }
    pruner_.keep_chain();
    base_ = 0;
    horizon_ = INT_MAX;
    next_ = nullptr;
    anchored_ = false;
    may_give_up_ = false;
    patience_ = endless;
    finished_.clear();
    group_ = &group;
    run(tree_.depth() - 1);
    for (Moves& moves : pruner_.essential) group.generators.push_back(std::move(moves));
}

int DepthFirst::start() {
    listed_.clear();
    cursors_.resize(base_);
    return arrive(0);
}

// Goes on at the path's node of the given depth, until that is above the base or patience runs out.
int DepthFirst::run(int depth) {
    while (depth >= base_ && patience_ >= 0) {
        if (depth > base_ && should_scout_base()) {
            // The automorphisms found so far lead quickly back here, if this path stays the best.
            scouts_base_ = true;
            anchored_ = false;
            first_path_child_ = -1;
            tree_.ascend(base_);
            pruner_.move_anchor(base_);
            depth = start();
            continue;
        }
        if (depth < tree_.depth() || cursors_[depth].tried) go_up(depth);
        const int child = next_child();
        if (child >= 0) {
            depth = step_down(child);
            continue;
        }
        if (group_ && depth == pruner_.anchor()) {
            group_->factors.push_back(pruner_.orbit_size(best_.path[depth]));
        }
        tree_.resources().stats.pruned_by_automorphism +=
            tree_.node().target_size - cursors_[depth].tried;
        --depth;
    }
    return depth;
}

bool DepthFirst::should_scout_base() const {
    return may_give_up_ && !scouts_base_ && anchored_ &&
           pruner_.anchor() > base_ + costly_in_paths &&
           tree_.resources().meter.work() - sweep_start_ > costly_in_paths * path_work_ &&
           tree_.node(base_).target_size >= many_children;
}

void DepthFirst::go_up(int depth) {
    if (!next_ && depth >= base_ && (!anchored_ || depth < pruner_.anchor())) {
        anchored_ = true;
        if (!path_work_) {
            path_work_ = tree_.resources().meter.work() - sweep_start_;
            patience_ += patience_in_paths * path_work_;
        }
        first_path_child_ = cursors_[depth].last;
        pruner_.move_anchor(depth);
    }
    if (depth + 1 < static_cast<int>(cursors_.size())) {
        listed_.resize(cursors_[depth + 1].list_start);
        cursors_.resize(depth + 1);
    }
    tree_.ascend(depth);
}

void DepthFirst::list_children() {
    cursors_.back().listed = true;
    for (int v : tree_.children(tree_.depth())) {
        if (is_open(v)) listed_.push_back(v);
    }
    std::sort(listed_.begin() + cursors_.back().list_start, listed_.end(), std::greater());
}

// The least untried child of the current node that is not redundant, or -1.
int DepthFirst::next_child() {
    const Options& options = tree_.resources().options;
    Cursor& cursor = cursors_.back();
    const std::span<const int> children = tree_.children(tree_.depth());
    if (!cursor.tried) return tree_.least_child();
    if (cursor.tried == static_cast<int>(children.size())) return -1;

    const int64_t spent = tree_.resources().meter.work() - cursor.work_at_start;
    pruner_.consider(tree_.depth(), spent / cursor.tried * (children.size() - cursor.tried));
    if (cursor.tried >= scans && !cursor.listed) list_children();
    if (cursor.listed) {
        while (listed_.size() > cursor.list_start) {
            const int child = listed_.back();
            listed_.pop_back();
            if (is_open(child)) return child;
        }
        return -1;
    }
    int least = INT_MAX;
    for (int v : children) {
        if (v < least && is_open(v)) least = v;
    }
    tree_.resources().meter.add(children.size());
    if (least == INT_MAX) return -1;
    if (options.size_two && SizeTwo::applies(tree_.partition())) {
        const std::span<const Move> moves = size_two_.swap_target(tree_);
        tree_.announce(moves, AutomorphismSource::size_two);
        // Below the anchor the same ones turn up again and again, and are quick to find.
        if (options.pruning) pruner_.add(moves, tree_.depth() == pruner_.anchor());
        return -1;
    }
    return least;
}

// The next three return the depth at which the search goes on.
int DepthFirst::step_down(int child) {
    const int depth = tree_.depth();
    cursors_.back().last = child;
    ++cursors_.back().tried;
    if (depth + 1 == static_cast<int>(finished_.size()) && child == finished_.back() &&
        std::equal(tree_.path().begin(), tree_.path().end(), finished_.begin())) {
        return depth;
    }
    const Meter& meter = tree_.resources().meter;
    const int64_t work_before = meter.work();
    const Verdict verdict = tree_.descend(child);
    const int64_t cost = meter.work() - work_before;
    if (verdict == Verdict::better) {
        best_.valid = false;
        if (next_ && tree_.depth() <= horizon_) {
            tree_.waiting_nodes -= next_->size();
            next_->clear();
        }
        if (may_give_up_ && anchored_ && !tree_.at_leaf()) {
            siblings_differ_ = true;
            if (++restarts_ > most_restarts) patience_ = -1;
        }
        // This is a new first path, and the sweep starts again at its end.
        if (!next_) anchored_ = false;
    }
    if (verdict != Verdict::worse && may_give_up_ && !anchored_ && patience_ >= 0 &&
        (siblings_differ_ || (scouts_base_ && depth == base_))) {
        scout();
    }
    // Every traversal has to build the anchor's children, so they are free.
    if (path_work_ && depth > pruner_.anchor()) patience_ -= meter.work() - work_before;
    if (verdict == Verdict::worse) return depth;
    best_.follow(tree_);
    return arrive(cost);
}

// Replaces the current node by the first of its best siblings: all work below a node is lost when
// a better one turns up. It stops early where most siblings tie, which takes automorphisms to mend.
void DepthFirst::scout() {
    const bool little_below = tree_.at_leaf() || best_.depth() < tree_.depth() + scouting_height;
    if (little_below || tree_.node(tree_.depth() - 1).target_size <= 2) return;
    tree_.ascend(tree_.depth() - 1);
    Cursor& cursor = cursors_.back();
    pruner_.consider(tree_.depth(), 0);
    if (!cursor.listed) list_children();
    ties_.clear();
    for (int ties = 0, others = 0; listed_.size() > cursor.list_start && ties <= 1 + others / 2;) {
        const int sibling = listed_.back();
        listed_.pop_back();
        if (!is_open(sibling)) continue;
        const Verdict verdict = tree_.descend(sibling);
        if (verdict != Verdict::worse) tree_.ascend(tree_.depth() - 1);
        if (verdict == Verdict::equal) {
            ties_.push_back(sibling);
            ++ties;
            continue;
        }
        ++others;
        ++cursor.tried;
        if (verdict == Verdict::better) {
            cursor.last = sibling;
            cursor.tried += static_cast<int>(ties_.size());
            ties_.clear();
            best_.valid = false;
        }
    }
    listed_.insert(listed_.end(), ties_.rbegin(), ties_.rend());
    tree_.revisit(cursor.last);
}

int DepthFirst::arrive(int64_t cost) {
    const int depth = tree_.depth();
    if (tree_.at_leaf()) return arrive_at_leaf();
    if (cost && matches_best()) {
        tree_.announce(matcher_.moves(), AutomorphismSource::inner_node);
        return learn(matcher_.moves());
    }
    if (depth == horizon_) {
        if (!best_.valid || (!best_.is_leaf && best_.depth() < depth)) best_.become(tree_);
        probes_.earn(cost * tree_.node().target_size);
        if (tree_.resources().options.pruning && probes_.run()) {
            if (const int kept = learn(matcher_.moves()); kept < depth) return kept;
        }
        if (next_->push(tree_.path())) {
            ++tree_.waiting_nodes;
            return depth - 1;
        }
    }
    cursors_.push_back(
        {.list_start = listed_.size(), .work_at_start = tree_.resources().meter.work()});
    return depth;
}

int DepthFirst::arrive_at_leaf() {
    const int parent = tree_.depth() - 1, fork = best_.shared;
    const bool comparable = best_.valid && best_.is_leaf;
    if (comparable && fork > parent) return parent;
    if (comparable && matcher_.match(tree_, best_.order, best_.path, fork)) {
        tree_.announce(LeafOutcome::equal);
        tree_.announce(matcher_.moves(), AutomorphismSource::leaf);
        if (tree_.path()[fork] < best_.path[fork]) best_.become(tree_);
        return tree_.resources().options.pruning ? std::min(parent, learn(matcher_.moves()))
                                                 : parent;
    }
    const auto order = comparable ? best_.compare_leaf(tree_) : std::strong_ordering::less;
    if (order < 0) best_.become(tree_);
    tree_.announce(order < 0   ? LeafOutcome::best
                   : order > 0 ? LeafOutcome::worse
                               : LeafOutcome::equal);
    return parent;
}

bool DepthFirst::matches_best() {
    Resources& resources = tree_.resources();
    const int depth = tree_.depth(), fork = best_.shared;
    if (!resources.options.pruning || !best_.valid || depth > best_.depth() || fork >= depth ||
        tree_.path()[fork] < best_.path[fork]) {
        return false;
    }
    const int64_t size = tree_.partition().cells() - tree_.node(fork).cells;
    const int64_t wait = size * (next_ ? level_match_cost : sweep_match_cost);
    if (resources.meter.work() - last_match_work_ < wait) return false;
    if (matcher_.match(tree_, best_.order, best_.path, fork)) return true;
    last_match_work_ = resources.meter.work();
    return false;
}

// Hands an automorphism to the pruner, and returns the depth down to which the path still matters.
int DepthFirst::learn(std::span<const Move> moves) {
    const std::span<const int> path = tree_.path();
    const int fixed = tree_.fixed_prefix(moves);
    int kept = tree_.depth();
    if (fixed < kept) {
        const auto move = std::ranges::find(moves, path[fixed], &Move::from);
        if (move->to < move->from) kept = fixed;
    }
    if (may_give_up_) patience_ += patience_in_paths * path_work_;
    if (kept < tree_.depth()) ++tree_.resources().stats.pruned_by_automorphism;
    if (!next_ && kept >= base_ && kept < tree_.depth()) go_up(kept);
    if (fixed < pruner_.anchor()) return kept;

    pruner_.add(moves);
    for (int depth = pruner_.anchor(); depth < std::min(kept, fixed + 1); ++depth) {
        if (!tree_.moves_a_child(depth, moves)) continue;
        pruner_.consider(depth);
        if (pruner_.is_redundant(tree_.path()[depth])) return depth;
    }
    return kept;
}

}  // namespace canondb
