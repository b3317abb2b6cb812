// The form: a graph in a given vertex order, as bytes. docs/engine.md describes the layout.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "graph.hpp"

namespace canondb {

class FormWriter {
  public:
    // `order` lists the vertices by rising colour.
    void write(const Graph& graph, std::span<const int> order, std::string& out);

  private:
    void write_matrix(const Adjacency& adjacency, std::string& out) const;
    void write_lists(const Adjacency& adjacency, std::span<const int> order, std::string& out);

    std::vector<int> position_, next_, earlier_, colour_;
};

// The prepared graph of a form. Throws ItemError if the bytes are not one.
Graph read_form(std::string_view form);

}  // namespace canondb
