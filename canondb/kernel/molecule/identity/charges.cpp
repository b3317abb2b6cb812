#include "molecule/identity/charges.hpp"

#include "molecule/identity/ions.hpp"

namespace canondb::molecule {
namespace {

// A cation, and an anion beside it that balances one of its charges.
struct Pair {
    int cation;
    Link anion;
};

// Removes the protons that are components of their own, as in CN.[H+].[Cl-], and counts them.
int drop_protons(Structure& structure) {
    List<char> kept(structure.size());
    for (int atom = 0; atom < structure.size(); ++atom) {
        kept[atom] = !structure.atoms[atom].is_like({H, 1}) || structure.degree(atom) ||
                     structure.is_in_set(atom);
    }
    const int protons = static_cast<int>(std::ranges::count(kept, false));
    if (protons == 0 || protons == structure.size()) return 0;
    structure.keep(kept);
    return protons;
}

// Takes the protons from each protonated N-oxide, and says how many there were. Of several such
// oxygens on one nitrogen, all but one get theirs back as ordinary anions.
int free_oxides(Structure& structure) {
    const auto is = [&](int index, int element, int charge, int hydrogens) {
        const Atom& atom = structure.atoms[index];
        return atom.element == element && atom.charge == charge && atom.hydrogens == hydrogens;
    };
    const auto is_anion = [&](Link link) { return structure.atoms[link.atom].charge < 0; };
    int count = 0;
    for (int atom = 0; atom < structure.size(); ++atom) {
        if (!is(atom, N, 1, 0) || std::ranges::any_of(structure.links(atom), is_anion)) continue;
        for (const auto [other, bond] : structure.links(atom)) {
            if (!is(other, O, 0, 1) || structure.degree(other) != 1) continue;
            structure.atoms[other].charge = -1;
            structure.atoms[other].hydrogens = 0;
            ++count;
        }
    }
    return count;
}

List<Pair> find_pairs(Structure& structure, Searcher& searcher) {
    List<Pair> pairs;
    List<int> position;
    List<Link> anions;
    for (int cation = 0; cation < structure.size(); ++cation) {
        const int charge = structure.atoms[cation].charge;
        if (charge <= 0) continue;
        anions.clear();
        for (const Link link : structure.links(cation)) {
            if (structure.atoms[link.atom].charge < 0) anions.push_back(link);
        }
        if (size_of(anions) > charge) {
            // There is a choice, as in nitrate, and it must not depend on the order of the atoms.
            if (position.empty()) {
                searcher.assign_cells(structure);
                position = searcher.positions(structure);
            }
            // Terminal atoms keep their charge first: a nitramide anion is protonated on nitrogen.
            std::ranges::sort(anions, {}, [&](Link link) {
                return std::pair(structure.degree(link.atom), position[link.atom]);
            });
            anions.resize(charge);
        }
        for (const Link anion : anions) pairs.push_back({cation, anion});
    }
    return pairs;
}

// Turns the two charges of a sulfoxide, a phosphine oxide or an ylide into a double bond. `claims`
// counts the pairs that each atom is in.
void join_pairs(Structure& structure, const List<Pair>& pairs, const List<int>& claims) {
    for (const auto& [cation, link] : pairs) {
        Atom& anion = structure.atoms[link.atom];
        if (is_one_of(structure.atoms[cation].element, P, S, As, Se, Te) &&
            structure.order(link) == single_bond && !structure.skeleton.in_ring(link.bond) &&
            claims[link.atom] == 1 &&
            structure.valence(link.atom) + 1 == neutral_valence(anion.element)) {
            --structure.atoms[cation].charge;
            ++anion.charge;
            structure.bonds[link.bond].order = double_bond;
        }
    }
}

// Lets the marks at an atom follow a proton that comes or goes.
void substitute(Structure& structure, int atom, int before, int after) {
    spend(structure.marks.size());
    for (Mark& mark : structure.marks) {
        for (int core = 0; core < mark.cores(); ++core) {
            if (mark.sites[core] != atom) continue;
            const auto found = std::ranges::find(mark.ligands(core), before);
            if (found != mark.ligands(core).end()) *found = after;
        }
    }
}

int move_protons(Structure& structure, Searcher& searcher) {
    if (std::ranges::none_of(structure.atoms, &Atom::charge)) return 0;
    int removed = drop_protons(structure);
    removed += free_oxides(structure);
    const List<Pair> pairs = find_pairs(structure, searcher);
    List<int> claims(structure.size());
    for (const Pair& pair : pairs) ++claims[pair.cation], ++claims[pair.anion.atom];
    for (int index = 0; index < structure.size(); ++index) {
        Atom& atom = structure.atoms[index];
        if (!atom.charge || claims[index] || neutral_valence(atom.element) < 0) continue;
        const int excess = structure.valence(index) - neutral_valence(atom.element);
        if (excess != atom.charge || atom.hydrogens < excess) continue;
        if (atom.element == C && excess == 1) continue;
        if (searcher.rules.knows_metals() && is_carbanion(structure, index)) continue;
        atom.charge = 0;
        atom.hydrogens -= excess;
        removed += excess;
        if (excess > 0) substitute(structure, index, hydrogen, lone_pair);
        if (excess < 0) substitute(structure, index, lone_pair, hydrogen);
    }
    join_pairs(structure, pairs, claims);
    return removed;
}

}  // namespace

bool is_carbanion(const Structure& structure, int atom) {
    if (structure.atoms[atom].element != C || structure.atoms[atom].charge >= 0) return false;
    const auto links = structure.links(atom);
    return links.size() != 1 || structure.order(links[0]) != triple_bond ||
           structure.atoms[links[0].atom].element != N;
}

int neutralize(Structure& structure, Searcher& searcher) {
    choose_resonance(structure, searcher);
    int removed = move_protons(structure, searcher);
    // The charges that remain may now belong elsewhere, on an atom that gives or takes a proton.
    for (int round = 0; round < structure.size() && choose_resonance(structure, searcher);
         ++round) {
        removed += move_protons(structure, searcher);
    }
    return removed;
}

}  // namespace canondb::molecule
