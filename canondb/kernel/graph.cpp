#include "graph.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "errors.hpp"
#include "mix.hpp"
#include "varint.hpp"

namespace canondb {
namespace {

void check(const Graph& graph) {
    const auto text = [](auto number) { return std::to_string(number); };
    if (graph.n < 0) throw ItemError("A graph cannot have " + text(graph.n) + " vertices.");
    if (graph.n > max_vertices || graph.edges.size() > max_edges) {
        throw LimitError("The graph has " + text(graph.n) + " vertices and " +
                         text(graph.edges.size()) + " edges; the limits are " + text(max_vertices) +
                         " and " + text(max_edges) + ".");
    }
    const auto outside = [](int value, int count) { return value < 0 || value >= count; };
    for (const Edge& edge : graph.edges) {
        if (outside(edge.from, graph.n) || outside(edge.to, graph.n)) {
            const int end = outside(edge.from, graph.n) ? edge.from : edge.to;
            std::string message = "Edge " + text(&edge - graph.edges.data()) + " ends at vertex " +
                                  text(end) + ", but this graph";
            message +=
                graph.n ? "'s vertices are 0 to " + text(graph.n - 1) + "." : " has no vertices.";
            if (graph.n && end == graph.n) {
                message += " If the vertices are counted from 1, subtract 1 from every endpoint.";
            }
            throw ItemError(message);
        }
        if (outside(edge.label, graph.edge_table.count)) {
            throw ItemError("An edge's label is missing from the label table.");
        }
    }
    if (!graph.vertex_labels.empty() && std::cmp_not_equal(graph.vertex_labels.size(), graph.n)) {
        throw ItemError("There must be one vertex label for each vertex.");
    }
    for (int label : graph.vertex_labels) {
        if (outside(label, graph.vertex_table.count)) {
            throw ItemError("A vertex's label is missing from the label table.");
        }
    }
}

// Gives every edge that is not a loop an arc each way. Returns whether there are loops.
bool spread_edges(Graph& graph) {
    Adjacency& out = graph.adjacency;
    bool loops = false;
    out.first.assign(graph.n + 2, 0);
    int* const next = out.first.data() + 1;
    for (const Edge& edge : graph.edges) {
        if (edge.from == edge.to) {
            loops = true;
            continue;
        }
        ++next[edge.from + 1];
        ++next[edge.to + 1];
    }
    for (int v = 0; v < graph.n; ++v) next[v + 1] += next[v];
    const int arcs = next[graph.n];
    out.colours = graph.edge_table.count * (graph.directed ? 2 : 1);
    out.head.resize(arcs);
    out.colour.resize(out.coloured() ? arcs : 0);
    for (const Edge& edge : graph.edges) {
        if (edge.from == edge.to) continue;
        const int forward = next[edge.from]++, backward = next[edge.to]++;
        out.head[forward] = edge.to;
        out.head[backward] = edge.from;
        if (out.coloured()) {
            out.colour[forward] = graph.directed ? 2 * edge.label : edge.label;
            out.colour[backward] = out.colour[forward] + graph.directed;
        }
    }
    out.first.pop_back();
    return loops;
}

bool has_parallel_arcs(const Adjacency& adjacency, std::vector<int>& seen_from) {
    seen_from.assign(adjacency.size(), -1);
    for (int v = 0; v < adjacency.size(); ++v) {
        for (int u : adjacency.neighbours(v)) {
            if (std::exchange(seen_from[u], v) == v) return true;
        }
    }
    return false;
}

// Numbers bundles as they come, and in the end renumbers them by value. The first bundle that
// starts with some value has that value as its number, so that many labels need no large map.
class BundleRanks {
  public:
    explicit BundleRanks(int starts) : place_(starts, -1) {}

    void prefetch(int start) const { __builtin_prefetch(&place_[start]); }

    int number(const Bundle& bundle) {
        int& place = place_[bundle[0]];
        if (place < 0) {
            place = static_cast<int>(firsts_.values.size());
            firsts_.add(bundle);
            return bundle[0];
        }
        if (std::ranges::equal(first_at(place), bundle)) return bundle[0];
        const auto next = static_cast<int>(place_.size() + others_.size());
        return others_.try_emplace(bundle, next).first->second;
    }

    void rank(std::vector<int>& numbers, Bundles& bundles) const {
        std::vector<int> rank_of(place_.size() + others_.size());
        bundles.values.reserve(firsts_.values.size());
        const auto add = [&](int number, std::span<const int> bundle) {
            rank_of[number] = bundles.count;
            bundles.add(bundle);
        };
        auto other = others_.begin();
        for (int start = 0; std::cmp_less(start, place_.size()); ++start) {
            if (std::cmp_less(start + 32, place_.size())) {
                __builtin_prefetch(firsts_.values.data() + std::max(0, place_[start + 32]));
            }
            if (place_[start] < 0) continue;
            const std::span<const int> first = first_at(place_[start]);
            for (; other != others_.end() &&
                   std::ranges::lexicographical_compare(other->first, first);
                 ++other) {
                add(other->second, other->first);
            }
            add(start, first);
        }
        for (; other != others_.end(); ++other) add(other->second, other->first);
        for (int& number : numbers) number = rank_of[number];
    }

  private:
    std::span<const int> first_at(int place) const {
        return std::span(firsts_.values).subspan(place + 1, firsts_.values[place]);
    }

    std::vector<int> place_;  // in firsts_, by a bundle's first value
    Bundles firsts_;
    std::map<Bundle, int> others_;
};

// Sorts a row. If the edges came in the order of a matrix, it consists of three sorted runs.
void sort_runs(std::vector<uint64_t>& row, std::vector<uint64_t>& merged) {
    auto sorted = std::ranges::is_sorted_until(row);
    for (int merges = 0; merges < 2 && row.size() > 64 && sorted != row.end(); ++merges) {
        const auto next = std::is_sorted_until(sorted, row.end());
        merged.resize(next - row.begin());
        std::merge(row.begin(), sorted, sorted, next, merged.begin());
        sorted = std::ranges::copy(merged, row.begin()).out;
    }
    if (sorted != row.end()) std::ranges::sort(row);
}

// Replaces all arcs from one vertex to another by a single one.
void bundle_arcs(Graph& graph) {
    const Adjacency spread = std::move(graph.adjacency);
    Adjacency& out = graph.adjacency;
    out.clear(2);
    out.head.reserve(spread.arcs());
    out.colour.reserve(spread.arcs());
    BundleRanks ranks(2 * graph.edge_table.count);
    Bundle bundle;
    std::vector<uint64_t> row, merged;
    for (int v = 0; v < graph.n; ++v) {
        row.clear();
        for (int arc = spread.first[v]; arc < spread.first[v + 1]; ++arc) {
            row.push_back(pack(spread.head[arc], spread.colour_of(arc) * (graph.directed ? 1 : 2)));
        }
        sort_runs(row, merged);
        for (size_t i = 0; i < row.size();) {
            const int head = high_half(row[i]);
            for (size_t ahead = i + 24; ahead < std::min(i + 26, row.size()); ++ahead) {
                ranks.prefetch(low_half(row[ahead]));
            }
            for (bundle.clear(); i < row.size() && high_half(row[i]) == head; ++i) {
                bundle.push_back(low_half(row[i]));
            }
            out.add(head, ranks.number(bundle));
        }
        out.end_row();
    }
    ranks.rank(out.colour, graph.arc_bundles);
    out.colours = std::max<int>(1, graph.arc_bundles.count);
    if (!out.coloured()) out.colour.clear();
}

void bundle_loops(Graph& graph) {
    std::vector<std::pair<int, int>> loops;
    for (const Edge& edge : graph.edges) {
        if (edge.from == edge.to) loops.emplace_back(edge.from, edge.label);
    }
    std::sort(loops.begin(), loops.end());
    BundleRanks ranks(graph.vertex_table.count);
    Bundle bundle;
    auto loop = loops.begin();
    for (int v = 0; v < graph.n; ++v) {
        bundle.assign(1, graph.vertex_colours[v]);
        for (; loop != loops.end() && loop->first == v; ++loop) bundle.push_back(loop->second);
        graph.vertex_colours[v] = ranks.number(bundle);
    }
    ranks.rank(graph.vertex_colours, graph.vertex_bundles);
    graph.vertex_colour_count = graph.vertex_bundles.count;
}

constexpr int few_labels = 64;

// Ranks with no sorting, whose branches would cost a small graph as much as its refinement does.
// Returns how many labels it has put in `sorted`, or -1 if they are not few.
int rank_few(std::span<const uint64_t> labels, std::span<int> ranks, uint64_t* sorted) {
    uint8_t number_at[256] = {};  // a hash table; labels are numbered from 1 as they come
    uint64_t label_of[few_labels + 2];
    int count = 0;
    for (size_t i = 0; i < labels.size(); ++i) {
        // An empty slot then matches too, so only a collision takes a branch.
        const uint64_t label = label_of[0] = label_of[count + 1] = labels[i];
        uint8_t slot = label * 0x9e3779b97f4a7c15 >> 56;
        while (label_of[number_at[slot]] != label) ++slot;
        const int is_new = !number_at[slot];
        count += is_new;
        ranks[i] = number_at[slot] += count & -is_new;
        if (count > few_labels) return -1;
    }
    int rank_of[few_labels + 1];
    for (int number = 1; number <= count; ++number) {
        int rank = 0;
        for (int other = 1; other <= count; ++other) rank += label_of[other] < label_of[number];
        sorted[rank_of[number] = rank] = label_of[number];
    }
    for (int& rank : ranks) rank = rank_of[rank];
    return count;
}

}  // namespace

void rank_integers(std::span<const uint64_t> labels, std::vector<int>& ranks, LabelTable& table) {
    ranks.resize(labels.size());
    table.bytes.clear();
    const auto write_table = [&](std::span<const uint64_t> distinct) {
        table.count = std::max<int>(1, static_cast<int>(distinct.size()));
        for (uint64_t label : distinct) put_varint(table.bytes, label << 1);
    };
    uint64_t few[few_labels];
    if (const int count = rank_few(labels, ranks, few); count >= 0) {
        return write_table(std::span(few).first(count));
    }
    std::vector<uint64_t> distinct(labels.begin(), labels.end());
    std::ranges::sort(distinct);
    distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
    write_table(distinct);
    for (size_t i = 0; i < labels.size(); ++i) {
        ranks[i] =
            static_cast<int>(std::ranges::lower_bound(distinct, labels[i]) - distinct.begin());
    }
}

void Graph::prepare(bool known_simple) {
    check(*this);
    vertex_bundles.clear();
    arc_bundles.clear();
    const bool loops = spread_edges(*this);
    if (directed || (!known_simple && has_parallel_arcs(adjacency, vertex_colours))) {
        bundle_arcs(*this);
    }
    if (vertex_labels.empty()) {
        vertex_colours.assign(n, 0);
    } else {
        vertex_colours = vertex_labels;
    }
    vertex_colour_count = n ? vertex_table.count : 0;
    if (loops) bundle_loops(*this);
}

Graph Graph::topology() const {
    Graph bare;
    bare.n = n;
    bare.directed = directed;
    bare.edges = edges;
    for (Edge& edge : bare.edges) edge.label = 0;
    bare.prepare();
    return bare;
}

}  // namespace canondb
