#include "molecule/read/drawing.hpp"

#include <numbers>

namespace canondb::molecule {
namespace {

constexpr double degree = std::numbers::pi / 180;

Tag tag_of(double turn) { return turn > 0 ? Tag::counterclockwise : Tag::clockwise; }

// Whether a wedge lies beside a single bond between two flat atoms.
bool may_state_axis(const Record& record, const WrittenBond& wedge) {
    const auto may_be_flat = [&](int atom) {
        const int ligands = record.ligand_count(atom);
        const WrittenAtom& written = record.atoms[atom];
        const bool is_pyramid = is_one_of(written.element, P, S) &&
                                outer_electrons(written.element) - written.charge > 4;
        return ligands == 2 || (ligands == 3 && !is_pyramid);
    };
    const auto is_axis = [&](Link link) {
        return link.atom != wedge.end && record.bonds[link.bond].order == single_bond &&
               may_be_flat(link.atom) && record.skeleton.degree(link.atom) > 1;
    };
    return may_be_flat(wedge.begin) &&
           std::ranges::any_of(record.skeleton.links(wedge.begin), is_axis);
}

// An atom with several wedges is left to the identity, which reads each of them alone.
bool tag_by_wedge(Record& record, const WrittenBond& wedge) {
    const int atom = wedge.begin;
    const auto links = record.skeleton.links(atom);
    const auto is_wedge = [&](Link link) {
        return record.bonds[link.bond].begin == atom && record.bonds[link.bond].is_wedged();
    };
    if (links.size() < 3 || links.size() > 4 || std::ranges::count_if(links, is_wedge) > 1)
        return true;
    if (!record.is_saturated(atom) && !is_one_of(record.atoms[atom].element, P, S)) return true;

    const int raised = static_cast<int>(std::ranges::find_if(links, is_wedge) - links.begin());
    std::array<Point, 4> arms{};
    for (int place = 0; place < size_of(links); ++place) {
        arms[place] = record.points[links[place].atom] - record.points[atom];
        arms[place].z = 0;
        if (length(arms[place]) < 0.05) return false;
        arms[place] = unit(arms[place]);
    }
    // The other bonds, by their angles from the wedge.
    List<double> angles;
    for (int place = 0; place < size_of(links); ++place) {
        if (place == raised) continue;
        const double angle =
            std::atan2(cross(arms[raised], arms[place]).z, dot(arms[raised], arms[place]));
        if (std::abs(angle) < 3 * degree) return false;
        angles.push_back(angle < 0 ? angle + 360 * degree : angle);
    }
    std::ranges::sort(angles);
    double turn = wedge_volume(arms, raised);
    for (size_t i = 1; i < angles.size(); ++i) {
        const double gap = angles[i] - angles[i - 1];
        if (gap < 3 * degree) return false;
        if (links.size() == 4) {
            if (gap < 15 * degree || gap > 170 * degree) return false;
        } else if (std::abs(gap - 180 * degree) < 0.5 * degree) {
            // In a T, the two bonds in line point away from the wedge.
            if (std::abs(angles[0] - 90 * degree) > 70 * degree) return false;
            for (int place = 0; place < 3; ++place) arms[place].z = place == raised ? 1 : -1;
            turn = volume(arms[0], arms[1], arms[2]);
        } else if (std::abs(gap - 180 * degree) < 3 * degree) {
            return false;
        }
    }
    record.atoms[atom].tag = tag_of(wedge.direction == Direction::wedge ? turn : -turn);
    return true;
}

bool tag_in_space(Record& record, int atom) {
    const auto links = record.skeleton.links(atom);
    const int element = record.atoms[atom].element, ligands = record.ligand_count(atom);
    if (links.size() < 3 || ligands > 6) return true;
    const auto arm = [&](int place) {
        return record.points[links[place].atom] - record.points[atom];
    };
    if (element >= P) {
        for (int a = 0; a < size_of(links); ++a) {
            for (int b = 0; b < a; ++b) {
                if (length(arm(a)) < 0.05 || length(arm(b)) < 0.05) return false;
                if (dot(unit(arm(a)), unit(arm(b))) < -0.85) return false;
            }
        }
    }
    if (ligands > 4 || (ligands == 3 && !is_one_of(element, S, Se)) || record.is_wavy(atom))
        return true;
    constexpr double least_volume = 0.1;
    double turn = volume(arm(0), arm(1), arm(2));
    if (std::abs(turn) <= least_volume && links.size() == 4) turn = -volume(arm(0), arm(1), arm(3));
    if (std::abs(turn) > least_volume) record.atoms[atom].tag = tag_of(turn);
    return true;
}

}  // namespace

bool tag_centres(Record& record) {
    for (const WrittenBond& bond : record.bonds) {
        if (!bond.is_wedged()) continue;
        if (may_state_axis(record, bond) || (!record.is_3d && !tag_by_wedge(record, bond)))
            return false;
    }
    for (int atom = 0; record.is_3d && atom < record.skeleton.size(); ++atom) {
        if (!tag_in_space(record, atom)) return false;
    }
    return true;
}

}  // namespace canondb::molecule
