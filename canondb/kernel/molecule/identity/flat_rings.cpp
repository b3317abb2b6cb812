#include "molecule/identity/flat_rings.hpp"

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

}  // namespace canondb::molecule
