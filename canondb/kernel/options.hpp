// What a caller can choose about the search. The defaults define the scheme.
#pragma once

#include <cstddef>
#include <limits>

namespace canondb {

class Visitor;

enum class Traversal { dfs, bfs_exp, bfs_exp_m };
enum class TargetCell { automatic, first, first_largest, first_largest_most_joined };

struct Options {
    // These shape the form.
    TargetCell target_cell = TargetCell::automatic;
    bool cell_splits = true;   // invariant T
    bool quotient = true;      // invariant Q
    bool partial_leaf = true;  // invariant PL
    bool pair_refinement = true;
    bool degree_one = true;
    bool components = true;
    bool trees = true;
    bool twins = true;
    bool modules = true;

    // These change only the time and memory that it takes.
    Traversal traversal = Traversal::bfs_exp_m;
    bool sweep = true;
    bool pruning = true;
    bool schreier = true;
    bool size_two = true;
    size_t memory = size_t{256} << 20;
    double timeout = std::numeric_limits<double>::infinity();

    bool counts_group = false;  // set by Canonizer::group

    // Called now and then during a long search; it stops the search by throwing.
    void (*interrupt)() = nullptr;
    Visitor* visitor = nullptr;
};

}  // namespace canondb
