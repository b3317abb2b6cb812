#include "molecule/write/hydrogens.hpp"

#include "molecule/identity/charges.hpp"
#include "molecule/write/placement.hpp"

namespace canondb::molecule {
namespace {

// The caller must relink.
int add_hydrogen(Structure& structure, int host, int isotope) {
    --structure.atoms[host].hydrogens;
    structure.atoms.push_back({H, 0, 0, isotope});
    structure.bonds.push_back({host, structure.size() - 1, single_bond});
    return structure.size() - 1;
}

void replace_ligand(Structure& structure, int atom, int before, int after) {
    spend(structure.marks.size());
    for (Mark& mark : structure.marks) {
        for (int core = 0; core < mark.cores(); ++core) {
            const auto found = std::ranges::find(mark.ligands(core), before);
            if (mark.sites[core] == atom && found != mark.ligands(core).end()) *found = after;
        }
    }
}

// `step` is 1, or -1 to remove one.
void add_proton(Structure& structure, int atom, int step) {
    structure.atoms[atom].hydrogens += step, structure.atoms[atom].charge += step;
    if (step > 0) replace_ligand(structure, atom, lone_pair, hydrogen);
    if (step < 0) replace_ligand(structure, atom, hydrogen, lone_pair);
}

bool is_ordinary(const Structure& structure, int index) {
    const Atom& atom = structure.atoms[index];
    return !atom.charge && structure.valence(index) == neutral_valence(atom.element);
}

// What an atom's neighbours do to it as an acid or a base.
struct Surroundings {
    Surroundings(const Structure& structure, int atom) {
        for (const Link near : structure.links(atom)) {
            const Atom& other = structure.atoms[near.atom];
            int anions = 0;
            amines += other.element == N;
            spend(structure.degree(near.atom));
            for (const Link far : structure.links(near.atom)) {
                if (far.atom == atom) continue;
                anions += structure.atoms[far.atom].charge < 0;
                const int element = structure.atoms[far.atom].element;
                const bool is_multiple = structure.order(far) != single_bond;
                is_conjugated |= is_multiple;
                oxo += is_multiple && is_chalcogen(element);
                amidines += structure.order(near) == double_bond && element == N && !is_multiple;
            }
            has_charge |= other.charge != 0;
            has_free_cation |= other.charge > anions;
            oxo += other.charge > 0 ? anions : 0;
        }
    }

    // A new charge beside its opposite would read as one of a pair, which no level undoes.
    bool has_charge = false, has_free_cation = false, is_conjugated = false;
    int oxo = 0, amines = 0, amidines = 0;
};

// Higher is stronger, and 0 is none.
int acidity(const Structure& structure, int index) {
    const Atom& atom = structure.atoms[index];
    if (!atom.hydrogens) return 0;
    const Surroundings around(structure, index);
    if (atom.element == C) return 1 + around.is_conjugated + (around.oxo > 0);
    if (around.has_free_cation) return 4;
    if (is_halogen(atom.element)) return 30;
    const int own = is_chalcogen(atom.element) ? 10 : 8;
    return own + (atom.element == S) + 3 * around.is_conjugated + 2 * std::min(around.oxo, 2);
}

int basicity(const Structure& structure, int index) {
    const Surroundings around(structure, index);
    if (around.has_charge) return 0;
    if (structure.atoms[index].element != N) return structure.atoms[index].element != C;
    if (!structure.is_saturated(index)) {
        if (structure.degree(index) + structure.atoms[index].hydrogens == 1) return 2;
        return around.amidines && !around.is_conjugated ? 7 + around.amidines : 5;
    }
    return around.oxo ? 2 : around.is_conjugated || around.amines ? 4 : 7;
}

}  // namespace

void place_isotopes(Structure& structure) {
    const int size = structure.size();
    for (const AtomSet& set : structure.sets) {
        if (!is_pool(set)) continue;
        auto mass = set.label.begin() + 2;
        for (const bool on_carbon : {false, true}) {
            for (const int atom : set.members) {
                if ((structure.atoms[atom].element == C) != on_carbon) continue;
                while (mass != set.label.end() && structure.atoms[atom].hydrogens) {
                    const int added = add_hydrogen(structure, atom, mass++->number);
                    replace_ligand(structure, atom, hydrogen, added);
                }
            }
        }
    }
    std::erase_if(structure.sets, is_pool);
    if (structure.size() > size) structure.relink();
}

void place_protons(Structure& structure, int skipped) {
    const auto set = std::ranges::find_if(structure.sets, [](const AtomSet& each) {
        return each.label.size() == 2 && each.label[0] == "protons";
    });
    if (set == structure.sets.end()) return;
    const int step = set->label[1].number > 0 ? 1 : -1;
    int left = std::abs(set->label[1].number);
    structure.sets.erase(set);
    List<std::pair<int, int>> sites;
    for (int index = 0; index < structure.size(); ++index) {
        if (!is_ordinary(structure, index)) continue;
        const int strength = step > 0 ? basicity(structure, index) : acidity(structure, index);
        if (strength) sites.emplace_back(-strength, index);
    }
    std::ranges::sort(sites);
    sites.erase(sites.begin(), sites.begin() + std::min(skipped, size_of(sites)));
    // An atom may give several protons, as in an oxide.
    for (int round = 0; round < (step > 0 ? 1 : 4); ++round) {
        for (const auto& [weakness, index] : sites) {
            if (!left || structure.atoms[index].hydrogens + step < 0) continue;
            add_proton(structure, index, step);
            --left;
        }
    }
    if (step < 0 || !left) return;
    structure.atoms.insert(structure.atoms.end(), left, {H, 1});
    structure.relink();
}

void make_ions(Structure& structure) {
    const Fragments fragments(structure);
    // Each component's net charge, and its best site: any acid comes before a base.
    List<int> charges(fragments.count);
    List<std::tuple<int, int, int>> best(fragments.count);
    for (int atom = 0; atom < structure.size(); ++atom) {
        const int part = fragments.of_atom[atom];
        charges[part] += structure.atoms[atom].charge;
        if (!is_ordinary(structure, atom) || structure.atoms[atom].element == C) continue;
        best[part] =
            std::max(best[part], {acidity(structure, atom), basicity(structure, atom), atom});
    }
    for (int part = 0; part < fragments.count; ++part) {
        const auto [as_acid, as_base, atom] = best[part];
        if (!charges[part] && (as_acid || as_base)) add_proton(structure, atom, as_acid ? -1 : 1);
    }
}

void show_hydrogens(Structure& structure, bool everywhere) {
    const int size = structure.size();
    for (Mark& mark : structure.marks) {
        if (mark.shape == Shape::tetrahedral) continue;
        for (int end = 0; end < mark.cores(); ++end) {
            const int atom = mark.sites[end];
            const auto ligands = mark.ligands(end);
            const auto shows_side = [&](int ligand) {
                return ligand >= 0 &&
                       structure.bonds[structure.skeleton.bond(atom, ligand)].order != dative_bond;
            };
            const auto found = std::ranges::find(ligands, hydrogen);
            if (found == ligands.end() || !structure.atoms[atom].hydrogens) continue;
            const bool is_clear =
                mark.cores() == 1 ? !mark.has(lone_pair) : std::ranges::any_of(ligands, shows_side);
            if (is_clear && !everywhere) continue;
            *found = add_hydrogen(structure, atom, 0);
            // Outside its atom's bracket, it would be the end group of a polymer.
            for (AtomSet& set : structure.sets) {
                if (set.anchor < 0 && set.holds(atom)) set.members.push_back(*found);
            }
        }
    }
    for (int atom = 0; atom < size; ++atom) {
        if (structure.atoms[atom].element != H || structure.atoms[atom].hydrogens != 1) continue;
        if (!structure.is_in_set(atom)) add_hydrogen(structure, atom, 0);
    }
    if (structure.size() > size) structure.relink();
}

}  // namespace canondb::molecule
