#include "molecule/identity/tautomer.hpp"

#include <utility>

#include "molecule/identity/charges.hpp"
#include "molecule/identity/pools.hpp"
#include "molecule/identity/wide.hpp"

namespace canondb::molecule {
namespace {

bool is_heteroatom(int element) { return element == N || is_chalcogen(element); }

// From the donor to the acceptor, along bonds that are single, double, single, ..., double.
struct Path {
    std::array<int, 9> members;
    int length;

    std::span<const int> all() const { return std::span(members).first(length); }
    bool holds(int member) const { return std::ranges::count(all(), member); }
};

// Lists the paths along which InChI lets a hydrogen move.
class Shifts {
  public:
    explicit Shifts(const System& system) : system_(system), graph_(system.graph) {
        for (int donor = 0; donor < graph_.size(); ++donor) {
            if (!system.is_endpoint(donor)) continue;
            Path path{{donor}, 1};
            extend(path, is_beside_endpoint(donor) ? 9 : 5);
        }
    }

    List<Path> paths;

  private:
    void extend(Path& path, int longest) {
        spend(8);
        const int tip = path.members[path.length - 1];
        if (system_.is_endpoint(tip) && is_shift(path)) paths.push_back(path);
        if (path.length == longest) return;
        for (const auto [next, tie] : graph_.links(tip)) {
            // InChI moves no hydrogen across a linear carbon: cyanamide is not carbodiimide.
            const System::Member& member = system_.members[next];
            if (path.holds(next) || (member.element == C && member.slots > 1)) continue;
            path.members[path.length++] = next;
            extend(path, longest);
            --path.length;
        }
    }

    bool is_shift(const Path& path) const {
        const auto& at = path.members;
        if (path.length == 5) {
            const bool is_pyrazole = graph_.bonded(at[0], at[4]) &&
                                     system_.members[at[0]].element == N &&
                                     system_.members[at[4]].element == N;
            return is_pyrazole || closes_six_ring(path, at[1], at[4]) ||
                   closes_six_ring(path, at[3], at[0]);
        }
        // Across a ring of five or seven atoms, between substituents of neighbours: tropolone.
        if (path.length == 7 || path.length == 9) return graph_.bonded(at[1], at[path.length - 2]);
        return path.length == 3;
    }

    // Whether two more atoms close a ring from `first` to `last`, as in 4-pyridone.
    bool closes_six_ring(const Path& path, int first, int last) const {
        for (const Link near : graph_.links(first)) {
            if (path.holds(near.atom)) continue;
            for (const Link far : graph_.links(near.atom)) {
                if (!path.holds(far.atom) && graph_.bonded(far.atom, last)) return true;
            }
        }
        return false;
    }

    bool is_beside_endpoint(int donor) const {
        for (const Link first : graph_.links(donor)) {
            for (const Link near : graph_.links(first.atom)) {
                if (near.atom == donor) continue;
                for (const Link far : graph_.links(near.atom)) {
                    if (far.atom != first.atom && system_.is_endpoint(far.atom)) return true;
                }
            }
        }
        return false;
    }

    const System& system_;
    const Links& graph_;
};

List<int> supplies(const Structure& structure) {
    List<int> supply(structure.size(), -1);
    for (int index = 0; index < structure.size(); ++index) {
        const Atom& atom = structure.atoms[index];
        if (is_heteroatom(atom.element) && !atom.charge &&
            structure.valence(index) == neutral_valence(atom.element)) {
            supply[index] = atom.hydrogens;
        }
    }
    return supply;
}

// What the shifts do to a structure. Atoms go by their origins.
struct Mobile {
    List<List<int>> pools;
    List<Tie> bonds;
    List<Core> loose;  // the ends of marks that a shift can undo
};

// Whether a shift, and nothing less, can make the double bond of `mark` single.
bool loosens(const Structure& structure, const System& system, Pools& pools, const Mark& mark) {
    if (mark.shape != Shape::planar && mark.shape != Shape::allene) return false;
    for (int end = 0; end < 2; ++end) {
        spend(system.bonds.size());
        const auto found = std::ranges::find(system.bonds, structure.inner_link(mark, end).bond);
        if (found == system.bonds.end()) return false;
        const int tie = static_cast<int>(found - system.bonds.begin());
        if (pools.can_be_single(tie)) return !Pools(system).can_be_single(tie);
    }
    return false;
}

Mobile find_mobile(const Structure& structure, bool is_wide) {
    Mobile found;
    List<int> supply = supplies(structure);
    if (is_wide) add_carbon_supplies(structure, supply);
    for (const System& system : conjugated_systems(structure, supply)) {
        const List<Path> paths = is_wide ? List<Path>() : Shifts(system).paths;
        if (paths.empty() && !is_wide) continue;
        Pools pools(system);
        if (is_wide) shift_widely(structure, system, pools);
        for (bool is_growing = true; std::exchange(is_growing, false);) {
            for (const Path& path : paths) is_growing |= pools.try_shift(path.all());
        }
        if (!pools.has_merged()) continue;
        const auto origin = [&](int member) {
            return structure.atoms[system.members[member].atom].origin;
        };
        List<int> number(system.members.size(), -1);
        for (int member = 0; member < size_of(number); ++member) {
            const int first = pools.pool(member);
            if (first == member) continue;
            if (number[first] < 0) {
                number[first] = size_of(found.pools);
                found.pools.push_back({origin(first)});
            }
            found.pools[number[first]].push_back(origin(member));
        }
        const List<Pools::Orders> orders = pools.tie_orders();
        for (int tie = 0; tie < size_of(orders); ++tie) {
            const auto [a, b] = system.ties[tie];
            if (orders[tie].is_mobile()) found.bonds.push_back({origin(a), origin(b)});
        }
        for (const Mark& mark : structure.marks) {
            if (!loosens(structure, system, pools, mark)) continue;
            found.loose.push_back(
                {structure.atoms[mark.sites[0]].origin, structure.atoms[mark.sites[1]].origin});
        }
    }
    return found;
}

// Each deuterium and tritium on a heteroatom.
List<int> exchangeable_isotopes(const Structure& structure) {
    List<int> found;
    for (int index = 0; index < structure.size(); ++index) {
        const Atom& atom = structure.atoms[index];
        if (!atom.isotope || !atom.is_like({H, 0, 0, atom.isotope})) continue;
        if (structure.degree(index) != 1 || structure.is_in_set(index)) continue;
        const Link host = structure.links(index)[0];
        if (structure.order(host) == single_bond &&
            is_heteroatom(structure.atoms[host.atom].element)) {
            found.push_back(index);
        }
    }
    return found;
}

void count_as_plain(Structure& structure, const List<int>& isotopes) {
    if (isotopes.empty()) return;
    for (const int atom : isotopes) structure.atoms[atom].isotope = 0;
    structure.fold_hydrogens();
}

// The mass of an isotope of hydrogen, and the origin of the atom that holds it.
using Mass = std::pair<int, int>;

// An isotope moves as a plain hydrogen would. Those in a pool become counts, and go to `masses`.
Mobile find_mobile_with_isotopes(Structure& structure, List<Mass>& masses, bool is_wide) {
    List<int> isotopes = exchangeable_isotopes(structure);
    if (isotopes.empty()) return find_mobile(structure, is_wide);
    Structure plain = structure;
    count_as_plain(plain, isotopes);
    Mobile mobile = find_mobile(plain, is_wide);
    List<char> is_pooled(structure.atoms.back().origin + 1);
    for (const List<int>& pool : mobile.pools) {
        for (const int origin : pool) is_pooled[origin] = true;
    }
    const auto host = [&](int atom) {
        return structure.atoms[structure.links(atom)[0].atom].origin;
    };
    std::erase_if(isotopes, [&](int atom) { return !is_pooled[host(atom)]; });
    for (const int atom : isotopes) masses.emplace_back(structure.atoms[atom].isotope, host(atom));
    std::ranges::sort(masses);
    count_as_plain(structure, isotopes);
    return mobile;
}

}  // namespace

void merge_tautomers(Structure& structure, Searcher& searcher, bool is_wide) {
    const int protons = neutralize(structure, searcher);
    List<Mass> masses;
    Mobile mobile = find_mobile_with_isotopes(structure, masses, is_wide);
    const auto index = [&](int origin) {
        const auto found = std::ranges::lower_bound(structure.atoms, origin, {}, &Atom::origin);
        return static_cast<int>(found - structure.atoms.begin());
    };
    List<int> loses_centre;
    for (List<int>& pool : mobile.pools) {
        std::ranges::sort(pool);
        std::ranges::transform(pool, pool.begin(), index);
        int hydrogens = 0;
        for (const int member : pool) {
            // A carbon keeps the hydrogens that it has when it is flat.
            Atom& atom = structure.atoms[member];
            const int kept = atom.element == C ? 3 - structure.degree(member) : 0;
            hydrogens += std::exchange(atom.hydrogens, kept) - kept;
            if (atom.element == C) loses_centre.push_back(member);
        }
        structure.sets.push_back({{"H", hydrogens}, std::move(pool)});
        for (const auto& [mass, host] : masses) {
            if (structure.sets.back().holds(index(host)))
                structure.sets.back().label.push_back(mass);
        }
    }
    std::ranges::sort(loses_centre);
    std::erase_if(structure.marks, [&](const Mark& mark) {
        return mark.cores() == 1 && std::ranges::binary_search(loses_centre, mark.sites[0]);
    });
    if (protons) structure.sets.push_back({{"protons", protons}, {}});
    for (const auto [a, b] : mobile.bonds) {
        structure.bonds[structure.skeleton.bond(index(a), index(b))].mobility = Mobility::mobile;
    }
    for (const auto [a, b] : mobile.loose) {
        const Core core{index(a), index(b)};
        std::erase_if(structure.marks, [&](const Mark& mark) { return mark.core() == core; });
    }
}

}  // namespace canondb::molecule
