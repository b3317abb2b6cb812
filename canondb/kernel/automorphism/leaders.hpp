// The least vertex of each orbit at the anchor, listed by cell.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "automorphism/orbits.hpp"
#include "search/tree.hpp"

namespace canondb {

// On the way up a deep path the cells are large, but their orbits are few. Scanning the target cell
// at each level would take quadratic time.
//
// Invariant: once made, the lists hold the least vertex of every orbit that is not a fixed vertex,
// and maybe others. A vertex is listed under its cell, under one in `merged_`, or is in `freed_`.
class Leaders {
  public:
    // Call this when the anchor moves down, and the next one before it moves up.
    void forget() {
        made_ = false;
        scanned_ = 0;
    }
    void move_up(const Tree& tree, int from, int to);

    // At the anchor: its children, less some or all that are not the least of their orbits.
    std::span<const int> children(const Tree& tree, const Orbits& orbits);

  private:
    static constexpr int none = -1, unlisted = -2;

    void make(const Partition& partition, const Orbits& orbits);
    void list(int v, const Partition& partition, const Orbits& orbits);
    void list_again(int cell, const Partition& partition, const Orbits& orbits);

    bool made_ = false;
    int64_t scanned_ = 0;
    std::vector<int> first_, next_;  // by cell and by vertex
    std::vector<int> merged_, freed_, children_;
};

}  // namespace canondb
