// The paper's BFSExp and BFSExpM.
#pragma once

#include <span>
#include <vector>

#include "search/depth_first.hpp"
#include "search/frontier.hpp"
#include "search/walk.hpp"

namespace canondb {

// Goes level by level, with an experimental path from each new node. Where the budget has a limit,
// a node that the next level has no room for is searched depth-first, and the one after it is
// queued again as soon as there is room.
//
// Invariant: every node in `next_` lies at the horizon and has the best trace of that depth.
class BreadthFirst {
  public:
    BreadthFirst(Walk& walk, DepthFirst& depth_first)
        : walk_(walk),
          tree_(walk.tree),
          depth_first_(depth_first),
          levels_{Frontier(tree_.resources().budget), Frontier(tree_.resources().budget)} {}

    void search();
    void release();

  private:
    void expand_level(Frontier& level, int least_growth);
    int walk_to(std::span<const int> path);
    int expand();
    int step_down(int child);
    int arrive(int64_t cost);
    int experiment(int64_t cost);
    int follow_first_children();

    Walk& walk_;
    Tree& tree_;
    DepthFirst& depth_first_;
    Frontier levels_[2];
    Frontier* next_ = &levels_[0];
    int horizon_ = 0;
    std::vector<int> siblings_;
};

}  // namespace canondb
