#include "molecule/write/preferences.hpp"

#include "molecule/write/placement.hpp"

namespace canondb::molecule {
namespace {

// Each wish is granted unless it conflicts with those that were granted before it.
class Wishes {
  public:
    Wishes(const Structure& structure, const List<FlatRing>& rings, Leaning leaning)
        : placement(structure), structure_(structure), rings_(rings) {
        keep_marked_bonds();
        lean(leaning);
        keep_benzene_rings();
        if (std::ranges::none_of(structure.sets, is_pool)) return;
        saturate([&](int atom) { return is_terminal(atom, O) && element(host(atom)) == N; });
        for (const int chalcogen : {O, S, Se, Te}) {
            unsaturate(
                [&](int atom) { return is_terminal(atom, chalcogen) && is_acyl(host(atom)); });
        }
        unsaturate([&](int atom) { return is_terminal(atom, N) && is_linear(host(atom)); });
        keep_heteroaromatic_rings();
        for (const int chalcogen : {O, S, Se, Te}) {
            unsaturate([&](int atom) { return is_terminal(atom, chalcogen); });
        }
        saturate([&](int atom) { return is_terminal(atom, N); });
        saturate([&](int atom) { return element(atom) == N && is_on_ring(atom); });
        avoid_azo_bonds();
        unsaturate([&](int atom) { return element(atom) == C && is_beside_carbonyl(atom); });
        unsaturate([&](int atom) { return element(atom) == N; });
    }

    Placement placement;

  private:
    int element(int atom) const { return structure_.atoms[atom].element; }
    int host(int terminal) const { return structure_.links(terminal)[0].atom; }
    int across(int atom, int bond) const {
        return structure_.bonds[bond].begin + structure_.bonds[bond].end - atom;
    }
    template <class Test>
    auto count_links(int atom, Test test) const {
        return std::ranges::count_if(structure_.links(atom), test);
    }
    bool in_ring(int atom) const {
        return count_links(atom, [&](Link link) { return structure_.skeleton.in_ring(link.bond); });
    }
    bool is_terminal(int atom, int kind) const {
        return element(atom) == kind && structure_.degree(atom) == 1;
    }
    bool is_linear(int atom) const { return element(atom) == C && placement.slots(atom) > 1; }
    // The middle of an acid, an ester or an amide.
    bool is_acyl(int atom) const {
        return count_links(atom, [&](Link link) { return element(link.atom) != C; }) > 1;
    }
    bool is_on_ring(int atom) const {
        return !in_ring(atom) && count_links(atom, [&](Link link) {
            return placement.slots(link.atom) && in_ring(link.atom);
        });
    }
    bool is_beside_carbonyl(int atom) const {
        const auto is_oxygen = [&](Link link) { return is_terminal(link.atom, O); };
        return count_links(atom, [&](Link link) { return count_links(link.atom, is_oxygen); });
    }

    template <class Chosen, class Unwanted>
    void avoid_at_each(Chosen is_chosen, Unwanted is_unwanted) {
        for (int atom = 0; atom < structure_.size(); ++atom) {
            if (placement.slots(atom) && is_chosen(atom)) placement.avoid({&atom, 1}, is_unwanted);
        }
    }
    template <class Chosen>
    void saturate(Chosen is_chosen) {
        avoid_at_each(is_chosen, [](int, int bond) { return bond != hydrogen; });
    }
    template <class Chosen>
    void unsaturate(Chosen is_chosen) {
        avoid_at_each(is_chosen, [](int, int bond) { return bond == hydrogen; });
    }

    void keep_marked_bonds() {
        for (const Mark& mark : structure_.marks) {
            if (mark.shape != Shape::planar && mark.shape != Shape::allene) continue;
            for (int end = 0; end < 2; ++end) {
                const int inner = structure_.inner_link(mark, end).bond;
                if (structure_.bonds[inner].mobility == Mobility::fixed) continue;
                placement.avoid({&mark.sites[end], 1}, [&](int, int b) { return b != inner; });
            }
        }
    }

    void lean(Leaning leaning) {
        const auto is_chain = [&](int atom) { return element(atom) == C && !in_ring(atom); };
        if (leaning == Leaning::to_rings) {
            saturate([&](int atom) { return element(atom) == C && in_ring(atom); });
        } else if (leaning == Leaning::to_chains) {
            saturate(is_chain);
        } else if (leaning == Leaning::from_chains) {
            unsaturate(is_chain);
        } else if (leaning == Leaning::from_heteroatoms) {
            unsaturate([&](int atom) { return is_chalcogen(element(atom)); });
            unsaturate([&](int atom) { return element(atom) == N; });
        }
    }

    // First as many rings as can have three double bonds of their own, as in Clar's rule. Then the
    // others, such as the second ring of a naphthol.
    void keep_benzene_rings() {
        const auto is_open_carbon = [&](int atom) {
            return element(atom) == C && placement.slots(atom);
        };
        List<std::pair<int, const FlatRing*>> benzenes;
        for (const FlatRing& ring : rings_) {
            if (ring.size != 6 || !std::ranges::all_of(ring.all_atoms(), is_open_carbon)) continue;
            int branches = 0;
            for (const int atom : ring.all_atoms()) branches += structure_.degree(atom);
            benzenes.emplace_back(branches, &ring);
        }
        std::ranges::sort(benzenes);
        for (const auto& entry : benzenes) {
            const FlatRing& ring = *entry.second;
            placement.avoid(ring.all_atoms(), [&](int, int bond) { return !ring.has_bond(bond); });
        }
        for (const auto& entry : benzenes) {
            placement.avoid(entry.second->all_atoms(), [&](int, int bond) {
                return bond == hydrogen || !structure_.skeleton.in_ring(bond);
            });
        }
    }

    // Their carbons take no hydrogen, and no double bond to a carbon outside.
    void keep_heteroaromatic_rings() {
        for (const FlatRing& ring : rings_) {
            const auto is_carbon = [&](int atom) { return element(atom) == C; };
            if (ring.size > 6 || std::ranges::all_of(ring.all_atoms(), is_carbon)) continue;
            placement.avoid(ring.all_atoms(), [&](int atom, int bond) {
                if (bond == hydrogen) return is_carbon(atom);
                return is_carbon(across(atom, bond)) && !structure_.skeleton.in_ring(bond);
            });
        }
    }

    void avoid_azo_bonds() {
        avoid_at_each([&](int atom) { return element(atom) == N && !in_ring(atom); },
                      [&](int atom, int b) { return b >= 0 && element(across(atom, b)) == N; });
    }

    const Structure& structure_;
    const List<FlatRing>& rings_;
};

}  // namespace

void place_mobile(Structure& structure, const List<FlatRing>& rings, Leaning leaning) {
    Wishes(structure, rings, leaning).placement.apply(structure);
}

}  // namespace canondb::molecule
