// Peels hanging trees.
#pragma once

#include <vector>

#include "reduce/stage.hpp"

namespace canondb {

// In an equitable partition all vertices of a cell carry the same trees, so whole cells are peeled
// and nothing needs to be recorded in the rest. A peeled vertex is then placed by the place of its
// parent; children of one parent in one cell are interchangeable.
class TreePeeling {
  public:
    // Returns false, having done nothing, if no vertex has degree 1.
    bool apply(Stage& stage);

  private:
    struct Cell {
        int degree = 0;   // into the cells that remain
        int parent = -1;  // the cell that it hung on
        int first_child = -1, next_sibling = -1;
    };

    bool peel(const Stage& stage);
    void place_children(Stage& stage, int cell);
    void move_subtree(const Stage& stage, Move move, Moves& out) const;

    std::vector<Cell> cells_;
    std::vector<int> queue_, peeled_;
    std::vector<int> parent_, place_, filled_;  // by vertex, by vertex and by place
};

}  // namespace canondb
