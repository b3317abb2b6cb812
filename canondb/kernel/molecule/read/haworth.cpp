// In a Haworth projection a ring lies level, with its lower edge in front, and an upright bond
// points above or below it.
#include <map>

#include "molecule/bridgeheads.hpp"
#include "molecule/read/projections.hpp"

namespace canondb::molecule {
namespace {

constexpr int largest_ring = 7;
// Height over width. That of a regular polygon is at least 0.866.
constexpr double most_height = 0.75;

// Cosines of the angle between a bond and the direction straight out of the ring. A layout puts one
// ligand within 20 degrees of that, two within 70, and none inside.
constexpr double usual_for_one = 0.94, usual_for_two = 0.34, inside = -0.2;

// What the centres of one ring look like. Each count is of centres.
struct Survey {
    int centres = 0, upright = 0, unusual = 0, inward = 0;
    int wedged = 0;    // by a bond that leaves the ring
    int parallel = 0;  // with a bond along the first one that leaves the ring
};

class Reader {
  public:
    explicit Reader(Record& record) : record_(record), skeleton_(record.skeleton) {}

    void read() {
        for (int atom = 0; atom < skeleton_.size(); ++atom) {
            if (!is_start(atom)) continue;
            ring_.assign(1, atom);
            extend();
        }
        for (const int bond : perspective_) record_.bonds[bond].direction = Direction::none;
        for (const auto& [atom, tag] : tags_) record_.atoms[atom].tag = tag;
    }

  private:
    Point arm(int from, int to) const { return flat_arm(record_, from, to); }
    int at(int place) const { return ring_[(place + size_of(ring_)) % size_of(ring_)]; }
    bool holds(int atom) const { return std::ranges::count(ring_, atom); }
    bool is_wedge_from(int atom, Link link) const {
        return record_.bonds[link.bond].begin == atom && record_.bonds[link.bond].is_wedged();
    }
    bool is_centre(int atom) const {
        return is_drawn_tetrahedron(record_, atom) && !record_.is_wavy(atom) &&
               record_.atoms[atom].hydrogens + drawn_hydrogens(record_, atom) < 2;
    }

    // A centre in a ring, unless a wedge states it in the ordinary way.
    bool is_start(int atom) const {
        if (skeleton_.degree(atom) < 3 || record_.ligand_count(atom) != 4) return false;
        bool in_ring = false;
        for (const Link link : skeleton_.links(atom)) {
            in_ring |= skeleton_.in_ring(link.bond);
            if (is_wedge_from(atom, link) && !skeleton_.in_ring(link.bond)) return false;
        }
        return in_ring && is_centre(atom);
    }

    // Visits each small ring without a chord once, from its first starting atom.
    void extend() {
        spend(1);
        const int last = ring_.back();
        const auto links = skeleton_.links(last);
        if (links.size() > 4) return;
        for (int place = size_of(ring_) - 3; place >= 0; --place) {
            if (!skeleton_.bonded(last, ring_[place])) continue;
            if (place == 0 && ring_[1] < last) read_ring();
            return;
        }
        if (size_of(ring_) == largest_ring) return;
        for (const Link link : links) {
            if (!skeleton_.in_ring(link.bond) || holds(link.atom)) continue;
            if (link.atom < ring_[0] && is_start(link.atom)) continue;
            ring_.push_back(link.atom);
            extend();
            ring_.pop_back();
        }
    }

    void read_ring() {
        // One bit for each corner that turns left.
        unsigned left = 0;
        for (int place = 0; place < size_of(ring_); ++place) {
            const double turn =
                cross(arm(at(place), at(place + 1)), arm(at(place), at(place - 1))).z;
            if (!(std::abs(turn) > tolerance)) return;
            left |= unsigned{turn > 0} << place;
        }
        const unsigned all = (1u << ring_.size()) - 1;
        if (left == 0 || left == all) return read_convex(survey());
        const auto is_opposite_pair = [](int bits) { return is_one_of(bits, 9, 18, 36); };
        if (ring_.size() == 6 && (is_opposite_pair(left) || is_opposite_pair(all ^ left))) {
            const Survey found = survey();
            if (found.centres > 1 && !found.wedged && !is_bridged()) {
                record_.warnings.push_back(
                    "A ring is drawn as a chair, from which no stereo is read. Use wedges.");
            }
        }
    }

    void read_convex(const Survey& found) {
        const auto [front, other] = count_ring_wedges();
        const bool is_tilted = is_foreshortened() || (front > 1 && !other);
        const bool is_uniform = found.upright == found.centres && found.unusual > 1;
        if (!(is_tilted && found.unusual) && !is_uniform && found.parallel < 3) return;
        const bool is_plain = !found.wedged && !other && has_level_edge() && !is_bridged();
        const bool is_evident = is_tilted
                                    ? found.unusual > !front && 2 * found.upright >= found.centres
                                    : is_uniform && (found.inward || found.unusual > 2);
        if (is_plain && is_evident) return tag_centres();
        if ((found.wedged || other) && !has_bare_centre()) return;
        if (found.unusual < 2 && found.parallel < 3 && (found.wedged || is_bridged())) return;
        record_.warnings.push_back(
            "A ring looks like a Haworth projection, but not clearly enough to be read as one. "
            "Use wedges.");
    }

    Point outward(int place) const {
        return unit(arm(at(place - 1), at(place)) + arm(at(place + 1), at(place)));
    }

    Survey survey() const {
        Survey found;
        Point first;
        for (int place = 0; place < size_of(ring_); ++place) {
            const int atom = at(place);
            if (!is_centre(atom)) continue;
            const double usual = skeleton_.degree(atom) == 3 ? usual_for_one : usual_for_two;
            bool upright = false, unusual = false, inward = false, wedged = false, parallel = false;
            for (const Link link : skeleton_.links(atom)) {
                if (holds(link.atom)) continue;
                const Point out = arm(atom, link.atom);
                wedged |= is_wedge_from(atom, link);
                upright |= is_upright(out);
                // Its own ring places such a bond, and a program puts a hydrogen wherever it fits.
                if (skeleton_.in_small_ring(atom, link, largest_ring)) continue;
                if (record_.atoms[link.atom].element == H) continue;
                if (first == Point{}) first = out;
                parallel |= is_along(out, first);
                unusual |= is_upright(out) && dot(out, outward(place)) < usual;
                inward |= is_upright(out) && dot(out, outward(place)) < inside;
            }
            ++found.centres;
            found.upright += upright, found.unusual += unusual, found.inward += inward;
            found.wedged += wedged, found.parallel += parallel;
        }
        // A few bonds may be parallel by chance, but not all of a ring that has no wedges.
        if (found.parallel < found.centres - 1 || found.wedged) found.parallel = 0;
        return found;
    }

    // The ring's own wedges that widen towards its lower edge, and its other wedges.
    std::pair<int, int> count_ring_wedges() const {
        int front = 0, other = 0;
        for (int place = 0; place < size_of(ring_); ++place) {
            const WrittenBond& bond = record_.bonds[skeleton_.bond(at(place), at(place + 1))];
            if (!bond.is_wedged()) continue;
            const Point step = arm(bond.begin, bond.end);
            const bool is_lower =
                is_level(step) ? outward(place).y + outward(place + 1).y < 0 : step.y < 0;
            ++(bond.direction == Direction::wedge && is_lower ? front : other);
        }
        return {front, other};
    }

    bool is_foreshortened() const {
        const auto extent = [&](double Point::* axis) {
            const auto of = [&](int atom) { return record_.points[atom].*axis; };
            return of(std::ranges::max(ring_, {}, of)) - of(std::ranges::min(ring_, {}, of));
        };
        return extent(&Point::y) < most_height * extent(&Point::x);
    }

    bool has_level_edge() const {
        for (int place = 0; place < size_of(ring_); ++place) {
            if (is_level(arm(at(place), at(place + 1)))) return true;
        }
        return false;
    }

    // A cage is drawn in perspective from any side.
    bool is_bridged() const {
        return std::ranges::any_of(ring_, [&](int atom) {
            return skeleton_.degree(atom) > 2 && !find_cages(skeleton_, atom, rigid_cage).empty();
        });
    }

    bool has_bare_centre() const {
        return std::ranges::any_of(ring_, [&](int atom) {
            const auto is_wedge = [&](Link link) { return is_wedge_from(atom, link); };
            return is_centre(atom) && std::ranges::none_of(skeleton_.links(atom), is_wedge);
        });
    }

    void tag_centres() {
        for (int place = 0; place < size_of(ring_); ++place) {
            const int atom = at(place), bond = skeleton_.bond(atom, at(place + 1));
            if (record_.bonds[bond].is_wedged()) {
                perspective_.push_back(bond);
                if (!is_centre(record_.bonds[bond].begin))
                    tags_[record_.bonds[bond].begin] = Tag::none;
            }
            if (!is_centre(atom)) continue;
            const Tag tag = tag_at(place);
            // Two fused rings may each say something of one atom.
            Tag& kept = tags_.try_emplace(atom, tag).first->second;
            if (kept != tag) kept = Tag::none;
            if (kept != Tag::none) continue;
            record_.warnings.push_back(
                "A centre of a Haworth projection whose bonds do not show which side is up counts "
                "as unspecified.");
        }
    }

    // Seen from above, the ring is as drawn, and what points up comes towards the viewer.
    Tag tag_at(int place) const {
        const int atom = at(place);
        const auto links = skeleton_.links(atom);
        // A bond to the next sugar often slopes away from the ring's left or right corner.
        const bool is_corner =
            arm(atom, at(place - 1)).x * arm(atom, at(place + 1)).x > 0 && links.size() == 3;
        std::array<int, 4> sides{};
        int sum = 0, told = 0;
        for (int i = 0; i < size_of(links); ++i) {
            const Point out = arm(atom, links[i].atom);
            if (holds(links[i].atom)) continue;
            if (!is_upright(out) && !(is_corner && std::abs(out.y) > 0.45)) continue;
            sum += sides[i] = out.y > 0 ? 1 : -1;
            ++told;
        }
        if (told == 0 || std::abs(sum) > 1) return Tag::none;
        std::array<Point, 4> arms{};
        for (int i = 0; i < size_of(links); ++i) {
            const Point lift{0, 0, double(sides[i] ? sides[i] : -sum)};
            arms[i] = holds(links[i].atom) ? arm(atom, links[i].atom) : outward(place) + lift;
        }
        return tag_of_arms(arms);
    }

    Record& record_;
    const Skeleton& skeleton_;
    List<int> ring_, perspective_;
    std::map<int, Tag> tags_;
};

}  // namespace

void read_haworth(Record& record) { Reader(record).read(); }

}  // namespace canondb::molecule
