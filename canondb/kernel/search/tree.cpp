#include "search/tree.hpp"

#include "errors.hpp"
#include "refine/degree_one.hpp"
#include "refine/pairs.hpp"
#include "target_cell/lookahead.hpp"
#include "target_cell/selectors.hpp"

namespace canondb {
namespace {

// A higher limit would have too many losing nodes refined to their ends.
int stall_limit(int vertices) {
    int root = 0;
    while (root * root < vertices) ++root;
    return std::min(scheme::stall_per_root * root, vertices / scheme::stall_share);
}

}  // namespace

Tree::Tree(Resources& resources)
    : resources_(resources), refinement_(resources), trace_(resources.budget) {
    built_in_.push_back(std::make_unique<DegreeOneRefiner>());
    built_in_.push_back(std::make_unique<PairRefiner>());
    built_in_.push_back(std::make_unique<FirstCell>());
    built_in_.push_back(std::make_unique<FirstLargestCell>());
    built_in_.push_back(std::make_unique<MostJoinedCell>());
    built_in_.push_back(std::make_unique<LookaheadCell>());
}

void Tree::enlist(Visitor& visitor) {
    const unsigned roles = visitor.begin_tree(*this);
    if (roles & Visitor::refiner) refiners_.push_back(&visitor);
    if (roles & Visitor::invariant) invariants_.push_back(&visitor);
    if (roles & Visitor::selector) selectors_.push_back(&visitor);
    if (roles & Visitor::observer) observers_.push_back(&visitor);
}

void Tree::begin(const Adjacency& graph, Partition& partition, std::span<const int> origin) {
    const Options& options = resources_.options;
    graph_ = &graph;
    partition_ = &partition;
    origin_ = origin;
    refinement_.attach(graph, partition);
    path_.clear();
    index_in_path_.assign(graph.size(), 0);
    nodes_.assign(1, {.serial = ++serial_});
    best_nodes_.clear();
    waiting_nodes = 0;
    ++resources_.stats.trees;

    for (auto* role : {&refiners_, &invariants_, &selectors_, &observers_}) role->clear();
    if (options.visitor) enlist(*options.visitor);
    // The built-in selectors see only the quotient graphs along the path, which T and Q pin down.
    targets_follow_trace_ =
        options.cell_splits && options.quotient && selectors_.empty() && refiners_.empty();
    for (const auto& visitor : built_in_) enlist(*visitor);

    trace_.clear();
    trace_.set_stall_limit(stall_limit(graph.size()));
    trace_.begin_node(0);
    comparing_ = true;
    refinement_.report_to(&trace_);
    refine(graph.size());
    compare();
}

void Tree::end() {
    for (Visitor* observer : observers_) observer->end_tree(*this);
}

void Tree::build(int v, bool comparing, int known_cells) {
    index_in_path_[v] = depth();
    path_.push_back(v);
    nodes_.push_back({.serial = ++serial_});
    comparing_ = comparing;
    if (comparing) trace_.begin_node(depth());
    refinement_.report_to(comparing ? &trace_ : nullptr);
    refinement_.individualize(v);
    refine(known_cells);
    resources_.meter.add(32);
}

void Tree::refine(int known_cells) {
    refinement_.refine(known_cells);
    for (size_t i = 0; i < refiners_.size() && partition_->cells() < known_cells && !losing();) {
        const int before = partition_->cells();
        refiners_[i]->refine(*this);
        i = partition_->cells() > before ? 0 : i + 1;
        refinement_.refine(known_cells);
    }
    nodes_.back().cells = partition_->cells();
}

Verdict Tree::compare() {
    for (Visitor* invariant : invariants_) {
        if (!losing()) invariant->report_invariant(*this);
    }
    const Verdict verdict = trace_.end_node(partition_->cells());
    ++resources_.stats.nodes;
    if (verdict == Verdict::worse) {
        ++resources_.stats.pruned_by_invariant;
        announce(NodeOutcome::worse);
        return verdict;
    }
    choose_target(verdict == Verdict::equal);
    if (verdict == Verdict::better) {
        best_nodes_.resize(depth());
        best_nodes_.push_back(node());
    }
    announce(verdict == Verdict::equal ? NodeOutcome::equal : NodeOutcome::better);
    return verdict;
}

Verdict Tree::descend(int v) {
    build(v, true, graph_->size());
    const Verdict verdict = compare();
    if (verdict == Verdict::worse) ascend(depth() - 1);
    return verdict;
}

void Tree::revisit(int v) {
    const int cells = best_nodes_[depth() + 1].cells;
    const bool possible = partition_->cell[v] == node().target;
    if (possible) build(v, false, cells);
    if (!possible || node().cells != cells) {
        throw UsageError("A visitor answered differently when a node was built again.");
    }
    choose_target(true);
}

void Tree::probe(int v) {
    build(v, false, graph_->size());
    choose_target(false);
    ++resources_.stats.probe_nodes;
    announce(NodeOutcome::probe);
}

void Tree::ascend(int depth) {
    path_.resize(depth);
    nodes_.resize(depth + 1);
    partition_->undo(nodes_.back().cells);
}

void Tree::choose_target(bool has_best_trace) {
    if (at_leaf()) return;
    int target = has_best_trace && targets_follow_trace_ ? best_nodes_[depth()].target : -1;
    for (size_t i = 0; target < 0; ++i) target = selectors_[i]->select_target(*this);
    nodes_.back().target = target;
    nodes_.back().target_size = partition_->length[target];
}

int Tree::fixed_prefix(std::span<const Move> moves) const {
    int fixed = depth();
    for (const Move& move : moves) {
        const int index = index_in_path_[move.from];
        if (index < fixed && path_[index] == move.from) fixed = index;
    }
    return fixed;
}

void Tree::split(int cell, std::span<const uint64_t> value_by_vertex) {
    // The entry also keeps these splits from being read as the last splitter's.
    report(scheme::custom_entry, static_cast<uint64_t>(cell) << 4);
    if (!losing()) refinement_.split_by_value(cell, value_by_vertex);
}

void Tree::report(int kind, uint64_t hash) {
    if (comparing_) trace_.add(Trace::hashed(kind, hash));
}

void Tree::announce(NodeOutcome outcome) {
    Stats& stats = resources_.stats;
    stats.depth = std::max<int64_t>(stats.depth, depth());
    stats.peak_live_nodes = std::max(stats.peak_live_nodes, waiting_nodes + depth() + 1);
    for (Visitor* observer : observers_) observer->on_node(*this, outcome);
}

void Tree::announce(LeafOutcome outcome) const {
    ++resources_.stats.leaves;
    for (Visitor* observer : observers_) observer->on_leaf(*this, outcome);
}

void Tree::announce(std::span<const Move> moves, AutomorphismSource source) const {
    ++resources_.stats.automorphisms;
    for (Visitor* observer : observers_) observer->on_automorphism(*this, moves, source);
}

}  // namespace canondb
