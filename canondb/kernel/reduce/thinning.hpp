// Removes what the equitable partition already says.
#pragma once

#include <vector>

#include "reduce/stage.hpp"

namespace canondb {

// Fixed vertices go. Where one colour fills most of the possible arcs between two cells, it trades
// places with "no arc": a complete join vanishes, and the complement of a disconnected graph falls
// apart. A cell that is left with no arcs can be put in any order, and goes too.
class Thinning {
  public:
    // Returns false, having done nothing, if there is nothing to remove.
    bool apply(Stage& stage);

  private:
    struct Flip {
        int cell, other, colour;
    };
    struct Block {
        int arcs = 0;
        int colour = 0, votes = 0;
        bool flipped = false;
    };

    bool find_flips(const Stage& stage, int cell);
    void write_rows(Stage& stage, int cell, std::span<const Flip> flips);

    std::vector<Flip> flips_;
    std::vector<Block> block_;  // by the other cell; all default between cells
    std::vector<int> others_, free_cells_, colour_to_;
};

}  // namespace canondb
