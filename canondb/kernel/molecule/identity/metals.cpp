#include "molecule/identity/metals.hpp"

#include "molecule/identity/charges.hpp"

namespace canondb::molecule {
namespace {

// Groups 3 to 11, without silver, which is a counter-ion, and without the rare earths.
bool is_transition_metal(int element) {
    return (element >= 22 && element <= 29) || (element >= 40 && element <= 46) ||
           (element >= 72 && element <= 79);
}

bool is_carboxylate(const Structure& structure, int oxygen) {
    const auto is_oxo = [&](Link link) {
        return structure.atoms[link.atom].element == O && structure.order(link) == double_bond;
    };
    return structure.atoms[oxygen].element == O &&
           std::ranges::any_of(structure.links(oxygen), [&](Link link) {
               return structure.atoms[link.atom].element == C &&
                      std::ranges::any_of(structure.links(link.atom), is_oxo);
           });
}

bool is_salt(const Structure& structure, int index, const Rules& rules) {
    const Atom& metal = structure.atoms[index];
    const int degree = structure.degree(index), charge = ionic_charge(metal.element);
    const auto all_bonds = [&](auto test) {
        return std::ranges::all_of(structure.links(index), [&](Link link) {
            return structure.order(link) == single_bond && test(link.atom);
        });
    };
    if (!degree) return false;
    if (rules.knows_metals() && !charge) {
        return all_bonds([&](int atom) { return is_carboxylate(structure, atom); });
    }
    if (!rules.knows_metals() && (metal.charge || is_one_of(metal.element, Al, Zn, Ag)))
        return false;
    return charge && metal.charge >= 0 && degree + metal.charge == charge &&
           all_bonds([&](int atom) {
               const int element = structure.atoms[atom].element;
               return is_one_of(element, N, O, S) || is_halogen(element);
           });
}

}  // namespace

int ionic_charge(int element) {
    if (is_one_of(element, Li, Na, K, Rb, Cs, Ag)) return 1;
    return is_one_of(element, Mg, Ca, Sr, Ba, Zn) ? 2 : element == Al ? 3 : 0;
}

void ionize(Structure& structure, const Rules& rules) {
    constexpr int broken = -1;
    for (int index = 0; index < structure.size(); ++index) {
        if (!is_metal(structure.atoms[index].element) || !is_salt(structure, index, rules))
            continue;
        spend(structure.marks.size());
        if (std::ranges::any_of(structure.marks, [&](auto& mark) { return mark.has(index); }))
            continue;
        for (const Link link : structure.links(index)) {
            ++structure.atoms[index].charge;
            --structure.atoms[link.atom].charge;
            structure.bonds[link.bond].order = broken;
        }
    }
    if (std::erase_if(structure.bonds, [](Bond bond) { return bond.order == broken; })) {
        structure.relink();
    }
}

bool has_open_metal(const Structure& structure) {
    for (int index = 0; index < structure.size(); ++index) {
        const Atom& atom = structure.atoms[index];
        if (is_transition_metal(atom.element) && atom.charge >= 0 &&
            structure.degree(index) < (atom.charge ? 6 : 4)) {
            return true;
        }
    }
    return false;
}

bool is_organometallic(const Structure& structure) {
    const auto is_cation = [&](Link link) { return structure.atoms[link.atom].charge > 0; };
    bool has_metal = false, has_carbanion = false;
    for (int index = 0; index < structure.size(); ++index) {
        has_metal |= is_metal(structure.atoms[index].element);
        has_carbanion |= is_carbanion(structure, index) &&
                         std::ranges::none_of(structure.links(index), is_cation);
    }
    return has_metal && has_carbanion;
}

bool may_be_ligand(const Structure& fragment, Role role) {
    const auto has = [&](auto test) { return std::ranges::any_of(fragment.atoms, test); };
    if (role == Role::solvent) {
        const auto is_donor = [](const Atom& atom) { return is_one_of(atom.element, N, O, S); };
        const auto is_multiple = [](const Bond& bond) { return bond.order > single_bond; };
        return fragment.size() > 1 &&
               (has(is_donor) || std::ranges::any_of(fragment.bonds, is_multiple));
    }
    int charge = 0;
    for (const Atom& atom : fragment.atoms) charge += atom.charge;
    return charge <= 0 && !has([](const Atom& atom) { return ionic_charge(atom.element) > 0; });
}

}  // namespace canondb::molecule
