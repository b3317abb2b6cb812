#include "molecule/write/tags.hpp"

#include "molecule/identity/polyhedra.hpp"
#include "molecule/write/slopes.hpp"

namespace canondb::molecule {
namespace {

// Whether the text names the ligands of a core atom in an odd permutation of their order.
bool is_turned(const Layout& layout, const Mark& mark, int core) {
    std::array<int, 4> ranks{};
    const auto ligands = mark.ligands(core);
    for (size_t i = 0; i < ligands.size(); ++i)
        ranks[i] = layout.rank(mark.sites[core], ligands[i]);
    return is_odd(std::span(ranks).first(ligands.size()));
}

// Where a lone pair stands is RDKit's rule, as in read/smiles.cpp. It agrees with that of the
// other toolkits unless the layout could not avoid a ring digit.
bool is_clockwise(const Structure& structure, const Layout& layout, const Mark& mark) {
    const int atom = mark.sites[0];
    const bool turns = is_turned(layout, mark, 0);
    if (!mark.has(lone_pair)) return turns;
    if (mark.has(hydrogen)) return !turns;
    int digits = 0;
    bool is_saturated = true;
    for (const Link link : layout.links(atom)) {
        digits += layout.is_digit(link.bond);
        is_saturated &= is_one_of(structure.order(link), single_bond, dative_bond);
    }
    return turns ^ (layout.parent[atom].atom < 0) ^ (digits == 1 && is_saturated);
}

std::string polyhedral_tag(const Layout& layout, const Mark& mark) {
    Mark written = mark;
    std::ranges::sort(written.ligands(), {}, [&](int ligand) {
        return std::pair(layout.rank(mark.sites[0], std::max(ligand, hydrogen)), -ligand);
    });
    const Mark wanted = mark.lowest_view();
    int number = 1;
    while (written.arranged(numbered_order(mark.shape, number).value()).lowest_view() != wanted) {
        ++number;
    }
    const int kind = int(mark.shape) - int(Shape::square_planar);
    return std::string(std::array{"@SP", "@TB", "@OH"}[kind]).append(std::to_string(number));
}

}  // namespace

int holder_of(const Structure& structure, const Mark& mark) {
    if (mark.shape != Shape::allene) return mark.sites[0];
    const List<int> chain = follow_chain(structure, mark.sites[0], structure.inner_link(mark, 0));
    return chain[chain.size() / 2];
}

std::string tag_of(const Structure& structure, const Layout& layout, const Mark& mark) {
    switch (mark.shape) {
        case Shape::tetrahedral:
            return is_clockwise(structure, layout, mark) ? "@@" : "@";
        case Shape::allene:
            return is_turned(layout, mark, 0) != is_turned(layout, mark, 1) ? "@@" : "@";
        case Shape::planar:
        case Shape::atropic:
            return "";
        default:
            return polyhedral_tag(layout, mark);
    }
}

}  // namespace canondb::molecule
