// The order in which a SMILES names atoms and bonds: a spanning forest, and ring digits for the
// other bonds.
#pragma once

#include "molecule/identity/structure.hpp"

namespace canondb::molecule {

class Layout {
  public:
    explicit Layout(const Structure& structure);

    // An atom's links as the text has them: to the atom before, by ring digits, and to branches.
    std::span<const Link> links(int atom) const {
        return std::span(links_).subspan(start_[atom], start_[atom + 1] - start_[atom]);
    }
    bool is_digit(int bond) const { return is_digit_[bond]; }
    // Where a ligand stands among these. A hydrogen or a lone pair follows the atom before.
    int rank(int atom, int ligand) const;

    List<int> atoms;        // in the order of the text
    List<int> place;        // each atom's index in `atoms`
    List<Link> parent;      // the atom before, or -1 for the first of a component
    List<int> bond_places;  // each bond's number in a CXSMILES

  private:
    List<int> grow_forest(const Structure& structure);
    void order_atoms(const Structure& structure, const List<int>& reached);

    List<int> start_;
    List<Link> links_;
    List<char> is_digit_;
};

}  // namespace canondb::molecule
