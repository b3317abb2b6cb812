// The default target cell selector.
#pragma once

#include <vector>

#include "search/tree.hpp"
#include "target_cell/joins.hpp"
#include "visitor.hpp"

namespace canondb {

// Like FLM it takes a cell that splits many others, with two changes.
//
// It looks only at cells that are connected, by non-uniform joins, to the latest splits. Parts of
// the graph that do not affect each other are then finished one by one, so their costs add up
// instead of multiplying. The smallest goes first: it shows soonest whether the last choice lost.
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
        int bundle, part;  // union-find parents, as indices into cells_
        int next_in_bundle = -1;
        int first_join = 0, end_join = 0;
        bool joins_itself = false;
        // Kept at a bundle's root.
        int members = 0, touches = 0, touched_by = -1;
        // Kept at a part's root.
        int part_size = 0, unexplored = 0;
    };

    void plant_seeds(const Tree& tree);
    int index_of(int start, int part);
    int find(int Cell::* parent, int index);
    size_t explore(const Tree& tree);
    int smallest_part() const;
    void score_bundles();

    Joins joins_;
    std::vector<int> index_;   // by position; -1 between calls
    std::vector<Cell> cells_;  // the seeds come first
    int seeds_ = 0;
    // By depth: a node below which no cell that the path's node of that depth split off, nor the
    // one before it, is open.
    std::vector<Tree::Mark> closed_at_;
    std::vector<int> joined_;
};

}  // namespace canondb
