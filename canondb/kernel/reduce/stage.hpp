// One coloured graph in the chain of reductions that leads from the input to the searches.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "adjacency.hpp"
#include "automorphism/permutation.hpp"
#include "partition.hpp"
#include "refine/weisfeiler_leman.hpp"
#include "resources.hpp"
#include "search/search.hpp"

namespace canondb {

// What all stages share. A stage uses these only between calls to the next one.
struct Workshop {
    Resources resources;
    WeisfeilerLeman refinement{resources};
    Search search{resources};

    bool wants_group() const { return resources.options.counts_group; }
};

// A stage orders its graph within the cells of the equitable partition: by the first reduction
// that applies, which hands smaller graphs to the next stage, or else by a search.
class Stage {
  public:
    Stage(Workshop& workshop, int depth);
    ~Stage();

    // Sets `order` and, if the workshop wants it, `group`.
    void solve(const Adjacency& input, std::span<const int> colours, int colour_count,
               bool equitable);

    Workshop& shop;
    const Adjacency* graph = nullptr;
    Partition partition;
    std::vector<int> origin;  // an input vertex for each vertex; empty unless a visitor asks
    std::vector<int> order;
    Group group;

    // A reduction lists the vertices that it hands on in `kept`, and their graph in `smaller`.
    std::vector<int> kept, number;  // number[kept[i]] == i
    Adjacency smaller;
    std::vector<int> smaller_colours;

    // Sets `number` for the vertices in `kept`.
    void number_kept();
    // The same, and makes `smaller` the graph that they induce.
    void induce_kept();
    // Solves `smaller`, with this stage's cells as its colours; `kept` must be sorted by cell.
    Stage& solve_kept();
    // Solves `smaller`, with `smaller_colours`.
    Stage& solve_smaller(int colour_count, bool equitable);

    // Gives a vertex the next free place in its cell's part of `order`, and returns that place.
    void begin_order();
    int place(int v) {
        const int at = next_place_[partition.cell[v]]++;
        order[at] = v;
        return at;
    }

    // Takes over the next stage's group; `lift` turns one of its moves into moves here.
    template <class Lift>
    void adopt_group(Stage& from, Lift lift) {
        for (const Moves& generator : from.group.generators) {
            Moves& lifted = group.generators.emplace_back();
            for (const Move& move : generator) lift(move, lifted);
            shop.resources.meter.add(lifted.size());
        }
        group.factors.insert(group.factors.end(), from.group.factors.begin(),
                             from.group.factors.end());
    }
    void adopt_group(Stage& from);

    // Notes that `count` parts can be put in any order; `map` gives the moves from one to another.
    template <class Map>
    void add_symmetric_group(int count, Map map) {
        if (!shop.wants_group()) return;
        for (int i = 1; i < count; ++i) {
            Moves& swap = group.generators.emplace_back();
            map(i - 1, i, swap);
            map(i, i - 1, swap);
            group.factors.push_back(i + 1);
        }
    }
    void add_symmetric_group(std::span<const int> vertices);

  private:
    struct Reductions;

    int depth_;
    std::vector<int> next_place_;
    std::unique_ptr<Reductions> reductions_;
    std::unique_ptr<Stage> next_;
};

}  // namespace canondb
