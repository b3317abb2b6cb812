// The orbits of a growing set of permutations.
#pragma once

#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "automorphism/permutation.hpp"

namespace canondb {

// A union-find in which each orbit's root is its least point.
class Orbits {
  public:
    void reset(int points) {
        parent_.resize(points);
        std::iota(parent_.begin(), parent_.end(), 0);
        merged_.clear();
    }

    // Back to single points, in time proportional to the merges made.
    void clear() {
        for (int point : merged_) parent_[point] = point;
        merged_.clear();
    }

    bool is_least(int point) const { return parent_[point] == point; }

    int least(int point) {
        while (parent_[point] != point) {
            parent_[point] = parent_[parent_[point]];
            point = parent_[point];
        }
        return point;
    }

    // Returns whether any two orbits were joined.
    bool add(std::span<const Move> moves) {
        const size_t before = merged_.size();
        for (const auto& [from, to] : moves) {
            if (parent_[from] == parent_[to]) continue;
            int a = least(from), b = least(to);
            if (a == b) continue;
            if (a > b) std::swap(a, b);
            parent_[b] = a;
            merged_.push_back(b);
        }
        return merged_.size() > before;
    }

  private:
    std::vector<int> parent_, merged_;
};

}  // namespace canondb
