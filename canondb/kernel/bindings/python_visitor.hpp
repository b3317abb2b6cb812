// Passes the search's hooks on to one Python object, search/visitors.py's Dispatcher.
#pragma once

#include <nanobind/stl/vector.h>

#include "bindings/support.hpp"
#include "errors.hpp"
#include "search/tree.hpp"

namespace canondb {

// The GIL stays held during a search that has one of these.
class PythonVisitor : public Visitor {
  public:
    explicit PythonVisitor(nb::handle dispatcher) : dispatcher_(dispatcher) {}

    unsigned begin_tree(Tree& tree) override {
        const Adjacency& graph = tree.graph();
        return nb::cast<unsigned>(dispatcher_.attr("begin_tree")(
            graph.first, graph.head, graph.colour, copy(tree.origin())));
    }

    void refine(Tree& tree) override {
        const nb::object result = dispatcher_.attr("refine")(snapshot(tree));
        if (result.is_none()) return;
        const auto values = nb::cast<std::vector<uint64_t>>(result);
        const Partition& partition = tree.partition();
        if (values.size() != partition.vertex.size()) throw UsageError("A vertex has no value.");
        for (int start = partition.next_open(0); start < partition.size();) {
            const int end = start + partition.length[start];
            tree.split(start, values);
            start = partition.next_open(end);
        }
    }

    void report_invariant(Tree& tree) override {
        tree.report(scheme::custom_entry,
                    nb::cast<uint64_t>(dispatcher_.attr("invariant")(snapshot(tree))));
    }

    int select_target(Tree& tree) override {
        const int cell = nb::cast<int>(dispatcher_.attr("select_target")(snapshot(tree)));
        const Partition& partition = tree.partition();
        if (cell >= 0 && (cell >= partition.size() || partition.next_open(cell) != cell)) {
            throw UsageError("The target cell must be a cell with several vertices.");
        }
        return cell;
    }

    void on_node(const Tree& tree, NodeOutcome outcome) override {
        dispatcher_.attr("on_node")(snapshot(tree), static_cast<int>(outcome));
    }

    void on_leaf(const Tree& tree, LeafOutcome outcome) override {
        dispatcher_.attr("on_leaf")(snapshot(tree), static_cast<int>(outcome));
    }

    void on_automorphism(const Tree& tree, std::span<const Move> moves,
                         AutomorphismSource source) override {
        dispatcher_.attr("on_automorphism")(snapshot(tree), to_dict(moves),
                                            static_cast<int>(source));
    }

    void end_tree(const Tree&) override { dispatcher_.attr("end_tree")(); }

    static nb::dict to_dict(std::span<const Move> moves) {
        nb::dict images;
        for (const auto& [from, to] : moves) images[nb::int_(from)] = to;
        return images;
    }

  private:
    static std::vector<int> copy(std::span<const int> values) {
        return {values.begin(), values.end()};
    }

    static nb::tuple snapshot(const Tree& tree) {
        tree.resources().meter.look();  // a hook's time is not counted as work
        return nb::make_tuple(copy(tree.path()), tree.partition().cell, tree.node().target,
                              tree.waiting_nodes + tree.depth() + 1,
                              tree.resources().budget.used());
    }

    nb::handle dispatcher_;
};

}  // namespace canondb
