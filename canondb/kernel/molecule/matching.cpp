#include "molecule/matching.hpp"

#include <algorithm>
#include <utility>

namespace canondb::molecule {

Matching::Matching(const Skeleton& skeleton, const std::vector<char>& usable)
    : skeleton_(skeleton), usable_(usable), nodes_(skeleton.size()) {
    seen_.reserve(skeleton.size());
    outer_.reserve(skeleton.size());
}

void Matching::match(int a, int b) {
    nodes_[a].mate = b;
    nodes_[b].mate = a;
}

bool Matching::cover(int atom) {
    if (mate(atom) >= 0) return true;
    int end = search(atom, -1);
    if (end < 0) return false;
    while (end >= 0) {
        const int parent = nodes_[end].parent, next = mate(parent);
        match(end, parent);
        end = next;
    }
    return true;
}

// With `atom` taken out, a search from its mate labels as outer exactly those vertices that can be
// left unmatched in the mate's place, and so are free to pair with `atom`.
std::vector<char> Matching::alternating_bonds() {
    std::vector<char> alternating(usable_.size());
    for (int atom = 0; atom < skeleton_.size(); ++atom) {
        const int partner = mate(atom);
        const auto is_option = [&](Link link) {
            return usable_[link.bond] && link.atom != partner;
        };
        const auto links = skeleton_.links(atom);
        if (std::ranges::any_of(links, [&](Link l) { return l.atom > atom && is_option(l); })) {
            nodes_[partner].mate = -1;
            search(partner, atom);
            nodes_[partner].mate = atom;
            for (const Link link : links) {
                if (is_option(link) && nodes_[link.atom].side == Side::outer) {
                    alternating[link.bond] = true;
                }
            }
        }
        if (std::ranges::any_of(links, [&](Link l) { return alternating[l.bond]; })) {
            for (const Link link : links) {
                if (link.atom == partner && usable_[link.bond]) alternating[link.bond] = true;
            }
        }
    }
    return alternating;
}

// Grows an alternating tree from the unmatched `root`. Returns another unmatched vertex, whose
// parents trace an augmenting path, or -1.
int Matching::search(int root, int banned) {
    for (const int atom : seen_) nodes_[atom].side = Side::unseen;
    seen_.clear();
    outer_.clear();
    label(root, Side::outer);
    for (std::size_t next = 0; next < outer_.size(); ++next) {
        const int atom = outer_[next];
        for (const auto [other, bond] : skeleton_.links(atom)) {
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
