#include "refine/weisfeiler_leman.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "mix.hpp"

namespace canondb {

void WeisfeilerLeman::attach(const Adjacency& graph, Partition& partition) {
    graph_ = &graph;
    partition_ = &partition;
    const size_t n = graph.size();
    queued_.assign(n, 0);
    count_.assign(n, 0);
    tally_.assign(n, {});
    marks_.resize(n / 64 + 1);
    if (touched_vertices_.size() <= n) {
        touched_vertices_.resize(n + 1);
        touched_cells_.resize(n + 1);
        sorted_.resize(n);
    }
    singletons_.clear();
    others_.clear();
    next_singleton_ = next_other_ = 0;
    report_to(nullptr);
    if (graph.coloured()) {
        unsigned degree = 1;
        for (size_t v = 0; v < n; ++v) degree = std::max<unsigned>(degree, graph.degree(v));
        const int bits = std::bit_width(degree);
        colour_bits_ = graph.colours <= scheme::packed_count_bits / bits ? bits : 0;
    }
}

void WeisfeilerLeman::report_to(Trace* trace) {
    trace_ = trace;
    cell_splits_ = trace && resources_.options.cell_splits;
    quotient_ = trace && resources_.options.quotient;
    partial_leaf_ = trace && resources_.options.partial_leaf;
}

inline void WeisfeilerLeman::enqueue(int start) {
    queued_[start] = 1;
    (partition_->length[start] == 1 ? singletons_ : others_).push_back(start);
}

inline int WeisfeilerLeman::dequeue() {
    int start = -1;
    if (next_singleton_ < singletons_.size()) {
        start = singletons_[next_singleton_++];
    } else if (next_other_ < others_.size()) {
        start = others_[next_other_++];
    }
    if (start >= 0) queued_[start] = 0;
    return start;
}

// Counts into one fragment follow from those into the whole cell and into the other fragments, so
// the largest is left out unless the whole cell was still waiting.
inline void WeisfeilerLeman::enqueue_fragments(int start, int end) {
    const int* const length = partition_->length.data();
    int skipped = start;
    if (!queued_[start]) {
        for (int at = start + length[start]; at < end; at += length[at]) {
            if (length[at] > length[skipped]) skipped = at;
        }
    }
    for (int at = start; at < end; at += length[at]) {
        if (at != skipped) enqueue(at);
    }
}

// Cells are split in order of position, since the order of discovery depends on vertex numbers.
inline void WeisfeilerLeman::sort_touched_cells(int count) {
    int* const cells = touched_cells_.data();
    if (count <= 8) {
        for (int i = 1; i < count; ++i) {
            const int cell = cells[i];
            int j = i;
            for (; j > 0 && cells[j - 1] > cell; --j) cells[j] = cells[j - 1];
            cells[j] = cell;
        }
    } else if (marks_.size() > 16u * count) {
        std::sort(cells, cells + count);
    } else {
        for (unsigned cell : std::span(cells, count)) marks_[cell / 64] |= uint64_t{1} << cell % 64;
        for (int word = 0, i = 0; i < count; ++word) {
            for (uint64_t bits = std::exchange(marks_[word], 0); bits; bits &= bits - 1) {
                cells[i++] = word * 64 + std::countr_zero(bits);
            }
        }
    }
}

void WeisfeilerLeman::refine_all() {
    Partition& partition = *partition_;
    const int n = partition.size();
    if (graph_->coloured()) {
        for (int start = 0; start < n; start += partition.length[start]) enqueue(start);
        return refine();
    }
    // Degrees are the counts into the whole vertex set, of which the cells are fragments.
    for (int v = 0; v < n; ++v) count_[v] = graph_->degree(v) + 1;
    split_every_cell(0);
    while (dequeue() >= 0) continue;
    if (n) enqueue_fragments(0, n);
    refine();
}

void WeisfeilerLeman::individualize(int v) {
    Partition& partition = *partition_;
    const int start = partition.cell[v], last = start + partition.length[start] - 1;
    partition.move(v, last);
    partition.split(start, last);
    if (cell_splits_) trace_->add(Trace::entry(scheme::split_entry, last, 0));
    enqueue(last);
}

void WeisfeilerLeman::split_by_value(int start, std::span<const uint64_t> value_by_vertex) {
    const std::span<const int> members = partition_->members(start);
    keys_.clear();
    for (int v : members) keys_.push_back(value_by_vertex[v]);
    std::sort(keys_.begin(), keys_.end());
    keys_.erase(std::unique(keys_.begin(), keys_.end()), keys_.end());
    if (keys_.size() == 1) return;
    for (int v : members) {
        const auto found = std::lower_bound(keys_.begin(), keys_.end(), value_by_vertex[v]);
        count_[v] = 1 + static_cast<int>(found - keys_.begin());
    }
    split_by_count(start, {int(members.size()), 0, 1, int(keys_.size())});
    for (int v : members) count_[v] = 0;
}

void WeisfeilerLeman::refine(int known_cells) {
    while (partition_->cells() < known_cells && !stopped()) {
        const int start = dequeue();
        if (start < 0) break;
        const bool single = partition_->length[start] == 1;
        if (!graph_->coloured()) {
            single ? split_by_vertex(start) : split_by_cell(start);
            continue;
        }
        if (single && partial_leaf_) report_partial_leaf(start);
        colour_bits_ ? split_by_cell(start) : split_by_each_colour(start);
    }
    while (dequeue() >= 0) continue;
    singletons_.clear();
    others_.clear();
    next_singleton_ = next_other_ = 0;
}

// The row of a fixed vertex in the form to come, as far as it is known.
void WeisfeilerLeman::report_partial_leaf(int start) {
    const Partition& partition = *partition_;
    const int v = partition.vertex[start];
    uint64_t row = 0;
    for (int arc = graph_->first[v]; arc < graph_->first[v + 1]; ++arc) {
        const int cell = partition.cell[graph_->head[arc]];
        if (partition.length[cell] == 1) row += mix(pack(graph_->colour[arc], cell));
    }
    trace_->add(Trace::hashed(scheme::partial_leaf_entry, row));
}

// With one vertex and one colour every count is 0 or 1, so moving the neighbours is all it takes.
void WeisfeilerLeman::split_by_vertex(int start) {
    Partition& partition = *partition_;
    const int* const cell_of = partition.cell.data();
    const int* const length = partition.length.data();
    Tally* const tally = tally_.data();
    int* const cells = touched_cells_.data();
    int cell_count = 0;
    uint64_t row = 0;
    const std::span<const int> neighbours = graph_->neighbours(partition.vertex[start]);
    for (int u : neighbours) {
        const int cell = cell_of[u], size = length[cell];
        if (size == 1) {
            row += scatter(cell);
            continue;
        }
        const int touched = ++tally[cell].touched;
        cells[cell_count] = cell;
        cell_count += touched == 1;
        partition.move(u, cell + size - touched);
    }
    if (partial_leaf_) trace_->add(Trace::hashed(scheme::partial_leaf_entry, row));
    if (quotient_ && cell_count) trace_->add(Trace::entry(scheme::splitter_entry, start, 0));
    sort_touched_cells(cell_count);
    for (int cell : std::span(cells, cell_count)) {
        const int touched = tally[cell].touched, at = cell + length[cell] - touched;
        tally[cell].touched = 0;
        if (at == cell) {
            if (quotient_) trace_->add(Trace::entry(scheme::count_entry, cell, 1));
            continue;
        }
        if (cell_splits_) trace_->add(Trace::entry(scheme::split_entry, at, quotient_));
        partition.split(cell, at);
        enqueue(queued_[cell] || touched <= at - cell ? at : cell);
    }
    resources_.meter.add(8 + 2 * neighbours.size());
}

void WeisfeilerLeman::split_by_cell(int start) {
    const Adjacency& graph = *graph_;
    const std::span<const int> members = partition_->members(start);
    const uint64_t splitter = Trace::entry(scheme::splitter_entry, start, 0);
    int* const count = count_.data();
    int* const touched = touched_vertices_.data();
    int touched_count = 0;
    // An estimate only: the members' degrees may differ while the root is refined.
    const int64_t arcs = static_cast<int64_t>(members.size()) * graph.degree(members[0]);
    resources_.meter.add(16 + members.size() + arcs);
    if (graph.coloured()) {
        for (int v : members) {
            for (int arc = graph.first[v], end = graph.first[v + 1]; arc < end; ++arc) {
                const int u = graph.head[arc];
                touched[touched_count] = u;
                touched_count += count[u] == 0;
                count[u] += 1 << graph.colour[arc] * colour_bits_;
            }
        }
    } else if (2 * arcs >= graph.size()) {
        for (int v : members) {
            for (int u : graph.neighbours(v)) ++count[u];
        }
        return split_every_cell(splitter);
    } else {
        for (int v : members) {
            for (int u : graph.neighbours(v)) {
                touched[touched_count] = u;
                touched_count += count[u]++ == 0;
            }
        }
    }
    split_touched(touched_count, splitter);
}

void WeisfeilerLeman::split_by_each_colour(int start) {
    const Adjacency& graph = *graph_;
    std::vector<uint64_t> arcs;
    for (int v : partition_->members(start)) {
        for (int arc = graph.first[v]; arc < graph.first[v + 1]; ++arc) {
            const int u = graph.head[arc];
            if (!partition_->is_fixed(u)) arcs.push_back(pack(graph.colour[arc], u));
        }
        resources_.meter.add(16 + 8 * graph.degree(v));
    }
    std::sort(arcs.begin(), arcs.end());
    for (size_t i = 0; i < arcs.size() && !stopped();) {
        const int colour = high_half(arcs[i]);
        int touched = 0;
        for (; i < arcs.size() && high_half(arcs[i]) == colour; ++i) {
            if (count_[low_half(arcs[i])]++ == 0) touched_vertices_[touched++] = low_half(arcs[i]);
        }
        split_touched(touched, Trace::entry(scheme::splitter_entry, start, colour));
    }
}

// Splits the cells of the listed vertices by count_, in time that ignores the other vertices.
void WeisfeilerLeman::split_touched(int touched_vertices, uint64_t splitter) {
    Partition& partition = *partition_;
    const int* const cell_of = partition.cell.data();
    const int* const length = partition.length.data();
    int* const count = count_.data();
    int* const vertices = touched_vertices_.data();
    int* const cells = touched_cells_.data();
    int vertex_count = 0, cell_count = 0;
    for (int u : std::span(vertices, touched_vertices)) {
        const int cell = cell_of[u];
        if (length[cell] == 1) {
            count[u] = 0;
            continue;
        }
        vertices[vertex_count++] = u;
        Tally& tally = tally_[cell];
        const bool first = tally.touched++ == 0;
        cells[cell_count] = cell;
        cell_count += first;
        tally.least = first ? count[u] : std::min(tally.least, count[u]);
        tally.most = std::max(tally.most, count[u]);
    }
    if (!cell_count) return;
    for (int u : std::span(vertices, vertex_count)) {
        const int cell = cell_of[u];
        Tally& tally = tally_[cell];
        if (tally.touched < length[cell]) partition.move(u, cell + length[cell] - ++tally.moved);
    }
    if (quotient_) trace_->add(splitter);
    sort_touched_cells(cell_count);
    for (int cell : std::span(cells, cell_count)) {
        if (!stopped()) split_by_count(cell, tally_[cell]);
        tally_[cell] = {};
    }
    for (int u : std::span(vertices, vertex_count)) count[u] = 0;
    resources_.meter.add(2 * vertex_count);
}

// The same when most vertices are touched: a walk over the cells is then cheaper than a list.
void WeisfeilerLeman::split_every_cell(uint64_t splitter) {
    Partition& partition = *partition_;
    const int n = partition.size();
    const int* const count = count_.data();
    const int* const vertex = partition.vertex.data();
    bool announce = quotient_;
    for (int start = partition.next_open(0); start < n && !stopped();) {
        const int end = start + partition.length[start], first = count[vertex[start]];
        int same = start + 1;
        while (same < end && count[vertex[same]] == first) ++same;
        if (same < end || first) {
            Tally tally{end - start, 0, first, first};
            if (same < end) {
                int* const touched = touched_vertices_.data();
                tally.touched = 0;
                unsigned least = ~0u;
                for (int i = start; i < end; ++i) {
                    const int value = count[vertex[i]];
                    touched[tally.touched] = vertex[i];
                    tally.touched += value > 0;
                    least = std::min(least, static_cast<unsigned>(value - 1));
                    tally.most = std::max(tally.most, value);
                }
                tally.least = static_cast<int>(least + 1);
                if (tally.touched < end - start) {
                    for (int i = 0; i < tally.touched; ++i) partition.move(touched[i], end - 1 - i);
                }
            }
            if (announce) trace_->add(splitter);
            announce = false;
            split_by_count(start, tally);
        }
        start = partition.next_open(end);
    }
    std::fill_n(count_.data(), n, 0);
    resources_.meter.add(n);
}

// The touched vertices stand at the end of the cell. Fragments go by rising count.
void WeisfeilerLeman::split_by_count(int start, const Tally& tally) {
    Partition& partition = *partition_;
    const int end = start + partition.length[start], from = end - tally.touched;
    if (from == start) {
        if (quotient_) trace_->add(Trace::entry(scheme::count_entry, start, tally.least));
        if (tally.least == tally.most) return;
    } else {
        if (cell_splits_)
            trace_->add(Trace::entry(scheme::split_entry, from, quotient_ * tally.least));
        if (stopped()) return;
    }
    if (tally.least < tally.most) {
        sort_by_count(from, end, tally.least, tally.most);
        // From the back, so that each vertex changes cell once.
        for (int at = end - 1; at > from; --at) {
            const int value = count_[partition.vertex[at]];
            if (value == count_[partition.vertex[at - 1]]) continue;
            if (cell_splits_) trace_->add(Trace::entry(scheme::split_entry, at, quotient_ * value));
            partition.split(start, at);
        }
    }
    if (from > start) partition.split(start, from);
    enqueue_fragments(start, end);
}

void WeisfeilerLeman::sort_by_count(int from, int end, int least, int most) {
    int* const vertex = partition_->vertex.data();
    int* const position = partition_->position.data();
    const int* const count = count_.data();
    const int size = end - from, range = most - least + 1;
    if (size <= 12) {
        for (int i = from + 1; i < end; ++i) {
            const int v = vertex[i];
            int j = i;
            for (; j > from && count[vertex[j - 1]] > count[v]; --j) vertex[j] = vertex[j - 1];
            vertex[j] = v;
        }
    } else if (range <= 4 * size) {
        buckets_.assign(range + 1, 0);
        int* const next = buckets_.data();
        int* const copy = sorted_.data();
        for (int i = 0; i < size; ++i) ++next[count[copy[i] = vertex[from + i]] - least + 1];
        for (int i = 1; i < range; ++i) next[i] += next[i - 1];
        for (int i = 0; i < size; ++i) vertex[from + next[count[copy[i]] - least]++] = copy[i];
    } else {
        std::sort(vertex + from, vertex + end, [=](int a, int b) { return count[a] < count[b]; });
    }
    for (int i = from; i < end; ++i) position[vertex[i]] = i;
}

}  // namespace canondb
