// A refinement beside the tree's, which takes one splitter at a time and can take steps back.
#pragma once

#include <cstdint>
#include <span>

#include "invariant/trace.hpp"
#include "partition.hpp"
#include "refine/weisfeiler_leman.hpp"

namespace canondb {

// Its steps and their entries are those that the tree would make from the same partition.
class Stepper {
  public:
    struct Mark {
        int cells;
        SplitterQueue::Mark queue;
    };

    explicit Stepper(Resources& resources) : refinement_(resources) {}

    void attach(const Adjacency& graph, const Partition& equitable) {
        partition_ = equitable;
        refinement_.attach(graph, partition_);
        refinement_.report_to(&trace_);
    }

    const Partition& partition() const { return partition_; }

    // The cell that the next step splits by, or -1 if the refinement is at its end.
    int splitter() const { return partition_.discrete() ? -1 : refinement_.queue().front(); }

    // Both return the entries that they add to the trace, valid until the next call.
    std::span<const uint64_t> individualize(int v) {
        trace_.begin_node(0);
        refinement_.individualize(v);
        return trace_.unmatched();
    }
    std::span<const uint64_t> step() {
        trace_.begin_node(0);
        refinement_.split_by(refinement_.queue().pop());
        return trace_.unmatched();
    }
    void skip() { refinement_.queue().pop(); }

    Mark mark() const { return {partition_.cells(), refinement_.queue().mark()}; }
    void roll_back(Mark mark) {
        partition_.undo(mark.cells);
        refinement_.queue().roll_back(mark.queue);
    }

  private:
    Partition partition_;
    WeisfeilerLeman refinement_;
    Budget working_memory_;
    Trace trace_{working_memory_};  // never has a best node, so it only records
};

}  // namespace canondb
