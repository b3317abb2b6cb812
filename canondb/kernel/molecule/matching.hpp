// Perfect matchings by Edmonds' blossom search. A Kekulé structure is one, so the answers here
// depend neither on atom order nor on a choice of rings.
#pragma once

#include "molecule/skeleton.hpp"

namespace canondb::molecule {

class Matching {
  public:
    // `usable` says for each bond whether it may be matched. Both arguments must outlive this,
    // and may change between calls as long as the matched bonds stay usable.
    Matching(const Links& graph, const List<char>& usable);

    int mate(int atom) const { return mate_[atom]; }
    void match(int a, int b) { mate_[a] = b, mate_[b] = a; }
    // Frees `atom` and its mate, and returns the mate or -1.
    int unmatch(int atom) {
        const int partner = mate_[atom];
        if (partner >= 0) mate_[atom] = mate_[partner] = -1;
        return partner;
    }
    // Matches `atom` too, keeping all matched atoms matched. False if that cannot be done.
    bool cover(int atom);
    // For each bond, whether it is in some but not all perfect matchings. Every atom with a usable
    // bond must be matched.
    List<char> alternating_bonds();

  private:
    enum class Side : char { unseen, outer, inner };
    struct Node {
        int parent = -1, base = -1, stamp = 0;
        Side side = Side::unseen;
    };

    List<int> circuits() const;
    int search(int root, int banned);
    void label(int atom, Side side);
    int base(int atom);
    int common_base(int a, int b);
    void contract(int atom, int across, int stem);

    const Links& graph_;
    const List<char>& usable_;
    List<int> mate_;
    List<Node> nodes_;
    List<int> seen_, outer_;
    int stamp_ = 0;
};

}  // namespace canondb::molecule
