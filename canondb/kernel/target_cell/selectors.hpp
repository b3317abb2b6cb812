// Target cell selectors. Ties go to position, never to vertex number.
#pragma once

#include "target_cell/joins.hpp"
#include "visitor.hpp"

namespace canondb {

// The paper's F.
class FirstCell : public Visitor {
  public:
    unsigned begin_tree(Tree& tree) override;
    int select_target(Tree& tree) override;
};

// The paper's FL.
class FirstLargestCell : public Visitor {
  public:
    unsigned begin_tree(Tree& tree) override;
    int select_target(Tree& tree) override;
};

// The paper's FLM: the first largest of the cells that are non-uniformly joined to the most cells.
// Cells of two vertices are taken only when there is no larger one.
class MostJoinedCell : public Visitor {
  public:
    unsigned begin_tree(Tree& tree) override;
    int select_target(Tree& tree) override;

  private:
    Joins joins_;
};

}  // namespace canondb
