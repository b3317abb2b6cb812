// A molecule as it is written. Every reader produces this, and the identity starts from it.
#pragma once

#include <array>
#include <functional>
#include <string>

#include "molecule/elements.hpp"
#include "molecule/geometry.hpp"
#include "molecule/skeleton.hpp"

namespace canondb::molecule {

inline constexpr int max_atoms = 20'000;

// Bond orders and the three enumerations carry RDKit's numbers. Others than those named also occur.
inline constexpr int single_bond = 1, double_bond = 2, triple_bond = 3, aromatic_bond = 12,
                     dative_bond = 17;
enum class Tag : unsigned char {
    none,
    clockwise,  // seen from the first neighbour, with a hydrogen and then a lone pair last
    counterclockwise,
    square_planar = 6,
    bipyramidal,
    octahedral
};
enum class Direction : unsigned char { none, wedge, hash, down, up, crossed, wavy };
enum class BondStereo : unsigned char { none, any, z, e, cis, trans, axis_clockwise, axis_counter };

// An enhanced stereo group: twice a number that only tells groups apart, plus 1 for OR.
using Group = int;
inline constexpr Group no_group = -1;
constexpr Group make_group(bool is_or, int number) { return 2 * number + is_or; }
// The one that a chiral flag of 0 stands for. No reader counts this far.
inline constexpr Group flag_group = make_group(false, 1'000'000);

// Numbers and words, which compare as a tuple of them does in labels.py.
struct Term {
    Term(int value) : number(value) {}
    Term(std::string text) : is_word(true), word(std::move(text)) {}
    Term(const char* text) : Term(std::string(text)) {}
    auto operator<=>(const Term&) const = default;

    bool is_word = false;
    int number = 0;
    std::string word;
};
using Label = std::vector<Term>;

// A statement about several atoms: a repeat unit, say, or where `anchor` may be attached.
struct AtomSet {
    Label label;
    List<int> members;  // in rising order
    int anchor = -1;

    bool holds(int atom) const {
        return atom == anchor || std::binary_search(members.begin(), members.end(), atom);
    }
    auto operator<=>(const AtomSet&) const = default;
};

struct WrittenAtom {
    int element = 0, charge = 0, isotope = 0, hydrogens = 0, radicals = 0;
    int map = 0;
    Tag tag = Tag::none;
    bool aromatic = false;
    bool states_hydrogens = false;  // otherwise they follow from the valence
    bool has_ring_digit = false;    // in a SMILES; known for an atom with a tag
    bool absolute = false;          // listed as such beside the stereo groups
    int arrangement = 0;            // the number in a tag such as @TB7
    Group group = no_group;
};

struct WrittenBond {
    int begin, end, order;
    int kekule = 0;  // the order in one Kekulé structure
    Direction direction = Direction::none;
    BondStereo stereo = BondStereo::none;
    std::array<int, 2> references{-1, -1};  // the neighbours of its two ends that `stereo` compares
    Group group = no_group;

    bool is_wedged() const { return direction == Direction::wedge || direction == Direction::hash; }
    bool is_sloped() const { return direction == Direction::up || direction == Direction::down; }
};

// What few atoms have.
struct AtomNote {
    int atom;
    std::string name;        // of an R-group, or a label that counts
    std::string attachment;  // the number of an attachment point
};

// An atom in the text of a SMILES, to which the marks of allenes and of metals refer.
struct Spelling {
    std::string text;
    std::vector<int> neighbours;  // with -1 where an unwritten ligand would stand
};

struct Record {
    List<WrittenAtom> atoms;
    List<WrittenBond> bonds;
    Skeleton skeleton;

    bool is_smiles = false;
    bool is_drawn = false;  // coordinates and wedges state its stereo, as in a mol block
    bool is_3d = false;
    bool is_racemic =
        false;           // its chiral flag puts the centres of no other group into an AND group
    List<Point> points;  // one for each atom of a drawn record, or none

    std::vector<AtomNote> notes;
    std::vector<AtomSet> sets;
    std::vector<Spelling> spelling;  // one for each atom, or none
    std::vector<std::string> warnings;

    // Asks RDKit for the ends of its aromatic bonds. Without this, the identity throws Declined
    // where it needs them and is not sure of them.
    std::function<std::vector<std::pair<int, int>>()> aromatic_bonds;

    int ligand_count(int atom) const { return skeleton.degree(atom) + atoms[atom].hydrogens; }
    // The direction of a bond that begins at `atom`: a wedge speaks of its narrow end alone.
    Direction direction_from(int atom, Link link) const {
        return bonds[link.bond].begin == atom ? bonds[link.bond].direction : Direction::none;
    }
    bool is_wavy(int atom) const {
        for (const Link link : skeleton.links(atom)) {
            if (direction_from(atom, link) == Direction::wavy) return true;
        }
        return false;
    }
    bool is_saturated(int atom) const {
        for (const Link link : skeleton.links(atom)) {
            if (bonds[link.bond].order != single_bond) return false;
        }
        return true;
    }
};

// A record from a native reader that must go through RDKit after all.
struct Declined {};

}  // namespace canondb::molecule
