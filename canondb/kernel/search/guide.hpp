// One child from each orbit of a group that is known already, for choosing a first path.
#pragma once

#include <cstdint>
#include <span>
#include <unordered_map>
#include <vector>

#include "automorphism/pruner.hpp"
#include "search/tree.hpp"

namespace canondb {

// The group need not fix the path, so children of one orbit may still differ. The guide therefore
// only proposes: what it leaves out is tried later.
class Guide {
  public:
    // Takes the orbits at the pruner's anchor.
    void learn(Pruner& pruner, int vertices);

    // The least child of the current node in each orbit, rising. A cell that gives up its vertices
    // level by level is read once, not at every level.
    std::span<const int> representatives(const Tree& tree);

  private:
    struct Run {
        int next, end;  // in members_
    };
    struct Cell {
        Tree::Mark read_at;
        std::vector<Run> runs;
    };

    void read(const Tree& tree, Cell& cell);

    std::vector<int> orbit_;
    std::unordered_map<int, Cell> cells_;
    std::vector<int> members_;  // of each cell, by orbit and then by vertex
    std::vector<int> representatives_;
};

}  // namespace canondb
