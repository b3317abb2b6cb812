// Stereo from coordinates.
#pragma once

#include <array>
#include <cmath>
#include <span>

namespace canondb::molecule {

struct Point {
    double x = 0, y = 0, z = 0;

    Point operator+(Point other) const { return {x + other.x, y + other.y, z + other.z}; }
    Point operator-(Point other) const { return {x - other.x, y - other.y, z - other.z}; }
    Point operator*(double factor) const { return {factor * x, factor * y, factor * z}; }
    bool operator==(const Point&) const = default;
};

// The sine of two degrees: anything closer to a straight line, or to a plane, states nothing.
inline constexpr double tolerance = 0.035;

inline double dot(Point a, Point b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
inline double length(Point vector) { return std::sqrt(dot(vector, vector)); }
inline Point cross(Point a, Point b) {
    return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
// Positive if three ligands turn as after "@" in SMILES, with the fourth written last.
inline double volume(Point a, Point b, Point c) { return dot(cross(a, b), c); }

inline Point unit(Point vector) {
    const double size = length(vector);
    return size > 0 && std::isfinite(size) ? vector * (1 / size) : Point{};
}

// The same for the unit arms to three or four ligands in a flat drawing, one of them `raised`.
inline double wedge_volume(std::array<Point, 4> arms, int raised) {
    for (int place = 0; place < 4; ++place) arms[place].z = place == raised;
    return volume(arms[0] - arms[3], arms[1] - arms[3], arms[2] - arms[3]);
}

struct Twist {
    double cosine = 0, sine = 0;
};

// The torsion about `axis`, which points from the second end to the first, between two directions
// away from it. Both results are zero where it is undefined.
inline Twist twist(Point axis, std::array<Point, 2> sides) {
    for (Point& side : sides) {
        side = side - axis * dot(side, axis);
        if (!(dot(side, side) > tolerance * tolerance) || axis == Point{}) return {};
        side = unit(side);
    }
    return {dot(sides[0], sides[1]), volume(sides[0], sides[1], axis)};
}

}  // namespace canondb::molecule
