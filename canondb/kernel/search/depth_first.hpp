// Depth-first search of a subtree: all of DFS, and the step from which the other traversals are
// made.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "automorphism/matcher.hpp"
#include "automorphism/pruner.hpp"
#include "automorphism/size_two.hpp"
#include "search/best_node.hpp"
#include "search/frontier.hpp"
#include "search/probes.hpp"
#include "search/tree.hpp"

namespace canondb {

// Children are tried by rising vertex, as the pruner's rule requires. The path is kept in arrays,
// not on the call stack, because a tree can be 10^5 levels deep.
class DepthFirst {
  public:
    DepthFirst(Tree& tree, Pruner& pruner)
        : tree_(tree), pruner_(pruner), probes_(tree, matcher_) {}

    void reset();
    void release() { probes_.reset(); }

    // Searches below the current node: down a first path, and then up it. Every automorphism found
    // on the way up fixes the rest of that path, which settles most symmetric graphs in few nodes.
    // If `may_give_up`, it returns false once the subtrees beside the path stop yielding any.
    bool sweep(bool may_give_up);

    // Searches below the current node down to `horizon`, and puts the nodes there in `next`. One
    // that does not fit is searched to its leaves. Returns the depth of the deepest ancestor that
    // still matters: the parent's, unless an automorphism made more of the path redundant.
    int expand(int horizon, Frontier& next);
    void begin_level() { probes_.forget_leaves(); }

    // Steps down to a child that is known to have the best trace.
    void revisit(int v);

    // After the search, with the tree at its root: finds the whole group, level by level.
    void count_group(Group& group);

    const BestNode& best() const { return best_; }

  private:
    struct Cursor {
        int last = -1;  // the child tried last
        int tried = 0;
        bool listed = false;  // whether the remaining children are in listed_, least at the back
        size_t list_start = 0;
        int64_t work_at_start = 0;
    };

    int start();
    int run(int depth);
    bool should_scout_base() const;
    int arrive(int64_t cost);
    int arrive_at_leaf();
    int next_child();
    void list_children();
    bool is_open(int child) const {
        return child > cursors_.back().last && !pruner_.is_redundant(child);
    }
    int step_down(int child);
    void scout();
    bool matches_best();
    int learn(std::span<const Move> moves);
    void go_up(int depth);

    Tree& tree_;
    Pruner& pruner_;
    Matcher matcher_;
    Probes probes_;
    SizeTwo size_two_;
    BestNode best_;

    std::vector<Cursor> cursors_;  // by depth
    std::vector<int> listed_, ties_;
    std::vector<int> finished_;  // the path of a subtree that a sweep completed before giving up
    int64_t last_match_work_ = 0;
    bool siblings_differ_ = false;  // whether an inner node has ever lost to a later sibling

    // What the present run is for.
    int base_ = 0, horizon_ = 0;
    Frontier* next_ = nullptr;
    Group* group_ = nullptr;
    bool anchored_ = false, may_give_up_ = false, scouts_base_ = false;
    int64_t patience_ = 0;  // the work that it may still do beside its path
    int64_t sweep_start_ = 0, path_work_ = 0;
    int first_path_child_ = -1, restarts_ = 0;
};

}  // namespace canondb
