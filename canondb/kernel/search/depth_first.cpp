#include "search/depth_first.hpp"

#include <algorithm>
#include <cassert>

namespace canondb {
namespace {

// An attempt to match an inner node waits until this much work per vertex in it has been done.
constexpr int match_wait = 6;
// A sweep may work beside its path for this many times the cost of the path, and as much again for
// each automorphism that it finds.
constexpr int64_t patience_in_paths = 4, least_patience = 3000;
// Each better inner node starts a new path, on which the same can happen again. That grows
// exponentially with the depth, whereas breadth-first settles the levels one by one.
constexpr int most_restarts = 8;
// A first path is surveyed if its nodes have, in all, so many children for each vertex.
constexpr int children_to_survey = 4;
// So is a long one that has had to start again so many times.
constexpr int long_path = 64, restarts_to_survey = 2;
// Imitation cannot pay on a path that costs less.
constexpr int64_t cheap_path = 2000;

}  // namespace

void DepthFirst::reset() {
    finished_.clear();
    siblings_differ_ = false;
}

void DepthFirst::begin(bool is_sweep) {
    const Resources& resources = tree_.resources();
    run_ = {.base = tree_.depth(),
            .is_sweep = is_sweep,
            .start = resources.meter.work(),
            .patience = least_patience,
            .losses_before = resources.stats.pruned_by_invariant};
    imitation_.reset(0);
}

void DepthFirst::search() {
    begin(false);
    run(start());
}

bool DepthFirst::sweep() {
    begin(true);
    int depth = run(start());
    // A survey passes over better nodes, so that it learns the group in one sweep. If there were
    // any, the orbits then lead a second sweep down the best path with few tries a level.
    if (tree_.accept_better_nodes() && depth < run_.base) {
        guide_.learn(pruner_, tree_.graph().size());
        run_.guided = siblings_differ_ = true;
        run_.patience += patience_in_paths * run_.path_work;
        imitation_.reset(run_.path_work);
        tree_.ascend(run_.base);
        depth = run(start());
    }
    if (depth < run_.base) return true;

    finished_.assign(tree_.path().begin(), tree_.path().begin() + pruner_.anchor());
    finished_.push_back(run_.surveyed ? -1 : run_.finished_child);
    tree_.ascend(run_.base);
    pruner_.move_anchor(run_.base);
    return false;
}

bool DepthFirst::has_finished(int child) const {
    return tree_.depth() + 1 == std::ssize(finished_) && child == finished_.back() &&
           std::equal(tree_.path().begin(), tree_.path().end(), finished_.begin());
}

// The best leaf has the least path of its class, so each vertex on that path is the least of its
// orbit, and a run up it meets an automorphism for every other vertex of the orbit.
void DepthFirst::count_group(Group& group) {
    assert(tree_.depth() == 0 && walk_.best.valid && walk_.best.is_leaf);
    pruner_.move_anchor(0);
    finished_.clear();
    begin(false);
    run_.group = &group;
    anchored_ = false;
    walk_.children.start();
    for (int v : walk_.best.path) {
        walk_.children.enter();
        walk_.children.take(v);
        walk_.revisit(v);
    }
    pruner_.keep_chain();
    run(tree_.depth() - 1);
    for (Moves& moves : pruner_.essential) group.generators.push_back(std::move(moves));
}

int DepthFirst::start() {
    anchored_ = false;
    walk_.children.start();
    return arrive(false);
}

// Goes on at the path's node of the given depth, until that is above the base or patience runs out.
int DepthFirst::run(int depth) {
    while (depth >= run_.base && (!run_.is_sweep || run_.patience >= 0)) {
        if (depth > run_.base && should_scout_base()) {
            // The automorphisms found so far lead quickly back here, if this path stays the best.
            run_.scouts_base = true;
            run_.finished_child = -1;
            tree_.ascend(run_.base);
            pruner_.move_anchor(run_.base);
            depth = start();
            continue;
        }
        if (depth < tree_.depth() || walk_.children.tried()) go_up(depth);
        assert(depth == tree_.depth() && pruner_.anchor() <= depth);
        if (const int child = guided_child(); child >= 0) {
            walk_.children.pick(child);
            walk_.revisit(child);
            depth = arrive(true);
        } else if (const int next = walk_.next_child(); next >= 0) {
            depth = step_down(next);
        } else {
            if (run_.group && depth == pruner_.anchor()) {
                run_.group->factors.push_back(pruner_.orbit_size(walk_.best.path[depth]));
            }
            --depth;
        }
    }
    return depth;
}

void DepthFirst::go_up(int depth) {
    assert(depth >= run_.base);
    walk_.children.leave_below(depth);
    if (!anchored_ || depth < pruner_.anchor()) {
        if (!run_.path_work) end_first_path();
        if (!anchored_ && run_.restarts >= restarts_to_survey &&
            tree_.depth() > run_.base + long_path) {
            begin_survey();
        }
        anchored_ = true;
        run_.finished_child = walk_.children.last();
        pruner_.move_anchor(depth);
    }
    tree_.ascend(depth);
}

void DepthFirst::end_first_path() {
    const Options& options = tree_.resources().options;
    run_.path_work = 1 + tree_.resources().meter.work() - run_.start;
    run_.patience += patience_in_paths * run_.path_work;
    if (!options.pruning || !options.sweep) return;
    if (run_.path_work > cheap_path) imitation_.reset(run_.path_work);
    if (!run_.is_sweep) return;
    int64_t children = 0;
    for (int depth = run_.base; depth < tree_.depth(); ++depth) {
        children += tree_.node(depth).target_size;
    }
    if (children > int64_t{children_to_survey} * tree_.graph().size()) begin_survey();
}

void DepthFirst::begin_survey() {
    assert(run_.is_sweep);
    if (run_.surveyed || !tree_.at_leaf() || !tree_.resources().options.pruning) return;
    run_.surveyed = true;
    tree_.pass_over_better_nodes();
}

// The next three return the depth at which the search goes on.
int DepthFirst::step_down(int child) {
    const int depth = tree_.depth();
    walk_.children.take(child);
    if (has_finished(child)) return depth;
    const bool at_anchor = anchored_ && depth == pruner_.anchor();
    if (at_anchor && imitation_.prunes_unseen(child)) {
        run_.patience += patience_in_paths * run_.path_work;
        return depth;
    }
    const Meter& meter = tree_.resources().meter;
    const int64_t work_before = meter.work();
    const Verdict verdict = walk_.step_down(child);
    if (at_anchor && verdict == Verdict::equal && imitation_.prunes_equal()) {
        run_.patience += patience_in_paths * run_.path_work;
        return depth;
    }
    if (verdict == Verdict::better) {
        if (run_.is_sweep && anchored_ && !tree_.at_leaf()) {
            siblings_differ_ = true;
            if (++run_.restarts > most_restarts) run_.patience = -1;
        }
        // This is a new first path, and the run starts again at its end.
        anchored_ = false;
    }
    if (run_.is_sweep && verdict != Verdict::worse && !anchored_ && run_.patience >= 0 &&
        (siblings_differ_ || (run_.scouts_base && depth == run_.base))) {
        scout();
    }
    // Every traversal has to build the anchor's children, so they are free.
    if (run_.path_work && depth > pruner_.anchor()) run_.patience -= meter.work() - work_before;
    return verdict == Verdict::worse ? depth : arrive(true);
}

int DepthFirst::arrive(bool may_match) {
    const int depth = tree_.depth();
    if (tree_.at_leaf()) return walk_.add_leaf() ? std::min(depth - 1, learn()) : depth - 1;
    if (may_match && walk_.matches_best(match_wait)) return learn();
    walk_.children.enter();
    return depth;
}

int DepthFirst::learn() {
    const int kept = walk_.first_redundant();
    run_.patience += patience_in_paths * run_.path_work;
    if (kept >= run_.base && kept < tree_.depth()) go_up(kept);
    return walk_.learn(kept);
}

}  // namespace canondb
