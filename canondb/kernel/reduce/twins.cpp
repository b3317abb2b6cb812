#include "reduce/twins.hpp"

#include <algorithm>
#include <bit>
#include <numeric>
#include <tuple>

#include "reverse_colours.hpp"

namespace canondb {
namespace {

constexpr int64_t dense = 8;  // arcs for each vertex

// In 32 bits, so that a row's sum can be vectorized.
uint32_t hash_arc(uint32_t head, uint32_t colour) {
    const uint32_t x = (head + 1 + colour * 0x632be5ab) * 0x9e3779b1;
    return x ^ x >> 15;
}

}  // namespace

bool TwinMerging::apply(Stage& stage) {
    if (!find_twins(stage)) return false;
    classes_.clear();
    for (int first : stage.partition.vertex) {
        if (first_[first] != first) continue;
        int size = 0;
        for (int v = first; v >= 0; v = next_[v]) ++size;
        classes_.push_back({stage.partition.cell[first], size, inner_colour_[first], first});
    }
    const auto kind = [](const Class& c) { return std::tuple(c.cell, c.size, c.inner_colour); };
    std::ranges::sort(classes_, {}, kind);
    stage.kept.clear();
    stage.smaller_colours.clear();
    int colours = 0;
    for (size_t i = 0; i < classes_.size(); ++i) {
        colours += i == 0 || kind(classes_[i]) != kind(classes_[i - 1]);
        stage.kept.push_back(classes_[i].first);
        stage.smaller_colours.push_back(colours - 1);
    }
    stage.induce_kept();
    Stage& solved = stage.solve_smaller(colours, false);

    stage.begin_order();
    for (int index : solved.order) {
        int end = 0;
        for (int v = stage.kept[index]; v >= 0; v = next_[v]) end = stage.place(v) + 1;
        const int size = classes_[index].size;
        stage.add_symmetric_group(std::span(stage.order).subspan(end - size, size));
    }
    stage.adopt_group(solved, [&](Move move, Moves& out) {
        int from = stage.kept[move.from], to = stage.kept[move.to];
        for (; from >= 0; from = next_[from], to = next_[to]) out.push_back({from, to});
    });
    return true;
}

bool TwinMerging::find_twins(const Stage& stage) {
    const Adjacency& graph = *stage.graph;
    const int n = graph.size();
    // An arc between twins has the same colour both ways, and in a directed graph often none has.
    const bool may_be_joined = !graph.coloured() || graph.arcs() < dense * n ||
                               graph.colours > ReverseColours::most ||
                               ReverseColours(graph).has_symmetric_colour();
    if (!may_be_joined && graph.arcs() == int64_t{n} * (n - 1)) return false;
    first_.resize(n);
    std::iota(first_.begin(), first_.end(), 0);
    next_.assign(n, -1);
    inner_colour_.assign(n, -1);
    colour_to_.assign(n, -1);
    hash_.resize(n);
    for (int v = 0; v < n; ++v) {
        uint32_t sum = hash_arc(stage.partition.cell[v], ~0u);
        if (graph.coloured()) {
            for (int arc = graph.first[v]; arc < graph.first[v + 1]; ++arc) {
                sum += hash_arc(graph.head[arc], graph.colour[arc]);
            }
        } else {
            for (int u : graph.neighbours(v)) sum += hash_arc(u, 0);
        }
        hash_[v] = sum;
    }

    bool found = false;
    // Twins with no arc between them have equal rows. Those with one have equal rows once each is
    // given a loop of that colour; with several colours, the arcs say which loop to try.
    for (int inner = -1; inner < (graph.coloured() ? 0 : 1); ++inner) {
        const auto key = [&](int v) { return hash_[v] + (inner < 0 ? 0 : hash_arc(v, 0)); };
        table_.assign(2 * std::bit_ceil(static_cast<size_t>(n)), -1);
        const size_t mask = table_.size() - 1;
        for (int v = 0; v < n; ++v) {
            if (first_[v] != v || next_[v] >= 0) continue;
            size_t slot = hash_arc(key(v), 0) & mask;
            for (; table_[slot] >= 0; slot = (slot + 1) & mask) {
                stage.shop.resources.meter.add(1);
                if (key(table_[slot]) == key(v) && join_if_twins(stage, table_[slot], v, inner))
                    break;
            }
            if (table_[slot] < 0) table_[slot] = v;
            found |= first_[v] != v;
        }
    }
    for (int v = 0; v < n && graph.coloured() && may_be_joined; ++v) {
        if (first_[v] != v) continue;
        const auto proposes = [&](int arc) {
            const int u = graph.head[arc], colour = graph.colour[arc];
            return hash_[u] + hash_arc(u, colour) == hash_[v] + hash_arc(v, colour);
        };
        for (int arc = graph.first[v], end = graph.first[v + 1]; arc < end; ++arc) {
            if (proposes(arc) && graph.head[arc] > v) {
                found |= join_if_twins(stage, v, graph.head[arc], graph.colour[arc]);
            }
        }
    }
    return found;
}

bool TwinMerging::join_if_twins(const Stage& stage, int first, int v, int inner_colour) {
    const Adjacency& graph = *stage.graph;
    if (stage.partition.cell[first] != stage.partition.cell[v]) return false;
    stage.shop.resources.meter.add(3 * graph.degree(v));
    // The swap of the two must take one row to the other; they have the same degree.
    for (int arc = graph.first[first]; arc < graph.first[first + 1]; ++arc) {
        colour_to_[graph.head[arc]] = graph.colour_of(arc);
    }
    bool twins = colour_to_[v] == inner_colour;
    for (int arc = graph.first[v]; arc < graph.first[v + 1] && twins; ++arc) {
        const int u = graph.head[arc];
        twins = colour_to_[u == first ? v : u] == graph.colour_of(arc);
    }
    for (int u : graph.neighbours(first)) colour_to_[u] = -1;
    if (!twins) return false;
    first_[v] = first;
    next_[v] = std::exchange(next_[first], v);
    inner_colour_[first] = inner_colour;
    return true;
}

}  // namespace canondb
