// Orders each connected component by itself, and then the components by their graphs.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "reduce/stage.hpp"

namespace canondb {

class ComponentSplitting {
  public:
    // Returns false, having done nothing, if the graph is connected.
    bool apply(Stage& stage);

  private:
    struct Component {
        int start = 0, size = 0;  // in vertices_
        size_t code_start = 0, code_size = 0;
    };

    bool find_components(const Stage& stage);
    void solve(Stage& stage, Component& component);
    std::span<const uint64_t> code(const Component& component) const {
        return std::span(codes_).subspan(component.code_start, component.code_size);
    }

    std::vector<Component> components_;
    std::vector<int> component_of_, vertices_;
    std::vector<uint64_t> codes_;
};

}  // namespace canondb
