#include "target_cell/lookahead.hpp"

#include <tuple>
#include <utility>

#include "search/tree.hpp"

namespace canondb {
namespace {

// The choice matters most near the root. A tree with many levels cannot afford a wide look at each.
constexpr int shallow_depth = 12;
constexpr size_t wide_look = 1024, narrow_look = 24;
constexpr size_t splits_looked_at = 256;

// The open cell that was split last or, failing that, a largest one.
int seed_cell(const Tree& tree) {
    const Partition& partition = tree.partition();
    const std::span<const int> made = partition.made_since(tree.node(0).cells);
    const size_t newest = tree.depth() ? partition.cells() - tree.node(tree.depth() - 1).cells : 0;
    for (size_t back = 1; back <= std::min(made.size(), newest + splits_looked_at); ++back) {
        const int at = made[made.size() - back];
        for (int cell : {at, partition.cell[partition.vertex[at - 1]]}) {
            if (partition.length[cell] > 1) return cell;
        }
    }
    int largest = partition.next_open(0), at = largest;
    for (size_t i = 0; i < wide_look && (at = partition.next_open(at + 1)) < partition.size();
         ++i) {
        if (partition.length[at] > partition.length[largest]) largest = at;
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
    const size_t explored = explore(tree, seed_cell(tree));
    score_bundles();
    std::tuple<int, int, int, int> best{-1, 0, 0, 0};
    for (const Cell& cell : std::span(cells_).first(explored)) {
        const Cell& bundle = cells_[cell.bundle];
        best = std::max(best, {bundle.touches + cell.joins_itself, bundle.members,
                               partition.length[cell.start], -cell.start});
    }
    for (const Cell& cell : cells_) index_[cell.start] = -1;
    return -std::get<3>(best);
}

int LookaheadCell::index_of(int start) {
    if (index_[start] < 0) {
        index_[start] = static_cast<int>(cells_.size());
        cells_.push_back({.start = start, .bundle = index_[start]});
    }
    return index_[start];
}

int LookaheadCell::bundle_of(int index) {
    while (cells_[index].bundle != index) {
        cells_[index].bundle = cells_[cells_[index].bundle].bundle;
        index = cells_[index].bundle;
    }
    return index;
}

// Goes breadth-first from the seed, and returns how many of cells_ have had their joins listed. It
// stops only between layers: the order within one depends on the vertex numbers.
size_t LookaheadCell::explore(const Tree& tree, int seed) {
    const Partition& partition = tree.partition();
    const size_t enough = tree.depth() <= shallow_depth ? wide_look : narrow_look;
    cells_.clear();
    joined_.clear();
    index_of(seed);
    size_t done = 0;
    int64_t arcs = 0;
    while (done < std::min(cells_.size(), enough)) {
        for (const size_t layer_end = cells_.size(); done < layer_end; ++done) {
            const int start = cells_[done].start;
            cells_[done].first_join = static_cast<int>(joined_.size());
            for (const Joins::Join& join : joins_.of(tree.graph(), partition, start)) {
                const int other = index_of(join.cell);
                cells_[done].joins_itself |= join.cell == start;
                if (join.arcs == 1 && partition.length[join.cell] == partition.length[start]) {
                    const int a = bundle_of(static_cast<int>(done)), b = bundle_of(other);
                    cells_[std::max(a, b)].bundle = std::min(a, b);
                } else {
                    joined_.push_back(other);
                }
            }
            cells_[done].end_join = static_cast<int>(joined_.size());
            arcs += 4 + tree.graph().degree(partition.vertex[start]);
        }
    }
    tree.resources().meter.add(3 * arcs);
    return done;
}

void LookaheadCell::score_bundles() {
    const int count = static_cast<int>(cells_.size());
    for (int i = 0; i < count; ++i) {
        const int root = cells_[i].bundle = bundle_of(i);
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
