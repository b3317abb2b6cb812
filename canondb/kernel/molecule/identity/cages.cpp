#include "molecule/identity/cages.hpp"

#include <optional>

#include "molecule/bridgeheads.hpp"

namespace canondb::molecule {
namespace {

// A mark for an atom that is tetrahedral or pyramidal, with its ligands in any order.
std::optional<Mark> any_mark(const Structure& structure, int atom) {
    const int count = structure.degree(atom) + structure.atoms[atom].hydrogens;
    if (count != 4 && !(count == 3 && structure.is_saturated(atom))) return std::nullopt;
    Mark mark{Shape::tetrahedral, {atom, hydrogen, hydrogen, hydrogen, hydrogen}};
    if (count == 3) mark.sites[4] = lone_pair;
    std::ranges::transform(structure.links(atom), mark.ligands().begin(), &Link::atom);
    return mark;
}

// The mark that looks at the bridges from the fourth ligand.
Mark facing(const Mark& mark, std::array<int, 3> bridges) {
    const auto is_outside = [&](int ligand) { return !std::ranges::count(bridges, ligand); };
    const int outside = *std::ranges::find_if(mark.ligands(), is_outside);
    return {Shape::tetrahedral, {mark.sites[0], outside, bridges[0], bridges[1], bridges[2]}};
}

bool turn_alike(const Mark& a, const Mark& b) { return is_odd(a.ligands()) == is_odd(b.ligands()); }

bool agree(const Mark& a, const Mark& b) { return a.group == b.group && turn_alike(a, b); }

// Adds the marks that the one in `implied` settles, and notes the place of each by its atom.
// Returns whether they are free of contradiction.
bool follow_bridges(const Structure& structure, List<Mark>& implied, List<int>& place) {
    bool is_possible = true;
    for (size_t next = 0; next < implied.size(); ++next) {
        const Mark mark = implied[next];
        for (const Cage& cage : find_cages(structure.skeleton, mark.sites[0], rigid_cage)) {
            const std::optional<Mark> partner = any_mark(structure, cage.partner);
            if (!partner || !any_mark(structure, mark.sites[0])) continue;
            // Seen from outside, the bridges turn one way at one end and the other way at the
            // other.
            Mark opposite = facing(*partner, cage.far).in_group(mark.group);
            if (turn_alike(mark, facing(mark, cage.near))) opposite = opposite.inverted();
            if (place[cage.partner] < 0) {
                place[cage.partner] = size_of(implied);
                implied.push_back(opposite);
            }
            is_possible &= agree(implied[place[cage.partner]], opposite);
        }
    }
    return is_possible;
}

}  // namespace

List<MarkedCage> marked_cages(const Structure& structure) {
    List<MarkedCage> cages;
    List<const Mark*> written(structure.size());
    for (const Mark& mark : structure.marks) {
        if (mark.shape == Shape::tetrahedral) written[mark.sites[0]] = &mark;
    }
    List<int> place(structure.size(), -1);
    List<Mark> implied;
    for (const Mark& first : structure.marks) {
        if (first.shape != Shape::tetrahedral || place[first.sites[0]] >= 0) continue;
        implied.assign(1, first);
        place[first.sites[0]] = 0;
        if (!follow_bridges(structure, implied, place) || implied.size() == 1) continue;
        const auto fits = [&](const Mark& mark) {
            return !written[mark.sites[0]] || agree(*written[mark.sites[0]], mark);
        };
        cages.push_back({implied, std::ranges::all_of(implied, fits)});
    }
    return cages;
}

}  // namespace canondb::molecule
