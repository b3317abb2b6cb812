// The paper's size-2 visitor: implicit automorphisms from cells of two vertices.
#pragma once

#include <vector>

#include "target_cell/joins.hpp"
#include "visitor.hpp"

namespace canondb {

// In an equitable partition with no cell above two vertices, the arcs between two cells look the
// same after both are swapped. So swapping the target cell, and every cell that is non-uniformly
// joined to a swapped one, is an automorphism (McKay 1981, lemma 2-25).
class SizeTwo : public Visitor {
  public:
    unsigned begin_tree(Tree& tree) override;
    bool before_descend(Tree& tree, Moves& found) override;

  private:
    Joins joins_;
    std::vector<char> swapped_;
};

}  // namespace canondb
