// In a Fischer projection a carbon chain runs down the page and bends away from the viewer at each
// centre, whose level bonds come forward.
#include "molecule/read/ligands.hpp"
#include "molecule/read/projections.hpp"

namespace canondb::molecule {
namespace {

// A carbon outside rings, without wedges, whose bonds make a cross or a T along the page's edges.
struct Crossing {
    bool exists = false;
    int above = -1, below = -1;
};

Crossing crossing_at(const Record& record, int atom) {
    if (record.atoms[atom].element != C || !is_drawn_tetrahedron(record, atom)) return {};
    Crossing crossing{true};
    unsigned taken = 0;
    for (const Link link : record.skeleton.links(atom)) {
        if (record.skeleton.in_ring(link.bond)) return {};
        if (record.direction_from(atom, link) != Direction::none) return {};
        const Point arm = flat_arm(record, atom, link.atom);
        if (!is_upright(arm) && !is_level(arm)) return {};
        const unsigned side = is_upright(arm) ? (arm.y > 0 ? 1 : 2) : (arm.x > 0 ? 4 : 8);
        if (taken & side || record.bonds[link.bond].is_wedged()) return {};
        taken |= side;
        if (side < 4 && record.atoms[link.atom].element == C)
            (side == 1 ? crossing.above : crossing.below) = link.atom;
    }
    return crossing;
}

bool is_in_chain(const Crossing& crossing) { return crossing.above >= 0 && crossing.below >= 0; }

void tag(Record& record, int atom) {
    const auto links = record.skeleton.links(atom);
    std::array<Point, 4> arms{};
    for (int i = 0; i < size_of(links); ++i) {
        arms[i] = flat_arm(record, atom, links[i].atom);
        arms[i].z = is_level(arms[i]) ? 1 : -1;
    }
    record.atoms[atom].tag = tag_of_arms(arms);
}

}  // namespace

void read_fischer(Record& record) {
    Ligands ligands(record);
    const auto has_hydrogen = [&](int atom) { return drawn_hydrogens(record, atom) == 1; };
    const auto has_one_hydrogen = [&](int atom) {
        return drawn_hydrogens(record, atom) + record.atoms[atom].hydrogens == 1;
    };
    // A formula that spells out every hydrogen has right angles everywhere, and means nothing by
    // it.
    const bool is_condensed = std::ranges::any_of(record.atoms, &WrittenAtom::hydrogens);
    List<int> chain;
    for (int first = 0; first < record.skeleton.size(); ++first) {
        const Crossing top = crossing_at(record, first);
        if (!top.exists) continue;
        chain.assign(1, first);
        if (is_in_chain(top)) {
            if (is_in_chain(crossing_at(record, top.above))) continue;
            for (Crossing last = top, next; is_in_chain(next = crossing_at(record, last.below));
                 last = next) {
                chain.push_back(last.below);
            }
        }
        const bool is_evident = std::ranges::any_of(chain, has_hydrogen) ||
                                std::ranges::count_if(chain, has_one_hydrogen) > 2;
        if (is_in_chain(top) && is_evident && is_condensed) {
            for (const int atom : chain) tag(record, atom);
            continue;
        }
        // A cross without a hydrogen is how many draw any quaternary carbon, and a T on its side is
        // how they draw a branch.
        const auto may_be_meant = [&](int atom) {
            return (is_in_chain(top) ? has_one_hydrogen(atom) : has_hydrogen(atom)) &&
                   ligands.differ(atom);
        };
        if (std::ranges::any_of(chain, may_be_meant)) {
            record.warnings.push_back(
                "A chain looks like a Fischer projection, but not clearly enough to be read as "
                "one. Use wedges.");
        }
    }
}

}  // namespace canondb::molecule
