// For a graph with few arc colours: which colour runs the other way.
#pragma once

#include <algorithm>
#include <array>
#include <cassert>

#include "adjacency.hpp"

namespace canondb {

class ReverseColours {
  public:
    static constexpr int most = 16;

    explicit ReverseColours(const Adjacency& graph) {
        assert(graph.coloured() && graph.colours <= most);
        reverse_.fill(-1);
        // Any one arc shows what a colour's reverse is.
        for (int v = 0, known = 0; v < graph.size() && known < graph.colours; ++v) {
            for (int arc = graph.first[v]; arc < graph.first[v + 1]; ++arc) {
                if (reverse_[graph.colour[arc]] >= 0) continue;
                const auto back = std::ranges::find(graph.neighbours(graph.head[arc]), v);
                reverse_[graph.colour[arc]] = graph.colour[&*back - graph.head.data()];
                ++known;
            }
        }
    }

    // -1 for a colour that no arc has.
    int operator[](int colour) const { return reverse_[colour]; }

    bool has_symmetric_colour() const {
        for (int colour = 0; colour < most; ++colour) {
            if (reverse_[colour] == colour) return true;
        }
        return false;
    }

  private:
    std::array<int, most> reverse_;
};

}  // namespace canondb
