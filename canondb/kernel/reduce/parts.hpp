// Disjoint sets of vertices that are ordered one by one: components or modules.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "reduce/stage.hpp"

namespace canondb {

// Every vertex outside a part must see all of its vertices alike.
class Parts {
  public:
    // Puts each part in canonical order, hands its group to the stage, and sorts the parts by
    // their graphs. `part_of` numbers them from 0 to `count` - 1.
    void solve(Stage& stage, std::span<const int> part_of, int count);

    int size() const { return static_cast<int>(parts_.size()); }
    std::span<const int> vertices(int part) const {
        return std::span(vertices_).subspan(parts_[part].start, parts_[part].size);
    }
    // Whether the two have the same cells and the same graph.
    bool alike(int a, int b) const { return std::ranges::equal(code(parts_[a]), code(parts_[b])); }
    // Appends the moves that take a part to one that is like it.
    void map(int from, int to, Moves& out) const;

  private:
    struct Part {
        int start = 0, size = 0;  // in vertices_
        size_t code_start = 0, code_size = 0;
    };

    void order(Stage& stage, std::span<int> vertices);
    void write_code(const Stage& stage, std::span<const int> part_of, Part& part, bool shares_size);
    std::span<const uint64_t> code(const Part& part) const {
        return std::span(codes_).subspan(part.code_start, part.code_size);
    }

    std::vector<Part> parts_;
    std::vector<int> vertices_;
    std::vector<int> of_size_;  // how many parts have each size
    std::vector<uint64_t> codes_;
};

}  // namespace canondb
