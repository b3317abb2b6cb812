// Which cells of an equitable partition are non-uniformly joined.
#pragma once

#include <span>
#include <vector>

#include "adjacency.hpp"
#include "partition.hpp"

namespace canondb {

class Joins {
  public:
    struct Join {
        int cell;
        int arcs;    // from any one vertex
        int colour;  // of these arcs, or -1 if they differ
    };

    void reset(int vertices) { index_.assign(vertices, -1); }

    // The open cells, `start` included, that fixing one of its vertices would split at once. Any
    // vertex gives the same answer, but not in the same order. Valid until the next call.
    std::span<const Join> of(const Adjacency& graph, const Partition& partition, int start) {
        joins_.clear();
        const int v = partition.vertex[start];
        for (int arc = graph.first[v]; arc < graph.first[v + 1]; ++arc) {
            const int cell = partition.cell[graph.head[arc]];
            if (partition.length[cell] == 1) continue;
            if (index_[cell] < 0) {
                index_[cell] = static_cast<int>(joins_.size());
                joins_.push_back({cell, 0, graph.colour_of(arc)});
            }
            Join& join = joins_[index_[cell]];
            ++join.arcs;
            if (join.colour != graph.colour_of(arc)) join.colour = -1;
        }
        size_t kept = 0;
        for (const Join& join : joins_) {
            index_[join.cell] = -1;
            const int all = partition.length[join.cell] - (join.cell == start);
            if (join.arcs < all || join.colour < 0) joins_[kept++] = join;
        }
        return {joins_.data(), kept};
    }

  private:
    std::vector<int> index_;
    std::vector<Join> joins_;
};

}  // namespace canondb
