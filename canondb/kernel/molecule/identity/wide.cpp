#include "molecule/identity/wide.hpp"

#include <map>
#include <utility>

#include "molecule/bridgeheads.hpp"
#include "scheme.hpp"

namespace canondb::molecule {
namespace {

using scheme::longest_shift, scheme::longest_shift_to_carbon;

// The atoms of a five- or six-ring, in their order around it.
using Ring = List<int>;

// Adds the rings that continue `path`, whose first atom is their lowest among the members.
template <class Skip>
void close_rings(const Structure& structure, Ring& path, Skip skip, List<Ring>& rings) {
    spend(4);
    for (const auto [next, bond] : structure.links(path.back())) {
        if (!structure.skeleton.in_ring(bond) || !structure.bonds[bond].is_covalent()) continue;
        if (next == path[0] && path.size() >= 5 && path[1] < path.back()) rings.push_back(path);
        if (path.size() == 6 || skip(next) || std::ranges::count(path, next)) continue;
        path.push_back(next);
        close_rings(structure, path, skip, rings);
        path.pop_back();
    }
}

class Shifter {
  public:
    Shifter(const Structure& structure, const System& system, Pools& pools)
        : structure_(structure), system_(system), pools_(pools), rings_at_(system.members.size()) {
        for (int member = 0; member < size(); ++member) members_[atom(member)] = member;
        for (int member = 0; member < size(); ++member) {
            const auto skip = [&](int other) {
                const int index = member_of(other);
                return index < 0 ? !is_heteroatom(other) : index < member;
            };
            Ring path{atom(member)};
            close_rings(structure, path, skip, rings_);
        }
        for (int ring = 0; ring < size_of(rings_); ++ring) {
            for (const int each : rings_[ring]) {
                if (member_of(each) >= 0) rings_at_[member_of(each)].push_back(ring);
            }
        }
    }

    void run() {
        for (round_ = 1; round_ <= 3; ++round_) {
            if (round_ > 1) find_aromatic_rings();
            for (has_grown_ = true; std::exchange(has_grown_, false);) {
                orders_ = pools_.tie_orders();
                for (int donor = 0; donor < size(); ++donor) {
                    if (!pools_.may_hold_hydrogen(donor)) continue;
                    if (round_ == 1 && is_carbon(donor)) continue;
                    path_.assign(1, donor);
                    extend();
                }
            }
        }
    }

  private:
    int size() const { return size_of(system_.members); }
    int atom(int member) const { return system_.members[member].atom; }
    int member_of(int index) const {
        const auto found = members_.find(index);
        return found == members_.end() ? -1 : found->second;
    }
    int element(int index) const { return structure_.atoms[index].element; }
    bool is_carbon(int member) const { return system_.members[member].element == C; }
    bool is_heteroatom(int index) const {
        return element(index) == N || is_chalcogen(element(index));
    }
    template <class Test>
    int count_neighbours(int index, Test test) const {
        const auto links = structure_.links(index);
        return static_cast<int>(std::ranges::count_if(links, test, &Link::atom));
    }

    // Follows bonds that can be single, double, single and so on.
    void extend() {
        spend(8);
        const int tip = path_.back(), length = size_of(path_);
        if (length > 1 && length % 2 && system_.is_endpoint(tip) &&
            pools_.pool(tip) != pools_.pool(path_[0]) && is_allowed()) {
            has_grown_ |= pools_.try_shift(path_);
        }
        if (length == (is_carbon(path_[0]) ? longest_shift_to_carbon : longest_shift)) return;
        for (const auto [next, tie] : system_.graph.links(tip)) {
            if (!(length % 2 ? orders_[tie].can_be_single : orders_[tie].can_be_double)) continue;
            if (is_carbon(next) && system_.members[next].slots > 1) continue;
            if (std::ranges::count(path_, next)) continue;
            path_.push_back(next);
            extend();
            path_.pop_back();
        }
    }

    // The carbon of an acid, an ester, an amide or their kin.
    bool is_acyl(int member) const {
        return is_carbon(member) &&
               count_neighbours(atom(member), [&](int other) { return is_heteroatom(other); }) > 1;
    }

    bool is_in_any_ring(int member) const {
        return std::ranges::any_of(structure_.links(atom(member)), [&](Link link) {
            return structure_.skeleton.in_ring(link.bond);
        });
    }

    // This reads the same in both directions, so that every shift can be undone.
    bool is_allowed() const {
        List<int> path = path_;
        if (is_carbon(path[0])) std::ranges::reverse(path);
        if (is_carbon(path[0])) return false;
        const int end = path.back();
        if (!is_carbon(end)) {
            // A cinnamic acid keeps its E or Z, whatever its ring bears.
            const auto is_plain = [&](int member) {
                return !is_in_any_ring(member) && (is_acyl(member) || !is_light(member));
            };
            return path.size() == 3 || !(is_plain(path[1]) || is_plain(path.end()[-2]));
        }
        if (round_ == 1 || size_of(path) > longest_shift_to_carbon) return false;
        if (!std::all_of(path.begin() + 1, path.end(), [&](int m) { return is_light(m); }))
            return false;
        for (const int ring : rings_at_[end]) {
            const auto is_on_ring = [&](int m) {
                return std::ranges::count(rings_[ring], atom(m));
            };
            if (std::all_of(path.begin() + 1, path.end(), is_on_ring) && allows(ring, path))
                return true;
        }
        const auto is_aromatic = [&](int member) {
            return std::ranges::any_of(rings_at_[member], [&](int r) { return is_aromatic_[r]; });
        };
        return round_ == 3 && std::ranges::none_of(path, is_aromatic) &&
               (!is_acyl(path[1]) || is_activated(end, path.end()[-2]));
    }

    bool is_light(int member) const { return is_one_of(system_.members[member].element, C, N); }

    // Beside a second carbonyl, nitrile or the like, as in a malonate.
    bool is_activated(int member, int inner) const {
        const auto is_end = [&](int index) {
            return structure_.degree(index) == 1 && is_heteroatom(index);
        };
        return count_neighbours(atom(member), [&](int other) {
            return other != atom(inner) && member_of(other) >= 0 && can_be_flat(other) &&
                   count_neighbours(other, is_end);
        });
    }

    // Whether the atom is a heteroatom, or has a double bond in some tautomer so far.
    bool can_be_flat(int index) const {
        if (is_heteroatom(index)) return true;
        return std::ranges::any_of(system_.graph.links(member_of(index)),
                                   [&](Link link) { return orders_[link.bond].can_be_double; });
    }

    bool is_benzene(int ring) const {
        return is_aromatic_[ring] && rings_[ring].size() == 6 &&
               std::ranges::all_of(rings_[ring], [&](int index) { return element(index) == C; });
    }

    // For a shift to carbon within a ring.
    bool allows(int ring, const List<int>& path) const {
        const Ring& atoms = rings_[ring];
        // A benzene ring gives way only to one that is fused to it.
        const auto is_shared = [&](int index) {
            return std::ranges::any_of(rings_at_[member_of(index)], [&](int other) {
                return other != ring && is_benzene(other);
            });
        };
        if (is_benzene(ring)) return std::ranges::any_of(atoms, is_shared);
        // A lactone or lactam has an enol if that is aromatic.
        return !is_acyl(path[1]) || std::ranges::all_of(atoms, [&](int index) {
            return index == atom(path.back()) || can_be_flat(index);
        });
    }

    // Six atoms with three double bonds, or a heteroatom and four with two.
    void find_aromatic_rings() {
        is_aromatic_.clear();
        List<int> paired;
        for (const Ring& ring : rings_) {
            const auto pairs_without = [&](int left_out) {
                paired.clear();
                for (const int index : ring) {
                    if (index != left_out) paired.push_back(member_of(index));
                }
                return !std::ranges::count(paired, -1) && pools_.can_pair(paired);
            };
            const auto is_donor = [&](int index) {
                return is_heteroatom(index) && pairs_without(index);
            };
            is_aromatic_.push_back(ring.size() == 6 ? pairs_without(-1)
                                                    : std::ranges::any_of(ring, is_donor));
        }
    }

    const Structure& structure_;
    const System& system_;
    Pools& pools_;
    std::map<int, int> members_;
    List<Ring> rings_;
    List<List<int>> rings_at_;
    List<char> is_aromatic_;
    List<Pools::Orders> orders_;
    List<int> path_;
    int round_ = 1;
    bool has_grown_ = false;
};

}  // namespace

void add_carbon_supplies(const Structure& structure, List<int>& supply) {
    for (int index = 0; index < structure.size(); ++index) {
        const Atom& atom = structure.atoms[index];
        if (atom.element != C || atom.charge || structure.valence(index) != 4) continue;
        const int ligands = structure.degree(index) + atom.hydrogens;
        if (ligands != 3 && !(ligands == 4 && atom.hydrogens && structure.is_saturated(index)))
            continue;
        // A bridgehead of a small cage cannot be flat.
        if (structure.degree(index) == 3 &&
            !find_cages(structure.skeleton, index, rigid_cage).empty())
            continue;
        supply[index] = ligands - 3;
    }
}

void shift_widely(const Structure& structure, const System& system, Pools& pools) {
    Shifter(structure, system, pools).run();
}

}  // namespace canondb::molecule
