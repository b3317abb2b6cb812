#include "partition.hpp"

namespace canondb {

void Partition::assign(std::span<const int> colours, int colour_count) {
    const int n = static_cast<int>(colours.size());
    vertex.resize(n);
    position.resize(n);
    cell.resize(n);
    length.resize(n);
    open_.assign(n / 64 + 1, 0);
    flip_open(n, true, 0);
    cells_ = open_cells_ = 0;

    std::vector<int>& start_of = trail_;
    start_of.assign(colour_count, 0);
    for (int colour : colours) ++start_of[colour];
    for (int colour = 0, start = 0; colour < colour_count; ++colour) {
        const int size = start_of[colour];
        start_of[colour] = start;
        if (!size) continue;
        length[start] = 0;
        flip_open(start, size > 1, 1);
        ++cells_;
        start += size;
    }
    for (int v = 0; v < n; ++v) {
        const int start = cell[v] = start_of[colours[v]];
        vertex[position[v] = start + length[start]++] = v;
    }
    trail_.resize(n);
}

}  // namespace canondb
