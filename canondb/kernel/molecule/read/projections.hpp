// Flat drawings that state their centres by convention, and not by wedges.
//
// Ordinary drawings have upright bonds and right angles too, and stereo that nobody meant is as bad
// as stereo that is lost. So a projection is read only where it is unmistakable. A drawing that
// merely looks like one stays as it is, and gets a warning.
#pragma once

#include "molecule/record.hpp"

namespace canondb::molecule {

// Tags the centres of rings that are seen from the side, and takes away the wedges that only show
// which edge is in front. Warns of chairs.
void read_haworth(Record& record);

// Tags the crosses of upright carbon chains.
void read_fischer(Record& record);

// The direction from an atom to a neighbour, in the plane of the paper.
inline Point flat_arm(const Record& record, int from, int to) {
    const Point step = record.points[to] - record.points[from];
    return unit({step.x, step.y, 0});
}

// The sine of seven degrees, by which a bond that is drawn by hand may miss its direction.
inline constexpr double slant = 0.122;

inline bool is_along(Point arm, Point axis) {
    return std::abs(cross(arm, axis).z) < slant && arm != Point{};
}
inline bool is_upright(Point arm) { return is_along(arm, {0, 1}); }
inline bool is_level(Point arm) { return is_along(arm, {1, 0}); }

// The tag of a centre, from the arms of its links in space. A missing fourth arm stays zero.
inline Tag tag_of_arms(const std::array<Point, 4>& arms) {
    const double turn = volume(arms[0] - arms[3], arms[1] - arms[3], arms[2] - arms[3]);
    return turn > 0 ? Tag::counterclockwise : Tag::clockwise;
}

// Whether an atom has four single bonds, at least three of which are drawn.
inline bool is_drawn_tetrahedron(const Record& record, int atom) {
    return record.skeleton.degree(atom) >= 3 && record.ligand_count(atom) == 4 &&
           record.is_saturated(atom);
}

inline int drawn_hydrogens(const Record& record, int atom) {
    return std::ranges::count_if(record.skeleton.links(atom), [&](Link link) {
        return record.atoms[link.atom].element == H && !record.atoms[link.atom].isotope;
    });
}

}  // namespace canondb::molecule
