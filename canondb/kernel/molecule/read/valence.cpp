#include "molecule/read/valence.hpp"

#include "molecule/matching.hpp"

namespace canondb::molecule {
namespace {

// A charged atom has the valences of its neighbour in the periodic table: N+ those of carbon.
int effective_element(const WrittenAtom& atom) {
    return valences_of(atom.element).count ? atom.element - atom.charge : atom.element;
}

// Twice the sum of an atom's bond orders and stated hydrogens. A dative bond counts at its end.
int doubled_valence(const Record& record, int atom) {
    int sum = 2 * record.atoms[atom].hydrogens;
    for (const Link link : record.skeleton.links(atom)) {
        const WrittenBond& bond = record.bonds[link.bond];
        sum += bond.order == aromatic_bond ? 3
               : bond.order == dative_bond ? 2 * (bond.end == atom)
                                           : 2 * bond.order;
    }
    return sum;
}

// An aromatic atom a little over a usual valence has that one, as the nitrogen of N-methylpyrrole.
int rounded_valence(int doubled, bool aromatic, const Valences& valences) {
    if (aromatic) {
        for (int i = valences.count - 1; i >= 0; --i) {
            const int excess = doubled - 2 * valences.usual[i];
            if (excess >= 0) return excess <= 3 ? valences.usual[i] : (doubled + 1) / 2;
        }
    }
    return (doubled + 1) / 2;
}

// Moves one pi bond to the terminal atom at the end of `link`, as a pair of charges.
bool separate_charges(Record& record, int centre, Link link) {
    WrittenAtom& terminal = record.atoms[link.atom];
    // Which of two unlike oxygens RDKit takes depends on how it numbers the bonds.
    if (record.skeleton.degree(link.atom) > 1 || terminal.charge || terminal.hydrogens)
        return false;
    --record.bonds[link.bond].order;
    --terminal.charge;
    ++record.atoms[centre].charge;
    return true;
}

// N(=O)=O becomes [N+](=O)[O-], N=N#N becomes N=[N+]=[N-], and a perchlorate gets its charges.
bool respell(Record& record, int index) {
    const WrittenAtom& atom = record.atoms[index];
    if (atom.charge || !is_one_of(atom.element, N, P, Cl, Br, I)) return true;
    const int doubled = doubled_valence(record, index);
    const int valence = rounded_valence(doubled, atom.aromatic, valences_of(atom.element));
    if (valence < (is_halogen(atom.element) ? 3 : 5)) return true;
    const auto links = record.skeleton.links(index);
    if (atom.element == P) return links.size() != 3;
    List<Link> found;
    for (const Link link : links) {
        const WrittenAtom& other = record.atoms[link.atom];
        const int order = record.bonds[link.bond].order;
        if (atom.element != N && other.element != O) return true;
        if ((other.element == O && order == double_bond) ||
            (other.element == N && order == triple_bond)) {
            found.push_back(link);
        }
        // RDKit reads wedges before it respells.
        if (record.bonds[link.bond].is_wedged()) return false;
    }
    if (atom.element == N) {
        if (valence > 5 || found.empty()) return false;
        const auto is_unlike = [&](Link link) {
            const WrittenAtom& other = record.atoms[link.atom];
            return other.element != O || other.isotope || other.charge || other.hydrogens ||
                   other.radicals || record.skeleton.degree(link.atom) > 1;
        };
        if (found.size() > 1 && std::ranges::any_of(found, is_unlike)) return false;
        found.resize(1);
    } else if (valence % 2 == 0 || valence > 7) {
        return false;
    }
    return std::ranges::all_of(found, [&](Link l) { return separate_charges(record, index, l); });
}

// RDKit turns a bond to a metal into a dative one where the ligand's valence needs that.
bool may_donate(const Record& record, int index) {
    const auto is_bound = [&](Link link) { return is_metal(record.atoms[link.atom].element); };
    return !is_metal(record.atoms[index].element) &&
           std::ranges::any_of(record.skeleton.links(index), is_bound);
}

bool add_hydrogens(Record& record, int index) {
    if (record.atoms[index].element == H && record.atoms[index].charge < -1) return false;
    WrittenAtom& atom = record.atoms[index];
    const Valences& own = valences_of(atom.element);
    if (!own.count) return !atom.aromatic && !(atom.element == dummy && atom.radicals);
    const int effective = effective_element(atom);
    if (effective < 0 || effective > last_element) return false;
    const Valences& valences = valences_of(effective);
    const int valence = rounded_valence(doubled_valence(record, index), atom.aromatic, valences);
    const bool is_over = valences.count && !valences.open && valence > valences.highest();
    if (is_over || (atom.aromatic && record.ligand_count(index) > 3)) {
        if (may_donate(record, index) || atom.aromatic) return false;
    }
    // An anion such as [PF6]- keeps the high valences of its own element.
    const bool is_hypervalent = (is_one_of(atom.element, P, S) && effective > S) ||
                                (is_one_of(atom.element, As, Se) && effective > Se);
    if (is_hypervalent ? valence - atom.charge > own.highest() : is_over && !own.open) return false;
    if (atom.states_hydrogens) return true;

    if (!valences.count) return true;
    const Valences& targets = is_hypervalent ? own : valences;
    const int used = valence + atom.radicals - (is_hypervalent ? atom.charge : 0);
    if (atom.aromatic) {
        if (is_hypervalent) return false;
        atom.hydrogens = std::max(targets.usual[0] - used, 0);
        return atom.hydrogens || std::ranges::count(targets.usual, used);
    }
    for (int i = 0; i < targets.count; ++i) {
        if (used <= targets.usual[i]) return atom.hydrogens = targets.usual[i] - used, true;
    }
    return targets.open || own.open;
}

}  // namespace

bool link_atoms(Record& record) {
    if (record.atoms.empty() || size_of(record.atoms) > max_atoms) return false;
    record.skeleton = Skeleton(size_of(record.atoms), record.bonds);
    return !record.skeleton.has_parallel_bonds();
}

bool check_valences(Record& record) {
    for (const WrittenBond& bond : record.bonds) {
        if (bond.order != aromatic_bond) continue;
        record.atoms[bond.begin].aromatic = record.atoms[bond.end].aromatic = true;
    }
    for (int atom = 0; atom < size_of(record.atoms); ++atom) {
        if (!respell(record, atom)) return false;
    }
    for (int atom = 0; atom < size_of(record.atoms); ++atom) {
        if (!add_hydrogens(record, atom)) return false;
    }
    return true;
}

bool kekulize(Record& record) {
    const Skeleton& skeleton = record.skeleton;
    // RDKit finds no ring through a dative bond, so it would see other rings than the skeleton's.
    for (int bond = 0; bond < size_of(record.bonds); ++bond) {
        if (record.bonds[bond].order == dative_bond && skeleton.in_ring(bond)) return false;
    }
    List<char> unsaturated(skeleton.size());
    bool has_aromatic = false, has_ring_dummy = false;
    for (int index = 0; index < skeleton.size(); ++index) {
        const WrittenAtom& atom = record.atoms[index];
        const auto in_ring = [&](Link link) { return skeleton.in_ring(link.bond); };
        has_ring_dummy |=
            atom.element == dummy && std::ranges::any_of(skeleton.links(index), in_ring);
        if (!atom.aromatic) continue;
        has_aromatic = true;
        int used = atom.hydrogens, in_rings = 0, aromatic = 0;
        for (const Link link : skeleton.links(index)) {
            const WrittenBond& bond = record.bonds[link.bond];
            if (bond.order == dative_bond && bond.end == index) return false;
            used += bond.order == aromatic_bond ? 1 : bond.order == dative_bond ? 0 : bond.order;
            aromatic += bond.order == aromatic_bond;
            in_rings += bond.order == aromatic_bond && in_ring(link);
        }
        if (!is_one_of(atom.element, B, C, N, O, P, S, Se, Te) || std::abs(atom.charge) > 1)
            return false;
        if (!in_rings || atom.radicals || (atom.charge < 0 && atom.element > N)) return false;
        const Valences& valences = valences_of(effective_element(atom));
        const int valence = rounded_valence(2 * used + aromatic, true, valences);
        if (!std::ranges::count(valences.usual, valence) || valence < used || valence > used + 1) {
            return false;
        }
        unsaturated[index] = valence > used;
    }
    // RDKit lets a dummy atom beside an aromatic one take a double bond.
    return !(has_aromatic && has_ring_dummy) && place_double_bonds(record, unsaturated);
}

bool place_double_bonds(Record& record, const List<char>& unsaturated) {
    List<char> usable(record.bonds.size());
    for (int index = 0; index < size_of(usable); ++index) {
        const WrittenBond& bond = record.bonds[index];
        usable[index] = bond.order == aromatic_bond && record.skeleton.in_ring(index) &&
                        unsaturated[bond.begin] && unsaturated[bond.end];
    }
    Matching matching(record.skeleton, usable);
    for (int atom = 0; atom < record.skeleton.size(); ++atom) {
        if (unsaturated[atom] && !matching.cover(atom)) return false;
    }
    for (WrittenBond& bond : record.bonds) {
        const bool is_double = matching.mate(bond.begin) == bond.end;
        bond.kekule = bond.order != aromatic_bond ? bond.order
                      : is_double                 ? double_bond
                                                  : single_bond;
    }
    return true;
}

}  // namespace canondb::molecule
