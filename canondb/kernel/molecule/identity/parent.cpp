#include "molecule/identity/parent.hpp"

#include <map>
#include <set>

#include "molecule/identity/charges.hpp"
#include "molecule/identity/ions.hpp"
#include "molecule/identity/metals.hpp"
#include "molecule/identity/salts.hpp"

namespace canondb::molecule {
namespace {

// Files write the metals among these with any charge and hydrogens, such as [Na] and [CaH2].
bool is_simple_ion(const Atom& atom) {
    if (atom.isotope) return false;
    if (atom.element == H) return !atom.hydrogens;
    return is_halogen(atom.element) || (ionic_charge(atom.element) && atom.charge >= 0);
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
    ionize(structure, searcher.rules);
    choose_resonance(structure, searcher);
    Role least = Role::compound;
    if (const Fragments fragments(structure); fragments.count > 1) {
        const List<Structure> parts = split(structure, fragments);
        List<Role> roles;
        for (const Structure& part : parts) roles.push_back(role_of(part, searcher));
        least = std::ranges::max(roles);
        bool is_organic = false;
        for (int atom = 0; atom < structure.size(); ++atom) {
            is_organic |= roles[fragments.of_atom[atom]] == least &&
                          is_one_of(structure.atoms[atom].element, C, dummy);
        }
        // Iron(II) sulfate is not a form of "iron": an inorganic compound keeps its counter-ions.
        if (least == Role::compound && !is_organic) least = Role::ion;
        const bool is_complex = searcher.rules.knows_metals() && has_open_metal(structure);
        if (searcher.rules.knows_metals() && is_organometallic(structure)) least = Role::ion;
        List<char> stays, kept;
        for (int part = 0; part < fragments.count; ++part) {
            stays.push_back(roles[part] >= least ||
                            (is_complex && may_be_ligand(parts[part], roles[part])));
        }
        for (const int fragment : fragments.of_atom) kept.push_back(stays[fragment]);
        structure.keep(kept);
        // The number of its ligands is part of a complex.
        if (is_complex) least = Role::ion;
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
