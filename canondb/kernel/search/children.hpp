// Which children of each node on the path are still to be tried.
#pragma once

#include <cstdint>
#include <vector>

#include "automorphism/pruner.hpp"
#include "search/tree.hpp"

namespace canondb {

// Children come by rising vertex, apart from a first one that the traversal may pick.
//
// Invariant: every child up to a node's `last` has been tried or is redundant. There is a cursor
// for each node from the depth given to start() down to the current node or its parent.
class Children {
  public:
    Children(Tree& tree, Pruner& pruner) : tree_(tree), pruner_(pruner) {}

    // Forgets all cursors; the next one is the current node's.
    void start();
    void enter();
    // Forgets the cursors below a depth.
    void leave_below(int depth);

    // The rest speak of the deepest cursor, whose node must be the current one.
    int tried() const { return cursors_.back().tried; }
    int last() const { return cursors_.back().last; }

    // The least child that is neither tried nor redundant, or -1.
    int next();
    // Notes that the child from next() is tried, or that one is picked out of turn.
    void take(int child);
    void pick(int child);

    // For trying all that are left, one after the other. Those that are put back come again.
    void list();
    int next_listed();
    void put_back(std::span<const int> rising);
    void settle(int last, int newly_tried);

  private:
    struct Cursor {
        int last = -1, picked = -1;
        int tried = 0;
        bool listed = false;  // whether the remaining children are in listed_, least at the back
        size_t list_start = 0;
        int64_t work_at_start = 0;
    };

    bool is_open(int child) const {
        const Cursor& cursor = cursors_.back();
        return child > cursor.last && child != cursor.picked && !pruner_.is_redundant(child);
    }
    void list_candidates();

    Tree& tree_;
    Pruner& pruner_;
    std::vector<Cursor> cursors_;  // by depth
    std::vector<int> listed_;
};

}  // namespace canondb
