#include "molecule/identity/stability.hpp"

#include "molecule/bridgeheads.hpp"

namespace canondb::molecule {
namespace {

// Nitrogen and its neighbours in the periodic table invert unless a ring prevents it.
bool is_stable_centre(const Structure& structure, const Mark& mark) {
    const int centre = mark.sites[0];
    if (!mark.has(lone_pair) || structure.atoms[centre].element > Ne) return true;
    const Skeleton& skeleton = structure.skeleton;
    const auto in_three_ring = [&](Link link) { return skeleton.in_small_ring(centre, link, 3); };
    return structure.is_saturated(centre) &&
           (std::ranges::any_of(structure.links(centre), in_three_ring) ||
            !find_cages(skeleton, centre, any_cage).empty());
}

bool is_stable_chain(const Structure& structure, const Mark& mark) {
    for (int end = 0; end < 2; ++end) {
        // A sulfur ylide or a sulfilimine is pyramidal.
        const bool is_flat = std::ranges::count(mark.ligands(end), lone_pair);
        if (is_chalcogen(structure.atoms[mark.sites[end]].element) && !is_flat) return false;
    }
    const Link inner = structure.inner_link(mark, 0);
    return !structure.skeleton.in_small_ring(mark.sites[0], inner, largest_cis_only_ring);
}

// Two hydrogens, or two terminal atoms that cannot be told apart. On phosphorus and sulfur, that
// includes oxygens that differ only by a charge or a proton.
bool are_twins(const Structure& structure, int core, int a, int b) {
    if (a < 0 || b < 0) return a == b;
    if (structure.degree(a) > 1 || structure.degree(b) > 1) return false;
    const Atom &first = structure.atoms[a], &second = structure.atoms[b];
    if (first.element != second.element || first.isotope != second.isotope) return false;
    const auto has_order = [&](int atom, auto... orders) {
        return is_one_of(structure.order(structure.links(atom)[0]), orders...);
    };
    if (is_one_of(structure.atoms[core].element, P, S, As, Se) && is_chalcogen(first.element)) {
        return has_order(a, single_bond, double_bond) && has_order(b, single_bond, double_bond);
    }
    return first.is_like(second) && has_order(a, single_bond) && has_order(b, single_bond) &&
           !structure.is_in_set(a) && !structure.is_in_set(b);
}

bool has_twins(const Structure& structure, const Mark& mark) {
    for (int core = 0; core < mark.cores(); ++core) {
        const auto ligands = mark.ligands(core);
        for (size_t i = 1; i < ligands.size(); ++i) {
            for (size_t j = 0; j < i; ++j) {
                if (are_twins(structure, mark.sites[core], ligands[i], ligands[j])) return true;
            }
        }
    }
    return false;
}

}  // namespace

bool can_hold(const Structure& structure, const Mark& mark) {
    switch (mark.shape) {
        case Shape::tetrahedral:
            return !has_twins(structure, mark) && is_stable_centre(structure, mark);
        case Shape::planar:
        case Shape::allene:
            return !has_twins(structure, mark) && is_stable_chain(structure, mark);
        default:
            return true;
    }
}

}  // namespace canondb::molecule
