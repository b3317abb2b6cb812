// Merges twins: vertices of one cell that every other vertex sees alike.
#pragma once

#include <cstdint>
#include <vector>

#include "reduce/stage.hpp"

namespace canondb {

// A class of twins becomes one vertex, whose colour records the class's size and the colour of the
// arcs inside it. Hashes only propose twins; rows are then compared in full.
class TwinMerging {
  public:
    // Returns false, having done nothing, if there are no twins.
    bool apply(Stage& stage);

  private:
    struct Class {
        int cell, size, inner_colour, first;
    };

    bool find_twins(const Stage& stage);
    bool join_if_twins(const Stage& stage, int first, int v, int inner_colour);

    std::vector<uint32_t> hash_;
    std::vector<int> table_, colour_to_;
    // By vertex: the first of its class, and the next in it or -1.
    std::vector<int> first_, next_;
    std::vector<int> inner_colour_;
    std::vector<Class> classes_;
};

}  // namespace canondb
