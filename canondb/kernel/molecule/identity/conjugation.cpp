#include "molecule/identity/conjugation.hpp"

#include <utility>

#include "molecule/identity/flat_rings.hpp"
#include "molecule/identity/resonance.hpp"

namespace canondb::molecule {
namespace {

bool is_pnictogen(int element) { return is_one_of(element, N, P, As); }

// Questions about the sigma bonds alone.
class Frame {
  public:
    explicit Frame(const Structure& structure) : structure_(structure) {}

    int element(int atom) const { return structure_.atoms[atom].element; }
    int sigma(int atom) const {
        return structure_.atoms[atom].hydrogens +
               count(atom, [&](Link link) { return structure_.bonds[link.bond].is_covalent(); });
    }
    bool is_end(int atom) const {
        return structure_.degree(atom) == 1 && !structure_.atoms[atom].hydrogens;
    }
    bool is_oxo(int atom) const { return is_end(atom) && is_chalcogen(element(atom)); }
    bool in_ring(int atom) const {
        return count(atom, [&](Link link) { return structure_.skeleton.in_ring(link.bond); });
    }
    template <class Test>
    int count(int atom, Test test) const {
        return static_cast<int>(std::ranges::count_if(structure_.links(atom), test));
    }

    Place anion_place(int atom) const {
        if (element(atom) == C) return Place::carbanion;
        if (is_end(atom)) {
            const int host = structure_.links(atom)[0].atom;
            if (element(host) == N) {
                return sigma(host) == 3 ? Place::nitro_oxygen : Place::end_on_nitrogen;
            }
            if (!is_oxo(atom)) return Place::nitrile_nitrogen;
            if (element(host) != C) {
                return element(atom) == O ? Place::oxide_of_centre : Place::sulfur;
            }
            if (element(atom) != O) return Place::sulfur;
            const auto is_beside = [&](Link link) { return is_amide(link.atom); };
            if (count(host, is_beside)) return Place::amide_oxygen;
            const auto is_donor = [&](Link link) {
                const int kind = element(link.atom);
                return (kind == N || is_chalcogen(kind)) && sigma(link.atom) == 2 + (kind == N);
            };
            return count(host, is_donor) ? Place::ester_oxygen : Place::oxygen;
        }
        return is_amide(atom) ? Place::amide_nitrogen : Place::nitrogen;
    }

    bool is_flat_in_ring(int atom) const {
        return count(atom, [&](Link link) {
                   return structure_.skeleton.in_ring(link.bond) && sigma(link.atom) < 4;
               }) > 1;
    }

    bool bears_oxo(int atom) const {
        return count(atom, [&](Link link) { return is_oxo(link.atom); });
    }
    int acyl_groups(int atom) const {
        return count(atom, [&](Link link) { return bears_oxo(link.atom); });
    }

    // The nitrogen of an amide, an imide or a sulfonamide, but not that of a pyridone.
    bool is_amide(int atom) const {
        return element(atom) == N && sigma(atom) == 2 && acyl_groups(atom) > is_flat_in_ring(atom);
    }

    bool is_pyrrole(int atom) const {
        const auto is_odd_one = [&](Link link) {
            return link.atom != atom && structure_.skeleton.in_ring(link.bond) &&
                   (element(link.atom) != C || sigma(link.atom) > 3);
        };
        return count(atom, [&](Link link) {
                   return structure_.skeleton.in_small_ring(atom, link, 5) && !is_odd_one(link) &&
                          !count(link.atom, is_odd_one);
               }) > 1;
    }

    // For an atom that gives a lone pair to a new pi bond.
    Place donor_place(int atom) const {
        if (element(atom) != N) return in_ring(atom) ? Place::ring_chalcogen : Place::chalcogen;
        if (sigma(atom) == 2) {
            const auto is_azo = [&](Link l) { return is_end(l.atom) && element(l.atom) == N; };
            const auto is_linear = [&](Link l) { return is_oxo(l.atom) || sigma(l.atom) == 2; };
            const bool is_dipole = count(atom, is_azo) || count(atom, is_linear) == 2;
            return is_dipole ? Place::centre : Place::straight_nitrogen;
        }
        if (is_pyrrole(atom)) return Place::pyrrole;
        const int hydrogens = structure_.atoms[atom].hydrogens;
        if (acyl_groups(atom)) return hydrogens ? Place::acylated_nh : Place::acylated_nitrogen;
        if (is_flat_in_ring(atom)) return hydrogens ? Place::aromatic_nh : Place::aromatic_nitrogen;
        return hydrogens > 1 ? Place::iminium_nh2 : hydrogens ? Place::iminium_nh : Place::iminium;
    }

    // P, S or their kin with more than an octet, or with the charges that stand for that.
    bool is_centre(int atom, int pi) const {
        const int kind = element(atom), charge = structure_.atoms[atom].charge;
        if (!is_one_of(kind, P, As, S, Se, Te) || charge < 0 || sigma(atom) < 2) return false;
        const int valence = sigma(atom) + pi + charge, octet = is_pnictogen(kind) ? 3 : 2;
        if (valence != octet + 2 && (valence != 6 || octet != 2)) return false;
        if (!charge || sigma(atom) > octet || valence == 6) return true;
        // C=[S+]R is a sulfide's cation, unless it is a spelling of C=S=O.
        return count(atom, [&](Link link) {
            return is_oxo(link.atom) || (structure_.atoms[link.atom].charge < 0 && !in_ring(atom));
        });
    }

    // The oxygen that counts as part of a nitrogen, or -1. Of two, it is the lighter or the anion.
    int oxide_of(int atom) const {
        if (element(atom) != N || sigma(atom) != 3) return -1;
        const auto key = [&](int other) {
            return std::pair(structure_.atoms[other].isotope, structure_.atoms[other].charge);
        };
        int oxide = -1;
        for (const auto [other, bond] : structure_.links(atom)) {
            if (!is_end(other) || element(other) != O || structure_.atoms[other].traits) continue;
            if (!structure_.bonds[bond].is_covalent()) continue;
            if (oxide < 0 || key(other) < key(oxide)) oxide = other;
        }
        return oxide;
    }

    // The site of an atom that is free to change. It has no options if canondb knows of none.
    Site site(int atom, int pi) const {
        const int kind = element(atom), bonds = sigma(atom);
        if (is_centre(atom, pi)) {
            const int all = pi + structure_.atoms[atom].charge;
            return {.pi = all, .cation = Place::centre, .cations = all};
        }
        if (const int oxide = oxide_of(atom); oxide >= 0) {
            return {1, 0, Place::end_on_nitrogen, Place::oxoammonium, false, 1, oxide};
        }
        // In a ring, an atom with two neighbours keeps what points outwards in the ring's plane.
        const bool is_bent = bonds == 2 && in_ring(atom);
        if (kind == C && (bonds == 3 || (bonds == 2 && !is_bent))) {
            return {4 - bonds, 0, Place::carbanion, Place::carbocation};
        }
        const int valence = is_pnictogen(kind) ? 3 : is_chalcogen(kind) ? 2 : 0;
        if (!bonds || bonds > valence) return {};
        Site site{.pi = valence - bonds};
        if (site.pi) site.anion = anion_place(atom);
        const auto is_acylium = [&](Link l) { return element(l.atom) == C && sigma(l.atom) == 2; };
        site.gains = bonds == 1 ? valence == 2 && count(atom, is_acylium) : !(site.pi && is_bent);
        if (site.gains) site.cation = donor_place(atom);
        return site;
    }

  private:
    const Structure& structure_;
};

// Whether the atom, with `pi` bonds and `site.written`, is in a state that the site allows.
bool fits(const Site& site, int pi) {
    if (site.written < 0)
        return site.anion != Place::none && site.written == -1 && pi == site.pi - 1;
    if (site.written && (site.cation == Place::none || site.written > site.cations)) return false;
    return pi == site.pi + (site.gains ? site.written : -site.written);
}

List<char> open_bonds(const Structure& structure, bool pins_planar) {
    // A ring whose bond-shift isomers differ keeps its bonds.
    List<char> is_open = alternating_ring_bonds(structure);
    const auto is_strained = [&](int atom) {
        return structure.degree(atom) == 2 &&
               structure.valence(atom) - structure.atoms[atom].hydrogens >= 4 &&
               structure.atoms[atom].element <= Ne;
    };
    for (int index = 0; index < size_of(is_open); ++index) {
        const Bond& bond = structure.bonds[index];
        if (bond.mobility != Mobility::fixed) {
            is_open[index] = true;
            continue;
        }
        const auto parts = [&](auto& set) { return set.holds(bond.begin) != set.holds(bond.end); };
        spend(structure.sets.size());
        is_open[index] = !is_open[index] && bond.is_covalent() &&
                         !(structure.skeleton.in_ring(index) &&
                           (is_strained(bond.begin) || is_strained(bond.end))) &&
                         std::ranges::none_of(structure.sets, parts);
    }
    for (const Mark& mark : structure.marks) {
        if (mark.cores() < 2 || (mark.shape == Shape::planar && !pins_planar)) continue;
        for (int end = 0; end < 2; ++end) is_open[structure.inner_link(mark, end).bond] = false;
    }
    return is_open;
}

// Adds the places that depend on a whole ring.
void place_by_rings(const Structure& structure, Conjugation& conjugation) {
    const Frame frame(structure);
    List<Place>& places = conjugation.double_places;
    places.assign(structure.bonds.size(), Place::none);
    List<char> is_in_sextet(structure.bonds.size());
    const auto worsen = [&](int bond, Place place) {
        if (places[bond] == Place::none || place < places[bond]) places[bond] = place;
    };
    for (const FlatRing& ring : flat_rings(structure)) {
        const auto count = [&](auto test) { return std::ranges::count_if(ring.all_atoms(), test); };
        const auto carbons = count([&](int atom) { return frame.element(atom) == C; });
        const auto nitrogens = count([&](int atom) { return frame.element(atom) == N; });
        const auto oxos = count([&](int a) { return frame.element(a) == C && frame.bears_oxo(a); });
        const auto is_azole_nitrogen = [&](int atom) {
            return frame.element(atom) == N && frame.count(atom, [&](Link link) {
                return structure.skeleton.in_small_ring(atom, link, 5);
            });
        };
        // A quinone, a pyridone or an indolizine has nothing to lose.
        const bool is_sextet = ring.size == 6 && carbons + nitrogens == 6 && oxos <= !nitrogens &&
                               !count(is_azole_nitrogen);
        for (const int bond : ring.all_bonds()) is_in_sextet[bond] |= is_sextet;
        for (const int atom : ring.all_atoms()) {
            Place& anion = conjugation.sites[atom].anion;
            if (ring.size == 5 && !oxos && anion == Place::nitrogen) anion = Place::azole_nitrogen;
            for (const auto [other, bond] : structure.links(atom)) {
                if (is_sextet) {
                    worsen(bond, nitrogens ? Place::out_of_azine : Place::out_of_benzene);
                } else if (!structure.skeleton.in_ring(bond) && frame.element(other) == C) {
                    worsen(bond, Place::from_ring_to_carbon);
                }
            }
        }
    }
    for (int bond = 0; bond < size_of(places); ++bond) {
        if (is_in_sextet[bond]) places[bond] = Place::none;
    }
}

}  // namespace

Conjugation::Conjugation(const Structure& structure, bool pins_planar)
    : sites(structure.size()), is_open(open_bonds(structure, pins_planar)) {
    const Frame frame(structure);
    List<char> is_pyramid(structure.size());
    for (const Mark& mark : structure.marks) is_pyramid[mark.sites[0]] |= mark.cores() == 1;
    List<int> oxides;
    for (int atom = 0; atom < structure.size(); ++atom) {
        int pi = 0;
        bool is_free = true, donates = false;
        for (const auto [other, index] : structure.links(atom)) {
            const Bond& bond = structure.bonds[index];
            donates |= bond.order == dative_bond;
            if (is_open[index]) pi += bond.order - 1;
            is_free &= is_open[index] || is_one_of(bond.order, single_bond, dative_bond);
        }
        const int charge = structure.atoms[atom].charge;
        Site site = is_free ? frame.site(atom, pi) : Site{};
        if (site.gains && donates) site.gains = false, site.cation = Place::none;
        site.written = charge;
        int own_pi = pi;
        if (site.oxide >= 0) {
            const Link link = structure.links(site.oxide)[0];
            site.written += structure.atoms[site.oxide].charge;
            own_pi -= structure.order(link) - 1;
            is_free = is_open[link.bond] &&
                      structure.order(link) == 2 + structure.atoms[site.oxide].charge;
        }
        if (is_pyramid[atom] && (site.cation != Place::centre || site.gains)) is_free = false;
        sites[atom] = is_free && fits(site, own_pi) ? site : Site{pi, charge};
        if (sites[atom].oxide >= 0) oxides.push_back(site.oxide);
    }
    for (const int oxide : oxides) {
        sites[oxide] = {};
        is_open[structure.links(oxide)[0].bond] = false;
    }

    // Only beside a cation does a lone pair carry the conjugation on.
    List<char> is_taken(structure.size());
    for (const int sign : {1, -1}) {
        const auto conjugates = [&](const Site& site) {
            return sign > 0 ? site.pi || site.gains : site.pi;
        };
        for (int root = 0; root < structure.size(); ++root) {
            if (sites[root].written * sign <= 0 || std::exchange(is_taken[root], true)) continue;
            List<int> system{root};
            for (size_t next = 0; next < system.size(); ++next) {
                for (const auto [atom, bond] : structure.links(system[next])) {
                    if (!is_open[bond] || !conjugates(sites[atom])) continue;
                    if (!std::exchange(is_taken[atom], true)) system.push_back(atom);
                }
            }
            if (system.size() > 1) systems.push_back(std::move(system));
        }
    }
    if (!systems.empty()) place_by_rings(structure, *this);
}

}  // namespace canondb::molecule
