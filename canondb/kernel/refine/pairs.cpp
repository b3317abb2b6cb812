#include "refine/pairs.hpp"

#include <bit>

#include "mix.hpp"
#include "scheme.hpp"
#include "search/tree.hpp"

namespace canondb {
namespace {

// Adds to each row's sum a weight for the size of its intersection with every other row.
template <int fixed_words>
void sum_pairs(const uint64_t* rows, int size, int given_words, const uint64_t* weight,
               uint64_t* sums, Meter& meter) {
    const size_t words = fixed_words ? fixed_words : given_words;
    for (int i = 1; i < size; ++i) {
        uint64_t sum = 0;
        for (int j = 0; j < i; ++j) {
            int shared = 0;
            for (size_t w = 0; w < words; ++w) {
                shared += std::popcount(rows[i * words + w] & rows[j * words + w]);
            }
            sum += weight[shared];
            sums[j] += weight[shared];
        }
        sums[i] = sum;
        meter.add(i * words);
    }
}

}  // namespace

unsigned PairRefiner::begin_tree(Tree& tree) {
    const Adjacency& graph = tree.graph();
    const bool dense = graph.arcs() >= int64_t{scheme::pairs_least_degree} * graph.size();
    return tree.resources().options.pair_refinement && dense ? refiner : 0u;
}

void PairRefiner::refine(Tree& tree) {
    const Partition& partition = tree.partition();
    const Adjacency& graph = tree.graph();
    if (tree.depth() < 1 || tree.depth() > scheme::pairs_deepest ||
        partition.open_cells() > scheme::pairs_most_cells)
        return;

    open_.clear();
    for (int at = partition.next_open(0); at < partition.size(); at = partition.next_open(at + 1)) {
        open_.push_back(at);
    }
    // Of the pairs of cells in which two rows can meet in several ways, the one with the fewest
    // witnesses: they are the likeliest to be shared unevenly.
    std::pair<int, int64_t> best{graph.size(), 0};
    int best_cell = -1, best_witnesses = -1;
    for (int cell : open_) {
        const int64_t size = partition.length[cell];
        for (int witnesses : open_) {
            const int width = partition.length[witnesses];
            const int words = (width + scheme::pairs_word - 1) / scheme::pairs_word;
            const int64_t cost = size * size / 2 * words +
                                 int64_t{width} * graph.degree(partition.vertex[witnesses]);
            if (cost > int64_t{scheme::pairs_work_per_arc} * graph.arcs() ||
                std::pair(width, cost) >= best)
                continue;
            int degree = 0;
            for (int u : graph.neighbours(partition.vertex[cell])) {
                degree += partition.cell[u] == witnesses;
            }
            if (std::min(degree, width - degree) < scheme::pairs_least_shared) continue;
            best = {width, cost};
            best_cell = cell;
            best_witnesses = witnesses;
        }
    }
    if (best_cell >= 0) split_by_shared_neighbours(tree, best_cell, best_witnesses);
}

void PairRefiner::split_by_shared_neighbours(Tree& tree, int cell, int witnesses) {
    const Partition& partition = tree.partition();
    const Adjacency& graph = tree.graph();
    Meter& meter = tree.resources().meter;
    const int size = partition.length[cell], width = partition.length[witnesses];
    const int words = (width + 63) / 64;

    // Arcs to other cells land in a spare row, which saves a branch that cannot be predicted.
    rows_.assign(static_cast<size_t>(size + 1) * words, 0);
    const int* const position = partition.position.data();
    for (int i = 0; i < width; ++i) {
        uint64_t* const column = rows_.data() + i / 64;
        const uint64_t bit = uint64_t{1} << i % 64;
        const std::span<const int> neighbours = graph.neighbours(partition.vertex[witnesses + i]);
        for (int u : neighbours) {
            column[std::min<unsigned>(position[u] - cell, size) * static_cast<size_t>(words)] |=
                bit;
        }
        meter.add(neighbours.size());
    }
    for (size_t shared = weight_.size(); shared <= static_cast<size_t>(width); ++shared) {
        weight_.push_back(mix(shared));
    }
    sums_.assign(size, 0);
    const auto sum = words == 1 ? sum_pairs<1> : words == 2 ? sum_pairs<2> : sum_pairs<0>;
    sum(rows_.data(), size, words, weight_.data(), sums_.data(), meter);

    value_.resize(partition.size());
    uint64_t total = 0;
    for (int i = 0; i < size; ++i) total += mix(value_[partition.vertex[cell + i]] = sums_[i]);
    tree.report(scheme::pairs_entry, total);
    tree.split(cell, value_);
}

}  // namespace canondb
