#include "refine/cell_splitter.hpp"

#include <algorithm>
#include <bit>
#include <cassert>
#include <utility>

namespace canondb {
namespace {

// More vertices than this tend to cover whole cells, and are then best not moved.
constexpr int few_touched = 32;

}  // namespace

void CellSplitter::attach(Partition& partition) {
    partition_ = &partition;
    const size_t n = partition.size();
    count_.assign(n, 0);
    tally_.assign(n, {});
    if (touched_.size() > n) return;
    marks_.resize(n / 64 + 1);
    touched_.resize(n + 1);
    touched_cells_.resize(n + 1);
    sorted_.resize(n);
}

bool CellSplitter::is_clean() const {
    for (size_t i = 0; i < count_.size(); ++i) {
        if (count_[i] || tally_[i].touched || tally_[i].moved || tally_[i].most) return false;
    }
    return true;
}

inline void CellSplitter::sort_touched_cells(int count) {
    int* const cells = touched_cells_.data();
    if (count <= 8) {
        // No branch depends on the values, whose order cannot be predicted.
        for (int i = 1; i < count; ++i) {
            int cell = cells[i];
            for (int j = 0; j < i; ++j) {
                const int other = cells[j];
                cells[j] = other < cell ? other : cell;
                cell = other < cell ? cell : other;
            }
            cells[i] = cell;
        }
    } else if (partition_->size() / 64 > 16 * count) {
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

// The touched vertices stand at the end of the cell.
inline void CellSplitter::split_cell(int start, const Tally& tally) {
    Partition& partition = *partition_;
    const int end = start + partition.length[start], from = end - tally.touched;
    assert(from >= start && tally.least > 0 && count_[partition.vertex[from]] >= tally.least);
    assert(from == start || !count_[partition.vertex[from - 1]]);
    if (from == start) {
        invariants_.on_covered_cell(start, tally.least);
        if (tally.least == tally.most) return;
    } else {
        invariants_.on_new_cell(from, tally.least);
        if (invariants_.aborted()) return;
        if (tally.least == tally.most) {
            partition.split(start, from);
            return queue_.push_half(start, from);
        }
    }
    sort_by_count(from, end, tally.least, tally.most);
    // From the back, so that each vertex changes cell once.
    for (int at = end - 1; at > from; --at) {
        const int value = count_[partition.vertex[at]];
        if (value == count_[partition.vertex[at - 1]]) continue;
        invariants_.on_new_cell(at, value);
        partition.split(start, at);
    }
    if (from > start) partition.split(start, from);
    queue_.push_fragments(start, end);
}

// With one count for all, moving the vertices is all that it takes.
inline void CellSplitter::split_evenly(int listed, int count) {
    Partition& partition = *partition_;
    const int* const cell_of = partition.cell.data();
    const int* const length = partition.length.data();
    Tally* const tally = tally_.data();
    int* const cells = touched_cells_.data();
    if (listed == 1) {
        const int u = touched_[0], cell = cell_of[u], at = cell + length[cell] - 1;
        partition.move(u, at);
        invariants_.on_new_cell(at, count);
        partition.split(cell, at);
        return queue_.push_half(cell, at);
    }
    int cell_count = 0;
    for (int u : std::span(touched_.data(), listed)) {
        const int cell = cell_of[u], touched = ++tally[cell].touched;
        cells[cell_count] = cell;
        cell_count += touched == 1;
        partition.move(u, cell + length[cell] - touched);
    }
    sort_touched_cells(cell_count);
    for (int cell : std::span(cells, cell_count)) {
        const int at = cell + length[cell] - std::exchange(tally[cell].touched, 0);
        if (at == cell) {
            invariants_.on_covered_cell(cell, count);
            continue;
        }
        invariants_.on_new_cell(at, count);
        partition.split(cell, at);
        queue_.push_half(cell, at);
    }
}

void CellSplitter::split_touched(int listed, int splitter, int colour) {
    if (!listed) return;
    invariants_.on_splitter(splitter, colour);
    int* const count = count_.data();
    const std::span<const int> vertices(touched_.data(), listed);
    const int first = count[vertices[0]];
    if (listed > few_touched ||
        !std::ranges::all_of(vertices, [&](int u) { return count[u] == first; })) {
        return split_unevenly(listed);
    }
    for (int u : vertices) count[u] = 0;
    split_evenly(listed, first);
}

void CellSplitter::split_unevenly(int listed) {
    Partition& partition = *partition_;
    const int* const cell_of = partition.cell.data();
    const int* const length = partition.length.data();
    int* const count = count_.data();
    int* const cells = touched_cells_.data();
    const std::span<const int> vertices(touched_.data(), listed);
    int cell_count = 0, covered = 0;
    for (int u : vertices) {
        const int cell = cell_of[u];
        assert(count[u] > 0 && length[cell] > 1);
        Tally& tally = tally_[cell];
        const int first = tally.touched++ == 0;
        cells[cell_count] = cell;
        cell_count += first;
        covered += length[cell] & -first;
        // A least count of 0 stands for none.
        tally.least = static_cast<int>(std::min<unsigned>(tally.least - 1, count[u] - 1) + 1);
        tally.most = std::max(tally.most, count[u]);
    }
    if (covered > listed) {
        for (int u : vertices) {
            const int cell = cell_of[u];
            partition.move(u, cell + length[cell] - ++tally_[cell].moved);
        }
    }
    sort_touched_cells(cell_count);
    for (int cell : std::span(cells, cell_count)) {
        if (!invariants_.aborted()) split_cell(cell, tally_[cell]);
        tally_[cell] = {};
    }
    for (int u : vertices) count[u] = 0;
}

void CellSplitter::split_every_cell(int splitter) {
    Partition& partition = *partition_;
    const int n = partition.size();
    const int* const count = count_.data();
    const int* const vertex = partition.vertex.data();
    bool announced = false;
    for (int start = partition.next_open(0); start < n && !invariants_.aborted();) {
        const int end = start + partition.length[start], first = count[vertex[start]];
        int same = start + 1;
        while (same < end && count[vertex[same]] == first) ++same;
        if (same < end || first) {
            Tally tally{end - start, 0, first, first};
            if (same < end) {
                int* const touched = touched_.data();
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
            if (!std::exchange(announced, true)) invariants_.on_splitter(splitter, 0);
            split_cell(start, tally);
        }
        start = partition.next_open(end);
    }
    std::fill_n(count_.data(), n, 0);
}

void CellSplitter::split_off(std::span<const int> neighbours, int splitter) {
    Partition& partition = *partition_;
    const int* const cell_of = partition.cell.data();
    const int* const length = partition.length.data();
    int* const open = touched_.data();
    int open_count = 0;
    PartialLeaf::Row row;
    for (int u : neighbours) {
        const bool fixed = length[cell_of[u]] == 1;
        row.add_if(fixed, cell_of[u]);
        open[open_count] = u;
        open_count += !fixed;
    }
    invariants_.on_fixed_splitter(row);
    if (!open_count || invariants_.aborted()) return;
    invariants_.on_splitter(splitter, 0);
    split_evenly(open_count, 1);
}

void CellSplitter::split_by_value(int start, std::span<const uint64_t> value_by_vertex) {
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
    split_cell(start, {int(members.size()), 0, 1, int(keys_.size())});
    for (int v : members) count_[v] = 0;
}

void CellSplitter::sort_by_count(int from, int end, int least, int most) {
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
