#include "molecule/resonance.hpp"

#include "molecule/matching.hpp"

namespace canondb::molecule {
namespace {

std::vector<char> alternating_ring_bonds(const Skeleton& skeleton, const std::vector<Bond>& bonds) {
    const int count = static_cast<int>(bonds.size());
    const auto is_ring_double = [&](int b) {
        return bonds[b].order == double_bond && skeleton.in_ring(b);
    };
    std::vector<int> doubles(skeleton.size());
    for (int b = 0; b < count; ++b) {
        if (is_ring_double(b)) ++doubles[bonds[b].begin], ++doubles[bonds[b].end];
    }
    std::vector<char> usable(count);
    Matching matching(skeleton, usable);
    for (int b = 0; b < count; ++b) {
        if (is_ring_double(b) && doubles[bonds[b].begin] == 1 && doubles[bonds[b].end] == 1) {
            matching.match(bonds[b].begin, bonds[b].end);
        }
    }
    for (int b = 0; b < count; ++b) {
        usable[b] = skeleton.in_ring(b) &&
                    (bonds[b].order == single_bond || bonds[b].order == double_bond) &&
                    matching.mate(bonds[b].begin) >= 0 && matching.mate(bonds[b].end) >= 0;
    }
    return matching.alternating_bonds();
}

}  // namespace

bool kekulize(const Skeleton& skeleton, const std::vector<char>& unsaturated,
              std::vector<Bond>& bonds) {
    std::vector<char> usable(bonds.size());
    for (int b = 0; b < static_cast<int>(bonds.size()); ++b) {
        usable[b] = bonds[b].order == aromatic_bond && skeleton.in_ring(b) &&
                    unsaturated[bonds[b].begin] && unsaturated[bonds[b].end];
    }
    Matching matching(skeleton, usable);
    for (int atom = 0; atom < skeleton.size(); ++atom) {
        if (unsaturated[atom] && !matching.cover(atom)) return false;
    }
    for (Bond& bond : bonds) {
        if (bond.order != aromatic_bond) continue;
        bond.order = matching.mate(bond.begin) == bond.end ? double_bond : single_bond;
    }
    return true;
}

std::vector<Resonance> find_resonance(const Skeleton& skeleton, const std::vector<Bond>& bonds,
                                      std::vector<std::vector<int>>* cycles) {
    const std::vector<char> alternating = alternating_ring_bonds(skeleton, bonds);
    std::vector<Resonance> kinds(bonds.size(), Resonance::fixed);
    std::vector<char> reached(skeleton.size());
    std::vector<int> atoms, system;
    atoms.reserve(skeleton.size());
    system.reserve(bonds.size());
    for (std::size_t first = 0; first < bonds.size(); ++first) {
        if (!alternating[first] || kinds[first] != Resonance::fixed) continue;
        atoms.assign(1, bonds[first].begin);
        reached[atoms[0]] = true;
        system.clear();
        for (std::size_t next = 0; next < atoms.size(); ++next) {
            for (const auto [atom, bond] : skeleton.links(atoms[next])) {
                if (!alternating[bond]) continue;
                if (atom > atoms[next]) system.push_back(bond);
                if (!reached[atom]) atoms.push_back(atom);
                reached[atom] = true;
            }
        }
        const bool shifts = system.size() == atoms.size() && atoms.size() != 6;
        if (shifts && cycles) cycles->push_back(system);
        for (const int bond : system) {
            kinds[bond] = shifts ? Resonance::shifting : Resonance::delocalized;
        }
    }
    return kinds;
}

}  // namespace canondb::molecule
