// One step of two-dimensional Weisfeiler-Leman, for nodes at which counting neighbours stalls.
#pragma once

#include <cstdint>
#include <vector>

#include "visitor.hpp"

namespace canondb {

// Strongly regular graphs, designs and Hadamard matrices stay regular after a vertex or two are
// fixed. This tells the vertices of one cell apart by how many neighbours in a second cell each
// shares with the others, which commonly saves a whole level of the tree.
class PairRefiner : public Visitor {
  public:
    unsigned begin_tree(Tree& tree) override;
    void refine(Tree& tree) override;

  private:
    void split_by_shared_neighbours(Tree& tree, int cell, int witnesses);

    std::vector<int> open_;
    std::vector<uint64_t> rows_, sums_, value_, weight_;
};

}  // namespace canondb
