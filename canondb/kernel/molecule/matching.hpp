// Perfect matchings by Edmonds' blossom search. A Kekulé structure is one, so the answers here
// depend neither on atom order nor on a choice of rings.
#pragma once

#include <vector>

#include "molecule/skeleton.hpp"

namespace canondb::molecule {

class Matching {
  public:
    // `usable` says for each bond whether it may be matched. Both arguments must outlive this.
    Matching(const Skeleton& skeleton, const std::vector<char>& usable);

    int mate(int atom) const { return nodes_[atom].mate; }
    void match(int a, int b);
    // Matches `atom` too, keeping all matched atoms matched. False if that cannot be done.
    bool cover(int atom);
    // For each bond, whether it is in some but not all perfect matchings. Every atom with a usable
    // bond must be matched.
    std::vector<char> alternating_bonds();

  private:
    enum class Side : char { unseen, outer, inner };
    struct Node {
        int mate = -1, parent = -1, base = -1, stamp = 0;
        Side side = Side::unseen;
    };

    int search(int root, int banned);
    void label(int atom, Side side);
    int base(int atom);
    int common_base(int a, int b);
    void contract(int atom, int across, int stem);

    const Skeleton& skeleton_;
    const std::vector<char>& usable_;
    std::vector<Node> nodes_;
    std::vector<int> seen_, outer_;
    int stamp_ = 0;
};

}  // namespace canondb::molecule
