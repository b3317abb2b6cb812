#include "molecule/ordinary.hpp"

#include <algorithm>
#include <cstdlib>

#include "molecule/marks.hpp"
#include "molecule/pickle.hpp"
#include "molecule/resonance.hpp"

namespace canondb::molecule {
namespace {

// The labels are those of chem/encoding.py.
constexpr int most_hydrogens = 4;
constexpr uint64_t atom_parity_step = 5, bond_parity_step = 32;

uint64_t atom_label(const Atom& atom, int hydrogens) {
    const uint64_t species =
        (atom.element + 122) % 128 + 128 * ((atom.charge + 32) % 32 + 32 * uint64_t(atom.isotope));
    return hydrogens + 15 * species;
}

bool is_ordinary(const Molecule& molecule) {
    const auto is_ordinary_atom = [](const Atom& atom) {
        return atom.element > 0 && atom.element < 128 && std::abs(atom.charge) <= 15 &&
               atom.isotope >= 0;
    };
    const auto is_ordinary_bond = [&](const Bond& bond) {
        if (bond.order != aromatic_bond) return bond.order >= 1 && bond.order <= triple_bond;
        return molecule.atoms[bond.begin].aromatic && molecule.atoms[bond.end].aromatic;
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

// One fragment with no charge and no alkali metal, which the parent level would split off.
bool is_own_parent(const Molecule& molecule, const Skeleton& skeleton) {
    const auto may_change = [](const Atom& atom) {
        constexpr std::array alkali_metals{3, 11, 19, 37, 55};
        return atom.charge || std::ranges::count(alkali_metals, atom.element);
    };
    return skeleton.fragments() == 1 && std::ranges::none_of(molecule.atoms, may_change);
}

// Returns 0 or 1 for the number of exchanges that sort the ranks, or -1 if two are equal.
int sorting_parity(std::span<const int> ranks) {
    int parity = 0;
    for (size_t i = 0; i < ranks.size(); ++i) {
        for (size_t j = i + 1; j < ranks.size(); ++j) {
            if (ranks[i] == ranks[j]) return -1;
            parity ^= ranks[i] > ranks[j];
        }
    }
    return parity;
}

// A graph under construction, with the vertex of each atom and the edge of each bond.
struct Draft {
    Graph graph;
    std::vector<int> vertex, edge;
    std::vector<uint64_t> vertex_labels, edge_labels;

    void prepare() {
        rank_integers(vertex_labels, graph.vertex_labels, graph.vertex_table);
        std::vector<int> ranks;
        rank_integers(edge_labels, ranks, graph.edge_table);
        for (size_t index = 0; index < ranks.size(); ++index)
            graph.edges[index].label = ranks[index];
        graph.prepare(true);
    }
};

bool add_atoms(const Molecule& molecule, const Folding& folding, Draft& draft) {
    draft.vertex.assign(molecule.atoms.size(), -1);
    draft.vertex_labels.reserve(molecule.atoms.size());
    for (size_t atom = 0; atom < molecule.atoms.size(); ++atom) {
        if (folding.folded[atom]) continue;
        if (folding.hydrogens[atom] > most_hydrogens) return false;
        draft.vertex[atom] = draft.graph.n++;
        draft.vertex_labels.push_back(atom_label(molecule.atoms[atom], folding.hydrogens[atom]));
    }
    return true;
}

bool add_bonds(const Skeleton& skeleton, const std::vector<Bond>& bonds, Draft& draft) {
    const std::vector<Resonance> kinds = find_resonance(skeleton, bonds);
    draft.edge.assign(bonds.size(), -1);
    draft.edge_labels.reserve(bonds.size());
    draft.graph.edges.reserve(bonds.size());
    for (size_t index = 0; index < bonds.size(); ++index) {
        if (kinds[index] == Resonance::shifting) return false;
        const auto [begin, end, order] = bonds[index];
        if (draft.vertex[begin] < 0 || draft.vertex[end] < 0) continue;
        draft.edge[index] = static_cast<int>(draft.graph.edges.size());
        draft.graph.edges.push_back({draft.vertex[begin], draft.vertex[end]});
        draft.edge_labels.push_back(kinds[index] == Resonance::fixed ? order : aromatic_bond);
    }
    return true;
}

// Fails where symmetry might make a mark say nothing, since only a search can tell.
bool add_parities(const Marks& marks, std::span<const int> cells, Draft& draft) {
    const auto rank = [&](std::array<int, 4> ligands) {
        for (int& ligand : ligands) {
            if (ligand >= 0) ligand = cells[draft.vertex[ligand]];
        }
        return ligands;
    };
    for (const Centre& centre : marks.centres) {
        const int vertex = draft.vertex[centre.atom], parity = sorting_parity(rank(centre.ligands));
        if (parity < 0 || (centre.in_cage && std::ranges::count(cells, cells[vertex]) > 1)) {
            return false;
        }
        draft.vertex_labels[vertex] += atom_parity_step * (1 + parity);
    }
    for (const DoubleBond& mark : marks.double_bonds) {
        const std::array<int, 4> ranks = rank(mark.ligands);
        const int first = sorting_parity(std::span(ranks).first(2));
        const int last = sorting_parity(std::span(ranks).last(2));
        if (first < 0 || last < 0) return false;
        draft.edge_labels[draft.edge[mark.bond]] += bond_parity_step * (1 + (first ^ last));
    }
    return true;
}

}  // namespace

std::optional<Graph> ordinary_graph(std::string_view pickle, Request request,
                                    Canonizer& canonizer) {
    const std::optional<Molecule> molecule = decode_pickle(pickle);
    if (!molecule || !is_ordinary(*molecule)) return std::nullopt;
    const Skeleton skeleton(static_cast<int>(molecule->atoms.size()), molecule->bonds);
    if (skeleton.has_parallel_bonds()) return std::nullopt;
    if (request.parent && !is_own_parent(*molecule, skeleton)) return std::nullopt;
    const auto bonds = kekule_bonds(*molecule, skeleton);
    if (!bonds) return std::nullopt;
    const Folding folding = fold_hydrogens(*molecule, skeleton);
    const std::optional<Marks> marks = read_marks(*molecule, skeleton, folding, request.drawn);

    Draft draft;
    draft.graph.molecule = true;
    if (!marks || !add_atoms(*molecule, folding, draft) || !add_bonds(skeleton, *bonds, draft)) {
        return std::nullopt;
    }
    draft.prepare();
    if (request.stereo && !marks->empty()) {
        if (!add_parities(*marks, canonizer.equitable_cells(draft.graph, {}), draft)) {
            return std::nullopt;
        }
        draft.prepare();
    }
    return std::move(draft.graph);
}

}  // namespace canondb::molecule
