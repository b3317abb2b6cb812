// graph6, sparse6 and digraph6: the one-line formats of nauty.
#pragma once

#include <string_view>

#include "graph.hpp"

namespace canondb {

// Refills and prepares `graph` from one line, without its line end. The first character tells
// the format. Throws ItemError or LimitError.
void decode_graph6(std::string_view line, Graph& graph);

}  // namespace canondb
