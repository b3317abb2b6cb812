// The nodes of one level that wait to be expanded.
#pragma once

#include <algorithm>
#include <deque>
#include <span>
#include <vector>

#include "resources.hpp"

namespace canondb {

// A queue of paths of equal length, in tree order. Each is stored as the length of the prefix that
// it shares with the one before, and then the rest; no partition is stored.
class Frontier {
  public:
    explicit Frontier(Budget& budget) : budget_(budget), lease_(budget) {}

    int64_t size() const { return size_; }

    void clear() {
        entries_.clear();
        pushed_.clear();
        popped_.clear();
        size_ = 0;
        lease_.resize(0);
    }

    // Returns false, and stores nothing, if the memory limit does not allow it.
    bool push(std::span<const int> path) {
        const auto rest = std::ranges::mismatch(path, pushed_).in1;
        if (!budget_.allows(entry_cost * (1 + (path.end() - rest)), 3)) return false;
        entries_.push_back(static_cast<int>(rest - path.begin()));
        entries_.insert(entries_.end(), rest, path.end());
        pushed_.assign(path.begin(), path.end());
        ++size_;
        lease_.resize(entry_cost * entries_.size());
        return true;
    }

    // The path is valid until the next pop.
    std::span<const int> pop() {
        popped_.resize(pushed_.size());
        for (size_t i = take(); i < popped_.size(); ++i) popped_[i] = take();
        --size_;
        lease_.resize(entry_cost * entries_.size());
        return popped_;
    }

  private:
    // An int, and its share of the deque's index and of the allocator's headers.
    static constexpr size_t entry_cost = sizeof(int) + 1;

    int take() {
        const int value = entries_.front();
        entries_.pop_front();
        return value;
    }

    Budget& budget_;
    Lease lease_;
    std::deque<int> entries_;
    std::vector<int> pushed_, popped_;
    int64_t size_ = 0;
};

}  // namespace canondb
