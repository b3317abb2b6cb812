#include "search/probes.hpp"

#include "mix.hpp"

namespace canondb {
namespace {

constexpr int share_of_stake = 8;
constexpr int reward_in_probes = 8;
// A node of the hash table with its share of the buckets, and an int in a deque.
constexpr size_t entry_overhead = 56, vertex_cost = sizeof(int) + 1;

}  // namespace

void Probes::reset() {
    forget_leaves();
    credit_ = 0;
}

void Probes::forget_leaves() {
    if (!leaves_.empty()) leaves_ = decltype(leaves_)();
    paths_.clear();
    lease_.resize(0);
}

void Probes::earn(int64_t work_at_stake) { credit_ += work_at_stake / share_of_stake; }

bool Probes::run() {
    const Resources& resources = tree_.resources();
    if (credit_ <= 0 || (leaves_.empty() && !resources.budget.allows(entry_overhead))) return false;
    const int64_t work_before = resources.meter.work();
    const bool found = dive();
    credit_ += (resources.meter.work() - work_before) * (found ? reward_in_probes : -1);
    return found;
}

bool Probes::dive() {
    const int depth = tree_.depth();
    finish_dive();
    const uint64_t hash = hash_leaf();
    const auto known = leaves_.find(hash);
    if (known == leaves_.end()) {
        const size_t cost = entry_overhead + (depth + 1) * vertex_cost;
        if (tree_.resources().budget.allows_share(lease_.size(), cost)) {
            leaves_.emplace(hash, paths_.size());
            paths_.push_back(depth);
            paths_.insert(paths_.end(), tree_.path().begin(), tree_.path().begin() + depth);
            lease_.resize(lease_.size() + cost);
        }
        tree_.ascend(depth);
        return false;
    }
    const auto stored = paths_.begin() + known->second;
    other_path_.assign(stored + 1, stored + 1 + *stored);
    order_ = tree_.partition().vertex;
    tree_.ascend(depth);
    bool found = false;
    tree_.detour(other_path_, [&] {
        finish_dive();
        found = matcher_.match_leaves(tree_, order_) && !matcher_.moves().empty();
        if (found) tree_.announce(matcher_.moves(), AutomorphismSource::probe);
    });
    return found;
}

// Taking the least vertex makes two dives agree wherever their nodes do not differ.
void Probes::finish_dive() {
    while (!tree_.at_leaf()) tree_.probe(tree_.least_child());
}

uint64_t Probes::hash_leaf() const {
    const Adjacency& graph = tree_.graph();
    const int* const position = tree_.partition().position.data();
    uint64_t hash = 0;
    for (int v = 0; v < graph.size(); ++v) {
        uint64_t row = position[v];
        for (int arc = graph.first[v]; arc < graph.first[v + 1]; ++arc) {
            row += scatter(pack(graph.colour_of(arc), position[graph.head[arc]]));
        }
        hash += mix(row);
    }
    tree_.resources().meter.add(graph.arcs() + graph.size());
    return hash;
}

}  // namespace canondb
