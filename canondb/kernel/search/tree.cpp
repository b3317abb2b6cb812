#include "search/tree.hpp"

#include <cassert>

#include "automorphism/cycle.hpp"
#include "automorphism/size_two.hpp"
#include "errors.hpp"
#include "refine/degree_one.hpp"
#include "refine/pairs.hpp"
#include "target_cell/lookahead.hpp"
#include "target_cell/selectors.hpp"

namespace canondb {
namespace {

constexpr size_t small_cell = 64;
// Checking each node of a larger graph would make a deep search take quadratic time.
[[maybe_unused]] constexpr int largest_checked = 2000;

// A higher limit would have too many losing nodes refined to their ends.
int stall_limit(int vertices) {
    int root = 0;
    while (root * root < vertices) ++root;
    return std::min(scheme::stall_per_root * root, vertices / scheme::stall_share);
}

[[noreturn]] void refuse_visitor() {
    throw UsageError("A visitor answered differently when a node was built again.");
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
    built_in_.push_back(std::make_unique<Cycle>());
    built_in_.push_back(std::make_unique<SizeTwo>());
}

void Tree::enlist(Visitor& visitor) {
    const unsigned roles = visitor.begin_tree(*this);
    if (roles & Visitor::refiner) refiners_.push_back(&visitor);
    if (roles & Visitor::invariant) invariants_.push_back(&visitor);
    if (roles & Visitor::selector) selectors_.push_back(&visitor);
    if (roles & Visitor::implicit) implicit_.push_back(&visitor);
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
    models_.clear();
    steps_.clear();
    waiting_nodes = 0;
    ++resources_.stats.trees;

    for (auto* role : {&refiners_, &invariants_, &selectors_, &implicit_, &observers_})
        role->clear();
    if (options.visitor) enlist(*options.visitor);
    // The built-in selectors see only the quotient graphs along the path, which T and Q pin down.
    follows_trace_ =
        options.cell_splits && options.quotient && selectors_.empty() && refiners_.empty();
    for (const auto& visitor : built_in_) enlist(*visitor);
    has_degree_one_ = std::ranges::count(refiners_, built_in_[0].get());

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

void Tree::individualize(int v, bool comparing) {
    assert(partition_->cell[v] == node().target && partition_->cells() == node().cells);
    index_in_path_[v] = depth();
    path_.push_back(v);
    nodes_.push_back({.serial = ++serial_});
    comparing_ = comparing;
    if (comparing) trace_.begin_node(depth());
    steps_.clear();
    refinement_.report_to(comparing ? &trace_ : nullptr);
    refinement_.individualize(v);
    resources_.meter.add(32);
}

// The paper's compound refinement: each refiner gets an equitable partition, until none splits it.
void Tree::refine(int known_cells) {
    std::vector<Step>* const useful = comparing_ ? &steps_ : nullptr;
    refinement_.refine(known_cells, useful);
    for (int i = 0; i < std::ssize(refiners_) && partition_->cells() < known_cells && !losing();) {
        const int before = partition_->cells();
        refiners_[i]->refine(*this);
        const bool splits = partition_->cells() > before;
        if (splits && useful) useful->push_back(Step::after(~i, *partition_));
        i = splits ? 0 : i + 1;
        refinement_.refine(known_cells, useful);
    }
    nodes_.back().cells = partition_->cells();
}

// Returns whether each step had the effect that it had at the best node.
bool Tree::repeat_best_steps() {
    const Model& model = models_[depth()];
    bool same = true;
    for (size_t i = models_[depth() - 1].steps_end; i < model.steps_end && same; ++i) {
        const Step step = best_steps_[i];
        if (step.splitter >= 0) {
            same = refinement_.repeat(step);
        } else {
            refiners_[~step.splitter]->refine(*this);
            same = Step::after(step.splitter, *partition_) == step;
        }
    }
    refinement_.finish();
    const Node& best = model.node;
    nodes_.back() = {best.cells, best.target, best.target_size, node().serial};
    return same && (at_leaf() || (partition_->starts_cell(best.target) &&
                                  partition_->length[best.target] == best.target_size));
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
    assert(graph_->arcs() > largest_checked || refinement_.is_equitable());
    choose_target(verdict == Verdict::equal);
    if (verdict == Verdict::better) {
        models_.resize(depth());
        best_steps_.resize(depth() ? models_.back().steps_end : 0);
        best_steps_.insert(best_steps_.end(), steps_.begin(), steps_.end());
        models_.push_back({node(), best_steps_.size()});
    }
    announce(verdict == Verdict::equal ? NodeOutcome::equal : NodeOutcome::better);
    return verdict;
}

Verdict Tree::descend(int v) {
    individualize(v, true);
    refine(graph_->size());
    const Verdict verdict = compare();
    if (verdict == Verdict::worse) ascend(depth() - 1);
    return verdict;
}

bool Tree::would_lose(int v) {
    individualize(v, true);
    refinement_.refine(graph_->size());
    const bool loses = losing();
    ascend(depth() - 1);
    return loses;
}

void Tree::revisit(int v) {
    const int cells = models_[depth() + 1].node.cells;
    bool same = partition_->cell[v] == node().target;
    if (same) {
        individualize(v, false);
        if (follows_trace_) {
            same = repeat_best_steps();
        } else {
            refine(cells);
            same = node().cells == cells;
        }
    }
    if (!same) refuse_visitor();
    assert(graph_->arcs() > largest_checked || refinement_.is_equitable());
    choose_target(true);
}

void Tree::probe(int v) {
    individualize(v, false);
    refine(graph_->size());
    choose_target(false);
    ++resources_.stats.probe_nodes;
    announce(NodeOutcome::probe);
}

bool Tree::imitate(int v) {
    assert(can_imitate() && depth() + 1 < std::ssize(models_));
    individualize(v, false);
    if (!repeat_best_steps()) {
        ascend(depth() - 1);
        return false;
    }
    ++resources_.stats.probe_nodes;
    announce(NodeOutcome::probe);
    return true;
}

void Tree::detour(std::span<const int> path, const std::function<void()>& visit) {
    const int fork = static_cast<int>(std::ranges::mismatch(path, path_).in1 - path.begin());
    const std::vector<int> rest(path_.begin() + fork, path_.end());
    const std::vector<Node> nodes(nodes_.begin() + fork + 1, nodes_.end());
    ascend(fork);
    for (int v : path.subspan(fork)) {
        if (partition_->cell[v] != node().target) refuse_visitor();
        probe(v);
    }
    visit();
    ascend(fork);
    for (size_t i = 0; i < rest.size(); ++i) {
        revisit(rest[i]);
        nodes_.back() = nodes[i];
    }
}

int Tree::least_child() {
    const std::span<const int> cell = children(depth());
    if (cell.size() <= small_cell) return std::ranges::min(cell);
    const int target = node().target;
    Floor& floor = floors_[target % std::size(floors_)];
    int v = floor.cell == target && is_below(floor.found_at) ? floor.vertex : 0;
    for (size_t steps = cell.size(); steps && partition_->cell[v] != target; --steps) ++v;
    if (partition_->cell[v] != target) v = std::ranges::min(cell);
    floor = {mark(), target, v};
    return v;
}

bool Tree::before_descend(Moves& found) {
    found.clear();
    return std::ranges::any_of(
        implicit_, [&](Visitor* visitor) { return visitor->before_descend(*this, found); });
}

void Tree::ascend(int depth) {
    path_.resize(depth);
    nodes_.resize(depth + 1);
    partition_->undo(nodes_.back().cells);
}

void Tree::choose_target(bool has_best_trace) {
    if (at_leaf()) return;
    int target = has_best_trace && follows_trace_ ? models_[depth()].node.target : -1;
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
