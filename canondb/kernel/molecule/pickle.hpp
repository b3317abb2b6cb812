// Decodes the part of RDKit's Mol.ToBinary() format that ordinary molecules use.
#pragma once

#include <array>
#include <optional>
#include <string_view>
#include <vector>

#include "molecule/skeleton.hpp"

namespace canondb::molecule {

// These three carry RDKit's numbers. Values without a name here also occur.
enum class ChiralTag : unsigned char { none, clockwise, counterclockwise };
enum class Direction : unsigned char { none, wedge, dash, down, up, crossed, wavy };
enum class BondStereo : unsigned char { none, any, z, e, cis, trans };

using Point = std::array<double, 3>;

struct Atom {
    int element = 0, charge = 0, isotope = 0, hydrogens = 0, valence = 0;
    bool aromatic = false, radical = false;
    ChiralTag tag = ChiralTag::none;
};

struct BondStyle {
    Direction direction = Direction::none;
    BondStereo stereo = BondStereo::none;
    std::array<int, 2> references{-1, -1};  // the neighbours of its two ends that `stereo` compares
};

struct Molecule {
    std::vector<Atom> atoms;
    std::vector<Bond> bonds;
    std::vector<BondStyle> styles;  // one for each bond
    std::vector<Point> points;      // one for each atom, or none
    bool is_3d = false;
};

// Returns nothing for another format version, for malformed bytes, and for any content that a
// Molecule has no place for, such as queries, stereo groups and S-groups.
std::optional<Molecule> decode_pickle(std::string_view bytes);

}  // namespace canondb::molecule
