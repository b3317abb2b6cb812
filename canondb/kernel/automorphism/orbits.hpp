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
        others_.assign(points, 0);
        merged_.clear();
    }

    // Back to single points, in time proportional to the merges made.
    void clear() {
        // A root that has grown is still the parent of the last point that joined it.
        for (int point : merged_) {
            others_[point] = others_[parent_[point]] = 0;
            parent_[point] = point;
        }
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

    int size(int point) { return 1 + others_[least(point)]; }

    // Returns whether any two orbits were joined.
    bool add(std::span<const Move> moves) {
        const size_t before = merged_.size();
        for (const auto& [from, to] : moves) {
            if (parent_[from] == parent_[to]) continue;
            int a = least(from), b = least(to);
            if (a == b) continue;
            if (a > b) std::swap(a, b);
            parent_[b] = a;
            others_[a] += 1 + others_[b];
            merged_.push_back(b);
        }
        return merged_.size() > before;
    }

  private:
    std::vector<int> parent_, merged_;
    std::vector<int> others_;  // by root: how many more points its orbit has
};

}  // namespace canondb
