// The ways to place the double bonds and the hydrogens that a structure leaves mobile.
//
// Each way is a perfect matching, as in identity/pools.hpp: an atom has a slot for each valence
// that is still open, which pairs with a neighbour's slot or with a hydrogen of its pool.
#pragma once

#include <optional>

#include "molecule/identity/structure.hpp"
#include "molecule/matching.hpp"

namespace canondb::molecule {

// Whether a set is a pool of mobile hydrogens, with the label {"H", count, masses of isotopes...}.
inline bool is_pool(const AtomSet& set) { return set.label.size() >= 2 && set.label[0] == "H"; }

class Placement {
  public:
    explicit Placement(const Structure& structure);

    int slots(int atom) const { return first_slot_[atom + 1] - first_slot_[atom]; }

    // Rules out the uses of the slots of `atoms` that `is_unwanted(atom, bond)` names, unless that
    // would leave no way. The bond is `hydrogen` where the atom would take one.
    template <class Unwanted>
    void avoid(std::span<const int> atoms, Unwanted is_unwanted) {
        banned_.clear();
        for (const int atom : atoms) {
            for (int slot = first_slot_[atom]; slot < first_slot_[atom + 1]; ++slot) {
                spend(graph_.degree(slot));
                for (const Link link : graph_.links(slot)) {
                    if (usable_[link.bond] && is_unwanted(atom, bond_of_[link.bond])) {
                        usable_[link.bond] = false;
                        banned_.push_back(link.bond);
                    }
                }
            }
        }
        rematch();
    }

    // Writes one of the ways that are left into the structure that this was made from.
    void apply(Structure& structure) const;

  private:
    void join(int slot, int other, int bond);
    void rematch();

    List<int> first_slot_, bond_of_, banned_;
    List<Tie> edges_;
    Links graph_;
    List<char> usable_;
    std::optional<Matching> matching_;
};

}  // namespace canondb::molecule
