// The bonds of a molecule as adjacency lists, and which of them lie in rings.
#pragma once

#include <span>
#include <vector>

namespace canondb::molecule {

// Bond orders carry RDKit's numbers for its bond types.
inline constexpr int single_bond = 1, double_bond = 2, triple_bond = 3, aromatic_bond = 12,
                     dative_bond = 17;

struct Bond {
    int begin, end, order;
};

// One side of a bond, as seen from an atom.
struct Link {
    int atom, bond;
};

class Skeleton {
  public:
    // Throws std::invalid_argument unless every bond joins two different atoms below `atoms`.
    Skeleton(int atoms, std::span<const Bond> bonds);

    int size() const { return static_cast<int>(start_.size()) - 1; }
    int degree(int atom) const { return start_[atom + 1] - start_[atom]; }
    // In the order of the bonds, which is the order that RDKit's chiral tags refer to.
    std::span<const Link> links(int atom) const {
        return {links_.data() + start_[atom], links_.data() + start_[atom + 1]};
    }
    int fragments() const { return fragments_; }
    bool bonded(int a, int b) const;
    bool has_parallel_bonds() const;
    bool in_ring(int bond) const { return in_ring_[bond]; }
    // Whether `link`, a bond of `atom`, lies in a ring of at most `size` atoms.
    bool in_small_ring(int atom, Link link, int size) const;

  private:
    void find_ring_bonds();

    std::vector<int> start_;
    std::vector<Link> links_;
    std::vector<char> in_ring_;
    int fragments_ = 0;
};

}  // namespace canondb::molecule
