// Splits cells by a count for each vertex, tells the invariants, and queues the fragments.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "invariant/invariants.hpp"
#include "partition.hpp"
#include "refine/splitter_queue.hpp"

namespace canondb {

// Cells are split in order of position and fragments go by rising count, so nothing depends on
// vertex numbers. The three ways to split differ only in speed.
//
// Invariant: between calls every count and tally is zero, also after an abort.
class CellSplitter {
  public:
    CellSplitter(SplitterQueue& queue, const Invariants& invariants)
        : queue_(queue), invariants_(invariants) {}

    void attach(Partition& partition);

    // Where the caller counts, by vertex, and lists the vertices whose count is not zero.
    int* counts() { return count_.data(); }
    int* touched() { return touched_.data(); }

    // By the counts from the cell `splitter`, in time for the listed vertices, which are all open.
    void split_touched(int listed, int splitter, int colour);
    // The same with no list: if most vertices are touched, a walk over the cells is cheaper.
    void split_every_cell(int splitter);
    // When the splitter is one vertex and has these neighbours, moving them is all it takes.
    void split_off(std::span<const int> neighbours, int splitter);
    // Splits one cell by rising value.
    void split_by_value(int start, std::span<const uint64_t> value_by_vertex);

    bool is_clean() const;

  private:
    struct Tally {
        int touched = 0, moved = 0;
        int least = 0, most = 0;
    };

    void sort_touched_cells(int count);
    void split_evenly(int listed, int count);
    void split_unevenly(int listed);
    void split_cell(int start, const Tally& tally);
    void sort_by_count(int from, int end, int least, int most);

    SplitterQueue& queue_;
    const Invariants& invariants_;
    Partition* partition_ = nullptr;

    std::vector<int> count_;
    std::vector<Tally> tally_;  // by cell
    std::vector<int> touched_, touched_cells_, buckets_, sorted_;
    std::vector<uint64_t> keys_, marks_;
};

}  // namespace canondb
