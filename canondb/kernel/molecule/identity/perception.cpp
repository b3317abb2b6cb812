#include "molecule/identity/perception.hpp"

#include <map>
#include <optional>

#include "molecule/bridgeheads.hpp"
#include "molecule/identity/polyhedra.hpp"
#include "molecule/read/ligands.hpp"
#include "molecule/read/projections.hpp"

namespace canondb::molecule {
namespace {

// A regular tetrahedron has 0.77, and an amide's nitrogen nearly 0.
constexpr double least_pyramid = 0.3;

int height(Direction direction) {
    return (direction == Direction::wedge) - (direction == Direction::hash);
}

class Reader {
  public:
    explicit Reader(Record& record)
        : record_(record), skeleton_(record.skeleton), is_flat_(has_points() && !record.is_3d) {}

    List<Mark> read() {
        if (is_flat_) read_haworth(record_), read_fischer(record_);
        for (int atom = 0; atom < skeleton_.size(); ++atom) read_centre(atom);
        for (const WrittenBond& bond : record_.bonds) {
            if (bond.order != double_bond) continue;
            read_chain(bond.begin, bond.end);
            read_chain(bond.end, bond.begin);
        }
        for (const WrittenBond& bond : record_.bonds) read_axis(bond);
        List<char> is_marked(skeleton_.size());
        for (const Mark& mark : marks_) {
            is_marked[mark.sites[0]] = is_marked[mark.sites[mark.cores() - 1]] = true;
        }
        if (record_.is_smiles || record_.is_drawn) check_wedges(is_marked);
        assign_groups(is_marked);
        return std::move(marks_);
    }

  private:
    bool has_points() const { return !record_.points.empty(); }
    int element(int atom) const { return record_.atoms[atom].element; }
    int order(Link link) const { return record_.bonds[link.bond].order; }
    Point arm(int from, int to) const { return unit(record_.points[to] - record_.points[from]); }
    void warn(std::string warning) { record_.warnings.push_back(std::move(warning)); }
    void add(const Mark& mark, bool is_right) {
        marks_.push_back(is_right ? mark : mark.inverted());
    }

    // Lists the neighbours other than `without`, then hydrogens and lone pairs, if there is room.
    bool list_ligands(int atom, std::span<int> ligands, int without = -1) const {
        if (record_.ligand_count(atom) - (without >= 0) > size_of(ligands)) return false;
        std::ranges::fill(ligands, lone_pair);
        auto next = ligands.begin();
        for (const Link link : skeleton_.links(atom)) {
            if (link.atom != without) *next++ = link.atom;
        }
        std::fill_n(next, record_.atoms[atom].hydrogens, hydrogen);
        return true;
    }

    void read_centre(int atom) {
        const Tag tag = is_flat_ ? drawn_tag(atom) : record_.atoms[atom].tag;
        if (tag == Tag::none) {
            if (record_.is_3d) read_pyramid(atom);
        } else if (tag == Tag::clockwise || tag == Tag::counterclockwise) {
            Mark mark{Shape::tetrahedral, {atom}};
            if (!list_ligands(atom, mark.ligands())) {
                read_short_polyhedron(atom);
            } else if (record_.ligand_count(atom) >= 3) {
                add(mark, tag == Tag::counterclockwise);
            }
        } else if (tag >= Tag::square_planar && tag <= Tag::octahedral) {
            read_polyhedron(atom, int(tag) - int(Tag::square_planar));
        } else if (!is_cumulated(atom)) {
            warn("A stereo mark that does not fit its atom is ignored.");
        }
    }

    // With several wedges or a wavy bond at an atom, RDKit goes by whichever comes first. Here all
    // wedges must agree, each read alone.
    Tag drawn_tag(int atom) const {
        const auto links = skeleton_.links(atom);
        const auto is_wedge = [&](Link link) { return height(record_.direction_from(atom, link)); };
        const auto wedges = std::ranges::count_if(links, is_wedge);
        if (wedges == 0 || (wedges == 1 && !record_.is_wavy(atom))) return record_.atoms[atom].tag;
        if (links.size() < 3 || links.size() > 4 || record_.is_wavy(atom)) return Tag::none;
        std::array<Point, 4> arms{};
        for (int place = 0; place < size_of(links); ++place)
            arms[place] = arm(atom, links[place].atom);
        bool left = false, right = false;
        for (int place = 0; place < size_of(links); ++place) {
            const double turn = is_wedge(links[place]) * wedge_volume(arms, place);
            left |= turn > tolerance;
            right |= turn < -tolerance;
        }
        return left == right ? Tag::none : left ? Tag::counterclockwise : Tag::clockwise;
    }

    void read_polyhedron(int atom, int kind) {
        Mark written{Shape(int(Shape::square_planar) + kind), {atom}};
        const auto places = numbered_order(written.shape, record_.atoms[atom].arrangement);
        std::optional<Mark> mark;
        if (places && list_ligands(atom, written.ligands())) mark = written.arranged(*places);
        if (mark && record_.is_3d) mark = fit(*mark, record_.points);
        if (mark) return add(*mark, true);
        warn(std::string("An @") + std::array{"SP", "TB", "OH"}[kind] +
             " centre whose ligands have no clear places is unspecified.");
    }

    // Reads "@" and "@@" at five or six ligands, where SMILES means the numbers 1 and 2.
    void read_short_polyhedron(int atom) {
        const int count = record_.ligand_count(atom);
        const Spelling* spelling = record_.spelling.empty() ? nullptr : &record_.spelling[atom];
        if (count > 6 || !spelling || spelling->text.find("@TH") != std::string::npos) {
            return warn("A tetrahedral mark on an atom with over four ligands is ignored.");
        }
        Mark mark{count == 5 ? Shape::bipyramidal : Shape::octahedral, {atom}};
        List<int> ligands;
        for (const int other : spelling->neighbours) {
            ligands.insert(ligands.end(), other < 0 ? record_.atoms[atom].hydrogens : 1, other);
        }
        const auto places = numbered_order(mark.shape, std::ranges::count(spelling->text, '@'));
        if (!places || size_of(ligands) != count) {
            return warn("A stereo mark that does not fit its atom is ignored.");
        }
        std::ranges::copy(ligands, mark.ligands().begin());
        add(mark.arranged(*places), true);
    }

    // Reads phosphines, arsines and bridgehead amines, which RDKit leaves out in 3D.
    void read_pyramid(int atom) {
        if (!is_one_of(element(atom), N, P, As) || skeleton_.degree(atom) != 3) return;
        if (record_.atoms[atom].hydrogens || record_.is_wavy(atom)) return;
        if (element(atom) == N && find_cages(skeleton_, atom, rigid_cage).empty()) return;
        Mark mark{Shape::tetrahedral, {atom}};
        list_ligands(atom, mark.ligands());
        const double turn =
            volume(arm(atom, mark.sites[1]), arm(atom, mark.sites[2]), arm(atom, mark.sites[3]));
        if (std::abs(turn) > least_pyramid) add(mark, turn > 0);
    }

    // Whether the atom is the straight middle of two double bonds.
    bool is_cumulated(int atom) const {
        const auto links = skeleton_.links(atom);
        return links.size() == 2 && is_one_of(element(atom), C, N) &&
               order(links[0]) == double_bond && order(links[1]) == double_bond;
    }

    // Reads a double bond, alone or several in a row, from its lower end.
    void read_chain(int start, int step) {
        if (skeleton_.degree(start) == 1 && !record_.atoms[start].hydrogens) return;
        if (is_cumulated(start)) return;
        chain_.assign({start, step});
        while (is_cumulated(chain_.back())) {
            const auto links = skeleton_.links(chain_.back());
            chain_.push_back(links[links[0].atom == chain_.end()[-2]].atom);
        }
        if (start >= chain_.back()) return;
        Mark mark{chain_.size() % 2 ? Shape::allene : Shape::planar, {start, chain_.back()}};
        if (!list_end(mark, 0, step) || !list_end(mark, 1, chain_.end()[-2])) return;
        for (size_t i = 1; i < chain_.size(); ++i) {
            const int bond = skeleton_.bond(chain_[i - 1], chain_[i]);
            if (record_.bonds[bond].stereo == BondStereo::any) return;
        }
        const auto is_right = mark.shape == Shape::allene ? read_allene(mark) : read_planar(mark);
        if (is_right) add(mark, *is_right);
    }

    bool list_end(Mark& mark, int end, int inner) {
        const int atom = mark.sites[end];
        if (!list_ligands(atom, mark.ligands(end), inner)) return check_bound_alkene(mark), false;
        // No SMILES can state the side of a double bond, as in N=S=O.
        const auto tells_side = [&](Link l) { return l.atom != inner && order(l) != double_bond; };
        return std::ranges::any_of(skeleton_.links(atom), tells_side) && !record_.is_wavy(atom);
    }

    void check_bound_alkene(const Mark& mark) {
        const auto has = [&](int end, auto kind) {
            return std::ranges::any_of(skeleton_.links(mark.sites[end]), kind);
        };
        const auto slope = [&](Link link) { return record_.bonds[link.bond].is_sloped(); };
        const auto metal = [&](Link link) { return order(link) == dative_bond; };
        if (record_.is_smiles && has(0, slope) && has(1, slope) &&
            (has(0, metal) || has(1, metal))) {
            warn("The / and \\ marks of a double bond that is bound to a metal are ignored.");
        }
    }

    // Whether the first ligands of the two ends lie on one side.
    std::optional<bool> read_planar(const Mark& mark) {
        const int index = skeleton_.bond(mark.sites[0], mark.sites[1]);
        if (chain_.size() == 2) {
            const WrittenBond& bond = record_.bonds[index];
            if (bond.stereo >= BondStereo::z && bond.stereo <= BondStereo::trans) {
                return read_references(mark, bond);
            }
        }
        // In a mol block, directions are only RDKit's copy of what the coordinates say.
        if (record_.is_smiles || !record_.is_drawn) {
            const int first = slopes(mark, 0), second = slopes(mark, 1);
            if (first && second) {
                if (first != both_slopes && second != both_slopes) return first == second;
                warn("A double bond whose / and \\ marks conflict counts as unspecified.");
                return std::nullopt;
            }
        }
        if (!has_points()) return std::nullopt;
        // Most drawn double bonds are in small rings, where no mark would stay.
        const Link link{mark.sites[1], index};
        if (index >= 0 && skeleton_.in_small_ring(mark.sites[0], link, largest_cis_only_ring)) {
            return std::nullopt;
        }
        const double cosine = torsion(mark, false).cosine;
        return std::abs(cosine) > tolerance ? std::optional(cosine > 0) : std::nullopt;
    }

    std::optional<bool> read_references(const Mark& mark, const WrittenBond& bond) {
        bool same_side = bond.stereo == BondStereo::z || bond.stereo == BondStereo::cis;
        for (int end = 0; end < 2; ++end) {
            const int reference = bond.references[mark.sites[end] != bond.begin];
            if (reference < 0 || !std::ranges::count(mark.ligands(end), reference)) {
                warn("A cis or trans mark that names no neighbours is ignored.");
                return std::nullopt;
            }
            same_side ^= reference != mark.ligands(end)[0];
        }
        return same_side;
    }

    // One bit for each side on which a "/" or "\" at an end puts its first ligand.
    static constexpr int both_slopes = 3;
    int slopes(const Mark& mark, int end) const {
        int sides = 0;
        for (const Link link : skeleton_.links(mark.sites[end])) {
            const WrittenBond& bond = record_.bonds[link.bond];
            if (!bond.is_sloped() || !std::ranges::count(mark.ligands(end), link.atom)) continue;
            const bool is_first = link.atom == mark.ligands(end)[0];
            sides |= 1 << ((bond.direction == Direction::up) ^ (bond.end == link.atom) ^ is_first);
        }
        return sides;
    }

    // From one end's first ligand to the other's. Both ligands of an end count alike, so their
    // order only sets the sign. With `lift`, a wedge rises at 45 degrees.
    Twist torsion(const Mark& mark, bool lift) const {
        std::array<Point, 2> sides{};
        for (int end = 0; end < 2; ++end) {
            const int atom = mark.sites[end];
            for (const Link link : skeleton_.links(atom)) {
                if (!std::ranges::count(mark.ligands(end), link.atom)) continue;
                Point step = record_.points[link.atom] - record_.points[atom];
                const int rise = lift ? height(record_.direction_from(atom, link)) : 0;
                if (rise) step.z = rise * length(step);
                sides[end] = sides[end] + unit(step) * (link.atom == mark.ligands(end)[0] ? 1 : -1);
            }
        }
        return twist(arm(mark.sites[1], mark.sites[0]), sides);
    }

    // Whether the ligands, in the order of `mark`, turn as after "@" in SMILES.
    std::optional<bool> read_allene(const Mark& mark) {
        const int middle = middles_[mark.core()] = chain_[chain_.size() / 2];
        if (record_.atoms[middle].tag != Tag::none) {
            if (record_.spelling.empty()) {
                warn("An allene's mark can be read from SMILES only, and is ignored in a Mol.");
                return std::nullopt;
            }
            bool is_right = true;
            for (const char* clockwise : {"@@", "@AL2", "@TH2"}) {
                is_right &= record_.spelling[middle].text.find(clockwise) == std::string::npos;
            }
            for (int end = 0; end < 2; ++end) {
                const std::vector<int>& written = record_.spelling[mark.sites[end]].neighbours;
                is_right ^= std::ranges::find(written, mark.ligands(end)[0]) >
                            std::ranges::find(written, std::max(mark.ligands(end)[1], hydrogen));
            }
            return is_right;
        }
        const auto is_carbon = [&](int atom) { return element(atom) == C; };
        if (!has_points() || !std::ranges::all_of(chain_, is_carbon)) return std::nullopt;
        const double sine = torsion(mark, is_flat_).sine;
        return std::abs(sine) > tolerance ? std::optional(sine < 0) : std::nullopt;
    }

    // The mark of an atropisomer refers to the lowest-numbered neighbour at each end.
    void read_axis(const WrittenBond& bond) {
        if (bond.stereo < BondStereo::axis_clockwise) return;
        Mark mark{Shape::atropic, {bond.begin, bond.end}};
        for (int end = 0; end < 2; ++end) {
            const auto ligands = mark.ligands(end);
            if (!list_ligands(mark.sites[end], ligands, mark.sites[1 - end])) {
                return warn("An atropisomer mark on an atom with over three ligands is ignored.");
            }
            std::ranges::sort(ligands, {}, [](int atom) { return std::pair(atom < 0, atom); });
        }
        add(mark, bond.stereo == BondStereo::axis_counter);
    }

    bool may_be_centre(int atom) const {
        return record_.atoms[atom].hydrogens < 2 &&
               record_.ligand_count(atom) >= (is_one_of(element(atom), P, S) ? 3 : 4);
    }

    // Warns of a wedge that may mean something, and that gave no mark.
    void check_wedges(const List<char>& is_marked) {
        Ligands ligands(record_);
        const auto is_centre = [&](int atom) {
            return may_be_centre(atom) && ligands.differ(atom);
        };
        for (const WrittenBond& bond : record_.bonds) {
            const int begin = bond.begin, end = bond.end, degree = skeleton_.degree(begin);
            if (!bond.is_wedged() || record_.is_wavy(begin)) continue;
            if (record_.is_3d) {
                if (!is_marked[begin] && is_centre(begin))
                    warn("A wedge is ignored in 3D, and its centre is flat, so it is unspecified.");
            } else if (!is_marked[begin] && may_be_centre(begin)) {
                warn("A centre whose wedges cannot be interpreted counts as unspecified.");
            } else if (!is_marked[begin] && degree == 3 && !record_.is_saturated(begin)) {
                warn("A wedge at a flat atom, as in a helicene or a cyclophane, is ignored.");
            } else if (!is_marked[end] && may_be_centre(end) && !record_.is_wavy(end)) {
                // An axis or a lone pair explains a wedge as well as a centre does.
                const bool is_explained = may_be_centre(begin) ? ligands.differ(begin)
                                                               : is_marked[begin] && degree == 3 &&
                                                                     !record_.is_saturated(begin);
                if (degree == 1 || (!is_explained && ligands.differ(end)))
                    warn("A wedge with its wide end at a centre leaves that centre unspecified.");
            }
        }
    }

    // Puts marks into their AND and OR groups. Its middle atom may stand for an allene.
    void assign_groups(List<char>& is_marked) {
        for (const auto& [ends, middle] : middles_) is_marked[middle] = true;
        for (int atom = 0; atom < skeleton_.size(); ++atom) {
            if (record_.atoms[atom].group == no_group) continue;
            if (record_.atoms[atom].absolute) {
                warn("A centre that is both absolute and in a stereo group counts as grouped.");
            }
            if (!is_marked[atom] && may_be_centre(atom)) {
                warn("A centre in a stereo group has no mark or wedge, so it is unspecified.");
            }
        }
        for (Mark& mark : marks_) {
            const auto [a, b] = mark.core();
            if (b >= 0 && skeleton_.bonded(a, b))
                mark.group = record_.bonds[skeleton_.bond(a, b)].group;
            if (mark.shape == Shape::planar) continue;
            const int middle = mark.shape == Shape::allene ? middles_[mark.core()] : -1;
            bool is_absolute = false;
            for (const int holder : {a, b, middle}) {
                if (holder < 0) continue;
                if (mark.group == no_group) mark.group = record_.atoms[holder].group;
                is_absolute |= record_.atoms[holder].absolute;
            }
            // Inverting a metal's ligands may give another compound, and not the mirror image.
            if (record_.is_racemic && mark.group == no_group && !is_absolute &&
                mark.shape <= Shape::atropic) {
                mark.group = flag_group;
            }
        }
    }

    Record& record_;
    const Skeleton& skeleton_;
    const bool is_flat_;
    List<Mark> marks_;
    List<int> chain_;
    std::map<Core, int> middles_;
};

bool states_stereo(const Record& record) {
    const auto by_atom = [](const WrittenAtom& atom) {
        return atom.tag != Tag::none || atom.group != no_group;
    };
    const auto by_bond = [](const WrittenBond& bond) {
        return bond.direction != Direction::none || bond.stereo != BondStereo::none;
    };
    return record.is_drawn || std::ranges::any_of(record.atoms, by_atom) ||
           std::ranges::any_of(record.bonds, by_bond);
}

}  // namespace

List<Mark> read_marks(Record& record) {
    return states_stereo(record) ? Reader(record).read() : List<Mark>{};
}

}  // namespace canondb::molecule
