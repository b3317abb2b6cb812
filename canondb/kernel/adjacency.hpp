// The one kind of graph that the search sees: simple, with a colour on each arc.
#pragma once

#include <span>
#include <vector>

namespace canondb {

// An arc u -> v exists exactly when v -> u does, and the colour of either determines the other's.
// Direction, edge labels and parallel edges all live in the colour, and loops in the vertex's.
struct Adjacency {
    std::vector<int> first{0};  // the arcs of v are first[v] to first[v + 1]
    std::vector<int> head;
    std::vector<int> colour;  // empty unless there are several colours
    int colours = 1;

    int size() const { return static_cast<int>(first.size()) - 1; }
    int arcs() const { return first.back(); }
    int degree(int v) const { return first[v + 1] - first[v]; }
    bool coloured() const { return colours > 1; }
    int colour_of(int arc) const { return coloured() ? colour[arc] : 0; }

    std::span<const int> neighbours(int v) const {
        return {head.data() + first[v], head.data() + first[v + 1]};
    }

    // Rows are written in vertex order: clear(), then add() each arc and end_row().
    void clear(int colour_count) {
        first.assign(1, 0);
        head.clear();
        colour.clear();
        colours = colour_count;
    }
    void add(int to, int arc_colour) {
        head.push_back(to);
        if (coloured()) colour.push_back(arc_colour);
    }
    void end_row() { first.push_back(static_cast<int>(head.size())); }
};

}  // namespace canondb
