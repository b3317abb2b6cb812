// The invariant coordinator: compares the node under construction with the best one of its depth.
#pragma once

#include <cstdint>
#include <vector>

#include "resources.hpp"

namespace canondb {

enum class Verdict { worse, equal, better };

// The trace of a path is the entries of its nodes, end to end; the greatest trace wins. Only the
// best one is stored, and every node that is kept lies on a path that spells a prefix of it.
class Trace {
  public:
    // Entries of different kinds never tie. Splits and counts are stored whole, not hashed, so
    // that equal traces with T and Q prove equal quotient graphs.
    enum Kind : uint64_t { end_of_node, splitter, count, split, partial_leaf, pairs, custom };

    static constexpr uint64_t entry(Kind kind, int first, int second) {
        return kind << 60 | static_cast<uint64_t>(first) << 30 | static_cast<uint64_t>(second);
    }
    static constexpr uint64_t hashed(Kind kind, uint64_t hash) { return kind << 60 | hash >> 4; }

    explicit Trace(Budget& budget) : lease_(budget) {}

    void clear() {
        best_.clear();
        if (best_.capacity() > small_trace) best_.shrink_to_fit();
        ends_.assign(1, 0);
        lease_.resize(0);
    }

    void begin_node(int depth) {
        next_ = ends_[depth];
        verdict_ = depth + 1 < static_cast<int>(ends_.size()) ? Verdict::equal : Verdict::better;
        depth_ = depth;
    }

    void add(uint64_t value) {
        if (verdict_ == Verdict::equal) {
            // Both nodes end with end_of_node, so one differs before the other runs out.
            const uint64_t best = best_[next_];
            if (value == best) {
                ++next_;
                return;
            }
            verdict_ = value > best ? Verdict::better : Verdict::worse;
            if (verdict_ == Verdict::better) best_.resize(next_);
        }
        if (verdict_ == Verdict::better) best_.push_back(value);
    }

    bool worse() const { return verdict_ == Verdict::worse; }

    // The cell count is always included, so that a leaf never ties with an inner node.
    Verdict end_node(int cells) {
        add(entry(end_of_node, cells, 0));
        if (verdict_ == Verdict::better) {
            ends_.resize(depth_ + 1);
            ends_.push_back(best_.size());
            lease_.resize(std::max(lease_.size(), best_.size() * sizeof(uint64_t)));
        }
        return verdict_;
    }

  private:
    static constexpr size_t small_trace = 4096;

    std::vector<uint64_t> best_;
    std::vector<size_t> ends_{0};  // the entries of depth d are ends_[d] to ends_[d + 1]
    size_t next_ = 0;
    int depth_ = 0;
    Verdict verdict_ = Verdict::better;
    Lease lease_;
};

}  // namespace canondb
