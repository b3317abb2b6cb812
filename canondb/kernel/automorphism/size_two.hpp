// The paper's implicit automorphisms from cells of size 2.
#pragma once

#include <vector>

#include "automorphism/permutation.hpp"
#include "search/tree.hpp"
#include "target_cell/joins.hpp"

namespace canondb {

// In an equitable partition with no cell above two vertices, the arcs between two cells look the
// same after both are swapped. So swapping the target cell, and every cell that is non-uniformly
// joined to a swapped one, is an automorphism (McKay 1981, lemma 2-25).
class SizeTwo {
  public:
    static bool applies(const Partition& partition) {
        return partition.size() - partition.cells() == partition.open_cells();
    }

    void reset(int vertices) {
        joins_.reset(vertices);
        swapped_.assign(vertices, false);
    }

    std::span<const Move> swap_target(const Tree& tree) {
        const Partition& partition = tree.partition();
        moves_.clear();
        swap(partition, tree.node().target);
        for (size_t i = 0; i < moves_.size(); i += 2) {
            const int cell = partition.cell[moves_[i].from];
            for (const auto& join : joins_.of(tree.graph(), partition, cell)) {
                if (!swapped_[join.cell]) swap(partition, join.cell);
            }
        }
        for (const Move& move : moves_) swapped_[partition.cell[move.from]] = false;
        return moves_;
    }

  private:
    void swap(const Partition& partition, int cell) {
        swapped_[cell] = true;
        moves_.push_back({partition.vertex[cell], partition.vertex[cell + 1]});
        moves_.push_back({partition.vertex[cell + 1], partition.vertex[cell]});
    }

    Joins joins_;
    std::vector<char> swapped_;
    Moves moves_;
};

}  // namespace canondb
