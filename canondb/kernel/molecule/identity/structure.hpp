// A molecule as the identity sees it: plain hydrogens are counts, and stereo is a list of marks.
#pragma once

#include <tuple>

#include "molecule/identity/marks.hpp"

namespace canondb::molecule {

struct Atom {
    int element = 0, charge = 0, hydrogens = 0, isotope = 0;
    // What few atoms have, such as an R-group's name: 0, or 1 + its place in Structure::traits.
    int traits = 0;
    // Its index in the record.
    int origin = 0;
    // Its cell in the equitable partition of the structure without stereo. Kept while there are
    // marks, whose ligands it ranks.
    int cell = 0;

    bool is_like(const Atom& other) const {
        return std::tie(element, charge, hydrogens, isotope, traits) ==
               std::tie(other.element, other.charge, other.hydrogens, other.isotope, other.traits);
    }
};

enum class Mobility : char {
    fixed,
    mobile,     // its order is no part of the identity
    undecided,  // written as aromatic in a cycle that is not; mobile until `localize` chooses
};

// A bond of one Kekulé structure.
struct Bond {
    int begin, end, order;
    Mobility mobility = Mobility::fixed;

    bool is_covalent() const { return order >= single_bond && order <= triple_bond; }
};

struct Structure {
    List<Atom> atoms;
    List<Bond> bonds;
    Skeleton skeleton;
    List<Mark> marks;
    std::vector<AtomSet> sets;
    std::vector<Label> traits;

    int size() const { return size_of(atoms); }
    std::span<const Link> links(int atom) const { return skeleton.links(atom); }
    int degree(int atom) const { return skeleton.degree(atom); }
    int order(Link link) const { return bonds[link.bond].order; }
    // An atom's hydrogens and covalent bonds, by their orders.
    int valence(int atom) const;
    bool is_saturated(int atom) const;
    bool is_in_set(int atom) const;
    // The bond by which the double bonds of a planar or allene mark leave one of its two ends.
    Link inner_link(const Mark& mark, int end) const;

    // Call this after adding or removing bonds.
    void relink() { skeleton = Skeleton(size(), bonds); }
    // Removes the atoms that are not `kept`, which must be whole fragments.
    void keep(const List<char>& kept);
    // Turns plain hydrogen atoms into counts, keeping the stereo that they define.
    void fold_hydrogens();
};

// The connected parts, in the order of their first atoms. An atom set holds its atoms together as
// bonds do.
struct Fragments {
    explicit Fragments(const Structure& structure);

    List<int> of_atom;
    int count;
};
List<Structure> split(const Structure& structure, const Fragments& fragments);

}  // namespace canondb::molecule
