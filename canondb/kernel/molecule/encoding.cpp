#include "molecule/encoding.hpp"

#include <algorithm>
#include <cstdlib>

namespace canondb::molecule {
namespace {

constexpr uint64_t atom_parity_step = 5, bond_parity_step = 32;
constexpr uint64_t donor_edge = 96, acceptor_edge = 97, first_site_edge = 100;
constexpr uint64_t arrow_vertex = uint64_t{1} << 32;
constexpr uint64_t centre_vertex = arrow_vertex + 1, planar_vertex = arrow_vertex + 2;

using Sites = std::vector<int>;

uint64_t atom_label(const Atom& atom) {
    const uint64_t species =
        (atom.element + 122) % 128 + 128 * ((atom.charge + 32) % 32 + 32 * uint64_t(atom.isotope));
    return atom.hydrogens + 15 * species;
}

template <class Range>
Range ranked(Range sites, std::span<const int> cells) {
    for (int& site : sites) {
        if (site >= 0) site = cells[site];
    }
    return sites;
}

// Returns 0 or 1, or -1 for a tied mark.
int parity(const Mark& mark, std::span<const int> cells) {
    const std::array<int, 4> ranks = ranked(mark.ligands, cells);
    if (mark.is_centre()) return sorting_parity(ranks);
    if (ranks[0] == ranks[1] || ranks[2] == ranks[3]) return -1;
    return (ranks[0] > ranks[1]) != (ranks[2] > ranks[3]);
}

std::vector<Sites> views(const Mark& mark) {
    const auto [a, b, c, d] = mark.ligands;
    const int x = mark.atom, y = mark.other;
    if (!mark.is_centre()) {
        return {{x, y, a, b, c, d}, {x, y, b, a, d, c}, {y, x, c, d, a, b}, {y, x, d, c, b, a}};
    }
    std::vector<Sites> found;
    std::array order{0, 1, 2, 3};
    do {
        if (sorting_parity(order)) continue;
        found.push_back({x});
        for (const int place : order) found.back().push_back(mark.ligands[place]);
    } while (std::ranges::next_permutation(order).found);
    return found;
}

struct Builder {
    Graph graph;
    std::vector<uint64_t> vertex_labels, edge_labels;

    int add_vertex(uint64_t label) {
        vertex_labels.push_back(label);
        return graph.n++;
    }

    void add_edge(int a, int b, uint64_t label) {
        graph.edges.push_back({a, b});
        edge_labels.push_back(label);
    }

    void add_views(const Mark& mark, std::span<const int> cells) {
        const std::vector<Sites> all = views(mark);
        const auto rank = [&](const Sites& view) { return ranked(view, cells); };
        const Sites lowest = rank(std::ranges::min(all, {}, rank));
        uint64_t pattern = 0;
        for (const int site : lowest) pattern = 3 * pattern + std::max(-site, 0);
        for (const Sites& view : all) {
            if (rank(view) != lowest) continue;
            const int hub =
                add_vertex((mark.is_centre() ? centre_vertex : planar_vertex) + 8 * pattern);
            for (size_t place = 0; place < view.size(); ++place) {
                if (view[place] >= 0) add_edge(hub, view[place], first_site_edge + place);
            }
        }
    }

    Graph finish() {
        rank_integers(vertex_labels, graph.vertex_labels, graph.vertex_table);
        std::vector<int> ranks;
        rank_integers(edge_labels, ranks, graph.edge_table);
        for (size_t edge = 0; edge < ranks.size(); ++edge) graph.edges[edge].label = ranks[edge];
        graph.molecule = true;
        graph.prepare(true);
        return std::move(graph);
    }
};

}  // namespace

bool has_plain_label(const Atom& atom) {
    return atom.element < 128 && atom.hydrogens <= 4 && std::abs(atom.charge) <= 15 &&
           atom.isotope >= 0 && atom.isotope < 65536;
}

int sorting_parity(std::span<const int> values) {
    int odd = 0;
    for (size_t i = 0; i < values.size(); ++i) {
        for (size_t j = i + 1; j < values.size(); ++j) {
            if (values[i] == values[j]) return -1;
            odd ^= values[i] > values[j];
        }
    }
    return odd;
}

bool is_tied(const Mark& mark, std::span<const int> cells) { return parity(mark, cells) < 0; }

Graph encode(const Structure& structure, std::span<const Mark> marks, std::span<const int> cells) {
    Builder builder;
    builder.vertex_labels.reserve(structure.atoms.size());
    builder.edge_labels.reserve(structure.bonds.size());
    builder.graph.edges.reserve(structure.bonds.size());
    for (const Atom& atom : structure.atoms) builder.add_vertex(atom_label(atom));
    // Edge i stands for bond i, so the second half of each dative bond comes after them all.
    std::vector<std::pair<int, int>> arrow_heads;
    for (size_t index = 0; index < structure.bonds.size(); ++index) {
        const auto [begin, end, order] = structure.bonds[index];
        if (order == dative_bond) {
            arrow_heads.emplace_back(builder.add_vertex(arrow_vertex), end);
            builder.add_edge(begin, arrow_heads.back().first, donor_edge);
        } else {
            builder.add_edge(begin, end, structure.mobile[index] ? aromatic_bond : order);
        }
    }
    for (const auto& [arrow, acceptor] : arrow_heads)
        builder.add_edge(arrow, acceptor, acceptor_edge);
    for (const Mark& mark : marks) {
        const int odd = parity(mark, cells);
        if (odd < 0) {
            builder.add_views(mark, cells);
        } else if (mark.is_centre()) {
            builder.vertex_labels[mark.atom] += atom_parity_step * (1 + odd);
        } else {
            builder.edge_labels[mark.bond] += bond_parity_step * (1 + odd);
        }
    }
    return builder.finish();
}

}  // namespace canondb::molecule
