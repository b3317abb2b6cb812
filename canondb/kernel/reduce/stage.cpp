#include "reduce/stage.hpp"

#include "reduce/components.hpp"
#include "reduce/modules.hpp"
#include "reduce/thinning.hpp"
#include "reduce/trees.hpp"
#include "reduce/twins.hpp"
#include "scheme.hpp"

namespace canondb {
namespace {

bool has_degree_two(const Adjacency& graph) {
    int v = 0;
    while (v < graph.size() && graph.degree(v) == 2) ++v;
    return v == graph.size();
}

}  // namespace

struct Stage::Reductions {
    Thinning thinning;
    TreePeeling trees;
    ComponentSplitting components;
    TwinMerging twins;
    ModuleContraction modules;
};

Stage::Stage(Workshop& workshop, int depth)
    : shop(workshop), depth_(depth), reductions_(std::make_unique<Reductions>()) {}

Stage::~Stage() = default;

void Stage::solve(const Adjacency& input, std::span<const int> colours, int colour_count,
                  bool equitable) {
    const Options& options = shop.resources.options;
    graph = &input;
    group.generators.clear();
    group.factors.clear();
    partition.assign(colours, colour_count);
    shop.resources.meter.add(16 + input.size());
    if (!equitable && !partition.discrete()) {
        shop.refinement.attach(input, partition);
        shop.refinement.refine_all();
    }
    const bool reduces = options.components || options.trees || options.twins || options.modules;
    if (reduces && partition.discrete()) {
        order = partition.vertex;
        return;
    }
    // The depth of a stage is an invariant, so the form stays canonical.
    if (reduces && depth_ < scheme::deepest_stage) {
        if (reductions_->thinning.apply(*this)) return;
        if (options.trees && reductions_->trees.apply(*this)) return;
        if (options.components && reductions_->components.apply(*this)) return;
        // What is connected and has degree 2 is a cycle, and only the two shortest have twins.
        const bool is_cycle = options.components && input.size() > 4 && has_degree_two(input);
        if (options.twins && !is_cycle && reductions_->twins.apply(*this)) return;
        if (options.modules && reductions_->modules.apply(*this)) return;
    }
    shop.search.run(input, partition, origin, order, shop.wants_group() ? &group : nullptr);
}

void Stage::number_kept() {
    number.resize(partition.size());
    for (size_t i = 0; i < kept.size(); ++i) number[kept[i]] = static_cast<int>(i);
}

void Stage::induce_kept() {
    number_kept();
    smaller.clear(graph->colours);
    for (int v : kept) {
        for (int arc = graph->first[v]; arc < graph->first[v + 1]; ++arc) {
            // The numbers of other vertices are left over from earlier lists.
            const size_t index = number[graph->head[arc]];
            if (index < kept.size() && kept[index] == graph->head[arc]) {
                smaller.add(static_cast<int>(index), graph->colour_of(arc));
            }
        }
        smaller.end_row();
    }
}

Stage& Stage::solve_kept() {
    smaller_colours.resize(kept.size());
    int colours = 0;
    for (size_t i = 0; i < kept.size(); ++i) {
        colours += i == 0 || partition.cell[kept[i]] != partition.cell[kept[i - 1]];
        smaller_colours[i] = colours - 1;
    }
    return solve_smaller(colours, true);
}

Stage& Stage::solve_smaller(int colour_count, bool equitable) {
    if (!next_) next_ = std::make_unique<Stage>(shop, depth_ + 1);
    next_->origin.clear();
    if (!origin.empty()) {
        for (int v : kept) next_->origin.push_back(origin[v]);
    }
    shop.resources.meter.add(smaller.arcs());
    next_->solve(smaller, smaller_colours, colour_count, equitable);
    return *next_;
}

void Stage::begin_order() {
    order = partition.vertex;
    next_place_.resize(partition.size());
    for (int at = partition.next_open(0); at < partition.size(); at = partition.next_open(at + 1)) {
        next_place_[at] = at;
    }
}

void Stage::adopt_group(Stage& from) {
    adopt_group(from,
                [&](Move move, Moves& out) { out.push_back({kept[move.from], kept[move.to]}); });
}

void Stage::add_symmetric_group(std::span<const int> vertices) {
    add_symmetric_group(static_cast<int>(vertices.size()), [&](int from, int to, Moves& out) {
        out.push_back({vertices[from], vertices[to]});
    });
}

}  // namespace canondb
