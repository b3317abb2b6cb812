#include "molecule/matching.hpp"

#include <algorithm>
#include <utility>

namespace canondb::molecule {

Matching::Matching(const Links& graph, const List<char>& usable)
    : graph_(graph), usable_(usable), mate_(graph.size(), -1) {}

bool Matching::cover(int atom) {
    if (mate(atom) >= 0) return true;
    for (const auto [other, bond] : graph_.links(atom)) {
        if (usable_[bond] && mate(other) < 0) return match(atom, other), true;
    }
    int end = search(atom, -1);
    if (end < 0) return false;
    while (end >= 0) {
        const int parent = nodes_[end].parent, next = mate(parent);
        match(end, parent);
        end = next;
    }
    return true;
}

// An alternating cycle is a cycle of steps, each along an unmatched bond and then a matched one.
// The reverse holds unless the steps can reach both ends of a matched bond, which takes an odd
// ring. Only there is a search needed: with `atom` taken out, one from its mate labels as outer
// exactly those vertices that can be left unmatched in the mate's place, and so pair with `atom`.
List<char> Matching::alternating_bonds() {
    const List<int> circuit = circuits();
    List<char> alternating(usable_.size());
    for (int atom = 0; atom < graph_.size(); ++atom) {
        const int partner = mate(atom);
        if (partner < 0) continue;
        bool has_searched = false, alternates = false;
        for (const auto [other, bond] : graph_.links(atom)) {
            if (!usable_[bond] || other == partner) continue;
            if (other > atom && circuit[mate(other)] == circuit[atom]) {
                const bool is_odd = circuit[partner] == circuit[atom];
                if (is_odd && !std::exchange(has_searched, true)) {
                    mate_[partner] = -1;
                    search(partner, atom);
                    mate_[partner] = atom;
                }
                alternating[bond] = !is_odd || nodes_[other].side == Side::outer;
            }
            alternates |= alternating[bond];
        }
        if (alternates) alternating[graph_.bond(atom, partner)] = true;
    }
    return alternating;
}

// The strongly connected components of those steps, by Tarjan's method without recursion.
List<int> Matching::circuits() const {
    struct Visit {
        int number = 0, low = 0, next = 0, up = -1, below = -1;
    };
    List<Visit> visits(graph_.size());
    List<int> circuit(graph_.size(), -1);
    int numbers = 0, top = -1;
    const auto enter = [&](int atom, int from) {
        ++numbers;
        visits[atom] = {numbers, numbers, 0, from, std::exchange(top, atom)};
        return atom;
    };
    for (int root = 0; root < graph_.size(); ++root) {
        if (mate(root) < 0 || visits[root].number) continue;
        for (int atom = enter(root, -1); atom >= 0;) {
            Visit& here = visits[atom];
            if (here.next < graph_.degree(atom)) {
                const auto [other, bond] = graph_.links(atom)[here.next++];
                if (!usable_[bond]) continue;
                const int next = mate(other);
                if (!visits[next].number) {
                    atom = enter(next, atom);
                } else if (circuit[next] < 0) {
                    here.low = std::min(here.low, visits[next].number);
                }
                continue;
            }
            while (here.low == here.number && circuit[atom] < 0) {
                circuit[std::exchange(top, visits[top].below)] = atom;
            }
            atom = here.up;
            if (atom >= 0) visits[atom].low = std::min(visits[atom].low, here.low);
        }
    }
    return circuit;
}

// Grows an alternating tree from the unmatched `root`. Returns another unmatched vertex, whose
// parents trace an augmenting path, or -1.
int Matching::search(int root, int banned) {
    if (nodes_.empty()) {
        nodes_.resize(graph_.size());
        seen_.reserve(graph_.size());
        outer_.reserve(graph_.size());
    }
    spend(seen_.size());
    for (const int atom : seen_) nodes_[atom].side = Side::unseen;
    seen_.clear();
    outer_.clear();
    label(root, Side::outer);
    for (std::size_t next = 0; next < outer_.size(); ++next) {
        const int atom = outer_[next];
        for (const auto [other, bond] : graph_.links(atom)) {
            if (!usable_[bond] || other == banned) continue;
            if (nodes_[other].side == Side::unseen) {
                label(other, Side::inner);
                nodes_[other].parent = atom;
                if (mate(other) < 0) return other;
                label(mate(other), Side::outer);
            } else if (nodes_[other].side == Side::outer && base(atom) != base(other)) {
                const int stem = common_base(atom, other);
                contract(atom, other, stem);
                contract(other, atom, stem);
            }
        }
    }
    return -1;
}

void Matching::label(int atom, Side side) {
    Node& node = nodes_[atom];
    if (node.side == Side::unseen) {
        node.base = atom;
        node.stamp = 0;
        seen_.push_back(atom);
    }
    node.side = side;
    if (side == Side::outer) outer_.push_back(atom);
}

int Matching::base(int atom) {
    while (nodes_[atom].base != atom) atom = nodes_[atom].base = nodes_[nodes_[atom].base].base;
    return atom;
}

// Climbs from both vertices in turn, so the cost is that of the blossom and not of the tree.
int Matching::common_base(int a, int b) {
    for (++stamp_;; std::swap(a, b)) {
        if (a < 0) continue;
        a = base(a);
        if (std::exchange(nodes_[a].stamp, stamp_) == stamp_) return a;
        a = mate(a) < 0 ? -1 : nodes_[mate(a)].parent;
    }
}

// Folds one side of an odd cycle into the blossom at `stem`.
void Matching::contract(int atom, int across, int stem) {
    while (base(atom) != stem) {
        nodes_[atom].parent = across;
        across = mate(atom);
        if (nodes_[across].side == Side::inner) label(across, Side::outer);
        if (nodes_[atom].base == atom) nodes_[atom].base = stem;
        if (nodes_[across].base == across) nodes_[across].base = stem;
        atom = nodes_[across].parent;
    }
}

}  // namespace canondb::molecule
