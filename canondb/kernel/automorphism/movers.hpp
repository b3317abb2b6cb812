// For each vertex, some of the generators that move it and little else.
#pragma once

#include <span>
#include <vector>

#include "automorphism/permutation.hpp"
#include "resources.hpp"

namespace canondb {

// Far below the anchor a stabilizer chain costs too much. The symmetries of a small part of the
// graph are then still found at once, by looking up the children.
//
// Invariant: the lists cover the leading `listed_` generators of a list that has only grown since
// the last clear().
class Movers {
  public:
    explicit Movers(Resources& resources) : resources_(resources), lease_(resources.budget) {}

    void clear() {
        first_.clear();
        entries_ = std::vector<Entry>();
        listed_ = 0;
        lease_.resize(0);
    }

    // Lists the new generators, as far as memory allows.
    void update(std::span<const Generator> generators, int vertices) {
        if (first_.empty()) first_.assign(vertices, -1);
        for (; listed_ < generators.size(); ++listed_) {
            const std::span<const Move> moves = generators[listed_]->moves();
            if (moves.size() > few_moves) continue;
            // A list that grows may double.
            const size_t cost = 2 * moves.size() * sizeof(Entry);
            if (!resources_.budget.allows(cost, 3)) return;
            lease_.resize(lease_.size() + cost);
            for (const Move& move : moves) {
                entries_.push_back({static_cast<int>(listed_), first_[move.from]});
                first_[move.from] = static_cast<int>(entries_.size()) - 1;
            }
            resources_.meter.add(2 * moves.size());
        }
    }

    // Calls `visit` with the index of each of the newest few that move `v`.
    template <class Visit>
    void for_each(int v, Visit visit) const {
        for (int at = first_[v], i = 0; at >= 0 && i < newest; at = entries_[at].next, ++i) {
            visit(entries_[at].generator);
        }
    }

  private:
    static constexpr size_t few_moves = 64;
    static constexpr int newest = 8;

    struct Entry {
        int generator, next;
    };

    Resources& resources_;
    std::vector<int> first_;  // by vertex
    std::vector<Entry> entries_;
    size_t listed_ = 0;
    Lease lease_;
};

}  // namespace canondb
