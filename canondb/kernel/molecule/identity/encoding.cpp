#include "molecule/identity/encoding.hpp"

#include <bit>
#include <cstdlib>
#include <map>

#include "varint.hpp"

namespace canondb::molecule {
namespace {

constexpr int bond_orders = 32;
// Edges that are not bonds. Those from a view of a mark count upwards, one for each site.
enum EdgeLabel { donor = 3 * bond_orders, acceptor, member, anchor, first_site };
// Other vertices have larger labels than any atom, so the atoms come first in the canonical order.
constexpr uint64_t arrow = uint64_t{1} << 32;
constexpr int parity_step = 5;

// Takes one byte for plain C, N, O and F, and has room for a parity. An atom that does not fit
// gets a vertex for the rest.
uint64_t atom_label(const Atom& atom) {
    const uint64_t charge = atom.charge & 31, isotope = atom.isotope;
    const uint64_t species = ((atom.element - C) & 127) + 128 * (charge + 32 * isotope);
    return atom.hydrogens % parity_step + 3 * parity_step * species;
}

bool fits_label(const Atom& atom) {
    return !atom.traits && atom.hydrogens < parity_step && std::abs(atom.charge) <= 15;
}

// The bytes that labels.py gives a tuple.
void put_label(std::string& out, const Label& label) {
    enum Kind { integer = 1, text = 5, tuple = 7 };
    const auto put_head = [&](Kind kind, uint64_t size) {
        put_varint(out, size << 4 | kind << 1 | 1);
    };
    put_head(tuple, label.size());
    for (const Term& term : label) {
        if (term.is_word) {
            put_head(text, term.word.size());
            out += term.word;
        } else if (const int64_t number = term.number; number >= 0) {
            put_varint(out, number << 1);
        } else {
            const int bytes = std::bit_width(static_cast<uint64_t>(-number)) / 8 + 1;
            put_head(integer, bytes);
            for (int i = 0; i < bytes; ++i) out.push_back(static_cast<char>(number >> 8 * i));
        }
    }
}

// Replaces atoms by their cells. A hydrogen or lone pair stays, and so ranks below them.
Mark ranked(const Structure& structure, Mark mark) {
    for (int& site : mark.all()) site = site < 0 ? site : structure.atoms[site].cell;
    return mark;
}

class Builder {
  public:
    Builder(const Structure& structure, Graph& graph)
        : structure_(structure), graph_(graph), bond_parities_(structure.bonds.size()) {
        graph.edges.clear();
        labels_.reserve(structure.size() + 4);
        edge_labels_.reserve(structure.bonds.size() + 16);
        for (const Atom& atom : structure.atoms) labels_.push_back(atom_label(atom));
    }

    void add_marks(std::span<const Mark> marks, bool pin_groups) {
        std::map<Group, List<Mark>> grouped;
        for (const Mark& mark : marks) {
            if (mark.group != no_group) {
                grouped[mark.group].push_back(mark);
            } else if (!add_parity(mark)) {
                add_views(mark, -1);
            }
        }
        for (const auto& [group, members] : grouped) add_group(group, members, pin_groups);
    }

    void add_bonds() {
        for (int index = 0; index < size_of(structure_.bonds); ++index) {
            const auto [begin, end, order, mobility] = structure_.bonds[index];
            if (order == dative_bond) {
                const int vertex = add_vertex(arrow);
                add_edge(begin, vertex, donor);
                add_edge(end, vertex, acceptor);
                continue;
            }
            const int label = mobility == Mobility::fixed ? order : aromatic_bond;
            add_edge(begin, end, label + bond_orders * bond_parities_[index]);
        }
    }

    void add_traits_and_sets() {
        for (int index = 0; index < structure_.size(); ++index) {
            const Atom& atom = structure_.atoms[index];
            if (fits_label(atom)) continue;
            const Label none, &traits = atom.traits ? structure_.traits[atom.traits - 1] : none;
            add_edge(add_vertex({"atom", atom.charge, atom.hydrogens}, traits), index, anchor);
        }
        for (const AtomSet& set : structure_.sets) {
            const int vertex = add_vertex({"set"}, set.label);
            for (const int atom : set.members) add_edge(vertex, atom, member);
            if (set.anchor >= 0) add_edge(vertex, set.anchor, anchor);
        }
    }

    void finish() {
        graph_.n = size_of(labels_);
        graph_.molecule = true;
        // The vertex labels lend their array to the ranks of the edges first.
        rank_integers(edge_labels_, graph_.vertex_labels, graph_.edge_table);
        for (int edge = 0; edge < size_of(edge_labels_); ++edge) {
            graph_.edges[edge].label = graph_.vertex_labels[edge];
        }
        rank_integers(labels_, graph_.vertex_labels, graph_.vertex_table);
        std::ranges::sort(tuples_);
        for (size_t i = 0; i < tuples_.size(); ++i) {
            if (i == 0 || tuples_[i].first != tuples_[i - 1].first) {
                ++graph_.vertex_table.count;
                put_label(graph_.vertex_table.bytes, tuples_[i].first);
            }
            graph_.vertex_labels[tuples_[i].second] = graph_.vertex_table.count - 1;
        }
        graph_.prepare(graph_.n == structure_.size());
    }

  private:
    int add_vertex(uint64_t label) {
        labels_.push_back(label);
        return size_of(labels_) - 1;
    }

    // Tuples rank after all numbers. Until `finish`, the first atom's label holds the place.
    int add_vertex(Label start, const Label& rest) {
        start.insert(start.end(), rest.begin(), rest.end());
        tuples_.emplace_back(std::move(start), size_of(labels_));
        return add_vertex(labels_[0]);
    }

    void add_edge(int a, int b, int label) {
        graph_.edges.push_back({a, b});
        edge_labels_.push_back(label);
    }

    // Where the ligands all differ, one bit in the label of an atom or a bond states the mark.
    bool add_parity(const Mark& mark) {
        const bool is_planar = mark.shape == Shape::planar;
        const int bond = is_planar ? structure_.skeleton.bond(mark.sites[0], mark.sites[1]) : -1;
        if ((bond < 0 && mark.shape != Shape::tetrahedral) || is_tied(structure_, mark))
            return false;
        const Mark ranks = ranked(structure_, mark);
        if (is_planar) {
            bond_parities_[bond] = 1 + (is_odd(ranks.ligands(0)) != is_odd(ranks.ligands(1)));
        } else {
            labels_[mark.sites[0]] += parity_step * (1 + is_odd(ranks.ligands()));
        }
        return true;
    }

    // Adds a vertex for each view of the mark, joined to its sites in order and to `hub`. The set
    // of all views has just the symmetry of the shape. So has, among the maps that keep the cells,
    // the set of those that rank lowest, which is mostly a single view.
    void add_views(const Mark& mark, int hub) {
        const Mark ranks = ranked(structure_, mark), lowest = ranks.lowest_view();
        // Sites that are no atoms get no edge, so the label says what they are.
        uint64_t pattern = 0;
        for (const int rank : lowest.all()) pattern = 3 * pattern + std::max(-rank, 0);
        List<Mark> views;
        for (const Sites& rotation : rotations(mark.shape)) {
            const Mark view = mark.arranged(rotation);
            if (ranks.arranged(rotation) != lowest || std::ranges::count(views, view)) continue;
            views.push_back(view);
            const int vertex = add_vertex(arrow + 1 + static_cast<int>(mark.shape) + 8 * pattern);
            for (int place = 0; place < site_count(mark.shape); ++place) {
                if (view.sites[place] >= 0) add_edge(vertex, view.sites[place], first_site + place);
            }
            if (hub >= 0) add_edge(hub, vertex, member);
        }
    }

    // Adds the marks as written and as inverted, under two vertices that look alike.
    void add_group(Group group, const List<Mark>& marks, bool pinned) {
        const Label kind{group % 2 ? "or" : "and"};
        const int hub = add_vertex(kind, pinned ? Label{group} : Label{});
        for (const Mark& mark : marks) add_views(mark, hub);
        if (pinned) return;
        const int mirror = add_vertex(kind, {});
        add_edge(hub, mirror, anchor);
        for (const Mark& mark : marks) add_views(mark.inverted(), mirror);
    }

    const Structure& structure_;
    Graph& graph_;
    List<uint64_t> labels_, edge_labels_;
    List<char> bond_parities_;
    List<std::pair<Label, int>> tuples_;
};

}  // namespace

void encode(const Structure& structure, std::span<const Mark> marks, bool pin_groups,
            Graph& graph) {
    Builder builder(structure, graph);
    builder.add_marks(marks, pin_groups);
    builder.add_bonds();
    builder.add_traits_and_sets();
    builder.finish();
}

bool is_tied(const Structure& structure, const Mark& mark) {
    Mark ranks = ranked(structure, mark);
    for (int core = 0; core < mark.cores(); ++core) {
        const auto ligands = ranks.ligands(core);
        for (auto ligand = ligands.begin(); ligand != ligands.end(); ++ligand) {
            if (std::find(ligands.begin(), ligand, *ligand) != ligand) return true;
        }
    }
    return false;
}

}  // namespace canondb::molecule
