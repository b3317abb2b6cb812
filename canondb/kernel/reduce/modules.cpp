#include "reduce/modules.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "mix.hpp"
#include "scheme.hpp"

namespace canondb {

using scheme::large_module;
constexpr int spread_pivots = 24;
// A pass over a row for each of these is quicker than sorting it.
constexpr int few_colours = 4;

bool ModuleContraction::apply(Stage& stage) {
    const int count = find_modules(stage);
    if (!count) return false;
    modules_.solve(stage, module_of_, count);
    stage.kept.clear();
    stage.smaller_colours.clear();
    int colours = 0;
    for (int module = 0; module < count; ++module) {
        colours += module == 0 || !modules_.alike(module - 1, module);
        stage.kept.push_back(modules_.vertices(module)[0]);
        stage.smaller_colours.push_back(colours - 1);
    }
    stage.induce_kept();
    Stage& solved = stage.solve_smaller(colours, false);
    stage.begin_order();
    for (int module : solved.order) {
        for (int v : modules_.vertices(module)) stage.place(v);
    }
    stage.adopt_group(solved,
                      [&](Move move, Moves& out) { modules_.map(move.from, move.to, out); });
    return true;
}

// Numbers the maximal modules in module_of_. Returns how many there are, or 0 to give up.
int ModuleContraction::find_modules(Stage& stage) {
    const Adjacency& graph = *stage.graph;
    const int n = graph.size();
    int degree = 0;
    for (int v = 0; v < n; ++v) degree = std::max(degree, graph.degree(v));
    if (n <= 2 * large_module || degree < large_module || !separate(stage, 0, module_of_)) return 0;
    // That has found all but the module of vertex 0, which a vertex outside it will show.
    if (!separate(stage, outsider(graph, 0), other_view_)) return 0;
    const auto is_inside = [&](int v) { return other_view_[v] == other_view_[0]; };

    std::vector<int> number(n, -1), sizes{0};
    for (int v = 0; v < n; ++v) {
        int& module = number[module_of_[v]];
        if (module < 0) {
            module = is_inside(v) ? 0 : static_cast<int>(sizes.size());
            if (module) sizes.push_back(0);
        }
        // Only in a union of two modules can the views overlap.
        if (is_inside(v) != (module == 0)) return 0;
        ++sizes[module_of_[v] = module];
    }
    const auto large_ones =
        std::ranges::count_if(sizes, [](int size) { return size >= large_module; });
    return sizes.size() > 2 && large_ones > 1 ? static_cast<int>(sizes.size()) : 0;
}

// Finds the maximal modules that do not contain `v`, by splitting each class that a vertex outside
// it sees unevenly. Returns false as soon as none can be large.
bool ModuleContraction::separate(Stage& stage, int v, std::vector<int>& class_of) {
    const Adjacency& graph = *stage.graph;
    const int n = graph.size();
    class_of.assign(n, 0);
    class_of[v] = 1;
    classes_.assign({{.size = n - 1}, {.size = 1}});
    large_classes_ = 1;
    // The neighbours of v cannot split each other. In a dense graph a few pivots from anywhere
    // usually show at once that there is no large module.
    split_by_pivot(graph, v, class_of);
    for (int i = 0; i < spread_pivots && large_classes_; ++i) {
        split_by_pivot(graph, static_cast<int>(mix(i) % n), class_of);
    }
    for (bool changed = true; std::exchange(changed, false);) {
        // Breadth-first, since a vertex can split nothing until it has been split off.
        queued_.assign(n, false);
        queued_[v] = true;
        queue_.assign(1, v);
        for (size_t i = 0; i < queue_.size(); ++i) {
            const int pivot = queue_[i];
            changed |= split_by_pivot(graph, pivot, class_of);
            if (!large_classes_) return false;
            for (int u : graph.neighbours(pivot)) {
                if (queue_.size() == static_cast<size_t>(n)) break;
                if (!std::exchange(queued_[u], true)) queue_.push_back(u);
            }
            stage.shop.resources.meter.add(3 * graph.degree(pivot));
        }
        // A graph that is not connected is a union of two modules.
        if (queue_.size() < static_cast<size_t>(n)) return false;
    }
    return true;
}

bool ModuleContraction::split_by_pivot(const Adjacency& graph, int pivot,
                                       std::vector<int>& class_of) {
    const int spared = class_of[pivot];
    if (!graph.coloured()) return split_by(graph.neighbours(pivot), spared, class_of);
    bool changed = false;
    if (graph.colours <= few_colours) {
        row_.resize(graph.degree(pivot) + 1);
        // In a full row, the last colour has what the others leave.
        const int colours = graph.colours - (graph.degree(pivot) == graph.size() - 1);
        for (int colour = 0; colour < colours; ++colour) {
            size_t size = 0;
            for (int arc = graph.first[pivot], end = graph.first[pivot + 1]; arc < end; ++arc) {
                row_[size] = graph.head[arc];
                size += graph.colour[arc] == colour;
            }
            changed |= split_by(std::span(row_).first(size), spared, class_of);
        }
        return changed;
    }
    arcs_.resize(graph.degree(pivot));
    std::iota(arcs_.begin(), arcs_.end(), graph.first[pivot]);
    std::ranges::sort(arcs_, {}, [&](int arc) { return graph.colour[arc]; });
    for (size_t at = 0; at < arcs_.size();) {
        const int colour = graph.colour[arcs_[at]];
        for (row_.clear(); at < arcs_.size() && graph.colour[arcs_[at]] == colour; ++at)
            row_.push_back(graph.head[arcs_[at]]);
        changed |= split_by(row_, spared, class_of);
    }
    return changed;
}

bool ModuleContraction::split_by(std::span<const int> vertices, int spared,
                                 std::vector<int>& class_of) {
    touched_.clear();
    for (int u : vertices) {
        if (!classes_[class_of[u]].touched++) touched_.push_back(class_of[u]);
    }
    const size_t before = classes_.size();
    for (int index : touched_) {
        Class& old = classes_[index];
        const int touched = std::exchange(old.touched, 0), rest = old.size - touched;
        old.fragment = index;
        if (!rest || index == spared) continue;
        large_classes_ +=
            (touched >= large_module) + (rest >= large_module) - (old.size >= large_module);
        old.size = rest;
        old.fragment = static_cast<int>(classes_.size());
        classes_.push_back({.size = touched});
    }
    if (classes_.size() == before) return false;
    for (int u : vertices) class_of[u] = classes_[class_of[u]].fragment;
    return true;
}

// A vertex outside the maximal module of `v`. A module around `v` is grown by one vertex at a time,
// and by all that tell a member from `v`; the answer is the one that makes it the whole graph.
int ModuleContraction::outsider(const Adjacency& graph, int v) {
    const int n = graph.size();
    std::vector<int> colour_from_v(n, -1), seen_by(n, -1);
    for (int arc = graph.first[v]; arc < graph.first[v + 1]; ++arc) {
        colour_from_v[graph.head[arc]] = graph.colour_of(arc);
    }
    row_.assign(graph.neighbours(v).begin(), graph.neighbours(v).end());
    queued_.assign(n, false);
    queue_.clear();
    const auto take = [&](int u) {
        if (!std::exchange(queued_[u], true)) queue_.push_back(u);
    };
    take(v);
    for (int added = 0, done = 1;; ++added) {
        for (take(added); done < std::ssize(queue_); ++done) {
            const int member = queue_[done];
            for (int arc = graph.first[member]; arc < graph.first[member + 1]; ++arc) {
                const int u = graph.head[arc];
                seen_by[u] = member;
                if (graph.colour_of(arc) != colour_from_v[u]) take(u);
            }
            std::erase_if(row_, [&](int u) {
                if (seen_by[u] != member) take(u);
                return queued_[u];
            });
        }
        if (done == n) return added;
    }
}

}  // namespace canondb
