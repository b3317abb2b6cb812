#include "molecule/identity/resonance.hpp"

#include <utility>

#include "molecule/matching.hpp"
#include "molecule/read/aromaticity.hpp"

namespace canondb::molecule {
namespace {

// Calls `visit` with the bonds and the number of atoms of each connected system of `chosen` bonds.
template <class Visit>
void for_each_system(const Structure& structure, const List<char>& chosen, Visit visit) {
    List<char> reached(structure.size());
    List<int> atoms, bonds;
    atoms.reserve(structure.size());
    bonds.reserve(chosen.size());
    for (int first = 0; first < size_of(chosen); ++first) {
        const int root = structure.bonds[first].begin;
        if (!chosen[first] || std::exchange(reached[root], true)) continue;
        atoms.assign(1, root);
        bonds.clear();
        for (size_t next = 0; next < atoms.size(); ++next) {
            for (const auto [atom, bond] : structure.links(atoms[next])) {
                if (!chosen[bond]) continue;
                if (atom > atoms[next]) bonds.push_back(bond);
                if (!std::exchange(reached[atom], true)) atoms.push_back(atom);
            }
        }
        visit(bonds, size_of(atoms));
    }
}

}  // namespace

List<char> alternating_ring_bonds(const Structure& structure) {
    const Skeleton& skeleton = structure.skeleton;
    const List<Bond>& bonds = structure.bonds;
    List<int> doubles(skeleton.size()), candidates;
    candidates.reserve(bonds.size());
    for (int b = 0; b < size_of(bonds); ++b) {
        if (bonds[b].order != double_bond || !skeleton.in_ring(b)) continue;
        ++doubles[bonds[b].begin], ++doubles[bonds[b].end];
        candidates.push_back(b);
    }
    List<char> usable(bonds.size());
    if (candidates.size() < 2) return usable;
    Matching matching(skeleton, usable);
    for (const int b : candidates) {
        if (doubles[bonds[b].begin] == 1 && doubles[bonds[b].end] == 1) {
            matching.match(bonds[b].begin, bonds[b].end);
        }
    }
    for (int b = 0; b < size_of(bonds); ++b) {
        usable[b] = skeleton.in_ring(b) && is_one_of(bonds[b].order, single_bond, double_bond) &&
                    matching.mate(bonds[b].begin) >= 0 && matching.mate(bonds[b].end) >= 0;
    }
    return matching.alternating_bonds();
}

bool mark_resonance(const Record& record, Structure& structure) {
    Aromaticity aromaticity(record);
    bool is_undecided = false;
    const auto flag = [&](const List<int>& bonds, int atoms) {
        Mobility mobility = Mobility::mobile;
        if (size_of(bonds) == atoms && atoms != 6 && !aromaticity.holds_for_any(bonds)) {
            const auto is_written_so = [&](int b) {
                return record.bonds[b].order == aromatic_bond;
            };
            if (!std::ranges::all_of(bonds, is_written_so)) return;
            mobility = Mobility::undecided;
            is_undecided = true;
        }
        for (const int bond : bonds) structure.bonds[bond].mobility = mobility;
    };
    for_each_system(structure, alternating_ring_bonds(structure), flag);
    std::erase_if(structure.marks, [&](const Mark& mark) {
        if (mark.shape != Shape::planar) return false;
        const Skeleton& skeleton = structure.skeleton;
        const Link link{mark.sites[1], skeleton.bond(mark.sites[0], mark.sites[1])};
        if (link.bond < 0 || !skeleton.in_ring(link.bond)) return false;
        return skeleton.in_small_ring(mark.sites[0], link, largest_cis_only_ring) ||
               aromaticity.holds_for_any({&link.bond, 1});
    });
    return is_undecided;
}

void remark_resonance(Structure& structure, const List<char>& rewritten) {
    const List<char> alternating = alternating_ring_bonds(structure);
    const auto is_new = [&](int b) { return rewritten[b]; };
    const auto was_mobile = [&](int b) { return structure.bonds[b].mobility == Mobility::mobile; };
    for_each_system(structure, alternating, [&](const List<int>& bonds, int atoms) {
        const bool is_lone = size_of(bonds) == atoms;
        if (std::ranges::none_of(bonds, is_new)) return;
        const bool is_mobile = !is_lone || atoms % 4 == 2 || std::ranges::all_of(bonds, was_mobile);
        for (const int bond : bonds) {
            structure.bonds[bond].mobility = is_mobile ? Mobility::mobile : Mobility::undecided;
        }
    });
    for (int b = 0; b < size_of(alternating); ++b) {
        if (is_new(b) && !alternating[b]) structure.bonds[b].mobility = Mobility::fixed;
    }
}

bool localize(Structure& structure, Searcher& searcher) {
    const List<int> position = searcher.positions(structure);
    List<char> undecided;
    for (const Bond& bond : structure.bonds)
        undecided.push_back(bond.mobility == Mobility::undecided);
    Structure opposite = structure;
    for_each_system(structure, undecided, [&](const List<int>& cycle, int) {
        const int first = std::ranges::min(cycle, {}, [&](int b) -> std::pair<int, int> {
            return std::minmax(position[structure.bonds[b].begin],
                               position[structure.bonds[b].end]);
        });
        const int chosen = structure.bonds[first].order;
        for (const int b : cycle) {
            const bool is_double = structure.bonds[b].order == chosen;
            structure.bonds[b].order = is_double ? double_bond : single_bond;
            opposite.bonds[b].order = is_double ? single_bond : double_bond;
            structure.bonds[b].mobility = opposite.bonds[b].mobility = Mobility::fixed;
        }
    });
    const std::string form = searcher.form(structure);
    return searcher.form(opposite) != form;
}

}  // namespace canondb::molecule
