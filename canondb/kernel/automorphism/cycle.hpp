// Implicit automorphisms of a graph that is one cycle.
#pragma once

#include <vector>

#include "visitor.hpp"

namespace canondb {

// Whatever the colours, two vertices of one cell see the same sequence of cells and arcs around
// the cycle, so a rotation or a reflection takes one to the other. The first leaf is then the best.
class Cycle : public Visitor {
  public:
    unsigned begin_tree(Tree& tree) override;
    bool before_descend(Tree& tree, Moves& found) override;

  private:
    bool announce_map(const Tree& tree, int from, int direction);
    int index(int at) const { return (at + 2 * size()) % size(); }
    int size() const { return static_cast<int>(ring_.size()); }

    std::vector<int> ring_;  // the vertices in their order around the cycle
    Moves moves_;
};

}  // namespace canondb
