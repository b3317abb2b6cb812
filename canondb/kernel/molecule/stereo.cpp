#include "molecule/stereo.hpp"

#include <algorithm>

#include "molecule/cages.hpp"

namespace canondb::molecule {
namespace {

using Marks = std::vector<Mark>;

// The number of doubts times the number of atoms, which the time grows with.
constexpr size_t most_work = 20'000;

bool has_same_core(const Mark& a, const Mark& b) { return a.atom == b.atom && a.bond == b.bond; }

const Mark* find_core(const Marks& marks, const Mark& wanted) {
    const auto found =
        std::ranges::find_if(marks, [&](auto& m) { return has_same_core(m, wanted); });
    return found == marks.end() ? nullptr : &*found;
}

bool agree(const Mark& a, const Mark& b) {
    return sorting_parity(a.ligands) == sorting_parity(b.ligands);
}

Marks without(Marks marks, const Marks& unit) {
    std::erase_if(marks, [&](const Mark& mark) { return find_core(unit, mark) != nullptr; });
    return marks;
}

Marks with(const Marks& marks, const Marks& unit, bool invert) {
    Marks result = without(marks, unit);
    for (const Mark& mark : unit) result.push_back(invert ? mark.inverted() : mark);
    return result;
}

// The mark whose ligands are the outer one and then the bridges, if the atom can be a centre.
std::optional<Mark> facing(const Structure& structure, const Skeleton& skeleton, int atom,
                           const std::array<int, 3>& bridges) {
    const int hydrogens = structure.atoms[atom].hydrogens;
    int outside = hydrogens ? hydrogen : lone_pair;
    bool is_saturated = true;
    for (const Link link : skeleton.links(atom)) {
        if (!std::ranges::count(bridges, link.atom)) outside = link.atom;
        is_saturated &= structure.bonds[link.bond].order == single_bond;
    }
    const int ligands = skeleton.degree(atom) + hydrogens;
    if (ligands > 4 || (ligands == 3 && !is_saturated)) return std::nullopt;
    return Mark{atom, {outside, bridges[0], bridges[1], bridges[2]}};
}

// Returns one possible marking of each cage that has a mark, and completes the marks that fit it.
std::vector<Marks> complete_cages(const Structure& structure, Marks& marks) {
    const Skeleton skeleton(static_cast<int>(structure.atoms.size()), structure.bonds);
    std::vector<Marks> units;
    std::vector<char> done(skeleton.size());
    Marks unit;
    for (const Mark& first : Marks(marks)) {
        if (!first.is_centre() || done[first.atom]) continue;
        unit.assign(1, first);
        bool is_possible = true;
        for (size_t next = 0; next < unit.size(); ++next) {
            const Mark mark = unit[next];
            done[mark.atom] = true;
            for (const Cage& cage : find_cages(skeleton, mark.atom, rigid_cage)) {
                const auto near = facing(structure, skeleton, mark.atom, cage.near);
                const auto far = facing(structure, skeleton, cage.partner, cage.far);
                if (!near || !far) continue;
                const Mark opposite = agree(mark, *near) ? far->inverted() : *far;
                if (!find_core(unit, opposite)) unit.push_back(opposite);
                is_possible &= agree(*find_core(unit, opposite), opposite);
            }
        }
        if (!is_possible || unit.size() == 1) continue;
        const auto fits = [&](const Mark& mark) {
            return !find_core(marks, mark) || agree(*find_core(marks, mark), mark);
        };
        if (std::ranges::all_of(unit, fits)) marks = with(marks, unit, false);
        units.push_back(unit);
    }
    return units;
}

// Larger units come first, and otherwise those whose atoms come first in the canonical order.
void sort_doubts(std::vector<Marks>& doubts, std::span<const int> order) {
    std::vector<int> position(order.size());
    for (size_t place = 0; place < order.size(); ++place) position[order[place]] = int(place);
    std::ranges::sort(doubts, {}, [&](const Marks& unit) {
        std::vector<std::pair<int, int>> cores;
        for (const Mark& mark : unit) {
            if (mark.is_centre()) {
                cores.emplace_back(position[mark.atom], -1);
            } else {
                cores.emplace_back(std::minmax(position[mark.atom], position[mark.other]));
            }
        }
        std::ranges::sort(cores);
        return std::pair(-std::ssize(unit), cores);
    });
}

}  // namespace

std::optional<Graph> settle_stereo(const Structure& structure, Marks marks, Canonizer& canonizer,
                                   const Options& options) {
    Graph bare = encode(structure, {}, {});
    if (marks.empty()) return bare;
    const std::span<const int> partition = canonizer.equitable_cells(bare, options);
    const std::vector<int> cells(partition.begin(), partition.end());

    std::vector<Marks> doubts = complete_cages(structure, marks);
    Marks free = marks;
    for (const Marks& cage : doubts) free = without(std::move(free), cage);
    for (const Mark& mark : free) {
        if (is_tied(mark, cells)) doubts.push_back({mark});
    }
    // Every symmetry fixes an atom that is alone in its cell, and so keeps its untied mark.
    const auto is_fixed = [&](const Mark& mark) {
        return !is_tied(mark, cells) && std::ranges::count(cells, cells[mark.atom]) == 1;
    };
    std::erase_if(doubts, [&](const Marks& unit) { return std::ranges::any_of(unit, is_fixed); });
    if (doubts.size() * structure.atoms.size() > most_work) return std::nullopt;

    const auto form = [&](const Marks& variant) -> std::string {
        return canonizer.canonize(encode(structure, variant, cells), options);
    };
    const auto says_something = [&](const Marks& unit) {
        return form(with(marks, unit, false)) != form(with(marks, unit, true));
    };
    std::vector<Marks> remaining = doubts;
    std::erase_if(doubts, says_something);
    while (!doubts.empty()) {
        if (doubts.size() > 1) {
            const Graph graph = encode(structure, marks, cells);
            canonizer.canonize(graph, options);
            sort_doubts(doubts, canonizer.order());
        }
        const auto idle = std::ranges::find_if_not(doubts, says_something);
        if (idle == doubts.end()) break;
        marks = without(std::move(marks), *idle);
        std::erase_if(remaining, [&](const Marks& unit) { return find_core(*idle, unit[0]); });
        // Only the loss of a cage's impossible marking can make other marks idle.
        if (idle->size() > 1) {
            doubts = remaining;
        } else {
            doubts.erase(doubts.begin(), idle + 1);
        }
    }
    return encode(structure, marks, cells);
}

}  // namespace canondb::molecule
