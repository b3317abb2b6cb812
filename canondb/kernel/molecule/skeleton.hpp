// Bonds as adjacency lists, and which of them lie in rings.
#pragma once

#include <span>

#include "molecule/workspace.hpp"

namespace canondb::molecule {

// One side of a bond, as seen from an atom.
struct Link {
    int atom, bond;
};

class Links {
  public:
    Links() = default;
    // Each of `bonds` has a `begin` and an `end`, which are different atoms below `atoms`.
    template <class Bonds>
    Links(int atoms, const Bonds& bonds) : start_(atoms + 1), links_(2 * bonds.size()) {
        for (const auto& bond : bonds) ++start_[bond.begin], ++start_[bond.end];
        for (int atom = 0; atom < atoms; ++atom) start_[atom + 1] += start_[atom];
        for (int index = size_of(bonds) - 1; index >= 0; --index) {
            links_[--start_[bonds[index].begin]] = {bonds[index].end, index};
            links_[--start_[bonds[index].end]] = {bonds[index].begin, index};
        }
    }

    int size() const { return size_of(start_) - 1; }
    int bonds() const { return size_of(links_) / 2; }
    int degree(int atom) const { return start_[atom + 1] - start_[atom]; }
    // In the order of the bonds, which is the order that an atom's tag refers to.
    std::span<const Link> links(int atom) const {
        return {links_.data() + start_[atom], links_.data() + start_[atom + 1]};
    }
    // The bond between two atoms, or -1.
    int bond(int a, int b) const {
        for (const Link link : links(a)) {
            if (link.atom == b) return link.bond;
        }
        return -1;
    }
    bool bonded(int a, int b) const { return bond(a, b) >= 0; }
    bool has_parallel_bonds() const;

    // Numbers the connected parts in the order of their first atoms, and returns their count.
    int label_components(List<int>& component) const;

  private:
    List<int> start_;
    List<Link> links_;
};

// A bond of which only the ends matter.
struct Tie {
    int begin, end;
};

class Skeleton : public Links {
  public:
    Skeleton() = default;
    template <class Bonds>
    Skeleton(int atoms, const Bonds& bonds) : Links(atoms, bonds), in_ring_(bonds.size()) {
        find_ring_bonds();
    }

    int fragments() const { return fragments_; }
    bool in_ring(int bond) const { return in_ring_[bond]; }
    // Whether `link`, a bond of `atom`, lies in a ring of at most `size` atoms.
    bool in_small_ring(int atom, Link link, int size) const;

  private:
    void find_ring_bonds();

    List<char> in_ring_;
    int fragments_ = 0;
};

}  // namespace canondb::molecule
