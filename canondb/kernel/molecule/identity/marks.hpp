// Stereo marks: a geometry, and the atoms at its corners.
//
// A mark lists its core atoms and then its ligands, in an order that its shape defines. Turning the
// shape in space gives other lists that state the same thing. That is all that the later steps know
// about geometry.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "molecule/record.hpp"
#include "scheme.hpp"

namespace canondb::molecule {

// Ligands that are not atoms of the structure.
inline constexpr int hydrogen = -1, lone_pair = -2;

using scheme::largest_cis_only_ring;

// The numbers are part of the form.
enum class Shape {
    // Seen from the first ligand, the others run counterclockwise, as after "@" in SMILES.
    tetrahedral,
    // These three have the ends a and b, and then their ligands a1, a2, b1 and b2.
    planar,   // a double bond, or an odd number in a row: a1 and b1 lie on the same side
    allene,   // an even number in a row: the ligands stand as at a tetrahedral centre
    atropic,  // a hindered single bond: RDKit calls the twist from a1 to b1 counterclockwise
    // The ligands in order around the square.
    square_planar,
    // Both poles, and then the equator counterclockwise as seen from the first pole.
    bipyramidal,
    octahedral,
};

// Places beyond a shape's size hold 0.
using Sites = std::array<int, 7>;

constexpr int core_count(Shape shape) {
    return shape >= Shape::planar && shape <= Shape::atropic ? 2 : 1;
}
constexpr int site_count(Shape shape) {
    return std::array{5, 6, 6, 6, 5, 6, 7}[static_cast<int>(shape)];
}

// The orders of the sites that state the same, the identity first.
const std::vector<Sites>& rotations(Shape shape);
// One order for each way to place distinct ligands, the identity first.
const std::vector<Sites>& arrangements(Shape shape);

// Whether a stable sort of `values` takes an odd number of exchanges.
inline bool is_odd(std::span<const int> values) {
    bool odd = false;
    for (size_t i = 1; i < values.size(); ++i) {
        for (size_t j = 0; j < i; ++j) odd ^= values[j] > values[i];
    }
    return odd;
}

// The core atoms of a mark; the second is -1 at a centre.
using Core = std::array<int, 2>;

// One statement about stereo. Without a group it is absolute.
struct Mark {
    Shape shape;
    Sites sites{};
    Group group = no_group;

    int cores() const { return core_count(shape); }
    Core core() const { return {sites[0], cores() == 2 ? sites[1] : -1}; }
    std::span<int> all() { return std::span(sites).first(site_count(shape)); }
    std::span<const int> all() const { return std::span(sites).first(site_count(shape)); }
    // The ligands of the first or the second core atom.
    std::span<int> ligands(int core = 0) {
        return cores() == 1 ? all().subspan(1) : all().subspan(2 + 2 * core, 2);
    }
    std::span<const int> ligands(int core = 0) const {
        return cores() == 1 ? all().subspan(1) : all().subspan(2 + 2 * core, 2);
    }
    bool has(int site) const { return std::ranges::count(all(), site); }

    Mark arranged(const Sites& order) const;
    // The mirror image, or for a planar bond the other isomer.
    Mark inverted() const;
    Mark in_group(Group other) const { return {shape, sites, other}; }
    // The way to state this mark whose list of sites is the lowest.
    Mark lowest_view() const;

    auto operator<=>(const Mark&) const = default;
};

}  // namespace canondb::molecule
