#include "molecule/skeleton.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace canondb::molecule {

Skeleton::Skeleton(int atoms, std::span<const Bond> bonds)
    : start_(std::max(atoms, 0) + 1), links_(2 * bonds.size()), in_ring_(bonds.size()) {
    for (const Bond& bond : bonds) {
        if (bond.begin == bond.end || std::min(bond.begin, bond.end) < 0 ||
            std::max(bond.begin, bond.end) >= atoms) {
            throw std::invalid_argument("a bond must join two different atoms of the molecule");
        }
        ++start_[bond.begin];
        ++start_[bond.end];
    }
    std::partial_sum(start_.begin(), start_.end(), start_.begin());
    for (int index = static_cast<int>(bonds.size()) - 1; index >= 0; --index) {
        links_[--start_[bonds[index].begin]] = {bonds[index].end, index};
        links_[--start_[bonds[index].end]] = {bonds[index].begin, index};
    }
    find_ring_bonds();
}

bool Skeleton::bonded(int a, int b) const {
    return std::ranges::any_of(links(a), [b](Link link) { return link.atom == b; });
}

bool Skeleton::has_parallel_bonds() const {
    std::vector<int> seen_from(size(), -1);
    for (int atom = 0; atom < size(); ++atom) {
        for (const Link link : links(atom)) {
            if (std::exchange(seen_from[link.atom], atom) == atom) return true;
        }
    }
    return false;
}

// Tarjan's bridges, with parent pointers in place of recursion: chains may be long.
void Skeleton::find_ring_bonds() {
    struct Visit {
        int depth = -1, low = 0, next = 0;
        Link up{-1, -1};
    };
    std::vector<Visit> visits(size());
    for (int root = 0; root < size(); ++root) {
        if (visits[root].depth >= 0) continue;
        visits[root].depth = 0;
        ++fragments_;
        for (int atom = root; atom >= 0;) {
            Visit& here = visits[atom];
            if (here.next == degree(atom)) {
                atom = here.up.atom;
                if (atom < 0) break;
                in_ring_[here.up.bond] = here.low < here.depth;
                visits[atom].low = std::min(visits[atom].low, here.low);
                continue;
            }
            const Link link = links(atom)[here.next++];
            if (link.bond == here.up.bond) continue;
            if (visits[link.atom].depth >= 0) {
                in_ring_[link.bond] = true;
                here.low = std::min(here.low, visits[link.atom].depth);
            } else {
                visits[link.atom] = {here.depth + 1, here.depth + 1, 0, {atom, link.bond}};
                atom = link.atom;
            }
        }
    }
}

bool Skeleton::in_small_ring(int atom, Link link, int size) const {
    if (!in_ring(link.bond)) return false;
    std::vector<int> reached{atom};
    std::size_t done = 0;
    for (int length = 1; length < size; ++length) {
        for (const std::size_t layer_end = reached.size(); done < layer_end; ++done) {
            for (const Link next : links(reached[done])) {
                if (next.bond == link.bond || !in_ring(next.bond)) continue;
                if (next.atom == link.atom) return true;
                if (std::ranges::find(reached, next.atom) == reached.end()) {
                    reached.push_back(next.atom);
                }
            }
        }
    }
    return false;
}

}  // namespace canondb::molecule
