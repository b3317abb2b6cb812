#include "molecule/ordinary.hpp"

#include <algorithm>
#include <cstdlib>

#include "molecule/perception.hpp"
#include "molecule/pickle.hpp"
#include "molecule/resonance.hpp"
#include "molecule/stereo.hpp"

namespace canondb::molecule {
namespace {

bool is_ordinary(const Molecule& molecule) {
    const auto is_ordinary_atom = [](const Atom& atom) {
        // For these elements, the number of hydrogens already tells that an atom is a radical.
        constexpr std::array nonmetals{1, 5, 6, 7, 8, 9, 14, 15, 16, 17, 35, 53};
        return atom.element > 0 && (!atom.radical || std::ranges::count(nonmetals, atom.element));
    };
    const auto is_ordinary_bond = [&](const Bond& bond) {
        if (bond.order == aromatic_bond) {
            return molecule.atoms[bond.begin].aromatic && molecule.atoms[bond.end].aromatic;
        }
        return (bond.order >= single_bond && bond.order <= triple_bond) ||
               bond.order == dative_bond;
    };
    return std::ranges::all_of(molecule.atoms, is_ordinary_atom) &&
           std::ranges::all_of(molecule.bonds, is_ordinary_bond);
}

// The valence of the aromatic atoms whose Kekulé structures need no special rule, or else -1.
int aromatic_valence(const Atom& atom) {
    if (std::abs(atom.charge) > 1) return -1;
    switch (atom.element) {
        case 6:
            return atom.charge ? -1 : 4;
        case 7:
            return 3 + atom.charge;
        case 8:
        case 16:
        case 34:
            return atom.charge < 0 ? -1 : 2 + atom.charge;
        default:
            return -1;
    }
}

std::optional<std::vector<Bond>> kekule_bonds(const Molecule& molecule, const Skeleton& skeleton) {
    std::vector<char> unsaturated(skeleton.size());
    for (int index = 0; index < skeleton.size(); ++index) {
        const Atom& atom = molecule.atoms[index];
        if (!atom.aromatic) continue;
        int missing = atom.valence - atom.hydrogens, in_rings = 0;
        for (const Link link : skeleton.links(index)) {
            const int order = molecule.bonds[link.bond].order;
            missing -= order == aromatic_bond ? 1 : order;
            in_rings += order == aromatic_bond && skeleton.in_ring(link.bond);
        }
        if (atom.valence != aromatic_valence(atom) || !in_rings || missing < 0 || missing > 1) {
            return std::nullopt;
        }
        unsaturated[index] = missing;
    }
    std::vector<Bond> bonds = molecule.bonds;
    if (!kekulize(skeleton, unsaturated, bonds)) return std::nullopt;
    return bonds;
}

Folding fold_hydrogens(const Molecule& molecule, const Skeleton& skeleton) {
    Folding folding{std::vector<char>(skeleton.size()), {}};
    folding.hydrogens.reserve(skeleton.size());
    for (const Atom& atom : molecule.atoms) folding.hydrogens.push_back(atom.hydrogens);
    for (int index = 0; index < skeleton.size(); ++index) {
        const Atom& atom = molecule.atoms[index];
        if (atom.element != 1 || atom.charge || atom.isotope || folding.hydrogens[index]) continue;
        const auto links = skeleton.links(index);
        if (links.size() == 1 && molecule.bonds[links[0].bond].order == single_bond) {
            folding.folded[index] = true;
            ++folding.hydrogens[links[0].atom];
        }
    }
    return folding;
}

// Whether the atom's charge is that of a nitro group, an N-oxide or an azide, which stays.
bool has_paired_charge(const Molecule& molecule, const Skeleton& skeleton, int index) {
    const Atom& atom = molecule.atoms[index];
    const auto is_charged = [&](Link link) { return molecule.atoms[link.atom].charge != 0; };
    const auto is_opposite = [&](Link link) {
        return molecule.atoms[link.atom].charge == -atom.charge;
    };
    return (atom.charge == -1 || (atom.charge == 1 && atom.element == 7)) &&
           std::ranges::count_if(skeleton.links(index), is_charged) == 1 &&
           std::ranges::any_of(skeleton.links(index), is_opposite);
}

// One fragment with no charge to neutralize, and no metal that the parent level would split off.
bool is_own_parent(const Molecule& molecule, const Skeleton& skeleton) {
    constexpr std::array salt_metals{3, 11, 12, 19, 20, 37, 38, 55, 56};
    for (int index = 0; index < skeleton.size(); ++index) {
        const Atom& atom = molecule.atoms[index];
        if (std::ranges::count(salt_metals, atom.element)) return false;
        if (atom.charge && !has_paired_charge(molecule, skeleton, index)) return false;
    }
    return skeleton.fragments() == 1;
}

// No ring through a saturated carbon is aromatic, which clears nearly all macrocycles.
bool may_be_aromatic(const Molecule& molecule, const Skeleton& skeleton, const Mark& mark) {
    if (mark.is_centre() || !skeleton.in_ring(mark.bond)) return false;
    std::vector<char> seen(skeleton.size());
    std::vector<int> pending{mark.atom};
    seen[mark.atom] = true;
    while (!pending.empty()) {
        const int atom = pending.back();
        pending.pop_back();
        for (const auto [next, bond] : skeleton.links(atom)) {
            if (bond == mark.bond || seen[next] || !skeleton.in_ring(bond)) continue;
            if (next == mark.other) return true;
            seen[next] = true;
            const Atom& found = molecule.atoms[next];
            const bool is_saturated = skeleton.degree(next) + found.hydrogens >= 4;
            if (found.element != 6 || !is_saturated) pending.push_back(next);
        }
    }
    return false;
}

// As mark_resonance in chem/resonance.py: flags the mobile bonds, and drops marks on aromatic ones.
std::optional<std::vector<char>> mobile_bonds(const Molecule& molecule, const Skeleton& skeleton,
                                              const std::vector<Bond>& kekule,
                                              const Request& request, std::vector<Mark>& marks) {
    std::vector<std::vector<int>> cycles;
    const std::vector<Resonance> kinds = find_resonance(skeleton, kekule, &cycles);
    std::vector<char> mobile(kinds.size());
    std::ranges::transform(kinds, mobile.begin(),
                           [](Resonance kind) { return kind == Resonance::delocalized; });
    const auto is_doubtful = [&](const Mark& m) { return may_be_aromatic(molecule, skeleton, m); };
    if (cycles.empty() && std::ranges::none_of(marks, is_doubtful)) return mobile;

    AtomPairs pairs = request.aromatic_bonds();
    std::ranges::sort(pairs);
    const auto is_aromatic = [&](int bond) {
        const std::pair<int, int> ends = std::minmax(kekule[bond].begin, kekule[bond].end);
        return std::ranges::binary_search(pairs, ends);
    };
    const auto is_written_so = [&](int bond) {
        return molecule.bonds[bond].order == aromatic_bond;
    };
    std::erase_if(marks, [&](const Mark& m) { return !m.is_centre() && is_aromatic(m.bond); });
    for (const std::vector<int>& cycle : cycles) {
        if (std::ranges::any_of(cycle, is_aromatic)) {
            for (const int bond : cycle) mobile[bond] = true;
        } else if (std::ranges::all_of(cycle, is_written_so)) {
            return std::nullopt;
        }
    }
    return mobile;
}

// Leaves out the folded hydrogens, and renumbers the marks to match.
Structure fold(const Structure& whole, const Folding& folding, std::vector<Mark>& marks) {
    Structure structure;
    structure.atoms.reserve(whole.atoms.size());
    structure.bonds.reserve(whole.bonds.size());
    structure.mobile.reserve(whole.bonds.size());
    std::vector<int> atoms(whole.atoms.size(), hydrogen), bonds(whole.bonds.size(), -1);
    for (size_t atom = 0; atom < atoms.size(); ++atom) {
        if (folding.folded[atom]) continue;
        atoms[atom] = static_cast<int>(structure.atoms.size());
        structure.atoms.emplace_back(whole.atoms[atom]).hydrogens = folding.hydrogens[atom];
    }
    for (size_t bond = 0; bond < bonds.size(); ++bond) {
        const auto [begin, end, order] = whole.bonds[bond];
        if (folding.folded[begin] || folding.folded[end]) continue;
        bonds[bond] = static_cast<int>(structure.bonds.size());
        structure.bonds.push_back({atoms[begin], atoms[end], order});
        structure.mobile.push_back(whole.mobile[bond]);
    }
    for (Mark& mark : marks) {
        mark.atom = atoms[mark.atom];
        if (!mark.is_centre()) mark.other = atoms[mark.other], mark.bond = bonds[mark.bond];
        for (int& ligand : mark.ligands) {
            if (ligand >= 0) ligand = atoms[ligand];
        }
    }
    return structure;
}

}  // namespace

std::optional<Graph> ordinary_graph(std::string_view pickle, const Request& request,
                                    Canonizer& canonizer, const Options& options) {
    std::optional<Molecule> molecule = decode_pickle(pickle);
    if (!molecule || !is_ordinary(*molecule)) return std::nullopt;
    const Skeleton skeleton(static_cast<int>(molecule->atoms.size()), molecule->bonds);
    if (skeleton.has_parallel_bonds()) return std::nullopt;
    if (request.parent && !is_own_parent(*molecule, skeleton)) return std::nullopt;
    const Folding folding = fold_hydrogens(*molecule, skeleton);
    auto bonds = kekule_bonds(*molecule, skeleton);
    auto marks = read_marks(*molecule, skeleton, folding, request.drawn);
    if (!bonds || !marks) return std::nullopt;
    if (!request.stereo) marks->clear();
    auto mobile = mobile_bonds(*molecule, skeleton, *bonds, request, *marks);
    if (!mobile) return std::nullopt;

    const Structure whole{std::move(molecule->atoms), std::move(*bonds), std::move(*mobile)};
    const Structure structure = fold(whole, folding, *marks);
    if (!std::ranges::all_of(structure.atoms, has_plain_label)) return std::nullopt;
    return settle_stereo(structure, std::move(*marks), canonizer, options);
}

}  // namespace canondb::molecule
