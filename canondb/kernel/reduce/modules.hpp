// Contracts modules: sets of vertices that every other vertex sees alike.
#pragma once

#include <span>
#include <vector>

#include "reduce/parts.hpp"
#include "reduce/stage.hpp"

namespace canondb {

// Unless a graph is the union of just two modules, its maximal ones partition it (Gallai). Each is
// ordered by itself and becomes one vertex, coloured by its graph. This takes a lexicographic
// product apart, where a search would have to go through the factors' trees one below the other.
class ModuleContraction {
  public:
    // Returns false, having done nothing, unless that partition exists and has two large modules.
    bool apply(Stage& stage);

  private:
    int find_modules(Stage& stage);
    bool separate(Stage& stage, int v, std::vector<int>& class_of);
    bool split_by_pivot(const Adjacency& graph, int pivot, std::vector<int>& class_of);
    bool split_by(std::span<const int> vertices, int spared, std::vector<int>& class_of);
    int outsider(const Adjacency& graph, int v);

    struct Class {
        int size = 0, touched = 0, fragment = 0;
    };

    std::vector<int> module_of_, other_view_;
    std::vector<Class> classes_;
    int large_classes_ = 0;
    std::vector<int> queue_, touched_, arcs_, row_;
    std::vector<char> queued_;
    Parts modules_;
};

}  // namespace canondb
