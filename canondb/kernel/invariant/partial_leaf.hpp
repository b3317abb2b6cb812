// The paper's invariant PL, from bliss: a fixed vertex's row in the leaves, as far as it is known.
#pragma once

#include <cstdint>

#include "invariant/trace.hpp"
#include "mix.hpp"
#include "scheme.hpp"

namespace canondb {

struct PartialLeaf {
    // The positions of the fixed neighbours, as a sum of hashes, which needs no sorting. Refinement
    // fills it in the pass that it makes over the row anyway.
    struct Row {
        void add_if(bool fixed, int position) { sum += scatter(position) & -uint64_t{fixed}; }
        void add(int position, int colour) { sum += mix(pack(colour, position)); }

        uint64_t sum = 0;
    };

    void on_fixed_splitter(Row row) const {
        if (trace) trace->add(Trace::hashed(scheme::partial_leaf_entry, row.sum));
    }

    Trace* trace = nullptr;  // null while the invariant is off
};

}  // namespace canondb
