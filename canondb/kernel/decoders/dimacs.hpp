// The DIMACS graph format, with the vertex colours that bliss added to it.
#pragma once

#include <string_view>

#include "graph.hpp"

namespace canondb {

// Refills and prepares `graph` from the text of one graph. Throws ItemError or LimitError.
void decode_dimacs(std::string_view text, Graph& graph);

}  // namespace canondb
