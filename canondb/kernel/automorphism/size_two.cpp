#include "automorphism/size_two.hpp"

#include "search/tree.hpp"

namespace canondb {

unsigned SizeTwo::begin_tree(Tree& tree) {
    if (!tree.resources().options.size_two) return 0;
    joins_.reset(tree.graph().size());
    swapped_.assign(tree.graph().size(), false);
    return implicit;
}

bool SizeTwo::before_descend(Tree& tree, Moves& found) {
    const Partition& partition = tree.partition();
    if (!partition.has_only_pairs()) return false;
    const auto swap = [&](int cell) {
        swapped_[cell] = true;
        found.push_back({partition.vertex[cell], partition.vertex[cell + 1]});
        found.push_back({partition.vertex[cell + 1], partition.vertex[cell]});
    };
    swap(tree.node().target);
    for (size_t i = 0; i < found.size(); i += 2) {
        const int cell = partition.cell[found[i].from];
        for (const auto& join : joins_.of(tree.graph(), partition, cell)) {
            if (!swapped_[join.cell]) swap(join.cell);
        }
    }
    for (const Move& move : found) swapped_[partition.cell[move.from]] = false;
    tree.announce(found, AutomorphismSource::size_two);
    return true;
}

}  // namespace canondb
