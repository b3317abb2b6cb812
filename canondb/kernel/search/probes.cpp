#include "search/probes.hpp"

#include "mix.hpp"

namespace canondb {
namespace {

constexpr int share_of_stake = 8;
constexpr int reward_in_probes = 8;
constexpr size_t entry_overhead = 128;

}  // namespace

void Probes::reset() {
    forget_leaves();
    credit_ = 0;
}

void Probes::forget_leaves() {
    if (!leaves_.empty()) leaves_ = decltype(leaves_)();
    lease_.resize(0);
}

void Probes::earn(int64_t work_at_stake) { credit_ += work_at_stake / share_of_stake; }

bool Probes::run() {
    Resources& resources = tree_.resources();
    const size_t cost = entry_overhead + tree_.graph().size() * sizeof(int);
    const bool room = resources.budget.allows(cost, 1);
    if (credit_ <= 0 || (!room && leaves_.empty())) return false;

    const int depth = tree_.depth();
    const int64_t work_before = resources.meter.work();
    // Taking the least vertex makes two dives agree wherever their nodes do not differ.
    while (!tree_.at_leaf()) tree_.probe(tree_.least_child());
    const uint64_t hash = hash_leaf();
    const auto known = leaves_.find(hash);
    const bool found = known != leaves_.end() && matcher_.match_leaves(tree_, known->second);
    if (found) {
        tree_.announce(matcher_.moves(), AutomorphismSource::probe);
    } else if (known == leaves_.end() && room) {
        leaves_.emplace(hash, tree_.partition().vertex);
        lease_.resize(lease_.size() + cost);
    }
    tree_.ascend(depth);
    credit_ += (resources.meter.work() - work_before) * (found ? reward_in_probes : -1);
    return found;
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
