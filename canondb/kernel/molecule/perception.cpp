#include "molecule/perception.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "molecule/cages.hpp"

namespace canondb::molecule {
namespace {

constexpr int carbon = 6, nitrogen = 7, neon = 10, phosphorus = 15, arsenic = 33;
constexpr int largest_cis_only_ring = 7;
constexpr double tolerance = 0.035;  // as in chem/geometry.py

bool is_chalcogen(int element) {
    return element == 8 || element == 16 || element == 34 || element == 52;
}

bool is_acid_centre(int element) {
    return element == 15 || element == 16 || element == 33 || element == 34;
}

double dot(const Point& a, const Point& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

Point add(const Point& a, double factor, const Point& b) {
    return {a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]};
}

Point unit(const Point& vector) {
    const double length = std::sqrt(dot(vector, vector));
    return length > 0 && std::isfinite(length) ? add({}, 1 / length, vector) : Point{};
}

double volume(const std::array<Point, 4>& corners) {
    const Point a = add(corners[0], -1, corners[3]), b = add(corners[1], -1, corners[3]);
    const Point cross{a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2],
                      a[0] * b[1] - a[1] * b[0]};
    return dot(cross, add(corners[2], -1, corners[3]));
}

// Each read_ function returns false where the molecule is not ordinary.
class Reader {
  public:
    Reader(const Molecule& molecule, const Skeleton& skeleton, const Folding& folding, bool drawn)
        : molecule_(molecule), skeleton_(skeleton), folding_(folding), drawn_(drawn) {}

    std::optional<std::vector<Mark>> read() {
        if (drawn_ && molecule_.points.empty()) return std::nullopt;
        for (int atom = 0; atom < skeleton_.size(); ++atom) {
            if (!read_atom(atom)) return std::nullopt;
        }
        for (int bond = 0; bond < std::ssize(molecule_.bonds); ++bond) {
            if (!read_bond(bond)) return std::nullopt;
        }
        return std::move(marks_);
    }

  private:
    int element(int atom) const { return molecule_.atoms[atom].element; }
    int order(Link link) const { return molecule_.bonds[link.bond].order; }
    int ligand_count(int atom) const {
        return skeleton_.degree(atom) + molecule_.atoms[atom].hydrogens;
    }

    bool is_cumulated(int atom) const {
        const auto links = skeleton_.links(atom);
        return links.size() == 2 && (element(atom) == carbon || element(atom) == nitrogen) &&
               order(links[0]) == double_bond && order(links[1]) == double_bond;
    }

    // Lists the neighbours other than `without` in RDKit's order, then hydrogens and lone pairs.
    void list_ligands(int atom, int without, std::span<int> ligands) const {
        std::ranges::fill(ligands, lone_pair);
        auto next = ligands.begin();
        for (const Link link : skeleton_.links(atom)) {
            if (link.atom != without) *next++ = link.atom;
        }
        std::fill_n(next, molecule_.atoms[atom].hydrogens, hydrogen);
    }

    bool is_terminal(int atom) const {
        const int folded = folding_.hydrogens[atom] - molecule_.atoms[atom].hydrogens;
        return skeleton_.degree(atom) - folded == 1;
    }

    bool has_twins(int core, int without) const {
        if (folding_.hydrogens[core] > 1) return true;
        const auto links = skeleton_.links(core);
        const auto counts = [&](Link link) {
            return link.atom != without && !folding_.folded[link.atom] && is_terminal(link.atom);
        };
        for (auto x = links.begin(); x != links.end(); ++x) {
            for (auto y = x + 1; counts(*x) && y != links.end(); ++y) {
                const Atom &a = molecule_.atoms[x->atom], &b = molecule_.atoms[y->atom];
                if (!counts(*y) || a.element != b.element || a.isotope != b.isotope) continue;
                const int highest = std::max(order(*x), order(*y));
                if (is_acid_centre(element(core)) && is_chalcogen(a.element)) {
                    if (highest <= double_bond) return true;
                } else if (highest == single_bond && a.charge == b.charge &&
                           folding_.hydrogens[x->atom] == folding_.hydrogens[y->atom]) {
                    return true;
                }
            }
        }
        return false;
    }

    bool read_atom(int atom) {
        const ChiralTag tag = molecule_.atoms[atom].tag;
        const auto links = skeleton_.links(atom);
        if (tag == ChiralTag::none) {
            if (is_cumulated(atom)) {  // an azide or isocyanate passes, and an allene does not
                return skeleton_.degree(links[0].atom) == 1 || skeleton_.degree(links[1].atom) == 1;
            }
            if (!drawn_ || !molecule_.is_3d || links.size() != 3) return true;
            if (element(atom) == nitrogen) return find_cages(skeleton_, atom, rigid_cage).empty();
            return element(atom) != phosphorus && element(atom) != arsenic;
        }
        const int count = ligand_count(atom);
        if (tag > ChiralTag::counterclockwise || count > 4) return false;
        if (count < (element(atom) > neon ? 3 : 4)) return false;
        if (drawn_ && !molecule_.is_3d && !wedges_agree(atom)) return false;
        if (has_twins(atom, -1)) return true;
        Mark mark{atom, {}};
        list_ligands(atom, -1, mark.ligands);
        marks_.push_back(tag == ChiralTag::clockwise ? mark.inverted() : mark);
        return true;
    }

    // Whether RDKit's tag stands: no bond is wavy, and several wedges each say the same alone.
    bool wedges_agree(int atom) const {
        const auto links = skeleton_.links(atom);
        const double turn = molecule_.atoms[atom].tag == ChiralTag::clockwise ? -1 : 1;
        std::array<Point, 4> flat{};
        for (size_t place = 0; place < links.size(); ++place) {
            flat[place] =
                unit(add(molecule_.points[links[place].atom], -1, molecule_.points[atom]));
            flat[place][2] = 0;
        }
        int wedges = 0, agreeing = 0;
        for (size_t place = 0; place < links.size(); ++place) {
            if (molecule_.bonds[links[place].bond].begin != atom) continue;
            const Direction direction = molecule_.styles[links[place].bond].direction;
            if (direction == Direction::wavy) return false;
            if (direction != Direction::wedge && direction != Direction::dash) continue;
            std::array<Point, 4> tips = flat;
            tips[place][2] = direction == Direction::wedge ? 1 : -1;
            ++wedges;
            agreeing += turn * volume(tips) > tolerance;
        }
        return wedges < 2 || (agreeing == wedges && links.size() >= 3);
    }

    bool read_bond(int index) {
        const auto [begin, end, kind] = molecule_.bonds[index];
        const auto [direction, stereo, references] = molecule_.styles[index];
        if (stereo > BondStereo::trans) return false;
        if (direction == Direction::wedge || direction == Direction::dash) {
            if (!molecule_.is_3d && molecule_.atoms[begin].tag == ChiralTag::none) return false;
        }
        if (kind != double_bond || stereo == BondStereo::any) return true;
        if (!drawn_ && (is_bound(begin) || is_bound(end))) return false;
        if (!can_be_end(begin, end) || !can_be_end(end, begin)) return true;

        Mark mark{begin, {}, index, end};
        const auto first = std::span(mark.ligands).first(2), last = std::span(mark.ligands).last(2);
        list_ligands(begin, end, first);
        list_ligands(end, begin, last);
        double agreement = 0;
        if (stereo != BondStereo::none) {
            const auto [a, b] = references;
            if (a < 0 || !std::ranges::count(first, a) || !std::ranges::count(last, b))
                return false;
            const bool same_side = stereo == BondStereo::z || stereo == BondStereo::cis;
            agreement = same_side == ((a == first[0]) == (b == last[0])) ? 1 : -1;
        } else if (drawn_) {
            const Point axis = unit(add(molecule_.points[begin], -1, molecule_.points[end]));
            agreement = dot(side(begin, first, axis), side(end, last, axis)) * dot(axis, axis);
        } else {
            const int a = slopes(begin, first[0]), b = slopes(end, last[0]);
            if (a == 0 || b == 0) return true;
            if (a == both_slopes || b == both_slopes) return false;
            agreement = a == b ? 1 : -1;
        }
        if (!(std::abs(agreement) > tolerance)) return true;
        if (is_pyramidal(begin) || is_pyramidal(end)) return true;
        if (has_twins(begin, end) || has_twins(end, begin)) return true;
        if (skeleton_.in_small_ring(begin, {end, index}, largest_cis_only_ring)) return true;
        marks_.push_back(agreement < 0 ? mark.inverted() : mark);
        return true;
    }

    // An end of a double bond that a metal holds from the side.
    bool is_bound(int atom) const {
        const auto is_dative = [&](Link link) { return order(link) == dative_bond; };
        return ligand_count(atom) > 3 && std::ranges::any_of(skeleton_.links(atom), is_dative);
    }

    bool can_be_end(int atom, int other) const {
        if (ligand_count(atom) > 3) return false;
        bool has_reference = false;
        for (const Link link : skeleton_.links(atom)) {
            const bool is_wavy = molecule_.styles[link.bond].direction == Direction::wavy;
            if (is_wavy && molecule_.bonds[link.bond].begin == atom) return false;
            has_reference |= link.atom != other && order(link) != double_bond;
        }
        return has_reference;
    }

    bool is_pyramidal(int end) const {
        return is_chalcogen(element(end)) && ligand_count(end) == 3;
    }

    // One bit for each side on which a "/" or "\" at `end` puts the ligand `first`.
    static constexpr int both_slopes = 3;
    int slopes(int end, int first) const {
        int sides = 0;
        for (const Link link : skeleton_.links(end)) {
            const Direction direction = molecule_.styles[link.bond].direction;
            if (direction != Direction::up && direction != Direction::down) continue;
            const bool outwards = molecule_.bonds[link.bond].begin == end;
            sides |= 1 << ((direction == Direction::up) ^ outwards ^ (link.atom == first));
        }
        return sides;
    }

    // The direction across `axis` from the second ligand towards the first, or zero.
    Point side(int end, std::span<const int> ligands, const Point& axis) const {
        Point sum{};
        for (int place = 0; place < 2 && ligands[place] >= 0; ++place) {
            const Point arm = add(molecule_.points[ligands[place]], -1, molecule_.points[end]);
            sum = add(sum, place ? -1 : 1, unit(arm));
        }
        sum = add(sum, -dot(sum, axis), axis);
        return dot(sum, sum) > tolerance * tolerance ? unit(sum) : Point{};
    }

    const Molecule& molecule_;
    const Skeleton& skeleton_;
    const Folding& folding_;
    const bool drawn_;
    std::vector<Mark> marks_;
};

}  // namespace

std::optional<std::vector<Mark>> read_marks(const Molecule& molecule, const Skeleton& skeleton,
                                            const Folding& folding, bool drawn) {
    return Reader(molecule, skeleton, folding, drawn).read();
}

}  // namespace canondb::molecule
