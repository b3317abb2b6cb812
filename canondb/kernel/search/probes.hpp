// Experimental paths: dives to a leaf, in the hope of meeting one that an earlier dive reached.
#pragma once

#include <cstdint>
#include <deque>
#include <unordered_map>
#include <vector>

#include "automorphism/matcher.hpp"
#include "search/tree.hpp"

namespace canondb {

// Leaves are looked up by a hash of their graphs, whatever their traces. Among k classes of leaves,
// two dives then meet after about the square root of k, where the best leaf alone would take k.
// Only the start of a leaf's path is stored, so that many fit in little memory, and the leaf is
// built again when its hash comes up.
class Probes {
  public:
    Probes(Tree& tree, Matcher& matcher)
        : tree_(tree), matcher_(matcher), lease_(tree.resources().budget) {}

    void reset();
    void forget_leaves();

    // Probes are paid for by a share of the work that they might save, and by their successes, so
    // that they cost little on a graph with no symmetry.
    void earn(int64_t work_at_stake);

    // Dives from the current node, if there is credit, and returns to it. True if the matcher now
    // holds an automorphism.
    bool run();

  private:
    bool dive();
    void finish_dive();
    uint64_t hash_leaf() const;

    Tree& tree_;
    Matcher& matcher_;
    std::unordered_map<uint64_t, size_t> leaves_;  // where the path starts in paths_
    std::deque<int> paths_;                        // each one's length, and then its vertices
    std::vector<int> order_, other_path_;
    Lease lease_;
    int64_t credit_ = 0;
};

}  // namespace canondb
