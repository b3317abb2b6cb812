// Random Schreier generators: elements of a point's stabilizer, from generators of the group.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "automorphism/permutation.hpp"
#include "resources.hpp"

namespace canondb {

// Chance decides only which subgroup prunes the tree, never which leaf wins.
class Schreier {
  public:
    explicit Schreier(Meter& meter) : meter_(meter) {}

    void reset(int points);

    // Builds the Schreier tree of the point's orbit, and returns its size. The generators must
    // outlive the draws.
    size_t span_orbit(int point, std::span<const Generator> generators);

    // A stabilizer element made from the given generator, or from a random one. It may be the
    // identity, and is valid until the next draw.
    std::span<const Move> draw(size_t generator);
    std::span<const Move> draw() { return draw(random(generators_.size())); }

  private:
    struct Step {
        int parent = -1;
        int generator = -1;
    };

    size_t random(size_t below);
    void apply_first(std::span<const Move> moves, bool inverse);

    Meter& meter_;
    std::span<const Generator> generators_;
    std::vector<int> orbit_;
    size_t shallow_ = 0;  // draws start from this many leading points of the orbit
    std::vector<Step> step_;

    std::vector<int> product_, touched_, values_, word_;
    std::vector<char> is_touched_;
    Moves moves_;
    uint64_t state_ = 0;
};

}  // namespace canondb
