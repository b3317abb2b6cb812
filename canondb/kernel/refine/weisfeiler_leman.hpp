// One-dimensional Weisfeiler-Leman refinement, exact for every arc colour.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "adjacency.hpp"
#include "partition.hpp"
#include "refine/trace.hpp"
#include "resources.hpp"

namespace canondb {

// Every choice depends on positions and counts alone, never on vertex numbers. Which counting
// method runs does not show in the result or in the trace.
class WeisfeilerLeman {
  public:
    explicit WeisfeilerLeman(Resources& resources) : resources_(resources) {}

    void attach(const Adjacency& graph, Partition& partition);

    // Where the invariants T, Q and PL go from now on; nowhere if null.
    void report_to(Trace* trace);

    // Makes an arbitrary partition equitable.
    void refine_all();

    // The next two split cells of an equitable partition, and leave the consequences to refine().
    void individualize(int v);
    void split_by_value(int start, std::span<const uint64_t> value_by_vertex);

    // Makes the partition equitable again. It stops early if the trace turns out worse, or on
    // reaching `known_cells`, the number of cells that it is known to end with.
    void refine(int known_cells);
    void refine() { refine(partition_->size()); }

  private:
    struct Tally {
        int touched = 0, moved = 0;
        int least = 0, most = 0;
    };

    void enqueue(int start);
    int dequeue();
    void enqueue_fragments(int start, int end);

    void sort_touched_cells(int count);
    void split_by_vertex(int start);
    void split_by_cell(int start);
    void split_by_each_colour(int start);
    void split_touched(int touched_vertices, uint64_t splitter);
    void split_every_cell(uint64_t splitter);
    void split_by_count(int start, const Tally& tally);
    void sort_by_count(int from, int end, int least, int most);
    void report_partial_leaf(int start);
    bool stopped() const { return trace_ && trace_->worse(); }

    Resources& resources_;
    const Adjacency* graph_ = nullptr;
    Partition* partition_ = nullptr;
    Trace* trace_ = nullptr;
    bool cell_splits_ = false, quotient_ = false, partial_leaf_ = false;

    // The counts of all colours share one integer, this many bits each; 0 if they do not fit.
    int colour_bits_ = 0;

    // Singletons go first: they are cheap, and make the larger splitters smaller.
    std::vector<int> singletons_, others_;
    size_t next_singleton_ = 0, next_other_ = 0;
    std::vector<uint8_t> queued_;

    // count_ and tally_ are all zero between splitters.
    std::vector<int> count_;
    std::vector<Tally> tally_;
    std::vector<int> touched_vertices_, touched_cells_, buckets_, sorted_;
    std::vector<uint64_t> keys_, marks_;
};

}  // namespace canondb
