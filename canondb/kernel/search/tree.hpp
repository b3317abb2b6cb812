// The search tree, of which only the current path exists: one partition, refined and undone.
#pragma once

#include <cstdint>
#include <functional>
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
    // Names a node, for what stays true in all its descendants.
    struct Mark {
        int depth = 0;
        int64_t serial = 0;
    };

    explicit Tree(Resources& resources);

    // Builds the root from an equitable partition. `origin` names the input's vertices.
    void begin(const Adjacency& graph, Partition& partition, std::span<const int> origin);
    void end();
    void release() { trace_.clear(); }

    // Builds a child and compares it with the best node of its depth. A worse one is undone.
    Verdict descend(int v);
    // For assertions: whether a child loses by refinement alone. It is not announced or counted.
    bool would_lose(int v);
    // Rebuilds a child whose trace is known to be the best one.
    void revisit(int v);
    // Builds a child on an experimental path, which is compared with nothing.
    void probe(int v);
    // The same with only the steps that split cells at the best node of its depth. If the cells
    // turn out otherwise, it is undone and the answer is false. It may not be equitable.
    bool imitate(int v);
    bool can_imitate() const { return follows_trace_ && !has_degree_one_; }
    void ascend(int depth);
    // Calls `visit` at the end of another path, and then restores the present one.
    void detour(std::span<const int> path, const std::function<void()>& visit);

    void pass_over_better_nodes() { trace_.pass_over_better_nodes(); }
    bool accept_better_nodes() { return trace_.accept_better_nodes(); }
    // For the children of the current node; see Trace::to_match.
    std::span<const uint64_t> trace_to_match() const { return trace_.to_match(depth() + 1); }

    // Whether a visitor knows all children of the current node to be alike; see Visitor.
    bool before_descend(Moves& found);

    int depth() const { return static_cast<int>(path_.size()); }
    std::span<const int> path() const { return path_; }
    const Node& node(int depth) const { return nodes_[depth]; }
    const Node& node() const { return nodes_.back(); }
    Mark mark() const { return {depth(), node().serial}; }
    bool is_below(Mark mark) const {
        return mark.depth <= depth() && nodes_[mark.depth].serial == mark.serial;
    }
    bool at_leaf() const { return partition_->discrete(); }

    // The target cell of a node on the path, in no particular order.
    std::span<const int> children(int depth) const {
        return std::span(partition_->vertex)
            .subspan(nodes_[depth].target, nodes_[depth].target_size);
    }
    int least_child();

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
    using Step =
        WeisfeilerLeman::Step;  // a negative splitter is the complement of a refiner's index

    // What every node with the best trace looks like.
    struct Model {
        Node node;
        size_t steps_end;
    };
    // The least vertex of a large cell, below which no later search for it needs to look.
    struct Floor {
        Mark found_at;
        int cell = -1, vertex = 0;
    };

    void enlist(Visitor& visitor);
    void individualize(int v, bool comparing);
    bool repeat_best_steps();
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
    std::vector<Model> models_;  // by depth
    std::vector<Step> best_steps_, steps_;
    // Whether nodes with one trace are known to take the same steps and the same target.
    bool follows_trace_ = false;
    bool has_degree_one_ = false;
    Floor floors_[61];
    int64_t serial_ = 0;

    std::vector<std::unique_ptr<Visitor>> built_in_;
    std::vector<Visitor*> refiners_, invariants_, selectors_, implicit_, observers_;
};

}  // namespace canondb
