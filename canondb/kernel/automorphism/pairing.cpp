#include "automorphism/pairing.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "mix.hpp"

namespace canondb {
namespace {

constexpr int quick_tries = 16, longest_chain = 8;

}  // namespace

bool Pairing::find(int from, int to, int64_t allowed) {
    follow_tree();
    const int64_t until = meter_.work() + allowed;
    fix_left(from);
    if (!fix_right(to)) return false;
    note_differences(tree_.node().cells);
    for (int v; (v = next_difference()) >= 0;) {
        const int cells = left_.partition.cells();
        if (meter_.work() > until || !fix_partner(v, until)) return false;
        note_differences(cells);
    }
    moves_.clear();
    for (int v : differing_)
        moves_.push_back({v, right_.partition.vertex[left_.partition.cell[v]]});
    return matcher_.match_moves(tree_, moves_);
}

// Anchors move up a path, so one copy of the tree's partition serves them all.
void Pairing::follow_tree() {
    const int depth = tree_.depth();
    if (depth >= std::ssize(serials_) || serials_[depth] != tree_.node().serial) {
        for (Side* side : {&left_, &right_}) {
            side->partition = tree_.partition();
            side->refinement.attach(tree_.graph(), side->partition);
            side->refinement.report_to(&trace_);
        }
        serials_.clear();
        for (int at = 0; at <= depth; ++at) serials_.push_back(tree_.node(at).serial);
        is_listed_.assign(tree_.graph().size(), false);
        differing_.clear();
        meter_.add(4 * tree_.graph().size());
    }
    serials_.resize(depth + 1);
    for (Side* side : {&left_, &right_}) side->partition.undo(tree_.node().cells);
    for (int v : differing_) is_listed_[v] = false;
    differing_.clear();
    for (; unsettled_widths_; unsettled_widths_ &= unsettled_widths_ - 1) {
        unsettled_[std::countr_zero(unsettled_widths_)].clear();
    }
}

Verdict Pairing::fix(Side& side, int v, int most_cells) {
    trace_.begin_node(0);
    side.refinement.individualize(v);
    side.refinement.refine(most_cells);
    return trace_.end_node(side.partition.cells());
}

void Pairing::fix_left(int v) {
    trace_.clear();
    fix(left_, v, left_.partition.size());
    trace_.pass_over_better_nodes();
}

// Returns whether the right side has come to the same cells as the left. If not, it is undone.
bool Pairing::fix_right(int v) {
    const Partition& left = left_.partition;
    Partition& right = right_.partition;
    const int cells = right.cells();
    const bool same = fix(right_, v, std::min(left.cells() + 1, left.size())) == Verdict::equal &&
                      std::ranges::equal(right.made_since(cells), left.made_since(cells));
    if (!same) right.undo(cells);
    return same;
}

// Fixes on the left a vertex that lies elsewhere on the right, and on the right one that fits.
bool Pairing::fix_partner(int v, int64_t until) {
    const Partition &left = left_.partition, &right = right_.partition;
    const int cell = left.cell[v];
    // If another vertex goes to `v`, the start of that chain makes two parts trade places.
    int start = v;
    for (int i = 0; i < longest_chain && right.is_fixed(start); ++i) {
        start = left.vertex[right.cell[start]];
    }
    fix_left(v);
    if (right.cell[start] == cell && fix_right(start)) return true;

    // Those that have to move anyway come first. A large cell is only sampled, while that works.
    const int size = right.length[cell];
    const auto moves = [&](int u) { return left.cell[u] < cell || left.cell[u] >= cell + size; };
    for (int i = 0; size > quick_tries && i < quick_tries; ++i) {
        const int u = right.vertex[cell + mix(pack(v, i)) % size];
        if (moves(u) && meter_.work() < until && fix_right(u)) return true;
    }
    const std::span<const int> members = right.members(cell);
    candidates_.assign(members.begin(), members.end());
    std::ranges::partition(candidates_, moves);
    meter_.add(size);
    return std::ranges::any_of(candidates_,
                               [&](int u) { return meter_.work() < until && fix_right(u); });
}

// Only a vertex of a new cell has changed its cell.
void Pairing::note_differences(int cells) {
    const Partition &left = left_.partition, &right = right_.partition;
    for (const Partition* side : {&left, &right}) {
        for (int cell : side->made_since(cells)) {
            for (int v : side->members(cell)) {
                if (!differs(v)) continue;
                if (!std::exchange(is_listed_[v], true)) differing_.push_back(v);
                if (left.is_fixed(v)) continue;
                // First one that ends a chain, and then one with few partners to try.
                const unsigned partners = right.is_fixed(v) ? 0 : left.length[left.cell[v]];
                unsettled_[std::bit_width(partners)].push_back(v);
                unsettled_widths_ |= 1u << std::bit_width(partners);
            }
            meter_.add(4 * side->length[cell]);
        }
    }
}

// A vertex that is open on the left and lies elsewhere on the right, or -1.
int Pairing::next_difference() {
    while (unsettled_widths_) {
        std::vector<int>& fewest = unsettled_[std::countr_zero(unsettled_widths_)];
        const int v = fewest.back();
        fewest.pop_back();
        if (fewest.empty()) unsettled_widths_ &= unsettled_widths_ - 1;
        if (!left_.partition.is_fixed(v)) return v;
    }
    return -1;
}

}  // namespace canondb
