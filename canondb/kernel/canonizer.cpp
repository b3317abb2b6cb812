#include "canonizer.hpp"

#include <numeric>

#include "form.hpp"
#include "reduce/stage.hpp"

namespace canondb {

struct Canonizer::State {
    Workshop shop;
    Stage first{shop, 0};
    FormWriter writer;
    std::string form;

    void start(const Options& options) {
        Resources& resources = shop.resources;
        resources.options = options;
        resources.stats = {};
        resources.meter.start(resources.options);
        resources.budget.start(options);
    }

    void solve(const Graph& graph, const Options& options) {
        start(options);
        first.origin.resize(options.visitor ? graph.n : 0);
        std::iota(first.origin.begin(), first.origin.end(), 0);
        try {
            first.solve(graph.adjacency, graph.vertex_colours, graph.vertex_colour_count, false);
        } catch (...) {
            shop.search.release();
            throw;
        }
        shop.resources.stats.peak_memory = static_cast<int64_t>(shop.resources.budget.peak());
    }
};

Canonizer::Canonizer() : state_(std::make_unique<State>()) {}
Canonizer::~Canonizer() = default;

const std::string& Canonizer::canonize(const Graph& graph, const Options& options) {
    state_->solve(graph, options);
    state_->writer.write(graph, order(), state_->form);
    return state_->form;
}

std::span<const int> Canonizer::order() const { return state_->first.order; }

const Stats& Canonizer::stats() const { return state_->shop.resources.stats; }

Group Canonizer::group(const Graph& graph, const Options& options) {
    Options counting = options;
    counting.visitor = nullptr;
    // Counting needs every automorphism to reach the pruner.
    counting.counts_group = true;
    counting.pruning = true;
    counting.degree_one = false;
    state_->solve(graph, counting);
    return std::move(state_->first.group);
}

std::span<const int> Canonizer::equitable_cells(const Graph& graph, const Options& options) {
    state_->start(options);
    Partition& partition = state_->first.partition;
    partition.assign(graph.vertex_colours, graph.vertex_colour_count);
    state_->shop.refinement.attach(graph.adjacency, partition);
    state_->shop.refinement.refine_all();
    return partition.cell;
}

}  // namespace canondb
