// A permutation that is an automorphism nearly everywhere, like a translation of a flawed lattice.
#pragma once

#include <vector>

#include "refine/stepper.hpp"
#include "search/tree.hpp"

namespace canondb {

// It is guessed by refining two partitions side by side, and leaving out each step on which they
// disagree. A vertex is a flaw if the permutation does not take its row to its image's row.
//
// Invariant: after a successful find(), the permutation keeps every cell of the node, and reach()
// is exact. Nothing else about the guess matters, except for speed.
class Shift {
  public:
    struct Reach {
        int back, ahead;
    };

    explicit Shift(const Tree& tree)
        : tree_(tree),
          meter_(tree.resources().meter),
          left_(tree.resources()),
          right_(tree.resources()) {}

    void reset() { draws_ = 0; }

    // Seeks one that carries this child of the current node a long way before it meets a flaw. It
    // gives up soon after `allowed` work.
    bool find(int child, int64_t allowed);

    // The image of `v` under a power of the permutation, which may be negative.
    int image(int v, int power) const {
        const Place place = places_[v];
        const int index = (place.index + power) % place.length;
        return cycles_[place.start + (index < 0 ? index + place.length : index)];
    }
    // Every power from -back to ahead takes the row of `v` to the row of its image.
    Reach reach(int v) const { return reach_[v]; }

  private:
    struct Place {
        int start, length, index;  // of the vertex's cycle in cycles_, and of the vertex in that
    };

    void list_partners(int child);
    bool settles(int from, int to);
    bool step_alike();
    bool orient();
    bool turns_back(int partner) const;
    void spread();
    bool travels(int child);
    bool is_flaw(int v);
    void list_cycles();
    void measure_cycle(std::span<const int> cycle);
    int image(int v) const { return right_.partition().vertex[left_.partition().position[v]]; }

    const Tree& tree_;
    Meter& meter_;
    Stepper left_, right_;
    uint64_t draws_ = 0;
    std::vector<int> partners_, nearby_, candidates_;
    std::vector<int> distance_;   // from the child, for the vertices in nearby_; else INT_MAX
    std::vector<int> colour_to_;  // -1 between calls
    std::vector<int> cycles_;
    std::vector<Place> places_;
    std::vector<Reach> reach_;
};

}  // namespace canondb
