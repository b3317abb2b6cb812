// The paper's DFS, and the sweep that is made from it.
#pragma once

#include <cstdint>
#include <vector>

#include "search/guide.hpp"
#include "search/imitation.hpp"
#include "search/walk.hpp"

namespace canondb {

// Goes down a first path, and then up it. Every automorphism found on the way up fixes the rest of
// that path, which settles most symmetric graphs in few nodes. A better node starts a new first
// path, and the work below its rival is lost; so a sweep takes care over its first paths, and
// leaves the subtree to the breadth-first traversal if that does not help.
//
// Invariant: while `anchored_`, the pruner's anchor is the deepest node of the first path that may
// have children left, and all below it on that path is finished.
class DepthFirst {
  public:
    explicit DepthFirst(Walk& walk)
        : walk_(walk), tree_(walk.tree), pruner_(walk.pruner), imitation_(walk) {}

    void reset();

    // Searches all below the current node.
    void search();
    // The same, but it returns false, at the node, once the subtrees beside the path stop yielding
    // automorphisms.
    bool sweep();
    // Whether a sweep that gave up had finished the subtree of this child of the current node.
    bool has_finished(int child) const;

    // After the search, with the tree at its root: finds the whole group, level by level.
    void count_group(Group& group);

  private:
    // What one run is for, and how far it has come.
    struct Run {
        int base = 0;
        bool is_sweep = false;
        Group* group = nullptr;
        int64_t start = 0, path_work = 0;
        int64_t patience = 0;  // the work that a sweep may still do beside its path
        int restarts = 0;
        int64_t losses_before = 0;
        int finished_child = -1;  // of the anchor
        bool scouts_base = false, surveyed = false, guided = false;
    };

    void begin(bool is_sweep);
    int start();
    int run(int depth);
    void go_up(int depth);
    void end_first_path();
    void begin_survey();
    int step_down(int child);
    int arrive(bool may_match);
    int learn();

    // In scouting.cpp.
    bool should_scout_base() const;
    void scout();
    int guided_child();
    Verdict try_child(int child);

    Walk& walk_;
    Tree& tree_;
    Pruner& pruner_;
    Guide guide_;
    Imitation imitation_;

    Run run_;
    bool anchored_ = false;
    bool siblings_differ_ = false;  // whether an inner node has ever lost to a later sibling
    std::vector<int> finished_, ties_;
};

}  // namespace canondb
