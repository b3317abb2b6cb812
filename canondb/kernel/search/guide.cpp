#include "search/guide.hpp"

#include <algorithm>

#include "mix.hpp"

namespace canondb {

void Guide::learn(Pruner& pruner, int vertices) {
    orbit_.resize(vertices);
    for (int v = 0; v < vertices; ++v) orbit_[v] = pruner.least_in_orbit(v);
    cells_.clear();
    members_.clear();
}

std::span<const int> Guide::representatives(const Tree& tree) {
    if (members_.size() > 2 * orbit_.size()) {
        cells_.clear();
        members_.clear();
    }
    const int target = tree.node().target;
    Cell& cell = cells_[target];
    if (!tree.is_below(cell.read_at)) read(tree, cell);
    // Only the present node and those below it can do without the members that are skipped.
    cell.read_at = tree.mark();
    representatives_.clear();
    const std::vector<int>& cell_of = tree.partition().cell;
    for (Run& run : cell.runs) {
        while (run.next < run.end && cell_of[members_[run.next]] != target) ++run.next;
        if (run.next < run.end) representatives_.push_back(members_[run.next]);
    }
    std::erase_if(cell.runs, [](Run run) { return run.next == run.end; });
    std::ranges::sort(representatives_);
    return representatives_;
}

void Guide::read(const Tree& tree, Cell& cell) {
    const std::span<const int> children = tree.children(tree.depth());
    const auto added = members_.insert(members_.end(), children.begin(), children.end());
    std::ranges::sort(added, members_.end(), {}, [&](int v) { return pack(orbit_[v], v); });
    cell.runs.clear();
    for (int i = static_cast<int>(added - members_.begin()); i < std::ssize(members_); ++i) {
        if (cell.runs.empty() || orbit_[members_[i]] != orbit_[members_[i - 1]]) {
            cell.runs.push_back({i, i});
        }
        ++cell.runs.back().end;
    }
    tree.resources().meter.add(8 * children.size());
}

}  // namespace canondb
