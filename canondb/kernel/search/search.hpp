// The paper's canonicalize: one search tree, from its root to its best leaf.
#pragma once

#include <span>
#include <vector>

#include "search/breadth_first.hpp"
#include "search/depth_first.hpp"
#include "search/walk.hpp"

namespace canondb {

// The result is the leaf with the greatest trace and, among those, the least graph. A traversal
// only decides in which order the others are ruled out.
class Search {
  public:
    explicit Search(Resources& resources) : walk_(resources) {}

    // Writes the canonical order of a graph with an equitable partition and, if asked, its group.
    void run(const Adjacency& graph, Partition& partition, std::span<const int> origin,
             std::vector<int>& order, Group* group) {
        Tree& tree = walk_.tree;
        tree.begin(graph, partition, origin);
        walk_.reset(group != nullptr);
        if (tree.resources().options.traversal == Traversal::dfs) {
            depth_first_.search();
        } else {
            breadth_first_.search();
        }
        order = walk_.best.order;
        if (group) {
            tree.ascend(0);
            depth_first_.count_group(*group);
        }
        tree.end();
        release();
    }

    // Gives back all that a run holds. It must follow one that ends in an exception.
    void release() {
        walk_.release();
        depth_first_.reset();
        breadth_first_.release();
    }

  private:
    Walk walk_;
    DepthFirst depth_first_{walk_};
    BreadthFirst breadth_first_{walk_, depth_first_};
};

}  // namespace canondb
