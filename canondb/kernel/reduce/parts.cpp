#include "reduce/parts.hpp"

#include <algorithm>
#include <utility>

#include "mix.hpp"

namespace canondb {

void Parts::solve(Stage& stage, std::span<const int> part_of, int count) {
    parts_.assign(count, {});
    for (int part : part_of) ++parts_[part].size;
    of_size_.assign(part_of.size() + 1, 0);
    int start = 0;
    for (Part& part : parts_) {
        ++of_size_[part.size];
        part.start = start;
        start += std::exchange(part.size, 0);
    }
    vertices_.resize(part_of.size());
    for (int v : stage.partition.vertex) {
        Part& part = parts_[part_of[v]];
        vertices_[part.start + part.size++] = v;
    }
    codes_.clear();
    for (Part& part : parts_) {
        const std::span<int> vertices = std::span(vertices_).subspan(part.start, part.size);
        if (part.size > 1) order(stage, vertices);
        write_code(stage, part_of, part, of_size_[part.size] > 1);
    }
    std::ranges::sort(parts_, [&](const Part& a, const Part& b) {
        return std::ranges::lexicographical_compare(code(a), code(b));
    });
}

// Vertices of one part have the same arcs to the outside, so the cells stay equitable inside it.
void Parts::order(Stage& stage, std::span<int> vertices) {
    stage.kept.assign(vertices.begin(), vertices.end());
    stage.induce_kept();
    Stage& solved = stage.solve_kept();
    stage.adopt_group(solved);
    for (size_t i = 0; i < vertices.size(); ++i) {
        stage.number[vertices[i] = stage.kept[solved.order[i]]] = static_cast<int>(i);
    }
}

void Parts::write_code(const Stage& stage, std::span<const int> part_of, Part& part,
                       bool shares_size) {
    const Adjacency& graph = *stage.graph;
    const Partition& partition = stage.partition;
    const std::span<const int> vertices = std::span(vertices_).subspan(part.start, part.size);
    const int cell = partition.cell[vertices[0]], size = partition.length[cell];
    part.code_start = codes_.size();
    codes_.push_back(pack(cell, part.size));
    // A part that fills its first cell has no rival, and nor has the only one of its size.
    const bool alone =
        !shares_size || (size <= part.size && partition.cell[vertices[size - 1]] == cell);
    for (int v : vertices.first(alone || part.size == 1 ? 0 : part.size)) {
        const size_t head = codes_.size();
        codes_.emplace_back();
        for (int arc = graph.first[v]; arc < graph.first[v + 1]; ++arc) {
            const int u = graph.head[arc];
            if (part_of[u] == part_of[v]) {
                codes_.push_back(pack(stage.number[u], graph.colour_of(arc)));
            }
        }
        codes_[head] = pack(partition.cell[v], static_cast<int>(codes_.size() - head));
        std::sort(codes_.begin() + head + 1, codes_.end());
    }
    part.code_size = codes_.size() - part.code_start;
}

void Parts::map(int from, int to, Moves& out) const {
    const std::span<const int> sources = vertices(from), targets = vertices(to);
    for (size_t i = 0; i < sources.size(); ++i) out.push_back({sources[i], targets[i]});
}

}  // namespace canondb
