// The default target cell selector.
#pragma once

#include <vector>

#include "target_cell/joins.hpp"
#include "visitor.hpp"

namespace canondb {

// Like FLM it takes a cell that splits many others, with two changes.
//
// It looks only at cells that are connected, by non-uniform joins, to the latest split. Parts of
// the graph that do not affect each other are then finished one by one, so their costs add up
// instead of multiplying.
//
// Cells that are joined by perfect matchings split as one, so they are scored as one bundle, by
// the number of other bundles that they touch. In graphs made of parity constraints this picks the
// unknown that settles most others.
class LookaheadCell : public Visitor {
  public:
    unsigned begin_tree(Tree& tree) override;
    int select_target(Tree& tree) override;

  private:
    struct Cell {
        int start;
        int bundle;  // a union-find parent, as an index into cells_
        int next_in_bundle = -1;
        int first_join = 0, end_join = 0;
        bool joins_itself = false;
        // Kept at a bundle's root.
        int members = 0, touches = 0, touched_by = -1;
    };

    int index_of(int start);
    int bundle_of(int index);
    size_t explore(const Tree& tree, int seed);
    void score_bundles();

    Joins joins_;
    std::vector<int> index_;  // by position; -1 between calls
    std::vector<Cell> cells_;
    std::vector<int> joined_;
};

}  // namespace canondb
