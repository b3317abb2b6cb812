#include "molecule/write/rings.hpp"

namespace canondb::molecule {
namespace {

bool is_flat(const Structure& structure, int index) {
    const Atom& atom = structure.atoms[index];
    if (!is_one_of(atom.element, C, N, O, S, Se) || structure.degree(index) > 4) return false;
    int ligands = atom.hydrogens;
    for (const Link link : structure.links(index)) {
        const Bond& bond = structure.bonds[link.bond];
        ligands += bond.order != dative_bond || bond.end == index;
    }
    return ligands <= 3;
}

// Finds each ring once: from its lowest atom, towards the lower of that atom's two neighbours.
void extend(const Structure& structure, const List<char>& is_open, FlatRing& path,
            List<FlatRing>& found) {
    const int root = path.atoms[0], tip = path.atoms[path.size - 1];
    int closing = -1;
    for (const auto [next, bond] : structure.links(tip)) {
        if (path.size < 3 || next == path.atoms[path.size - 2]) continue;
        if (next == root) closing = bond;
        if (next > root && std::ranges::count(path.all_atoms(), next)) return;
    }
    if (closing >= 0) {
        path.bonds[path.size - 1] = closing;
        if (path.size >= 5 && path.atoms[1] < tip && is_open[closing]) found.push_back(path);
        return;
    }
    if (path.size == size_of(path.atoms)) return;
    for (const auto [next, bond] : structure.links(tip)) {
        if (!is_open[bond] || next <= root || next == path.atoms[std::max(path.size - 2, 0)])
            continue;
        path.bonds[path.size - 1] = bond;
        path.atoms[path.size++] = next;
        extend(structure, is_open, path, found);
        --path.size;
    }
}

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

List<FlatRing> flat_rings(const Structure& structure) {
    List<char> is_open(structure.bonds.size());
    for (int index = 0; index < size_of(is_open); ++index) {
        const Bond& bond = structure.bonds[index];
        is_open[index] = structure.skeleton.in_ring(index) && bond.is_covalent() &&
                         is_flat(structure, bond.begin) && is_flat(structure, bond.end);
    }
    List<FlatRing> found;
    for (int root = 0; root < structure.size(); ++root) {
        const auto leads_up = [&](Link link) { return is_open[link.bond] && link.atom > root; };
        if (std::ranges::count_if(structure.links(root), leads_up) < 2) continue;
        FlatRing path{{root}, {}, 1};
        extend(structure, is_open, path, found);
    }
    return found;
}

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
