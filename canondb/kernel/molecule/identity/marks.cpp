#include "molecule/identity/marks.hpp"

#include <numeric>
#include <set>

namespace canondb::molecule {
namespace {

constexpr int shape_count = 7;

// Two rotations that generate all others.
std::array<Sites, 2> turns(Shape shape) {
    switch (shape) {
        case Shape::tetrahedral:
            return {Sites{0, 1, 3, 4, 2}, Sites{0, 2, 1, 4, 3}};
        case Shape::square_planar:
            return {Sites{0, 2, 3, 4, 1}, Sites{0, 4, 3, 2, 1}};
        case Shape::bipyramidal:
            return {Sites{0, 1, 2, 4, 5, 3}, Sites{0, 2, 1, 5, 4, 3}};
        case Shape::octahedral:
            return {Sites{0, 1, 2, 4, 5, 6, 3}, Sites{0, 3, 5, 2, 4, 1, 6}};
        default:
            return {Sites{0, 1, 3, 2, 5, 4}, Sites{1, 0, 4, 5, 2, 3}};
    }
}

Mark numbered(Shape shape) {
    Mark mark{shape};
    std::iota(mark.all().begin(), mark.all().end(), 0);
    return mark;
}

std::vector<Sites> find_rotations(Shape shape) {
    std::vector<Sites> found{numbered(shape).sites};
    for (size_t known = 0; known < found.size(); ++known) {
        for (const Sites& turn : turns(shape)) {
            const Sites rotation = Mark{shape, found[known]}.arranged(turn).sites;
            if (!std::ranges::count(found, rotation)) found.push_back(rotation);
        }
    }
    return found;
}

std::vector<Sites> find_arrangements(Shape shape) {
    Mark mark = numbered(shape);
    if (mark.cores() == 2) return {mark.sites, mark.inverted().sites};
    std::set<Sites> found;
    do {
        found.insert(mark.lowest_view().sites);
    } while (std::ranges::next_permutation(mark.ligands()).found);
    return {found.begin(), found.end()};
}

auto for_each_shape(std::vector<Sites> (*find)(Shape)) {
    std::array<std::vector<Sites>, shape_count> table;
    for (int shape = 0; shape < shape_count; ++shape) table[shape] = find(Shape(shape));
    return table;
}

// Made as the module loads: a table made on first use could be half made in a forked child.
const auto rotation_table = for_each_shape(find_rotations);
const auto arrangement_table = for_each_shape(find_arrangements);

}  // namespace

const std::vector<Sites>& rotations(Shape shape) { return rotation_table[int(shape)]; }

const std::vector<Sites>& arrangements(Shape shape) { return arrangement_table[int(shape)]; }

Mark Mark::arranged(const Sites& order) const {
    Mark mark = *this;
    for (int place = 0; place < site_count(shape); ++place) mark.sites[place] = sites[order[place]];
    return mark;
}

// Exchanging two poles, the ligands of one end or opposite corners reflects each shape.
Mark Mark::inverted() const {
    Mark mark = *this;
    std::swap(mark.sites[cores()], mark.sites[cores() + (shape == Shape::square_planar ? 2 : 1)]);
    return mark;
}

Mark Mark::lowest_view() const {
    Mark lowest = *this;
    for (const Sites& rotation : rotations(shape)) lowest = std::min(lowest, arranged(rotation));
    return lowest;
}

}  // namespace canondb::molecule
