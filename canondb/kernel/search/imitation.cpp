#include "search/imitation.hpp"

#include <algorithm>
#include <cassert>
#include <vector>

namespace canondb {
namespace {

constexpr int match_wait = 6;
constexpr int long_dive = 32;

}  // namespace

void Imitation::reset(int64_t path_work) {
    dive_credit_ = 2 * path_work;
    pairing_credit_ = 4 * path_work;
}

bool Imitation::applies(int child) const {
    const BestNode& best = walk_.best;
    const int depth = walk_.pruner.anchor();
    // The best path's own child is an image of itself, but may be unfinished.
    return best.valid && best.is_leaf && best.shared >= depth && child > best.path[depth];
}

bool Imitation::is_far() const {
    return pairing_credit_ > 0 && walk_.best.depth() > walk_.pruner.anchor() + long_dive;
}

bool Imitation::prunes_unseen(int child) {
    assert(walk_.tree.depth() == walk_.pruner.anchor());
    return applies(child) && !is_far() && imitate(child);
}

bool Imitation::prunes_equal() {
    Tree& tree = walk_.tree;
    assert(tree.depth() == walk_.pruner.anchor() + 1);
    const int child = tree.path().back();
    if (!applies(child) || !is_far()) return false;
    if (walk_.guess_match(tree.depth() - 1, 0)) {
        keep_match();
        return true;
    }
    tree.ascend(tree.depth() - 1);
    if (pair(child) || imitate(child)) return true;
    walk_.revisit(child);
    return false;
}

bool Imitation::pair(int child) {
    const Tree& tree = walk_.tree;
    const Meter& meter = tree.resources().meter;
    const int64_t before = meter.work();
    const bool found = pairing_.find(child, walk_.best.path[tree.depth()], pairing_credit_);
    pairing_credit_ += (meter.work() - before) * (found ? 1 : -1);
    if (found) keep_match();
    return found;
}

bool Imitation::imitate(int child) {
    Tree& tree = walk_.tree;
    if (dive_credit_ <= 0 || !tree.can_imitate() || failed_at_ == tree.node().serial) return false;
    const Meter& meter = tree.resources().meter;
    const int64_t before = meter.work();
    const bool found = dive(child, before + dive_credit_);
    if (found) keep_match();
    tree.ascend(walk_.pruner.anchor());
    // Leaves that differ are told apart as quickly by building them.
    if (!found && walk_.best.depth() == tree.depth() + 1) failed_at_ = tree.node().serial;
    dive_credit_ += (meter.work() - before) * (found ? 1 : -3);
    return found;
}

bool Imitation::dive(int child, int64_t until) {
    Tree& tree = walk_.tree;
    const int fork = tree.depth();
    if (!tree.imitate(child)) return false;
    while (!tree.at_leaf()) {
        if (walk_.guess_match(fork, match_wait)) return true;
        // Leaves can have the best one's cells and still differ, so each gets a match.
        const int depth = tree.depth();
        const auto works = [&](int v) {
            if (!tree.imitate(v)) return false;
            if (!tree.at_leaf() || walk_.guess_match(fork, 0)) return true;
            tree.ascend(depth);
            return false;
        };
        // The least child makes the automorphism move little. A failure reorders the cell.
        const int least = tree.least_child();
        if (!works(least)) {
            const std::span<const int> cell = tree.children(depth);
            const std::vector<int> others(cell.begin(), cell.end());
            const auto works_in_time = [&](int v) {
                return v != least && tree.resources().meter.work() < until && works(v);
            };
            if (std::ranges::none_of(others, works_in_time)) return false;
        }
        if (tree.at_leaf()) return true;
    }
    return walk_.guess_match(fork, 0);
}

void Imitation::keep_match() {
    Tree& tree = walk_.tree;
    tree.announce(walk_.matcher.moves(), AutomorphismSource::probe);
    ++tree.resources().stats.pruned_by_automorphism;
    tree.ascend(walk_.pruner.anchor());
    walk_.pruner.add(walk_.matcher.moves());
}

}  // namespace canondb
