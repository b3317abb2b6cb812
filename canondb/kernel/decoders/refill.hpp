// Filling a Graph from untrusted numbers, with the limits checked before any memory is taken.
#pragma once

#include <cstdint>
#include <string>

#include "errors.hpp"
#include "graph.hpp"

namespace canondb {

// Makes `graph` an unlabelled one without edges, keeping its arrays' capacity.
inline void refill(Graph& graph, int64_t n, bool directed) {
    if (n > max_vertices) {
        throw LimitError("The graph claims " + std::to_string(n) + " vertices, but the limit is " +
                         std::to_string(max_vertices) + ".");
    }
    graph.n = static_cast<int>(n);
    graph.directed = directed;
    graph.molecule = false;
    graph.vertex_labels.clear();
    graph.edges.clear();
    for (LabelTable* table : {&graph.vertex_table, &graph.edge_table}) {
        table->count = 1;
        table->bytes.clear();
    }
}

[[noreturn]] inline void refuse_edges() {
    throw LimitError("The graph has more than " + std::to_string(max_edges) +
                     " edges, which is the limit.");
}

inline void add_edge(Graph& graph, int from, int to) {
    if (graph.edges.size() == max_edges) refuse_edges();
    graph.edges.push_back({from, to});
}

}  // namespace canondb
