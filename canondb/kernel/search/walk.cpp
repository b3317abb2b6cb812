#include "search/walk.hpp"

#include <algorithm>
#include <cassert>

namespace canondb {

void Walk::reset(bool counts_group) {
    pruner.reset(counts_group);
    matcher.reset(tree.graph().size());
    probes.reset();
    convoys_.reset();
    best.valid = false;
    best.path.clear();
    best.shared = 0;
    last_match_work_ = 0;
}

void Walk::release() {
    tree.release();
    pruner.release();
    probes.reset();
}

int Walk::next_child() {
    Resources& resources = tree.resources();
    int child = children.next();
    if (child >= 0 && children.tried() && tree.before_descend(implicit_)) {
        // Below the anchor the same ones turn up again and again, and are quick to find.
        if (resources.options.pruning && !implicit_.empty()) {
            pruner.add(implicit_, tree.depth() == pruner.anchor());
        }
        child = -1;
    }
    if (child < 0)
        resources.stats.pruned_by_automorphism += tree.node().target_size - children.tried();
    return child;
}

Verdict Walk::step_down(int child) {
    Resources& resources = tree.resources();
    if (convoys_.rules_out(child)) {
        assert(tree.would_lose(child));
        ++resources.stats.pruned_by_invariant;
        return Verdict::worse;
    }
    const int64_t work_before = resources.meter.work();
    const Verdict verdict = tree.descend(child);
    if (verdict == Verdict::worse && resources.options.sweep) {
        convoys_.note_loss(child, resources.meter.work() - work_before);
    }
    if (verdict == Verdict::better) best.valid = false;
    if (verdict != Verdict::worse) best.follow(tree);
    return verdict;
}

void Walk::revisit(int child) {
    tree.revisit(child);
    best.follow(tree);
}

void Walk::go_up(int depth) {
    children.leave_below(depth);
    tree.ascend(depth);
}

bool Walk::add_leaf() {
    assert(tree.at_leaf() && best.follows(tree));
    const int fork = best.shared;
    const bool comparable = best.valid && best.is_leaf;
    if (comparable && fork >= tree.depth()) return false;
    if (comparable && matcher.match(tree, best.order, best.path, fork)) {
        tree.announce(LeafOutcome::equal);
        tree.announce(matcher.moves(), AutomorphismSource::leaf);
        // Of equal leaves the one with the least path is kept, since no pruning can reach it.
        if (tree.path()[fork] < best.path[fork]) best.become(tree);
        return tree.resources().options.pruning;
    }
    const auto order = comparable ? best.compare_leaf(tree) : std::strong_ordering::less;
    if (order < 0) best.become(tree);
    tree.announce(order < 0   ? LeafOutcome::best
                  : order > 0 ? LeafOutcome::worse
                              : LeafOutcome::equal);
    return false;
}

bool Walk::matches_best(int wait) {
    assert(best.follows(tree));
    const int depth = tree.depth(), fork = best.shared;
    if (!tree.resources().options.pruning || !best.valid || depth > best.depth() || fork >= depth ||
        tree.path()[fork] < best.path[fork] || !guess_match(fork, wait)) {
        return false;
    }
    tree.announce(matcher.moves(), AutomorphismSource::inner_node);
    return true;
}

bool Walk::guess_match(int fork, int wait) {
    const Meter& meter = tree.resources().meter;
    const int64_t size = tree.partition().cells() - tree.node(fork).cells;
    if (meter.work() - last_match_work_ < size * wait) return false;
    if (matcher.match(tree, best.order, best.path, fork)) return true;
    last_match_work_ = meter.work();
    return false;
}

int Walk::first_redundant() const {
    const std::span<const Move> moves = matcher.moves();
    const int fixed = tree.fixed_prefix(moves);
    if (fixed == tree.depth()) return fixed;
    const auto move = std::ranges::find(moves, tree.path()[fixed], &Move::from);
    if (move->to > move->from) return tree.depth();
    ++tree.resources().stats.pruned_by_automorphism;
    return fixed;
}

int Walk::learn(int kept) {
    const std::span<const Move> moves = matcher.moves();
    const int fixed = tree.fixed_prefix(moves);
    if (fixed < pruner.anchor()) return kept;
    pruner.add(moves);
    for (int depth = pruner.anchor(); depth < std::min(kept, fixed + 1); ++depth) {
        if (!tree.moves_a_child(depth, moves)) continue;
        pruner.consider(depth);
        if (pruner.is_redundant(tree.path()[depth])) return depth;
    }
    return kept;
}

}  // namespace canondb
