// Permutations stored by the points that they move.
#pragma once

#include <algorithm>
#include <bitset>
#include <memory>
#include <span>
#include <vector>

#include "resources.hpp"

namespace canondb {

struct Move {
    int from;
    int to;
};

using Moves = std::vector<Move>;

// An automorphism kept for pruning, and paid for while it is kept.
class Permutation {
  public:
    Permutation(std::span<const Move> moves, int points, Budget& budget)
        : moves_(moves.begin(), moves.end()), points_(points), lease_(budget, cost(moves.size())) {
        if (moves.size() > may_move_.size()) may_move_.set();
        for (const Move& move : moves.first(std::min(moves.size(), may_move_.size()))) {
            may_move_.set(move.from % may_move_.size());
        }
    }

    // The constant covers this object, the allocator's headers and a few references to it.
    static size_t cost(size_t moves) { return 192 + moves * sizeof(Move); }

    std::span<const Move> moves() const { return moves_; }

    int image(int point) {
        if (!may_move_[point % may_move_.size()]) return point;
        if (!sorted_) {
            std::ranges::sort(moves_, {}, &Move::from);
            sorted_ = true;
        }
        // The point's index is off its value by at most the number of fixed points.
        const int size = static_cast<int>(moves_.size());
        const auto end = moves_.begin() + std::min(size, point + 1);
        const auto begin = moves_.begin() + std::max(0, point - (points_ - size));
        const auto found = std::ranges::lower_bound(begin, end, point, {}, &Move::from);
        return found != end && found->from == point ? found->to : point;
    }

  private:
    std::bitset<256> may_move_;  // by remainder: a quick answer for most fixed points
    Moves moves_;
    int points_;
    bool sorted_ = false;
    Lease lease_;
};

using Generator = std::shared_ptr<Permutation>;

// Generators of an automorphism group, whose order is the product of the factors.
struct Group {
    std::vector<Moves> generators;
    std::vector<int> factors;
};

}  // namespace canondb
