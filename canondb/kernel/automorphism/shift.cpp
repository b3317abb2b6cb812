#include "automorphism/shift.hpp"

#include <algorithm>
#include <climits>
#include <ranges>

#include "mix.hpp"

namespace canondb {
namespace {

// Two choices are taken to be alike if they agree for so many steps.
constexpr int settling_steps = 16;
constexpr size_t most_partners = 12;
constexpr int oriented_cells = 12, small_cell = 16, long_way = 8;

}  // namespace

bool Shift::find(int child, int64_t allowed) {
    const int64_t until = meter_.work() + allowed;
    const int n = tree_.graph().size();
    for (Stepper* side : {&left_, &right_}) side->attach(tree_.graph(), tree_.partition());
    colour_to_.assign(n, -1);
    meter_.add(4 * int64_t{n});
    list_partners(child);
    const Stepper::Mark start = left_.mark();
    // The nearest may lie in the child's own part of the lattice, so they come last.
    for (int partner : partners_ | std::views::reverse) {
        const bool alike = settles(child, partner);
        // A refinement this short leaves nothing to save.
        if (alike && left_.splitter() < 0) return false;
        if (alike && orient() && !turns_back(partner)) {
            spread();
            if (travels(child)) {
                list_cycles();
                return true;
            }
        }
        for (Stepper* side : {&left_, &right_}) side->roll_back(start);
        if (meter_.work() > until) break;
    }
    return false;
}

// The child's nearest siblings, by way of open cells.
void Shift::list_partners(int child) {
    const Partition& partition = tree_.partition();
    partners_.clear();
    nearby_.assign(1, child);
    distance_.assign(partition.size(), INT_MAX);
    distance_[child] = 0;
    for (size_t i = 0; i < nearby_.size() && partners_.size() < most_partners; ++i) {
        for (int u : tree_.graph().neighbours(nearby_[i])) {
            if (partition.is_fixed(u) || distance_[u] < INT_MAX) continue;
            distance_[u] = distance_[nearby_[i]] + 1;
            nearby_.push_back(u);
            if (partition.cell[u] == partition.cell[child]) partners_.push_back(u);
        }
        meter_.add(tree_.graph().degree(nearby_[i]));
    }
}

// Fixes a vertex on each side and takes a few steps. If the sides then differ, all that is undone.
bool Shift::settles(int from, int to) {
    const Stepper::Mark left = left_.mark(), right = right_.mark();
    left_.individualize(from);
    right_.individualize(to);
    for (int i = 0; i < settling_steps && left_.splitter() >= 0; ++i) {
        if (step_alike()) continue;
        left_.roll_back(left);
        right_.roll_back(right);
        return false;
    }
    return true;
}

// Takes a step on both sides, or on neither if it would make them differ.
bool Shift::step_alike() {
    const Stepper::Mark left = left_.mark(), right = right_.mark();
    if (left_.splitter() == right_.splitter() && std::ranges::equal(left_.step(), right_.step()) &&
        std::ranges::equal(left_.partition().made_since(left.cells),
                           right_.partition().made_since(right.cells))) {
        return true;
    }
    left_.roll_back(left);
    right_.roll_back(right);
    return false;
}

// Fixes the vertices next to the first, so that the rest follows one vertex at a time. A flaw then
// spoils only its own steps.
bool Shift::orient() {
    const Partition &left = left_.partition(), &right = right_.partition();
    const int first = tree_.node().cells;
    for (int i = 0; i < oriented_cells && first + i < left.cells(); ++i) {
        const int cell = left.made_since(first)[i];
        while (left.length[cell] > 1 && left.length[cell] <= small_cell) {
            const std::span<const int> members = right.members(cell);
            candidates_.assign(members.begin(), members.end());
            std::ranges::rotate(candidates_, candidates_.begin() + mix(++draws_) % members.size());
            const int from = left.vertex[cell];
            if (std::ranges::none_of(candidates_, [&](int to) { return settles(from, to); }))
                return false;
        }
    }
    return true;
}

// A reflection or a rotation shows early, since its second move leads no further than its first.
bool Shift::turns_back(int partner) const {
    const std::span<const int> images = right_.partition().members(left_.partition().cell[partner]);
    return std::ranges::all_of(images, [&](int v) { return distance_[v] <= distance_[partner]; });
}

void Shift::spread() {
    const Partition &left = left_.partition(), &right = right_.partition();
    for (int next = tree_.node().cells;;) {
        while (left_.splitter() >= 0) {
            if (step_alike()) continue;
            left_.skip();
            right_.skip();
        }
        // A small cell that stays open is most likely symmetric, so any choice in it will do.
        const auto is_small = [&](int cell) {
            return left.length[cell] > 1 && left.length[cell] <= small_cell;
        };
        int cell = -1;
        while (cell < 0 && next < left.cells()) {
            const int at = left.made_since(next)[0], before = left.cell[left.vertex[at - 1]];
            cell = is_small(at) ? at : is_small(before) ? before : -1;
            next += cell < 0;
        }
        if (cell < 0) return;
        left_.individualize(left.vertex[cell]);
        right_.individualize(right.vertex[cell]);
    }
}

bool Shift::travels(int child) {
    for (int i = 0, v = child; i < long_way; ++i) {
        if (is_flaw(v) || (v = image(v)) == child) return false;
    }
    return true;
}

// The two rows are equally long, since they lie in one cell of the node.
bool Shift::is_flaw(int v) {
    const Adjacency& graph = tree_.graph();
    const int to = image(v);
    for (int arc = graph.first[to]; arc < graph.first[to + 1]; ++arc) {
        colour_to_[graph.head[arc]] = graph.colour_of(arc);
    }
    bool differs = false;
    for (int arc = graph.first[v]; arc < graph.first[v + 1]; ++arc) {
        differs |= colour_to_[image(graph.head[arc])] != graph.colour_of(arc);
    }
    for (int u : graph.neighbours(to)) colour_to_[u] = -1;
    meter_.add(4 + 2 * graph.degree(v));
    return differs;
}

void Shift::list_cycles() {
    const int n = tree_.graph().size();
    cycles_.clear();
    places_.assign(n, {});
    reach_.resize(n);
    for (int first = 0; first < n; ++first) {
        if (places_[first].length) continue;
        const int start = static_cast<int>(cycles_.size());
        cycles_.push_back(first);
        for (int v = image(first); v != first; v = image(v)) cycles_.push_back(v);
        const int length = static_cast<int>(cycles_.size()) - start;
        for (int i = 0; i < length; ++i) places_[cycles_[start + i]] = {start, length, i};
        measure_cycle(std::span(cycles_).subspan(start));
    }
}

// A power keeps a row if each single move on the way does.
void Shift::measure_cycle(std::span<const int> cycle) {
    const int length = static_cast<int>(cycle.size());
    int flaw = -1;
    for (int i = 0; i < length; ++i) {
        const bool flawed = is_flaw(cycle[i]);
        reach_[cycle[i]] = {INT_MAX, flawed ? 0 : INT_MAX};
        if (flawed) flaw = i;
    }
    if (flaw < 0) return;
    for (int i = 1, run = 0; i <= length; ++i) {
        Reach& reach = reach_[cycle[(flaw + i) % length]];
        reach.back = run;
        run = reach.ahead ? run + 1 : 0;
    }
    for (int i = 0, run = 0; i < length; ++i) {
        Reach& reach = reach_[cycle[(flaw + length - i) % length]];
        reach.ahead = run = reach.ahead ? run + 1 : 0;
    }
}

}  // namespace canondb
