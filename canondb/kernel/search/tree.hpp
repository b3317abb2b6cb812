// The search tree, of which only the current path exists: one partition, refined and undone.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "adjacency.hpp"
#include "invariant/trace.hpp"
#include "partition.hpp"
#include "refine/weisfeiler_leman.hpp"
#include "resources.hpp"
#include "visitor.hpp"

namespace canondb {

class Tree {
  public:
    struct Node {
        int cells = 0;
        int target = -1;  // -1 at a leaf
        int target_size = 0;
        int64_t serial = 0;  // differs between any two nodes ever built
    };

    explicit Tree(Resources& resources);

    // Builds the root from an equitable partition. `origin` names the input's vertices.
    void begin(const Adjacency& graph, Partition& partition, std::span<const int> origin);
    void end();
    void release() { trace_.clear(); }

    // Builds a child and compares it with the best node of its depth. A worse one is undone.
    Verdict descend(int v);
    // Rebuilds a child whose trace is known to be the best one.
    void revisit(int v);
    // Builds a child on an experimental path, which is compared with nothing.
    void probe(int v);
    void ascend(int depth);

    int depth() const { return static_cast<int>(path_.size()); }
    std::span<const int> path() const { return path_; }
    const Node& node(int depth) const { return nodes_[depth]; }
    const Node& node() const { return nodes_.back(); }
    bool at_leaf() const { return partition_->discrete(); }

    // The target cell of a node on the path, in no particular order.
    std::span<const int> children(int depth) const {
        return std::span(partition_->vertex)
            .subspan(nodes_[depth].target, nodes_[depth].target_size);
    }
    int least_child() const { return std::ranges::min(children(depth())); }

    // How many leading vertices of the path a permutation fixes.
    int fixed_prefix(std::span<const Move> moves) const;
    // Whether it moves any child of a node on the path.
    bool moves_a_child(int depth, std::span<const Move> moves) const {
        return std::ranges::any_of(moves, [&](Move move) {
            const int offset = partition_->position[move.from] - nodes_[depth].target;
            return offset >= 0 && offset < nodes_[depth].target_size;
        });
    }

    const Adjacency& graph() const { return *graph_; }
    const Partition& partition() const { return *partition_; }
    std::span<const int> origin() const { return origin_; }
    Resources& resources() const { return resources_; }

    // For refiners and invariants. Both have no effect on a node that is already known to lose.
    void split(int cell, std::span<const uint64_t> value_by_vertex);
    void report(int kind, uint64_t hash);
    bool losing() const { return comparing_ && trace_.worse(); }

    void announce(LeafOutcome outcome) const;
    void announce(std::span<const Move> moves, AutomorphismSource source) const;

    // Nodes that the traversal holds besides the path.
    int64_t waiting_nodes = 0;

  private:
    void enlist(Visitor& visitor);
    void build(int v, bool comparing, int known_cells);
    void refine(int known_cells);
    Verdict compare();
    void choose_target(bool has_best_trace);
    void announce(NodeOutcome outcome);

    Resources& resources_;
    const Adjacency* graph_ = nullptr;
    Partition* partition_ = nullptr;
    std::span<const int> origin_;
    WeisfeilerLeman refinement_;
    Trace trace_;
    bool comparing_ = false;

    std::vector<int> path_, index_in_path_;
    std::vector<Node> nodes_;
    std::vector<Node> best_nodes_;  // what every node with the best trace looks like, by depth
    bool targets_follow_trace_ = false;
    int64_t serial_ = 0;

    std::vector<std::unique_ptr<Visitor>> built_in_;
    std::vector<Visitor*> refiners_, invariants_, selectors_, observers_;
};

}  // namespace canondb
