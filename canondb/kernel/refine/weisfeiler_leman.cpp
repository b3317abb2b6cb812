#include "refine/weisfeiler_leman.hpp"

#include <algorithm>
#include <bit>
#include <cassert>
#include <utility>

#include "mix.hpp"
#include "reverse_colours.hpp"
#include "scheme.hpp"

namespace canondb {
namespace {

// Most vertices of a small coloured graph are soon fixed, and a list leaves them out.
constexpr int small_graph = 64;

bool reaches_most(const Adjacency& graph, std::span<const int> splitter) {
    return 2 * std::ssize(splitter) * graph.degree(splitter[0]) >= graph.size();
}

}  // namespace

void WeisfeilerLeman::attach(const Adjacency& graph, Partition& partition) {
    graph_ = &graph;
    partition_ = &partition;
    queue_.attach(partition);
    splitter_.attach(partition);
    report_to(nullptr);
    if (graph.coloured()) {
        // The highest bit of any degree is that of the greatest.
        unsigned degrees = 1;
        for (int v = 0, n = graph.size(); v < n; ++v) degrees |= graph.degree(v);
        const int bits = std::bit_width(degrees);
        colour_bits_ = graph.colours <= scheme::packed_count_bits / bits ? bits : 0;
    }
}

void WeisfeilerLeman::refine_all() {
    Partition& partition = *partition_;
    const int n = partition.size();
    if (graph_->coloured()) {
        for (int start = 0; start < n; start += partition.length[start]) queue_.push(start);
    } else if (n) {
        // Degrees are the counts from the whole vertex set, of which the cells are fragments.
        int* const count = splitter_.counts();
        for (int v = 0; v < n; ++v) count[v] = graph_->degree(v) + 1;
        splitter_.split_every_cell(0);
        queue_.clear();
        queue_.push_fragments(0, n);
    }
    refine(n);
    assert(is_equitable());
}

void WeisfeilerLeman::individualize(int v) {
    Partition& partition = *partition_;
    assert(!partition.is_fixed(v));
    const int start = partition.cell[v], last = start + partition.length[start] - 1;
    partition.move(v, last);
    partition.split(start, last);
    invariants_.on_new_cell(last, 0);
    queue_.push(last);
}

void WeisfeilerLeman::refine(int known_cells, std::vector<Step>* useful) {
    while (partition_->cells() < known_cells && !invariants_.aborted()) {
        const int start = queue_.pop();
        if (start < 0) break;
        const int before = partition_->cells();
        split_by(start);
        if (useful && partition_->cells() > before)
            useful->push_back(Step::after(start, *partition_));
    }
    finish();
}

void WeisfeilerLeman::split_by(int start) {
    const int size = partition_->length[start], v = partition_->vertex[start];
    // An estimate only: the members' degrees may differ while the root is refined.
    const int64_t arcs = int64_t{size} * graph_->degree(v);
    if (graph_->coloured()) {
        resources_.meter.add(16 + size + (colour_bits_ ? 2 : 8) * arcs);
        if (size == 1 && invariants_.wants_rows()) report_coloured_row(start);
        colour_bits_ ? split_by_packed_colours(start) : split_by_each_colour(start);
    } else if (size == 1) {
        resources_.meter.add(8 + 2 * arcs);
        splitter_.split_off(graph_->neighbours(v), start);
    } else {
        resources_.meter.add(16 + size + arcs + 2 * std::min<int64_t>(arcs, graph_->size()));
        split_by_plain_arcs(start);
    }
}

void WeisfeilerLeman::split_by_plain_arcs(int start) {
    const Adjacency& graph = *graph_;
    const Partition& partition = *partition_;
    const std::span<const int> members = partition.members(start);
    int* const count = splitter_.counts();
    if (reaches_most(graph, members)) {
        for (int v : members) {
            for (int u : graph.neighbours(v)) ++count[u];
        }
        return splitter_.split_every_cell(start);
    }
    int* const touched = splitter_.touched();
    int listed = 0;
    for (int v : members) {
        for (int u : graph.neighbours(v)) {
            const int open = !partition.is_fixed(u);
            touched[listed] = u;
            listed += open & !count[u];
            count[u] += open;
        }
    }
    splitter_.split_touched(listed, start, 0);
}

void WeisfeilerLeman::split_by_packed_colours(int start) {
    const Adjacency& graph = *graph_;
    const Partition& partition = *partition_;
    int* const count = splitter_.counts();
    int* const touched = splitter_.touched();
    const int bits = colour_bits_;
    if (partition.cells() == 1 && graph.size() > small_graph &&
        graph.colours <= ReverseColours::most) {
        // The arcs into a vertex are those of its own row reversed, which are quicker to add up.
        const ReverseColours reverse(graph);
        int weight[ReverseColours::most];
        for (int c = 0; c < graph.colours; ++c) weight[c] = 1 << std::max(reverse[c], 0) * bits;
        for (int v = 0; v < graph.size(); ++v) {
            int sum = 0;
            for (int arc = graph.first[v]; arc < graph.first[v + 1]; ++arc)
                sum += weight[graph.colour[arc]];
            count[v] = sum;
        }
        return splitter_.split_every_cell(start);
    }
    if (graph.size() > small_graph && reaches_most(graph, partition.members(start))) {
        for (int v : partition.members(start)) {
            for (int arc = graph.first[v], end = graph.first[v + 1]; arc < end; ++arc) {
                count[graph.head[arc]] += 1 << graph.colour[arc] * bits;
            }
        }
        return splitter_.split_every_cell(start);
    }
    int listed = 0;
    for (int v : partition.members(start)) {
        for (int arc = graph.first[v], end = graph.first[v + 1]; arc < end; ++arc) {
            const int u = graph.head[arc], open = !partition.is_fixed(u);
            touched[listed] = u;
            listed += open & !count[u];
            count[u] += open << graph.colour[arc] * bits;
        }
    }
    splitter_.split_touched(listed, start, 0);
}

// Where nearly every arc has its own colour, the lowest few make the partition discrete. So the
// arcs of a dense splitter are taken in growing ranges of colours, and most are never sorted.
void WeisfeilerLeman::split_by_each_colour(int start) {
    const Adjacency& graph = *graph_;
    const Partition& partition = *partition_;
    const std::span<const int> members = partition.members(start);
    const int64_t arcs = std::ssize(members) * graph.degree(members[0]), n = graph.size();
    int64_t high = arcs > 64 * n ? 1 + 16 * n * graph.colours / arcs : graph.colours;
    for (int64_t low = 0; low < graph.colours; low = std::exchange(high, 8 * high)) {
        if (partition.cells() == n || invariants_.aborted()) return;
        arcs_.clear();
        for (int v : members) {
            for (int arc = graph.first[v], end = graph.first[v + 1]; arc < end; ++arc) {
                const int colour = graph.colour[arc];
                if (colour >= high || colour < low || partition.is_fixed(graph.head[arc])) continue;
                arcs_.push_back(pack(colour, graph.head[arc]));
            }
        }
        split_by_gathered_arcs(start);
    }
}

void WeisfeilerLeman::split_by_gathered_arcs(int start) {
    const Partition& partition = *partition_;
    std::ranges::sort(arcs_);
    int* const count = splitter_.counts();
    int* const touched = splitter_.touched();
    for (size_t i = 0; i < arcs_.size() && !invariants_.aborted();) {
        const int colour = high_half(arcs_[i]);
        int listed = 0;
        for (; i < arcs_.size() && high_half(arcs_[i]) == colour; ++i) {
            const int u = low_half(arcs_[i]);
            if (!partition.is_fixed(u) && count[u]++ == 0) touched[listed++] = u;
        }
        splitter_.split_touched(listed, start, colour);
    }
}

void WeisfeilerLeman::report_coloured_row(int start) {
    const Partition& partition = *partition_;
    const int v = partition.vertex[start];
    PartialLeaf::Row row;
    for (int arc = graph_->first[v]; arc < graph_->first[v + 1]; ++arc) {
        const int u = graph_->head[arc];
        if (partition.is_fixed(u)) row.add(partition.cell[u], graph_->colour[arc]);
    }
    invariants_.on_fixed_splitter(row);
}

bool WeisfeilerLeman::is_equitable() const {
    const Partition& partition = *partition_;
    const auto hash_row = [&](int v) {
        uint64_t sum = 0;
        for (int arc = graph_->first[v]; arc < graph_->first[v + 1]; ++arc) {
            sum += mix(pack(graph_->colour_of(arc), partition.cell[graph_->head[arc]]));
        }
        return sum;
    };
    for (int at = partition.next_open(0); at < partition.size(); at = partition.next_open(at + 1)) {
        const uint64_t first = hash_row(partition.vertex[at]);
        for (int v : partition.members(at).subspan(1)) {
            if (hash_row(v) != first) return false;
        }
    }
    return splitter_.is_clean();
}

}  // namespace canondb
