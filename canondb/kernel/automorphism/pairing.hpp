// Seeks an automorphism that moves few vertices, by refining two partitions side by side (saucy).
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "automorphism/matcher.hpp"
#include "partition.hpp"
#include "refine/weisfeiler_leman.hpp"
#include "search/tree.hpp"

namespace canondb {

// The two sides fix different vertices, and then only such as lie in different cells on the two
// sides. So the work stays within the parts of the graph that trade places, whereas the search tree
// may turn to other parts first and finish these only thousands of levels further down.
class Pairing {
  public:
    Pairing(const Tree& tree, Matcher& matcher)
        : tree_(tree),
          matcher_(matcher),
          meter_(tree.resources().meter),
          left_(tree.resources()),
          right_(tree.resources()) {}

    // True if the matcher now holds an automorphism that fixes the path and takes one child of the
    // current node to another. A "no" proves nothing; it comes soon after `allowed` work.
    bool find(int from, int to, int64_t allowed);

  private:
    struct Side {
        explicit Side(Resources& resources) : refinement(resources) {}

        Partition partition;
        WeisfeilerLeman refinement;
    };

    void follow_tree();
    Verdict fix(Side& side, int v, int most_cells);
    void fix_left(int v);
    bool fix_right(int v);
    bool fix_partner(int v, int64_t until);
    void note_differences(int cells);
    int next_difference();
    bool differs(int v) const { return left_.partition.cell[v] != right_.partition.cell[v]; }

    const Tree& tree_;
    Matcher& matcher_;
    Meter& meter_;
    Side left_, right_;
    std::vector<int64_t> serials_;  // of the path on which both sides lie
    Budget working_memory_;
    Trace trace_{working_memory_};  // of the left side's last step
    std::vector<int> differing_, candidates_;
    // Differing vertices, some of them fixed since, by the bit width of their number of partners.
    std::array<std::vector<int>, 32> unsettled_;
    uint32_t unsettled_widths_ = 0;  // a bit for each list that is not empty
    std::vector<char> is_listed_;    // in differing_
    Moves moves_;
};

}  // namespace canondb
