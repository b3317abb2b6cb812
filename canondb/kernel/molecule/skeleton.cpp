#include "molecule/skeleton.hpp"

#include <algorithm>
#include <utility>

namespace canondb::molecule {

bool Links::has_parallel_bonds() const {
    List<int> seen_from(size(), -1);
    for (int atom = 0; atom < size(); ++atom) {
        for (const Link link : links(atom)) {
            if (std::exchange(seen_from[link.atom], atom) == atom) return true;
        }
    }
    return false;
}

int Links::label_components(List<int>& component) const {
    component.assign(size(), -1);
    List<int> pending;
    int count = 0;
    for (int root = 0; root < size(); ++root) {
        if (component[root] >= 0) continue;
        component[root] = count++;
        for (pending.assign(1, root); !pending.empty();) {
            const int atom = pending.back();
            pending.pop_back();
            for (const Link link : links(atom)) {
                if (std::exchange(component[link.atom], count - 1) < 0)
                    pending.push_back(link.atom);
            }
        }
    }
    return count;
}

// Tarjan's bridges, with parent pointers in place of recursion: chains may be long.
void Skeleton::find_ring_bonds() {
    struct Visit {
        int depth = -1, low = 0, next = 0;
        Link up{-1, -1};
    };
    List<Visit> visits(size());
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
    List<int> reached;
    reached.reserve(32);
    reached.push_back(atom);
    std::size_t done = 0;
    for (int length = 1; length < size; ++length) {
        for (const std::size_t layer_end = reached.size(); done < layer_end; ++done) {
            spend(reached.size() * degree(reached[done]));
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
