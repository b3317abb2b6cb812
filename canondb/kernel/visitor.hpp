// The one interface through which heuristics and observers plug into the search.
#pragma once

#include <span>

#include "automorphism/permutation.hpp"

namespace canondb {

class Tree;

enum class NodeOutcome { equal, better, worse, probe };
enum class LeafOutcome { best, equal, worse };
enum class AutomorphismSource { leaf, inner_node, probe, size_two, degree_one };

// A visitor's members are its per-tree data. The node that a hook speaks of is always the tree's
// current one, so per-node data is kept by depth. A hook that shapes the form (refine, invariant,
// select_target) must depend only on the graph and the ordered partition, not on vertex numbers.
class Visitor {
  public:
    enum Role : unsigned { refiner = 1, invariant = 2, selector = 4, observer = 8, implicit = 16 };

    virtual ~Visitor() = default;

    // Returns the roles that the visitor takes in this tree. Other hooks are never called.
    virtual unsigned begin_tree(Tree& tree) = 0;

    // Called on an equitable partition; splits cells with Tree::split. Called again after any
    // split.
    virtual void refine(Tree&) {}
    // Called on the finished partition; reports values with Tree::report.
    virtual void report_invariant(Tree&) {}
    // Returns an open cell, or -1 to leave the choice to the next selector.
    virtual int select_target(Tree&) { return -1; }

    // Called before each child but the first. Returns true if all children are images of the first,
    // and may then put such an automorphism in `found`, which is empty.
    virtual bool before_descend(Tree&, Moves& /* found */) { return false; }

    virtual void on_node(const Tree&, NodeOutcome) {}
    virtual void on_leaf(const Tree&, LeafOutcome) {}
    virtual void on_automorphism(const Tree&, std::span<const Move>, AutomorphismSource) {}
    virtual void end_tree(const Tree&) {}
};

}  // namespace canondb
