// One-dimensional Weisfeiler-Leman refinement, exact for every arc colour.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "adjacency.hpp"
#include "invariant/invariants.hpp"
#include "partition.hpp"
#include "refine/cell_splitter.hpp"
#include "refine/splitter_queue.hpp"
#include "resources.hpp"

namespace canondb {

// Takes splitters from the queue, counts their arcs, and has the cells split by those counts. Every
// choice depends on positions and counts alone, never on vertex numbers.
class WeisfeilerLeman {
  public:
    struct Step {
        int splitter;
        int cells, newest_cell;  // afterwards

        static Step after(int splitter, const Partition& partition) {
            return {splitter, partition.cells(), partition.made_since(partition.cells() - 1)[0]};
        }
        bool operator==(const Step&) const = default;
    };

    explicit WeisfeilerLeman(Resources& resources) : resources_(resources) {}

    void attach(const Adjacency& graph, Partition& partition);

    // Where the invariants go from now on; nowhere if null.
    void report_to(Trace* trace) { invariants_.report_to(trace, resources_.options); }

    // Makes an arbitrary partition equitable.
    void refine_all();

    // The next two split cells of an equitable partition, and leave the consequences to refine().
    void individualize(int v);
    void split_by_value(int start, std::span<const uint64_t> value_by_vertex) {
        splitter_.split_by_value(start, value_by_vertex);
    }

    // Makes the partition equitable again. It stops early if the trace turns out worse, or on
    // reaching `known_cells`, the number of cells that it is known to end with. Each splitter that
    // splits anything is added to `useful`.
    void refine(int known_cells, std::vector<Step>* useful = nullptr);

    // Takes a step that was useful at an equal node, and returns whether it has the same effect. A
    // caller that knows which steps it needs takes only these, and then calls finish().
    bool repeat(Step step) {
        if (partition_->starts_cell(step.splitter)) split_by(step.splitter);
        return Step::after(step.splitter, *partition_) == step;
    }
    void finish() { queue_.clear(); }

    // For a caller that runs the loop of refine() itself. A step reads only its splitter's rows.
    SplitterQueue& queue() { return queue_; }
    const SplitterQueue& queue() const { return queue_; }
    void split_by(int start);

    // For assertions: it takes longer than a refinement.
    bool is_equitable() const;

  private:
    void split_by_plain_arcs(int start);
    void split_by_packed_colours(int start);
    void split_by_each_colour(int start);
    void split_by_gathered_arcs(int start);
    void report_coloured_row(int start);

    Resources& resources_;
    const Adjacency* graph_ = nullptr;
    Partition* partition_ = nullptr;
    Invariants invariants_;
    SplitterQueue queue_;
    CellSplitter splitter_{queue_, invariants_};

    // The counts of all colours share one integer, this many bits each; 0 if they do not fit.
    int colour_bits_ = 0;
    std::vector<uint64_t> arcs_;
};

}  // namespace canondb
