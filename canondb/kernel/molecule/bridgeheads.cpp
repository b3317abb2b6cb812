#include "molecule/bridgeheads.hpp"

#include <algorithm>

namespace canondb::molecule {
namespace {

// Paths avoid atoms with more neighbours, as in boranes and metal clusters: those have no
// tetrahedral geometry, and there would be too many paths.
constexpr int most_neighbours = 4;

struct Bridge {
    int end = -1, length = 0;
    std::array<int, any_cage.longest> atoms{};

    bool holds(int atom) const {
        return std::find(atoms.begin(), atoms.begin() + length, atom) != atoms.begin() + length;
    }
    bool meets(const Bridge& other) const {
        return std::any_of(atoms.begin(), atoms.begin() + length,
                           [&](int atom) { return other.holds(atom); });
    }
};

bool is_junction(const Skeleton& skeleton, int atom) {
    const auto in_ring = [&](Link link) { return skeleton.in_ring(link.bond); };
    return skeleton.degree(atom) <= most_neighbours &&
           std::ranges::count_if(skeleton.links(atom), in_ring) >= 3;
}

void extend(const Skeleton& skeleton, int origin, Bridge path, int longest, List<Bridge>& found) {
    const int tip = path.length ? path.atoms[path.length - 1] : origin;
    for (const auto [atom, bond] : skeleton.links(tip)) {
        if (!skeleton.in_ring(bond) || atom == origin || path.holds(atom)) continue;
        if (is_junction(skeleton, atom) && !skeleton.bonded(origin, atom)) {
            found.push_back({atom, path.length, path.atoms});
        }
        if (path.length < longest && skeleton.degree(atom) <= most_neighbours) {
            Bridge longer = path;
            longer.atoms[longer.length++] = atom;
            extend(skeleton, origin, longer, longest, found);
        }
    }
}

}  // namespace

List<Cage> find_cages(const Skeleton& skeleton, int atom, CageSize size) {
    List<Cage> cages;
    if (!is_junction(skeleton, atom)) return cages;
    List<Bridge> bridges;
    extend(skeleton, atom, {}, size.longest, bridges);
    std::ranges::sort(bridges, {}, &Bridge::end);
    const auto last = [](const Bridge& bridge) { return bridge.atoms[bridge.length - 1]; };
    for (auto a = bridges.begin(); a != bridges.end(); ++a) {
        for (auto b = a + 1; b != bridges.end() && b->end == a->end; ++b) {
            if (a->meets(*b)) continue;
            for (auto c = b + 1; c != bridges.end() && c->end == a->end; ++c) {
                if (a->length + b->length + c->length > size.total) continue;
                if (a->meets(*c) || b->meets(*c)) continue;
                cages.push_back({a->end,
                                 {a->atoms[0], b->atoms[0], c->atoms[0]},
                                 {last(*a), last(*b), last(*c)}});
            }
        }
    }
    return cages;
}

}  // namespace canondb::molecule
