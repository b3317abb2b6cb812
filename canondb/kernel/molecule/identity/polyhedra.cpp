#include "molecule/identity/polyhedra.hpp"

#include <numbers>

namespace canondb::molecule {
namespace {

// The order in which four ligands stand around a square, when they are written as a U, a 4 or a Z.
using Path = std::array<int, 4>;
constexpr Path as_u{0, 1, 2, 3}, as_four{0, 2, 1, 3}, as_z{0, 1, 3, 2};

// Two poles, the path of the equator, and the numbers for "@" and for "@@".
struct Row {
    int top, bottom;
    Path path;
    int counterclockwise, clockwise;
};
constexpr Row bipyramids[]{{0, 4, as_u, 1, 2},   {0, 3, as_u, 3, 4},   {0, 2, as_u, 5, 6},
                           {0, 1, as_u, 7, 8},   {1, 4, as_u, 9, 11},  {1, 3, as_u, 10, 12},
                           {1, 2, as_u, 13, 14}, {2, 4, as_u, 15, 20}, {2, 3, as_u, 16, 19},
                           {3, 4, as_u, 17, 18}};
constexpr Row octahedra[]{
    {0, 5, as_u, 1, 2},      {0, 4, as_u, 3, 16},     {0, 3, as_u, 6, 18},
    {0, 2, as_u, 19, 24},    {0, 1, as_u, 25, 30},    {0, 5, as_z, 4, 14},
    {0, 4, as_z, 5, 15},     {0, 3, as_z, 7, 17},     {0, 2, as_z, 20, 23},
    {0, 1, as_z, 26, 29},    {0, 5, as_four, 8, 10},  {0, 4, as_four, 9, 11},
    {0, 3, as_four, 12, 13}, {0, 2, as_four, 21, 22}, {0, 1, as_four, 27, 28}};

// How much better than the next an arrangement must fit. A ligand in its place counts 1.
constexpr double least_lead = 0.1;

// The ideal direction of the ligand at a place.
Point corner(Shape shape, int place) {
    const int poles = shape == Shape::square_planar ? 0 : 2;
    if (place < poles) return {0, 0, place ? -1.0 : 1.0};
    const int ring = shape == Shape::bipyramidal ? 3 : 4;
    const double angle = 2 * std::numbers::pi * (place - poles) / ring;
    return {std::cos(angle), std::sin(angle), 0};
}

// The overlap of two sets of directions after the best rotation, by Kabsch's method: the sum of
// the singular values of `columns`, the least with the sign of the determinant. Jacobi's rotations
// make the columns orthogonal, and their lengths are then those values.
double best_overlap(std::array<Point, 3> columns) {
    for (int step = 0; step < 24; ++step) {
        Point &a = columns[step % 3], &b = columns[(step + 1) % 3];
        const double angle = std::atan2(2 * dot(a, b), dot(a, a) - dot(b, b)) / 2;
        const Point turned = a * std::cos(angle) + b * std::sin(angle);
        b = b * std::cos(angle) - a * std::sin(angle);
        a = turned;
    }
    std::array values{length(columns[0]), length(columns[1]), length(columns[2])};
    std::ranges::sort(values);
    return std::copysign(values[0], volume(columns[0], columns[1], columns[2])) + values[1] +
           values[2];
}

}  // namespace

std::optional<Sites> numbered_order(Shape shape, int number) {
    if (shape == Shape::square_planar) {
        if (number < 1 || number > 3) return std::nullopt;
        const Path path = std::array{as_u, as_four, as_z}[number - 1];
        return Sites{0, 1 + path[0], 1 + path[1], 1 + path[2], 1 + path[3]};
    }
    using Rows = std::span<const Row>;
    for (const Row& row : shape == Shape::bipyramidal ? Rows(bipyramids) : Rows(octahedra)) {
        if (number != row.counterclockwise && number != row.clockwise) continue;
        Sites order{0, 1 + row.top, 1 + row.bottom};
        if (number == row.clockwise) std::swap(order[1], order[2]);
        List<int> equator;
        for (int site = 1; site < site_count(shape); ++site) {
            if (site != order[1] && site != order[2]) equator.push_back(site);
        }
        for (int step = 0; step < size_of(equator); ++step)
            order[3 + step] = equator[row.path[step]];
        return order;
    }
    return std::nullopt;
}

std::optional<Mark> fit(const Mark& mark, std::span<const Point> points) {
    List<std::pair<double, Mark>> scores;
    for (const Sites& order : arrangements(mark.shape)) {
        const Mark view = mark.arranged(order).lowest_view();
        if (std::ranges::count(scores, view, &std::pair<double, Mark>::second)) continue;
        std::array<Point, 3> columns{};
        for (int place = 0; place < size_of(view.ligands()); ++place) {
            const int ligand = view.ligands()[place];
            if (ligand < 0) continue;
            const Point arm = unit(points[ligand] - points[mark.sites[0]]);
            const Point ideal = corner(mark.shape, place);
            columns = {columns[0] + arm * ideal.x, columns[1] + arm * ideal.y,
                       columns[2] + arm * ideal.z};
        }
        scores.emplace_back(-best_overlap(columns), view);
    }
    std::ranges::sort(scores);
    const bool is_clear = scores.size() == 1 || scores[1].first - scores[0].first > least_lead;
    return is_clear ? std::optional(scores[0].second) : std::nullopt;
}

}  // namespace canondb::molecule
