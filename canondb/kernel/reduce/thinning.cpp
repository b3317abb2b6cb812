#include "reduce/thinning.hpp"

namespace canondb {

bool Thinning::apply(Stage& stage) {
    const Partition& partition = stage.partition;
    const int n = partition.size();
    block_.assign(n, {});
    flips_.clear();
    free_cells_.clear();
    stage.kept.clear();
    for (int cell = partition.next_open(0); cell < n; cell = partition.next_open(cell + 1)) {
        const size_t flips_before = flips_.size();
        if (find_flips(stage, cell)) {
            for (int v : partition.members(cell)) stage.kept.push_back(v);
        } else {
            flips_.resize(flips_before);
            free_cells_.push_back(cell);
        }
    }
    if (flips_.empty() && static_cast<int>(stage.kept.size()) == n) return false;

    stage.begin_order();
    for (int cell : free_cells_) stage.add_symmetric_group(partition.members(cell));
    if (stage.kept.empty()) return true;

    stage.number_kept();
    stage.smaller.clear(stage.graph->colours);
    colour_to_.assign(n, -1);
    auto flip = flips_.begin();
    for (size_t i = 0; i < stage.kept.size();) {
        const int cell = partition.cell[stage.kept[i]];
        const auto first = flip;
        while (flip != flips_.end() && flip->cell == cell) ++flip;
        write_rows(stage, cell, {first, flip});
        i += partition.length[cell];
    }
    Stage& solved = stage.solve_kept();
    for (int v : solved.order) stage.place(stage.kept[v]);
    stage.adopt_group(solved);
    return true;
}

// Returns whether the cell keeps any arcs. A strict majority is unique and is the same seen from
// either cell, so both ends of an arc agree about it.
bool Thinning::find_flips(const Stage& stage, int cell) {
    const Adjacency& graph = *stage.graph;
    const Partition& partition = stage.partition;
    const int v = partition.vertex[cell], begin = graph.first[v], end = graph.first[v + 1];
    others_.clear();
    for (int arc = begin; arc < end; ++arc) {
        const int other = partition.cell[graph.head[arc]];
        if (partition.length[other] == 1) continue;
        Block& block = block_[other];
        if (block.arcs++ == 0) others_.push_back(other);
        // Boyer and Moore's vote finds the only colour that can have a majority.
        if (block.votes == 0) block.colour = graph.colour_of(arc);
        block.votes += block.colour == graph.colour_of(arc) ? 1 : -1;
    }
    if (graph.coloured()) {
        for (int other : others_) block_[other].votes = 0;
        for (int arc = begin; arc < end; ++arc) {
            Block& block = block_[partition.cell[graph.head[arc]]];
            block.votes += block.arcs && block.colour == graph.colour[arc];
        }
    }
    bool keeps_arcs = false;
    for (int other : others_) {
        const Block block = std::exchange(block_[other], {});
        const int possible = partition.length[other] - (other == cell);
        const bool complete = block.votes == possible;
        if (complete || (2 * block.votes > possible && stage.shop.resources.options.components)) {
            flips_.push_back({cell, other, block.colour});
        }
        keeps_arcs |= !complete;
    }
    return keeps_arcs;
}

void Thinning::write_rows(Stage& stage, int cell, std::span<const Flip> flips) {
    const Adjacency& graph = *stage.graph;
    const Partition& partition = stage.partition;
    for (const Flip& flip : flips) block_[flip.other].flipped = true;
    for (int v : partition.members(cell)) {
        for (int arc = graph.first[v]; arc < graph.first[v + 1]; ++arc) {
            const int u = graph.head[arc], other = partition.cell[u];
            if (block_[other].flipped) {
                colour_to_[u] = graph.colour_of(arc);
            } else if (partition.length[other] > 1) {
                stage.smaller.add(stage.number[u], graph.colour_of(arc));
            }
        }
        for (const Flip& flip : flips) {
            for (int u : partition.members(flip.other)) {
                const int colour = std::exchange(colour_to_[u], -1);
                if (u == v || colour == flip.colour) continue;
                stage.smaller.add(stage.number[u], colour < 0 ? flip.colour : colour);
            }
        }
        stage.smaller.end_row();
    }
    for (const Flip& flip : flips) block_[flip.other].flipped = false;
}

}  // namespace canondb
