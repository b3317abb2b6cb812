#include "reduce/trees.hpp"

namespace canondb {

bool TreePeeling::apply(Stage& stage) {
    if (!peel(stage)) return false;
    const Partition& partition = stage.partition;
    const auto remains = [&](int v) { return cells_[partition.cell[v]].parent < 0; };
    stage.kept.clear();
    std::ranges::copy_if(partition.vertex, std::back_inserter(stage.kept), remains);
    stage.induce_kept();
    Stage& solved = stage.solve_kept();
    stage.begin_order();
    place_.resize(partition.size());
    filled_.assign(partition.size(), 0);
    for (int v : solved.order) place_[stage.kept[v]] = stage.place(stage.kept[v]);
    for (size_t i = peeled_.size(); i-- > 0;) place_children(stage, peeled_[i]);
    if (!stage.shop.wants_group()) return true;

    stage.adopt_group(solved, [&](Move move, Moves& out) {
        move_subtree(stage, {stage.kept[move.from], stage.kept[move.to]}, out);
    });
    for (int cell : peeled_) {
        const int siblings = partition.length[cell] / partition.length[cells_[cell].parent];
        for (int at = cell; at < cell + partition.length[cell]; at += siblings) {
            stage.add_symmetric_group(siblings, [&](int from, int to, Moves& out) {
                move_subtree(stage, {stage.order[at + from], stage.order[at + to]}, out);
            });
        }
    }
    return true;
}

// Cells are peeled first by position, then as they become ready: two cells may hang on each other.
bool TreePeeling::peel(const Stage& stage) {
    const Adjacency& graph = *stage.graph;
    const Partition& partition = stage.partition;
    const int n = partition.size();
    queue_.clear();
    peeled_.clear();
    for (int cell = 0; cell < n; cell += partition.length[cell]) {
        if (graph.degree(partition.vertex[cell]) == 1) queue_.push_back(cell);
    }
    if (queue_.empty()) return false;
    cells_.resize(n);
    parent_.resize(n);
    for (int cell = 0; cell < n; cell += partition.length[cell]) {
        cells_[cell] = {.degree = graph.degree(partition.vertex[cell])};
    }
    for (size_t i = 0; i < queue_.size(); ++i) {
        const int cell = queue_[i];
        if (cells_[cell].degree != 1) continue;
        for (int v : partition.members(cell)) {
            parent_[v] = *std::ranges::find_if(
                graph.neighbours(v), [&](int u) { return cells_[partition.cell[u]].parent < 0; });
        }
        const int parent = partition.cell[parent_[partition.vertex[cell]]];
        if (parent == cell) continue;
        cells_[cell].parent = parent;
        cells_[cell].next_sibling = std::exchange(cells_[parent].first_child, cell);
        peeled_.push_back(cell);
        cells_[parent].degree -= partition.length[cell] / partition.length[parent];
        if (cells_[parent].degree == 1) queue_.push_back(parent);
    }
    return !peeled_.empty();
}

void TreePeeling::place_children(Stage& stage, int cell) {
    const Partition& partition = stage.partition;
    const int parent = cells_[cell].parent;
    const int siblings = partition.length[cell] / partition.length[parent];
    for (int v : partition.members(cell)) {
        const int first = cell + (place_[parent_[v]] - parent) * siblings;
        stage.order[place_[v] = first + filled_[first]++] = v;
    }
}

// Appends a move and those of all that hangs below its vertex.
void TreePeeling::move_subtree(const Stage& stage, Move move, Moves& out) const {
    const Partition& partition = stage.partition;
    out.push_back(move);
    for (size_t i = out.size() - 1; i < out.size(); ++i) {
        const auto [from, to] = out[i];
        const int parent = partition.cell[from];
        for (int cell = cells_[parent].first_child; cell >= 0; cell = cells_[cell].next_sibling) {
            const int siblings = partition.length[cell] / partition.length[parent];
            const int* const source = &stage.order[cell + (place_[from] - parent) * siblings];
            const int* const target = &stage.order[cell + (place_[to] - parent) * siblings];
            for (int j = 0; j < siblings; ++j) out.push_back({source[j], target[j]});
        }
    }
}

}  // namespace canondb
