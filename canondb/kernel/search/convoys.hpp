// Rules out many children at once, where their refinements run alike for long and then lose.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "automorphism/pruner.hpp"
#include "automorphism/shift.hpp"
#include "refine/stepper.hpp"
#include "search/tree.hpp"

namespace canondb {

// In a lattice with one flaw no two children are equivalent, yet each one's trace is the best one's
// until its refinement comes to the flaw. Building them one by one takes quadratic time.
//
// Refining the graph from the child p(v), for a permutation p that keeps the node's cells, is the
// same as refining from v in the graph that p's inverse makes of it. So the children along a cycle
// of a Shift go in a convoy, with a single refinement from its leader v. A child leaves before the
// first step that reads a row which its power does not keep. It goes on with its own rows until its
// trace differs from the best one, and those steps are then taken back.
//
// Invariant: a child is ruled out only if Tree::descend would find it worse.
class Convoys {
  public:
    Convoys(const Tree& tree, Pruner& pruner)
        : tree_(tree),
          pruner_(pruner),
          meter_(tree.resources().meter),
          shift_(tree),
          stepper_(tree.resources()) {}

    void reset();

    // Both are about a child of the current node.
    bool rules_out(int child) const {
        return !lost_at_.empty() && lost_at_[child] == tree_.node().serial;
    }
    // Notes the work that it took to lose. Once that adds up, convoys try the other children.
    void note_loss(int child, int64_t work);

  private:
    // What the losers among a node's children have cost since the last convoys.
    struct Account {
        int64_t serial = 0;
        int64_t work = 0, allowed = 0;
        int losers = 0, left = 0;
    };
    struct Convoy {
        int leader;
        int back, ahead;  // its children are the leader's images under the powers -back to ahead
        int open = 0;     // how many of them are not yet ruled out
    };

    int stand_in(int child) const;
    int send_convoys();
    void measure_clearance();
    Convoy gather(int leader);
    void drive(Convoy convoy);
    void leave(int leader, int power, std::span<const uint64_t> best);
    Verdict step(int power, std::span<const uint64_t>& best);
    void rule_out(int child);

    const Tree& tree_;
    Pruner& pruner_;
    Meter& meter_;
    Shift shift_;
    Stepper stepper_;
    Adjacency rows_;  // what stepper_ sees: each row is written just before it is read

    std::vector<Account> accounts_;  // by depth
    std::vector<int64_t> lost_at_;   // by vertex: the serial of the node at which it loses
    std::vector<int> clearance_;     // by vertex: how far the nearest flaw is; -1 once in a convoy
    std::vector<int> by_clearance_;
    int64_t work_per_child_ = 0, credit_ = 0;
    int ruled_out_ = 0;
};

}  // namespace canondb
