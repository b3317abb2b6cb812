#include "automorphism/matcher.hpp"

#include <algorithm>
#include <numeric>

namespace canondb {

void Matcher::reset(int vertices) {
    moves_.clear();
    image_.resize(vertices);
    std::iota(image_.begin(), image_.end(), 0);
    preimage_ = image_;
    mark_.assign(vertices, 0);
    stamp_ = 0;
}

void Matcher::begin() {
    for (const auto& [from, to] : moves_) {
        image_[from] = from;
        preimage_[to] = to;
    }
    moves_.clear();
}

inline void Matcher::send(int from, int to) {
    if (image_[from] == to) return;
    image_[from] = to;
    preimage_[to] = from;
    moves_.push_back({from, to});
}

// A vertex that is fixed in the other node only has no image yet. Sending it to the start of its
// chain is right when two like parts of the graph trade places.
void Matcher::close_chains() {
    for (size_t i = 0, count = moves_.size(); i < count; ++i) {
        const int start = moves_[i].from;
        if (preimage_[start] != start) continue;
        int end = start;
        while (image_[end] != end) end = image_[end];
        send(end, start);
    }
}

bool Matcher::match(const Tree& tree, std::span<const int> order, std::span<const int> path,
                    int fork) {
    const Partition& partition = tree.partition();
    begin();
    const std::span<const int> made = partition.made_since(tree.node(fork).cells);
    for (int at : made) {
        if (partition.length[at] == 1) send(partition.vertex[at], order[at]);
        const int before = partition.vertex[at - 1];
        if (partition.cell[before] == at - 1) send(before, order[at - 1]);
    }
    tree.resources().meter.add(2 * made.size());
    if (!tree.at_leaf()) close_chains();
    for (int depth = fork; depth < tree.depth(); ++depth) {
        if (image_[tree.path()[depth]] != path[depth]) return false;
    }
    return preserves_arcs(tree);
}

bool Matcher::match_leaves(const Tree& tree, std::span<const int> order) {
    begin();
    for (size_t at = 0; at < order.size(); ++at) send(order[at], tree.partition().vertex[at]);
    return preserves_arcs(tree);
}

bool Matcher::match_moves(const Tree& tree, std::span<const Move> moves) {
    begin();
    for (const auto& [from, to] : moves) send(from, to);
    return preserves_arcs(tree);
}

// Vertices only move within the root's cells, so their colours and degrees are kept. Arcs between
// two unmoved vertices are kept too, and each other arc is checked from a moved end.
bool Matcher::preserves_arcs(const Tree& tree) {
    const Adjacency& graph = tree.graph();
    const int* const image = image_.data();
    uint32_t* const mark = mark_.data();
    const int *const head = graph.head.data(), *const colour = graph.colour.data();
    const uint32_t colours = std::max(graph.colours, 1);
    for (const auto& [from, to] : moves_) {
        if (stamp_ > UINT32_MAX - 2 * colours) {
            std::ranges::fill(mark_, 0);
            stamp_ = 0;
        }
        const uint32_t stamp = stamp_ += colours;
        uint32_t differs = 0;
        if (graph.coloured()) {
            for (int arc = graph.first[to], end = graph.first[to + 1]; arc < end; ++arc) {
                mark[head[arc]] = stamp + colour[arc];
            }
            for (int arc = graph.first[from], end = graph.first[from + 1]; arc < end; ++arc) {
                differs |= mark[image[head[arc]]] ^ (stamp + colour[arc]);
            }
        } else {
            for (int u : graph.neighbours(to)) mark[u] = stamp;
            for (int u : graph.neighbours(from)) differs |= mark[image[u]] ^ stamp;
        }
        tree.resources().meter.add(graph.degree(from));
        if (differs) return false;
    }
    return true;
}

}  // namespace canondb
