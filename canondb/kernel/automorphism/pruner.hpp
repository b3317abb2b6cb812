// Automorphism pruning along the current path.
#pragma once

#include <deque>
#include <span>
#include <vector>

#include "automorphism/leaders.hpp"
#include "automorphism/movers.hpp"
#include "automorphism/orbits.hpp"
#include "automorphism/permutation.hpp"
#include "automorphism/schreier.hpp"
#include "search/tree.hpp"

namespace canondb {

// A child is redundant if an automorphism that fixes the path maps it to a lesser vertex. Whichever
// automorphisms are known, and whenever, that rule spares the best leaf with the least path. So
// any of them may be dropped for lack of memory, and any traversal may use the rule.
//
// The anchor is a depth above which the path does not change for now. The orbits there are one
// union-find that needs no stored generator. Deeper nodes form a stabilizer chain, built lazily.
class Pruner {
  public:
    explicit Pruner(Tree& tree) : tree_(tree), schreier_(tree.resources().meter) {}

    // Forgets everything. `essential` is kept up only if that is asked for.
    void reset(bool lists_essential);
    void release();

    int anchor() const { return anchor_; }
    // Anchors at a node of the path; quick if that is above the present anchor.
    void move_anchor(int depth);

    // Takes an automorphism that fixes the path down to the anchor.
    void add(std::span<const Move> moves, bool worth_keeping = true);

    // Prepares is_redundant for the children of a node on the path, at or below the anchor. The
    // chain is brought up to date only if that is likely to cost less than the work at stake.
    void consider(int depth, int64_t stake = INT64_MAX);
    bool is_redundant(int child) const {
        if (at_anchor_) return !orbits_.is_least(child);
        return std::ranges::binary_search(redundant_, child);
    }

    // After consider() for the current node: its children, less some or all of the redundant ones.
    std::span<const int> candidates();

    // Keeps the chain's generators down to the current node, which would go with the path.
    void keep_chain();

    // The size of the orbit of one of the anchor's children.
    int orbit_size(int child) { return orbits_.size(child); }
    int least_in_orbit(int v) { return orbits_.least(v); }
    // The generators that have joined orbits since the anchor last moved down.
    std::vector<Moves> essential;

  private:
    struct Level {
        explicit Level(Budget& budget) : lease(budget) {}

        int64_t serial = 0;
        std::vector<Generator> generators;
        size_t inherited = 0;  // how many of the parent's generators have been looked at
        std::vector<int> redundant;
        size_t redundant_from = 0;  // the number of generators behind that list
        Lease lease;
    };

    Generator store(std::span<const Move> moves);
    void activate(const Generator& generator);
    void join_orbits(std::span<const Move> moves);
    void consider_movers(int depth);
    void drop_stale_levels();
    Level* update_chain(int depth, int64_t stake);
    void inherit(Level& level, std::span<const Generator> parent, int point);
    void prepare_chain();
    void find_orbits(const Level& level, std::span<const int> cell = {});
    void pay_for(Level& level);

    Tree& tree_;
    bool lists_essential_ = false, chain_prepared_ = false;
    int anchor_ = 0;
    Orbits orbits_;
    Leaders leaders_;
    std::vector<Generator> active_;  // these fix the path down to the anchor
    int64_t active_moves_ = 0;
    // The others, each with the depth at which it first moves the path, by rising depth.
    std::vector<std::pair<int, Generator>> waiting_;
    std::vector<Generator> kept_;

    std::deque<Level> chain_;  // chain_[i] is the node at depth anchor_ + 1 + i
    Schreier schreier_;
    Orbits scratch_;
    Movers movers_{tree_.resources()};  // of active_
    std::vector<int> redundant_by_movers_;

    bool at_anchor_ = false;
    std::span<const int> redundant_;
};

}  // namespace canondb
