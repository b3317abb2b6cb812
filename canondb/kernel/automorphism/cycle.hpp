// Implicit automorphisms of a graph that is one cycle.
#pragma once

#include "search/tree.hpp"
#include "visitor.hpp"

namespace canondb {

// Whatever the colours, two vertices of one cell see the same sequence of cells and arcs around
// the cycle, so a rotation or a reflection takes one to the other. The first leaf is then the best.
class Cycle : public Visitor {
  public:
    unsigned begin_tree(Tree& tree) override {
        const Options& options = tree.resources().options;
        // It names no automorphism, which a visitor or the count of the group would miss.
        const bool wanted =
            options.sweep && options.pruning && !options.counts_group && !options.visitor;
        return wanted && is_cycle(tree.graph()) ? implicit : 0u;
    }

    bool before_descend(Tree&, Moves&) override { return true; }

  private:
    static bool is_cycle(const Adjacency& graph) {
        const int n = graph.size();
        if (!n || graph.arcs() != 2 * n || graph.degree(0) != 2) return false;
        int length = 1;
        for (int from = 0, v = graph.head[0]; v != 0; ++length) {
            if (graph.degree(v) != 2) return false;
            const std::span<const int> ends = graph.neighbours(v);
            from = std::exchange(v, ends[0] ^ ends[1] ^ from);
        }
        return length == n;
    }
};

}  // namespace canondb
