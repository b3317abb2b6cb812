// The paper's invariant Q, from Traces: the counts of the quotient graph, as refinement finds them.
#pragma once

#include "invariant/trace.hpp"
#include "scheme.hpp"

namespace canondb {

struct Quotient {
    // The counts that follow are of arcs from this cell.
    void on_splitter(int start, int colour) const {
        if (trace) trace->add(Trace::entry(scheme::splitter_entry, start, colour));
    }

    // Every vertex of the cell has an arc from the splitter, and its first fragment has `count`.
    void on_covered_cell(int start, int count) const {
        if (trace) trace->add(Trace::entry(scheme::count_entry, start, count));
    }

    // The count of a later fragment goes into T's entry for it.
    int detail_of_new_cell(int count) const { return trace ? count : 0; }

    Trace* trace = nullptr;  // null while the invariant is off
};

}  // namespace canondb
