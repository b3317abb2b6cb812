// Quick ways to an automorphism between children of the anchor. What they find is checked against
// the graph, and a failure costs only time.
#pragma once

#include <cstdint>

#include "automorphism/pairing.hpp"
#include "search/walk.hpp"

namespace canondb {

// Shows that a child is an image of the best path's, with no search below it.
//
// Near the leaves it dives with only the splitters that were useful on the best path. On a dense
// graph most of a refinement only proves that nothing more splits, and a match proves that as well.
// Far above them a dive would be long, so the child is first compared, and then paired.
class Imitation {
  public:
    explicit Imitation(Walk& walk) : walk_(walk), pairing_(walk.tree, walk.matcher) {}

    // Failures may cost a few times this, and more as successes pay for them.
    void reset(int64_t path_work);

    // At the anchor. True if the child is redundant.
    bool prunes_unseen(int child);
    // At a child of the anchor that has the best trace. If true, the tree is back at the anchor.
    bool prunes_equal();

  private:
    bool applies(int child) const;
    bool is_far() const;
    bool pair(int child);
    bool imitate(int child);
    bool dive(int child, int64_t until);
    void keep_match();

    Walk& walk_;
    Pairing pairing_;
    int64_t dive_credit_ = 0, pairing_credit_ = 0;
    int64_t failed_at_ = 0;  // the serial of a node whose leaves proved to differ
};

}  // namespace canondb
