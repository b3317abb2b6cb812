// The traversals: DFS, BFSExp and BFSExpM.
#pragma once

#include <span>
#include <vector>

#include "automorphism/pruner.hpp"
#include "search/depth_first.hpp"
#include "search/frontier.hpp"
#include "search/tree.hpp"

namespace canondb {

// The result is the leaf with the greatest trace and, among those, the least graph. A traversal
// only decides in which order the others are ruled out.
class Search {
  public:
    explicit Search(Resources& resources)
        : tree_(resources),
          pruner_(tree_),
          depth_first_(tree_, pruner_),
          levels_{Frontier(resources.budget), Frontier(resources.budget)} {}

    // Writes the canonical order of a graph with an equitable partition and, if asked, its group.
    void run(const Adjacency& graph, Partition& partition, std::span<const int> origin,
             std::vector<int>& order, Group* group);

    // Gives back all that an unfinished run holds.
    void release();

  private:
    void breadth_first();
    void expand_level(Frontier& level, Frontier& next, int least_growth);
    int walk_to(std::span<const int> path);

    Tree tree_;
    Pruner pruner_;
    DepthFirst depth_first_;
    Frontier levels_[2];
};

}  // namespace canondb
