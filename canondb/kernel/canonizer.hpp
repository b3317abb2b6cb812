// The kernel's entry point.
#pragma once

#include <memory>
#include <span>
#include <string>

#include "automorphism/permutation.hpp"
#include "graph.hpp"
#include "options.hpp"
#include "resources.hpp"

namespace canondb {

// Keeps its working arrays from one graph to the next, so use one object for many small graphs.
// Results are valid until the next call. Graphs must be prepared. After an exception, such as
// TimeLimitError, the object can be used again.
class Canonizer {
  public:
    Canonizer();
    ~Canonizer();

    // Returns the form.
    const std::string& canonize(const Graph& graph, const Options& options);
    // order()[i] is the vertex at canonical position i.
    std::span<const int> order() const;
    const Stats& stats() const;

    // The exact automorphism group. Its generators are the result, so the memory limit does not
    // apply to them. No visitor is called.
    Group group(const Graph& graph, const Options& options);

    // For each vertex, where its cell of the coarsest equitable partition starts. The numbers do
    // not depend on the vertex order, and they rise with the vertex labels.
    std::span<const int> equitable_cells(const Graph& graph, const Options& options);

  private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace canondb
