#include "target_cell/lookahead.hpp"

#include <climits>
#include <ranges>
#include <tuple>
#include <utility>

#include "scheme.hpp"
#include "search/tree.hpp"

namespace canondb {
namespace {

int largest_cell(const Partition& partition) {
    int largest = partition.next_open(0), at = largest;
    if (partition.has_only_pairs()) return largest;
    int most = partition.length[largest];
    for (int i = 0; i < scheme::wide_look && (at = partition.next_open(at + 1)) < partition.size();
         ++i) {
        if (partition.length[at] > most) most = partition.length[largest = at];
    }
    return largest;
}

}  // namespace

unsigned LookaheadCell::begin_tree(Tree& tree) {
    if (tree.resources().options.target_cell != TargetCell::automatic) return 0;
    joins_.reset(tree.graph().size());
    index_.assign(tree.graph().size(), -1);
    return selector;
}

int LookaheadCell::select_target(Tree& tree) {
    const Partition& partition = tree.partition();
    if (partition.open_cells() == 1) return partition.next_open(0);
    plant_seeds(tree);
    const size_t explored = explore(tree);
    const int part = smallest_part();
    score_bundles();
    std::tuple<int, int, int, int> best{-1, 0, 0, 0};
    for (const Cell& cell : std::span(cells_).first(explored)) {
        if (find(&Cell::part, cell.part) != part) continue;
        const Cell& bundle = cells_[cell.bundle];
        best = std::max(best, {bundle.touches + cell.joins_itself, bundle.members,
                               partition.length[cell.start], -cell.start});
    }
    for (const Cell& cell : cells_) index_[cell.start] = -1;
    return -std::get<3>(best);
}

// Lists the open cells of the last node that made any which are still open, newest first. When a
// part of the graph falls to pieces, each piece has one of them.
void LookaheadCell::plant_seeds(const Tree& tree) {
    const Partition& partition = tree.partition();
    cells_.clear();
    closed_at_.resize(tree.depth() + 1);
    int looked = 0;
    for (int depth = tree.depth(); depth > 0 && cells_.empty() && looked < scheme::splits_looked_at;
         --depth) {
        const int before = tree.node(depth - 1).cells;
        const auto made = partition.made_since(before).first(tree.node(depth).cells - before);
        if (depth < tree.depth() && tree.is_below(closed_at_[depth])) {
            looked += static_cast<int>(made.size());
            continue;
        }
        for (int at : made | std::views::reverse) {
            if (depth < tree.depth() &&
                (++looked > scheme::splits_looked_at || std::ssize(cells_) >= scheme::old_seeds))
                break;
            const int previous = partition.cell[partition.vertex[at - 1]];
            if (partition.length[at] > 1) index_of(at, -1);
            if (partition.length[previous] > 1) index_of(previous, -1);
        }
        if (cells_.empty() && looked <= scheme::splits_looked_at) closed_at_[depth] = tree.mark();
    }
    if (cells_.empty()) index_of(largest_cell(partition), -1);
    seeds_ = static_cast<int>(cells_.size());
}

// A new cell joins the given part, or starts one.
int LookaheadCell::index_of(int start, int part) {
    int& index = index_[start];
    if (index < 0) {
        index = static_cast<int>(cells_.size());
        cells_.push_back({.start = start, .bundle = index, .part = part < 0 ? index : part});
        ++cells_[cells_.back().part].part_size;
        ++cells_[cells_.back().part].unexplored;
    }
    return index;
}

int LookaheadCell::find(int Cell::* parent, int index) {
    while (cells_[index].*parent != index) {
        index = cells_[index].*parent = cells_[cells_[index].*parent].*parent;
    }
    return index;
}

// Goes breadth-first from the seeds, and returns how many of cells_ have had their joins listed. It
// stops only between layers: the order within one depends on the vertex numbers.
size_t LookaheadCell::explore(const Tree& tree) {
    const Partition& partition = tree.partition();
    const size_t most = scheme::wide_look;
    const size_t enough = tree.depth() <= scheme::shallow_depth ? most : scheme::narrow_look;
    joined_.clear();
    size_t done = 0;
    int parts = seeds_;
    int64_t arcs = 0;
    for (bool complete = false; !complete && done < (parts > 1 ? most : enough);) {
        for (const size_t layer_end = cells_.size(); done < layer_end; ++done) {
            const int self = static_cast<int>(done), start = cells_[self].start;
            int part = find(&Cell::part, self);
            cells_[self].first_join = static_cast<int>(joined_.size());
            for (const Joins::Join& join : joins_.of(tree.graph(), partition, start)) {
                const int other = index_of(join.cell, part);
                if (int met = find(&Cell::part, other); met != part) {
                    if (met < part) std::swap(met, part);
                    cells_[met].part = part;
                    cells_[part].part_size += cells_[met].part_size;
                    cells_[part].unexplored += cells_[met].unexplored;
                    --parts;
                }
                cells_[self].joins_itself |= join.cell == start;
                if (join.arcs == 1 && partition.length[join.cell] == partition.length[start]) {
                    const int a = find(&Cell::bundle, self), b = find(&Cell::bundle, other);
                    cells_[std::max(a, b)].bundle = std::min(a, b);
                } else {
                    joined_.push_back(other);
                }
            }
            cells_[self].end_join = static_cast<int>(joined_.size());
            complete |= --cells_[part].unexplored == 0;
            arcs += 4 + tree.graph().degree(partition.vertex[start]);
        }
    }
    tree.resources().meter.add(3 * arcs);
    return done;
}

// The smallest part that is known in full or, failing that, the first. A part's root is its first
// seed, and the order of the seeds does not depend on the vertex numbers.
int LookaheadCell::smallest_part() const {
    std::pair<int, int> best{INT_MAX, 0};
    for (int seed = 0; seed < seeds_; ++seed) {
        const Cell& cell = cells_[seed];
        if (cell.part == seed && !cell.unexplored) best = std::min(best, {cell.part_size, seed});
    }
    return best.second;
}

void LookaheadCell::score_bundles() {
    const int count = static_cast<int>(cells_.size());
    for (int i = 0; i < count; ++i) {
        const int root = cells_[i].bundle = find(&Cell::bundle, i);
        ++cells_[root].members;
        if (i != root) cells_[i].next_in_bundle = std::exchange(cells_[root].next_in_bundle, i);
    }
    for (int root = 0; root < count; ++root) {
        if (cells_[root].bundle != root) continue;
        cells_[root].touched_by = root;
        for (int i = root; i >= 0; i = cells_[i].next_in_bundle) {
            for (int join = cells_[i].first_join; join < cells_[i].end_join; ++join) {
                Cell& other = cells_[cells_[joined_[join]].bundle];
                cells_[root].touches += std::exchange(other.touched_by, root) != root;
            }
        }
    }
}

}  // namespace canondb
