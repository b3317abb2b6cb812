// The paper's compound visitor, for the hooks that refinement calls.
#pragma once

#include "invariant/cell_splits.hpp"
#include "invariant/partial_leaf.hpp"
#include "invariant/quotient.hpp"
#include "invariant/trace.hpp"
#include "options.hpp"

namespace canondb {

// These hooks run for every split, so they are bound at compile time. An invariant of whole nodes
// is a Visitor instead.
class Invariants {
  public:
    // Those that the options choose report to `trace` from now on; none does if it is null.
    void report_to(Trace* trace, const Options& options) {
        trace_ = trace;
        cell_splits_.trace = options.cell_splits ? trace : nullptr;
        quotient_.trace = options.quotient ? trace : nullptr;
        partial_leaf_.trace = options.partial_leaf ? trace : nullptr;
    }

    bool wants_rows() const { return partial_leaf_.trace; }

    void on_fixed_splitter(PartialLeaf::Row row) const { partial_leaf_.on_fixed_splitter(row); }
    // Called only for a splitter that has an arc to an open cell.
    void on_splitter(int start, int colour) const { quotient_.on_splitter(start, colour); }
    void on_covered_cell(int start, int count) const { quotient_.on_covered_cell(start, count); }
    void on_new_cell(int start, int count) const {
        cell_splits_.on_new_cell(start, quotient_.detail_of_new_cell(count));
    }

    // The paper's refineAbort: the node has lost, and refinement may leave it unfinished.
    bool aborted() const { return trace_ && trace_->worse(); }

  private:
    Trace* trace_ = nullptr;
    CellSplits cell_splits_;
    Quotient quotient_;
    PartialLeaf partial_leaf_;
};

}  // namespace canondb
