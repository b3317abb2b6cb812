// All tautomers of a conjugated system, without listing them.
//
// A tautomer is a perfect matching. Each atom has one slot for each of its pi bonds and mobile
// hydrogens, and a slot pairs with a neighbour's slot or with a hydrogen of the atom's pool. Every
// endpoint, an atom that may give or take a hydrogen, starts with a pool of its own. Two pools
// merge when some tautomer so far allows a shift between them. Merging only adds tautomers, so the
// result depends on no order.
#pragma once

#include "molecule/identity/structure.hpp"
#include "molecule/matching.hpp"

namespace canondb::molecule {

// A connected set of atoms with slots, numbered from 0.
struct System {
    struct Member {
        int atom, element, slots;
        int supply;  // the mobile hydrogens of an endpoint, and -1 for any other atom
    };
    List<Member> members;
    List<Tie> ties;
    List<int> bonds;  // the structure's bond for each tie
    Links graph;

    bool is_endpoint(int member) const { return members[member].supply >= 0; }
};

// The systems in which a hydrogen might move, given each atom's supply.
List<System> conjugated_systems(const Structure& structure, const List<int>& supply);

class Pools {
  public:
    explicit Pools(const System& system);

    // The first member of the pool that a member is in.
    int pool(int member) const { return pool_[member]; }
    bool has_merged() const { return has_merged_; }

    // Merges the pools at the ends of `path` if some tautomer has a hydrogen on its first atom,
    // and then bonds that are single, double, single, ..., double.
    bool try_shift(std::span<const int> path);

    // Whether some tautomer has double bonds that pair up just these members.
    bool can_pair(std::span<const int> members);
    bool may_hold_hydrogen(int member) const { return first_donor(pool_[member]) >= 0; }

    // What a tie is in the tautomers.
    struct Orders {
        bool can_be_single = true, can_be_double = false;

        bool is_mobile() const { return can_be_single && can_be_double; }
    };
    List<Orders> tie_orders();
    // Whether the tie is single in some tautomer.
    bool can_be_single(int tie);

  private:
    void link();
    int first_donor(int pool) const;
    bool can_take_out(const List<int>& taken);
    bool rematch(const List<int>& freed);

    const System& system_;
    // For each member, the first and the next one of its pool.
    List<int> pool_, next_;
    bool has_merged_ = false;
    // The vertices of the matching: each member's slots, and then each member's hydrogens.
    List<int> first_slot_, first_hydrogen_;
    // Its edges, those of each tie first.
    List<Tie> edges_;
    List<int> first_edge_;
    Links graph_;
    List<char> usable_;
    Matching matching_;
};

}  // namespace canondb::molecule
