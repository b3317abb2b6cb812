// The invariant coordinator: compares the node under construction with the best one of its depth.
#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "resources.hpp"
#include "scheme.hpp"

namespace canondb {

enum class Verdict { worse, equal, better };

// The trace of a path is the entries of its nodes, end to end; the greatest trace wins. Only the
// best one is stored, and every node that is kept lies on a path that spells a prefix of it.
//
// Entries are ordered so that coincidences, such as a short cycle, win: they are rare, and the
// other nodes then lose early. But a node whose refinement stalls has the deeper subtree, so it
// loses to any that does not, whatever their entries.
class Trace {
  public:
    // Entries of different kinds never tie. Splits and counts are stored whole, not hashed, so
    // that equal traces with T and Q prove equal quotient graphs.
    static constexpr uint64_t entry(uint64_t kind, int first, int second) {
        return kind << 60 | static_cast<uint64_t>(first) << 30 | static_cast<uint64_t>(second);
    }
    static constexpr uint64_t hashed(uint64_t kind, uint64_t hash) {
        return kind << 60 | hash >> 4;
    }

    explicit Trace(Budget& budget) : lease_(budget) {}

    void clear();

    // A node that ends with fewer cells than this has stalled.
    void set_stall_limit(int cells) { stall_limit_ = cells; }

    // While this is on, a better node counts as worse. Turning it off tells whether there was one.
    void pass_over_better_nodes() { passes_over_ = true; }
    bool accept_better_nodes() {
        passes_over_ = false;
        return std::exchange(passed_over_, false);
    }

    void begin_node(int depth);

    void add(uint64_t value) {
        // Both nodes end with an end_entry, so one differs before the other runs out.
        if (value == *expected_) {
            ++expected_;
        } else if (verdict_ == Verdict::better) {
            rest_.push_back(value);
        } else {
            differ(value);
        }
    }

    // Whether the node has lost, whatever else it reports.
    bool worse() const { return lost_; }

    // The node's entries from the first one that the best node does not share.
    std::span<const uint64_t> unmatched() const { return rest_; }

    // The best entries of a depth if a node that falls short of them is sure to lose; else none.
    std::span<const uint64_t> to_match(int depth) const {
        if (depth >= std::ssize(nodes_) || nodes_[depth].stalled) return {};
        return std::span(best_).first(nodes_[depth].end).subspan(depth ? nodes_[depth - 1].end : 0);
    }

    // The cell count is always included, so that a leaf never ties with an inner node.
    Verdict end_node(int cells);

  private:
    struct Node {
        size_t end;
        bool stalled;
    };

    void differ(uint64_t value);

    static constexpr uint64_t no_entry = ~uint64_t{0};

    std::vector<uint64_t> best_;
    std::vector<Node> nodes_;  // by depth
    int stall_limit_ = 0;
    bool passes_over_ = false, passed_over_ = false;
    Lease lease_;

    // The node under construction equals the best one up to fork_, and then goes on with rest_.
    int depth_ = 0;
    const uint64_t* expected_ = &no_entry;  // in best_ until the two differ
    size_t fork_ = 0;
    std::vector<uint64_t> rest_;
    Verdict verdict_ = Verdict::better;
    bool lost_ = false;
};

}  // namespace canondb
