#include "reduce/components.hpp"

#include <algorithm>

#include "mix.hpp"

namespace canondb {

bool ComponentSplitting::apply(Stage& stage) {
    if (!find_components(stage)) return false;
    codes_.clear();
    for (Component& component : components_) solve(stage, component);
    std::ranges::sort(components_, [&](const Component& a, const Component& b) {
        return std::ranges::lexicographical_compare(code(a), code(b));
    });
    stage.begin_order();
    for (const Component& component : components_) {
        for (int i = 0; i < component.size; ++i) stage.place(vertices_[component.start + i]);
    }
    if (!stage.shop.wants_group) return true;

    for (auto run = components_.begin(); run != components_.end();) {
        const auto end = std::find_if(run + 1, components_.end(), [&](const Component& other) {
            return !std::ranges::equal(code(*run), code(other));
        });
        stage.add_symmetric_group(static_cast<int>(end - run), [&](int from, int to, Moves& out) {
            for (int i = 0; i < run->size; ++i) {
                out.push_back({vertices_[run[from].start + i], vertices_[run[to].start + i]});
            }
        });
        run = end;
    }
    return true;
}

// Lists each component's vertices by cell.
bool ComponentSplitting::find_components(const Stage& stage) {
    const Adjacency& graph = *stage.graph;
    const int n = graph.size();
    component_of_.assign(n, -1);
    vertices_.resize(n);
    components_.clear();
    int reached = 0;
    for (int root = 0; root < n; ++root) {
        if (component_of_[root] >= 0) continue;
        const int component = component_of_[root] = static_cast<int>(components_.size());
        components_.push_back({.start = reached});
        vertices_[reached++] = root;
        for (int i = reached - 1; i < reached && reached < n; ++i) {
            for (int u : graph.neighbours(vertices_[i])) {
                if (component_of_[u] >= 0) continue;
                component_of_[u] = component;
                vertices_[reached++] = u;
            }
        }
    }
    if (components_.size() == 1) return false;
    for (int v : stage.partition.vertex) {
        Component& component = components_[component_of_[v]];
        vertices_[component.start + component.size++] = v;
    }
    return true;
}

// Puts the component's vertices in canonical order, and writes a code that is equal for two
// components exactly when they can trade places.
void ComponentSplitting::solve(Stage& stage, Component& component) {
    const Adjacency& graph = *stage.graph;
    const Partition& partition = stage.partition;
    const std::span<int> vertices = std::span(vertices_).subspan(component.start, component.size);
    stage.kept.assign(vertices.begin(), vertices.end());
    stage.number_kept();
    stage.smaller.clear(graph.colours);
    for (int v : vertices) {
        for (int arc = graph.first[v]; arc < graph.first[v + 1]; ++arc) {
            stage.smaller.add(stage.number[graph.head[arc]], graph.colour_of(arc));
        }
        stage.smaller.end_row();
    }
    Stage& solved = stage.solve_kept();
    stage.adopt_group(solved);
    for (int i = 0; i < component.size; ++i) {
        stage.number[vertices[i] = stage.kept[solved.order[i]]] = i;
    }

    // Components that share one cell share all, in proportion. So the first cell and the size give
    // every vertex's cell and degree, and a component that fills its first cell has no rival.
    const int cell = partition.cell[vertices[0]], size = partition.length[cell];
    const bool alone = size <= component.size && partition.cell[vertices[size - 1]] == cell;
    component.code_start = codes_.size();
    codes_.push_back(pack(cell, component.size));
    for (int i = 0; i < component.size && !alone; ++i) {
        const size_t row = codes_.size();
        for (int arc = graph.first[vertices[i]]; arc < graph.first[vertices[i] + 1]; ++arc) {
            codes_.push_back(pack(stage.number[graph.head[arc]], graph.colour_of(arc)));
        }
        std::sort(codes_.begin() + row, codes_.end());
    }
    component.code_size = codes_.size() - component.code_start;
}

}  // namespace canondb
