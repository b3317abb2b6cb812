#include "molecule/write/rings.hpp"

namespace canondb::molecule {
namespace {

// Makes the sum of any two rings negative.
constexpr int blocks = -100;

int pi_electrons(const Structure& structure, int index) {
    const Atom& atom = structure.atoms[index];
    if (std::abs(atom.charge) > 1 || (atom.charge < 0 && atom.element > N)) return blocks;
    if (structure.valence(index) != valences_of(atom.element - atom.charge).usual[0]) return blocks;
    int electrons = atom.element == C && atom.charge > 0 ? 0 : 2, doubles = 0;
    for (const auto [other, bond] : structure.links(index)) {
        const int order = structure.bonds[bond].order;
        if (order == single_bond) continue;
        if (order == dative_bond && structure.bonds[bond].begin == index) continue;
        if (order != double_bond || ++doubles > 1) return blocks;
        const bool is_carbonyl = atom.element == C && structure.atoms[other].element != C;
        electrons = structure.skeleton.in_ring(bond) ? 1 : is_carbonyl ? 0 : blocks;
    }
    return atom.element == C && !atom.charge && !doubles ? blocks : electrons;
}

}  // namespace

List<char> aromatic_bonds(const Structure& structure, const List<FlatRing>& rings) {
    List<int> electrons(structure.size());
    for (const FlatRing& ring : rings) {
        for (const int atom : ring.all_atoms()) electrons[atom] = pi_electrons(structure, atom);
    }
    // Readers differ on a "/" or an "@" at an aromatic atom.
    for (const Mark& mark : structure.marks) {
        if (mark.shape == Shape::atropic) continue;
        electrons[mark.sites[0]] = electrons[mark.sites[mark.cores() - 1]] = blocks;
    }
    List<char> is_aromatic(structure.bonds.size());
    const auto flag = [&](const FlatRing& ring) {
        for (const int bond : ring.all_bonds()) is_aromatic[bond] = true;
    };
    List<int> sums, first_ring(structure.bonds.size(), -1);
    for (const FlatRing& ring : rings) {
        int sum = 0;
        for (const int atom : ring.all_atoms()) sum += electrons[atom];
        if (sum == 6) flag(ring);
        for (const int bond : ring.all_bonds()) {
            if (const int other = first_ring[bond]; other >= 0) {
                const Bond& shared = structure.bonds[bond];
                const int twice = electrons[shared.begin] + electrons[shared.end];
                if (twice >= 0 && sum + sums[other] - twice == 10) flag(ring), flag(rings[other]);
            } else {
                first_ring[bond] = size_of(sums);
            }
        }
        sums.push_back(sum);
    }
    return is_aromatic;
}

}  // namespace canondb::molecule
