// A labelled graph as callers state it, and the coloured simple graph that stands for it.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "adjacency.hpp"

namespace canondb {

// The same numbers as in limits.py. They keep every index within 30 bits.
inline constexpr int max_vertices = 5'000'000;
inline constexpr int max_edges = 20'000'000;

struct Edge {
    int from;
    int to;
    int label = 0;  // a rank in the edge label table
};

// The distinct labels in use, in rising order, encoded as labels.py does. The kernel only copies
// the bytes into the form. No bytes means that the one label is None.
struct LabelTable {
    int count = 1;
    std::string bytes;
};

// Builds the table of some non-negative integer labels below 2^62, and each label's rank in it.
void rank_integers(std::span<const uint64_t> labels, std::vector<int>& ranks, LabelTable& table);

// What an arc colour stands for is a sorted list of these: 2 * label, plus 1 for an edge that
// points against the arc. A vertex colour stands for its label and then its loops' labels.
using Bundle = std::vector<int>;

// Bundles end to end, each as its size and then its values.
struct Bundles {
    int count = 0;
    std::vector<int> values;

    bool empty() const { return count == 0; }
    void clear() {
        count = 0;
        values.clear();
    }
    void add(std::span<const int> bundle) {
        ++count;
        values.push_back(static_cast<int>(bundle.size()));
        for (int value : bundle) values.push_back(value);
    }
};

// Fill in the first group of fields and call prepare(). An object can be refilled and prepared
// again, which allocates nothing once its arrays are large enough.
struct Graph {
    int n = 0;
    bool directed = false;
    bool molecule = false;           // keeps the forms of molecules apart from users' graphs
    std::vector<int> vertex_labels;  // ranks, or empty if there is one label
    std::vector<Edge> edges;
    LabelTable vertex_table;
    LabelTable edge_table;

    // Checks the fields (ItemError, LimitError) and derives the rest. `known_simple` promises
    // that no two edges join the same pair of vertices and that none is a loop.
    void prepare(bool known_simple = false);

    // The same vertices and edges with no labels, prepared.
    Graph topology() const;

    Adjacency adjacency;
    std::vector<int> vertex_colours;
    int vertex_colour_count = 0;
    // Empty where the colours are just the labels' ranks.
    Bundles vertex_bundles;
    Bundles arc_bundles;
};

}  // namespace canondb
