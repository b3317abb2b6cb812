// All resonance structures of a charged, conjugated system, without listing them.
//
// A resonance structure is a perfect matching. Each atom has a slot for each of its pi bonds, and
// each charge is a token. A slot pairs with a neighbour's slot, or with a token if its atom can
// bear that charge instead. A lone pair is a slot with a partner of its own, which takes a positive
// token when the slot is needed for a bond. So the net charge and all hydrogens stay as they are.
#pragma once

#include "molecule/identity/conjugation.hpp"
#include "molecule/matching.hpp"

namespace canondb::molecule {

class Placements {
  public:
    // A charge that an atom may bear, or with sign 0 a double bond that it may have.
    struct Option {
        int atom, sign;
        Place place;
        int vertex;
        int first_edge = 0, last_edge = 0;
    };

    // `first_slot` is scratch space, with an entry for each atom of the structure.
    Placements(const Structure& structure, const Conjugation& conjugation, const List<int>& system,
               List<int>& first_slot);
    Placements(const Placements&) = delete;

    // Lets opposite charges cancel while they can, and says whether any did.
    bool cancel_charges();
    // Rules an option out, unless all structures that remain use it.
    bool deny(const Option& option);
    void allow(const Option& option) { set_usable(option, true); }
    // Gives the structure the present charges and bonds, unless no charge would move. Flags the
    // bonds that it has written.
    bool write(Structure& structure, List<char>& rewritten) const;

    List<Option> options;

  private:
    struct Slots {
        int bond, first_edge, last_edge;
    };

    Links link(const Structure& structure, List<int>& first_slot);
    // The vertex at one end of the edge by which the present structure uses the option, or -1.
    int user(const Option& option) const;
    void set_usable(const Option& option, bool usable);
    void set_usable(int token, bool usable);

    const Conjugation& conjugation_;
    const List<int>& system_;
    // The negative tokens come first among the vertices, and then the positive ones.
    int anions_ = 0, cations_ = 0, cancelled_ = 0;
    List<Tie> edges_;
    List<Slots> bonds_;
    const Links graph_;
    List<char> usable_;
    Matching matching_;
};

}  // namespace canondb::molecule
