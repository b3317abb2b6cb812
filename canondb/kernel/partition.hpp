// An ordered partition of the vertices whose splits can be undone.
#pragma once

#include <bit>
#include <cstdint>
#include <span>
#include <vector>

namespace canondb {

// A cell is named by the position at which it starts. A split keeps each vertex within its old
// cell's positions, so those positions hold the same set of vertices in every descendant.
class Partition {
  public:
    // One cell for each colour in use, by rising colour.
    void assign(std::span<const int> colours, int colour_count);

    int size() const { return static_cast<int>(vertex.size()); }
    int cells() const { return cells_; }
    int open_cells() const { return open_cells_; }
    bool discrete() const { return cells_ == size(); }
    bool has_only_pairs() const { return size() - cells_ == open_cells_; }
    bool starts_cell(int at) const { return cell[vertex[at]] == at; }
    bool is_fixed(int v) const { return length[cell[v]] == 1; }
    std::span<const int> members(int start) const {
        return {vertex.data() + start, static_cast<size_t>(length[start])};
    }

    // The first cell at or after `from` that is open (has several vertices), or size().
    int next_open(int from) const {
        size_t word = from / 64;
        uint64_t bits = open_[word] & ~uint64_t{0} << from % 64;
        while (!bits) bits = open_[++word];
        return static_cast<int>(word * 64 + std::countr_zero(bits));
    }

    void move(int v, int to) {
        const int from = position[v], other = vertex[to];
        vertex[from] = other;
        position[other] = from;
        vertex[to] = v;
        position[v] = to;
    }

    // Makes a new cell of the positions from `at` to the end of the cell `start`.
    void split(int start, int at) {
        const int end = start + length[start];
        length[start] = at - start;
        length[at] = end - at;
        for (int i = at; i < end; ++i) cell[vertex[i]] = at;
        flip_open(start, at - start == 1, -1);
        flip_open(at, end - at > 1, 1);
        trail_[cells_++] = at;
    }

    // The cells made since there were only `cell_count`, oldest first.
    std::span<const int> made_since(int cell_count) const {
        return {trail_.data() + cell_count, trail_.data() + cells_};
    }

    // Restores the cells, though not the order inside them.
    void undo(int cell_count) {
        while (cells_ > cell_count) {
            const int at = trail_[--cells_], start = cell[vertex[at - 1]], size = length[at];
            for (int i = at; i < at + size; ++i) cell[vertex[i]] = start;
            flip_open(at, size > 1, -1);
            flip_open(start, length[start] == 1, 1);
            length[start] += size;
        }
    }

    std::vector<int> vertex;    // by position
    std::vector<int> position;  // by vertex
    std::vector<int> cell;      // by vertex
    std::vector<int> length;    // by cell

  private:
    void flip_open(int start, bool flip, int change) {
        open_[static_cast<unsigned>(start) / 64] ^= uint64_t{flip} << (start & 63);
        open_cells_ += flip * change;
    }

    std::vector<int> trail_;
    std::vector<uint64_t> open_;  // the bit at size() is always set, and ends every scan
    int cells_ = 0, open_cells_ = 0;
};

}  // namespace canondb
