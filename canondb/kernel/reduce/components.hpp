// Orders each connected component by itself, and then the components by their graphs.
#pragma once

#include <vector>

#include "reduce/parts.hpp"
#include "reduce/stage.hpp"

namespace canondb {

class ComponentSplitting {
  public:
    // Returns false, having done nothing, if the graph is connected.
    bool apply(Stage& stage);

  private:
    int find_components(const Adjacency& graph);

    std::vector<int> component_of_, queue_;
    Parts components_;
};

}  // namespace canondb
