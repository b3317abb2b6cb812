// The node that others are matched against: the best leaf, or until there is one, an inner node.
#pragma once

#include <algorithm>
#include <compare>
#include <vector>

#include "mix.hpp"
#include "search/tree.hpp"

namespace canondb {

struct BestNode {
    bool valid = false;
    bool is_leaf = false;
    std::vector<int> path, order;
    int shared = 0;  // the length of the prefix that it shares with the current path

    int depth() const { return static_cast<int>(path.size()); }

    void become(const Tree& tree) {
        valid = true;
        is_leaf = tree.at_leaf();
        path.assign(tree.path().begin(), tree.path().end());
        order = tree.partition().vertex;
        shared = tree.depth();
        position_.clear();
        tree.resources().meter.add(order.size() / 8);
    }

    // Call this for every step down.
    void follow(const Tree& tree) {
        const int step = tree.depth() - 1;
        shared = std::min(shared, step);
        shared += shared == step && step < depth() && path[step] == tree.path()[step];
    }

    bool follows(const Tree& tree) const {
        const auto fork = std::ranges::mismatch(path, tree.path()).in1 - path.begin();
        return !valid || fork == std::min(shared, tree.depth());
    }

    // Compares the graph in the current leaf's order with the graph in this one's, row by row.
    std::strong_ordering compare_leaf(const Tree& tree) {
        const Partition& partition = tree.partition();
        if (position_.empty()) {
            position_.resize(order.size());
            for (int at = 0; at < partition.size(); ++at) position_[order[at]] = at;
        }
        for (int at = 0; at < partition.size(); ++at) {
            spell_row(tree, partition.vertex[at], partition.position, new_row_);
            spell_row(tree, order[at], position_, best_row_);
            if (new_row_ != best_row_) return new_row_ <=> best_row_;
        }
        return std::strong_ordering::equal;
    }

  private:
    static void spell_row(const Tree& tree, int v, const std::vector<int>& position,
                          std::vector<uint64_t>& row) {
        const Adjacency& graph = tree.graph();
        row.clear();
        for (int arc = graph.first[v]; arc < graph.first[v + 1]; ++arc) {
            row.push_back(pack(position[graph.head[arc]], graph.colour_of(arc)));
        }
        std::ranges::sort(row);
        tree.resources().meter.add(4 * row.size() + 1);
    }

    std::vector<int> position_;
    std::vector<uint64_t> new_row_, best_row_;
};

}  // namespace canondb
