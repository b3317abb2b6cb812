// Ranks labels that are all numbers. The table is the one that labels.py defines.
#pragma once

#include <cstdint>
#include <span>

#include "graph.hpp"

namespace canondb {

// `order` lists the indices of `values` by rising value. Returns false, for labels.py to deal with,
// if a value is NaN or a whole number beyond 62 bits.
bool rank_numbers(std::span<const double> values, std::span<const int64_t> order,
                  std::span<int> ranks, LabelTable& table);

}  // namespace canondb
