#include "automorphism/leaders.hpp"

#include <cassert>
#include <utility>

namespace canondb {
namespace {

constexpr size_t small_cell = 64;

}  // namespace

void Leaders::move_up(const Tree& tree, int from, int to) {
    made_ &= tree.depth() >= from;
    if (!made_) return;
    const Partition& partition = tree.partition();
    const int cells = tree.node(to).cells;
    for (int at : partition.made_since(cells).first(tree.node(from).cells - cells)) {
        merged_.push_back(at);
        // A vertex that is fixed at the old anchor only stands next to a split made since.
        freed_.insert(freed_.end(), {partition.vertex[at], partition.vertex[at - 1]});
    }
}

std::span<const int> Leaders::children(const Tree& tree, const Orbits& orbits) {
    const Partition& partition = tree.partition();
    const std::span<const int> cell = tree.children(tree.depth());
    // The lists take O(n) to make, so they wait until scanning has cost as much.
    if (cell.size() <= small_cell || (!made_ && (scanned_ += cell.size()) < 2 * partition.size())) {
        tree.resources().meter.add(cell.size());
        return cell;
    }
    if (!made_) make(partition, orbits);
    for (int at : merged_) list_again(at, partition, orbits);
    for (int v : freed_) {
        if (next_[v] == unlisted) list(v, partition, orbits);
    }
    merged_.clear();
    freed_.clear();

    list_again(tree.node().target, partition, orbits);
    children_.clear();
    for (int v = first_[tree.node().target]; v != none; v = next_[v]) children_.push_back(v);
    assert(std::ssize(children_) ==
           std::ranges::count_if(cell, [&](int v) { return orbits.is_least(v); }));
    tree.resources().meter.add(2 * children_.size());
    return children_;
}

void Leaders::make(const Partition& partition, const Orbits& orbits) {
    made_ = true;
    scanned_ = 0;
    merged_.clear();
    freed_.clear();
    first_.assign(partition.size(), none);
    next_.assign(partition.size(), unlisted);
    for (int v = 0; v < partition.size(); ++v) list(v, partition, orbits);
}

void Leaders::list(int v, const Partition& partition, const Orbits& orbits) {
    const bool leads = orbits.is_least(v) && !partition.is_fixed(v);
    next_[v] = leads ? std::exchange(first_[partition.cell[v]], v) : unlisted;
}

void Leaders::list_again(int cell, const Partition& partition, const Orbits& orbits) {
    for (int v = std::exchange(first_[cell], none); v != none;) {
        list(std::exchange(v, next_[v]), partition, orbits);
    }
}

}  // namespace canondb
