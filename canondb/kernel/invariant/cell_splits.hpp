// The paper's invariant T, from Traces: where cells split.
#pragma once

#include "invariant/trace.hpp"
#include "scheme.hpp"

namespace canondb {

struct CellSplits {
    // `detail` is what another invariant says of the new cell; sharing the entry halves the trace.
    void on_new_cell(int start, int detail) const {
        if (trace) trace->add(Trace::entry(scheme::split_entry, start, detail));
    }

    Trace* trace = nullptr;  // null while the invariant is off
};

}  // namespace canondb
