#include "molecule/identity/parent.hpp"

#include <map>
#include <set>

#include "molecule/identity/charges.hpp"
#include "molecule/identity/salts.hpp"

namespace canondb::molecule {
namespace {

// The charge of the ion of an alkali or alkaline earth metal, or 0.
int ionic_charge(int element) {
    return is_one_of(element, Li, Na, K, Rb, Cs) ? 1 : is_one_of(element, Mg, Ca, Sr, Ba) ? 2 : 0;
}

// Breaks the bonds in a salt that was drawn as covalent, such as CC(=O)O[Na].
void ionize(Structure& structure) {
    const auto is_ionic = [&](Link link) {
        const int element = structure.atoms[link.atom].element;
        return structure.order(link) == single_bond &&
               (is_one_of(element, N, O, S) || is_halogen(element));
    };
    constexpr int broken = -1;
    for (int index = 0; index < structure.size(); ++index) {
        Atom& metal = structure.atoms[index];
        const int charge = ionic_charge(metal.element);
        if (!charge || metal.charge || structure.degree(index) != charge) continue;
        if (!std::ranges::all_of(structure.links(index), is_ionic)) continue;
        spend(structure.marks.size());
        if (std::ranges::any_of(structure.marks, [&](auto& mark) { return mark.has(index); }))
            continue;
        metal.charge = charge;
        for (const Link link : structure.links(index)) {
            --structure.atoms[link.atom].charge;
            structure.bonds[link.bond].order = broken;
        }
    }
    if (std::erase_if(structure.bonds, [](Bond bond) { return bond.order == broken; })) {
        structure.relink();
    }
}

// Files write the metals among these with any charge and hydrogens, such as [Na] and [CaH2].
bool is_simple_ion(const Atom& atom) {
    if (atom.isotope) return false;
    if (atom.element == H) return !atom.hydrogens;
    const bool is_cation = ionic_charge(atom.element) || is_one_of(atom.element, Al, Zn, Ag);
    return is_halogen(atom.element) || (is_cation && atom.charge >= 0);
}

Role role_of(const Structure& fragment, Searcher& searcher) {
    if (fragment.size() == 1 && is_simple_ion(fragment.atoms[0])) return Role::ion;
    const Role role = listed_role(fragment, searcher);
    int charge = 0;
    for (const Atom& atom : fragment.atoms) charge += atom.charge;
    // Hydroxide and ethoxide are ions, although water and ethanol are solvents.
    return role == Role::solvent && charge ? Role::ion : role;
}

}  // namespace

bool strip_salts(Structure& structure, Searcher& searcher) {
    ionize(structure);
    Role least = Role::compound;
    if (const Fragments fragments(structure); fragments.count > 1) {
        List<Role> roles;
        for (const Structure& part : split(structure, fragments)) {
            roles.push_back(role_of(part, searcher));
        }
        least = std::ranges::max(roles);
        bool is_organic = false;
        for (int atom = 0; atom < structure.size(); ++atom) {
            is_organic |= roles[fragments.of_atom[atom]] == least &&
                          is_one_of(structure.atoms[atom].element, C, dummy);
        }
        // Iron(II) sulfate is not a form of "iron": an inorganic compound keeps its counter-ions.
        if (least == Role::compound && !is_organic) least = Role::ion;
        List<char> kept;
        for (const int fragment : fragments.of_atom) kept.push_back(roles[fragment] >= least);
        structure.keep(kept);
    }
    neutralize(structure, searcher);
    return least != Role::ion;
}

bool drop_repeats(Structure& structure, Searcher& searcher) {
    const Fragments fragments(structure);
    if (fragments.count == 1) return false;
    std::map<Group, int> homes;
    for (const Mark& mark : structure.marks) {
        const int home = fragments.of_atom[mark.sites[0]];
        if (mark.group != no_group && homes.emplace(mark.group, home).first->second != home) {
            return false;
        }
    }
    std::set<std::string> kinds;
    List<char> is_first, kept;
    for (const Structure& part : split(structure, fragments)) {
        is_first.push_back(kinds.insert(searcher.form(part)).second);
    }
    for (const int fragment : fragments.of_atom) kept.push_back(is_first[fragment]);
    structure.keep(kept);
    return true;
}

}  // namespace canondb::molecule
