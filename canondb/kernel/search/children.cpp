#include "search/children.hpp"

#include <algorithm>
#include <cassert>
#include <climits>

namespace canondb {
namespace {

// A node's first few children are found by scanning its target cell, later ones from a sorted list.
constexpr int scans = 4;

}  // namespace

void Children::start() {
    listed_.clear();
    cursors_.resize(tree_.depth());
}

void Children::enter() {
    assert(std::ssize(cursors_) == tree_.depth() && !tree_.at_leaf());
    cursors_.push_back(
        {.list_start = listed_.size(), .work_at_start = tree_.resources().meter.work()});
}

void Children::leave_below(int depth) {
    if (depth + 1 >= std::ssize(cursors_)) return;
    listed_.resize(cursors_[depth + 1].list_start);
    cursors_.resize(depth + 1);
}

int Children::next() {
    assert(std::ssize(cursors_) == tree_.depth() + 1);
    const Cursor& cursor = cursors_.back();
    const int left = tree_.node().target_size - cursor.tried;
    if (!cursor.tried) return tree_.least_child();
    if (!left) return -1;

    Meter& meter = tree_.resources().meter;
    pruner_.consider(tree_.depth(), (meter.work() - cursor.work_at_start) / cursor.tried * left);
    if (cursor.tried >= scans) list_candidates();
    if (cursor.listed) return next_listed();
    int least = INT_MAX;
    for (int v : pruner_.candidates()) {
        if (v < least && is_open(v)) least = v;
    }
    return least == INT_MAX ? -1 : least;
}

void Children::take(int child) {
    assert(child > last() && tree_.partition().cell[child] == tree_.node().target);
    settle(child, 1);
}

void Children::pick(int child) {
    assert(!tried() && tree_.partition().cell[child] == tree_.node().target);
    cursors_.back().picked = child;
    cursors_.back().tried = 1;
}

void Children::list() {
    pruner_.consider(tree_.depth(), 0);
    list_candidates();
}

void Children::list_candidates() {
    if (std::exchange(cursors_.back().listed, true)) return;
    for (int v : pruner_.candidates()) {
        if (is_open(v)) listed_.push_back(v);
    }
    std::sort(listed_.begin() + cursors_.back().list_start, listed_.end(), std::greater());
}

int Children::next_listed() {
    while (listed_.size() > cursors_.back().list_start) {
        const int child = listed_.back();
        listed_.pop_back();
        if (is_open(child)) return child;
    }
    return -1;
}

void Children::put_back(std::span<const int> rising) {
    assert(std::ranges::is_sorted(rising) && (rising.empty() || rising[0] > last()));
    listed_.insert(listed_.end(), rising.rbegin(), rising.rend());
}

void Children::settle(int last, int newly_tried) {
    cursors_.back().last = last;
    cursors_.back().tried += newly_tried;
    assert(tried() <= tree_.node().target_size);
}

}  // namespace canondb
