// Guesses an automorphism from two vertex orders, and checks it against the graph.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "automorphism/permutation.hpp"
#include "search/tree.hpp"

namespace canondb {

class Matcher {
  public:
    void reset(int vertices);

    // Whether an automorphism takes the current node to the one that has `order` and `path`, given
    // that the two paths agree before `fork`. It costs time for the vertices fixed since then,
    // and a "no" is final only at a leaf.
    bool match(const Tree& tree, std::span<const int> order, std::span<const int> path, int fork);

    // Whether one takes another leaf, which lies anywhere, to the current leaf.
    bool match_leaves(const Tree& tree, std::span<const int> order);

    // Whether a permutation, which moves vertices only within the root's cells, is one.
    bool match_moves(const Tree& tree, std::span<const Move> moves);

    // The automorphism that was found last.
    std::span<const Move> moves() const { return moves_; }

  private:
    void begin();
    void send(int from, int to);
    void close_chains();
    bool preserves_arcs(const Tree& tree);

    Moves moves_;
    std::vector<int> image_, preimage_;  // the identity apart from moves_
    // By vertex: the stamp of the last row with it, plus its arc's colour.
    std::vector<uint32_t> mark_;
    uint32_t stamp_ = 0;
};

}  // namespace canondb
