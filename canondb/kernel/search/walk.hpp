// The steps of which every traversal is made: the paper's makeChildNode, addLeaf and pruning.
#pragma once

#include <cstdint>
#include <span>

#include "automorphism/matcher.hpp"
#include "automorphism/pruner.hpp"
#include "search/best_node.hpp"
#include "search/children.hpp"
#include "search/convoys.hpp"
#include "search/probes.hpp"
#include "search/tree.hpp"

namespace canondb {

// The path is kept in arrays, not on the call stack, because a tree can be 10^5 levels deep.
//
// Invariants: every node on the path has the best trace of its depth, outside an experimental
// path; `best`, while valid, has it too; and `best.shared` is right whenever a node is judged.
class Walk {
  public:
    explicit Walk(Resources& resources) : tree(resources) {}

    void reset(bool counts_group);
    void release();

    // The next child of the current node that needs a visit, or -1.
    int next_child();
    // Builds a child, which is undone again if it is worse.
    Verdict step_down(int child);
    // Steps down to a child that is known to have the best trace.
    void revisit(int child);
    void go_up(int depth);

    // Compares the current leaf with the best. True if the matcher now holds an automorphism.
    bool add_leaf();
    // The same for an inner node, where a match is only guessed. A guess that fails is not made
    // again until `wait` units of work have been done for each vertex in it.
    bool matches_best(int wait);
    // The guess alone, for any node below the best path's node at `fork`.
    bool guess_match(int fork, int wait);

    // The depth of the node whose child on the path that automorphism makes redundant, or else the
    // current depth.
    int first_redundant() const;
    // Hands it to the pruner, and returns the depth, at most `kept`, at which the search goes on.
    int learn(int kept);

    Tree tree;
    Pruner pruner{tree};
    Children children{tree, pruner};
    Matcher matcher;
    Probes probes{tree, matcher};
    BestNode best;

  private:
    Convoys convoys_{tree, pruner};
    Moves implicit_;
    int64_t last_match_work_ = 0;
};

}  // namespace canondb
