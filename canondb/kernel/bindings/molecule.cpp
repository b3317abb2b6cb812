#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "bindings/support.hpp"
#include "molecule/cages.hpp"
#include "molecule/matching.hpp"
#include "molecule/ordinary.hpp"
#include "molecule/resonance.hpp"

namespace canondb {
namespace {

using namespace molecule;

std::vector<Bond> to_bonds(const std::vector<std::tuple<int, int, int>>& triples) {
    std::vector<Bond> bonds;
    for (const auto& [begin, end, order] : triples) bonds.push_back({begin, end, order});
    return bonds;
}

// A skeleton with its bonds, behind checked arguments.
struct BoundSkeleton {
    std::vector<Bond> bonds;
    Skeleton skeleton;

    BoundSkeleton(int atoms, const std::vector<std::tuple<int, int, int>>& triples)
        : bonds(to_bonds(triples)), skeleton(atoms, bonds) {}

    int checked(int atom) const {
        if (atom < 0 || atom >= skeleton.size()) throw nb::index_error("no such atom");
        return atom;
    }

    std::optional<Link> link(int a, int b) const {
        const auto links = skeleton.links(checked(a));
        const auto found = std::ranges::find(links, b, &Link::atom);
        return found == links.end() ? std::nullopt : std::optional(*found);
    }

    bool in_ring(int a, int b) const { return link(a, b) && skeleton.in_ring(link(a, b)->bond); }

    bool in_small_ring(int a, int b, int size) const {
        return link(a, b) && skeleton.in_small_ring(a, *link(a, b), size);
    }

    auto cages(int atom, bool rigid) const {
        std::vector<std::tuple<int, std::array<int, 3>, std::array<int, 3>>> found;
        for (const Cage& cage :
             find_cages(skeleton, checked(atom), rigid ? rigid_cage : any_cage)) {
            found.emplace_back(cage.partner, cage.near, cage.far);
        }
        return found;
    }

    std::optional<std::vector<int>> kekule_orders(const std::vector<int>& unsaturated) const {
        std::vector<char> flags(skeleton.size());
        for (const int atom : unsaturated) flags[checked(atom)] = true;
        std::vector<Bond> kekule = bonds;
        if (!kekulize(skeleton, flags, kekule)) return std::nullopt;
        std::vector<int> orders;
        for (const Bond& bond : kekule) orders.push_back(bond.order);
        return orders;
    }

    std::vector<Resonance> resonance() const { return find_resonance(skeleton, bonds); }

    bool has_perfect_matching(const std::vector<int>& without) const {
        std::vector<char> absent(skeleton.size()), usable;
        for (const int atom : without) absent[checked(atom)] = true;
        for (const Bond& bond : bonds) usable.push_back(!absent[bond.begin] && !absent[bond.end]);
        Matching matching(skeleton, usable);
        for (int atom = 0; atom < skeleton.size(); ++atom) {
            if (!absent[atom] && !matching.cover(atom)) return false;
        }
        return true;
    }

    std::vector<bool> alternating_bonds() const {
        const std::vector<char> usable(bonds.size(), true);
        Matching matching(skeleton, usable);
        for (int atom = 0; atom < skeleton.size(); ++atom) {
            if (!matching.cover(atom)) throw nb::value_error("there is no perfect matching");
        }
        const std::vector<char> alternating = matching.alternating_bonds();
        return {alternating.begin(), alternating.end()};
    }
};

std::optional<Graph> graph_of_pickle(const nb::bytes& pickle, bool drawn, bool stereo, bool parent,
                                     const nb::callable& aromatic_bonds, const Options& options) {
    const auto ask = [&] {
        const WithGil locked;
        return nb::cast<AtomPairs>(aromatic_bonds());
    };
    const std::string_view bytes(pickle.c_str(), pickle.size());
    const WithoutGil unlocked;
    BorrowedCanonizer borrowed;
    return ordinary_graph(bytes, {drawn, stereo, parent, ask}, borrowed(Graph{}), options);
}

}  // namespace

void bind_molecule(nb::module_& module) {
    using namespace nb::literals;
    module.def("ordinary_graph", graph_of_pickle, "pickle"_a, "drawn"_a, "stereo"_a, "parent"_a,
               "aromatic_bonds"_a, "options"_a);
    nb::enum_<Resonance>(module, "Resonance")
        .value("FIXED", Resonance::fixed)
        .value("DELOCALIZED", Resonance::delocalized)
        .value("SHIFTING", Resonance::shifting);
    nb::class_<BoundSkeleton>(module, "Skeleton")
        .def(nb::init<int, const std::vector<std::tuple<int, int, int>>&>(), "atoms"_a, "bonds"_a)
        .def("in_ring", &BoundSkeleton::in_ring, "a"_a, "b"_a)
        .def("in_small_ring", &BoundSkeleton::in_small_ring, "a"_a, "b"_a, "size"_a)
        .def("cages", &BoundSkeleton::cages, "atom"_a, "rigid"_a)
        .def("kekulize", &BoundSkeleton::kekule_orders, "unsaturated"_a)
        .def("resonance", &BoundSkeleton::resonance)
        .def("has_perfect_matching", &BoundSkeleton::has_perfect_matching, "without"_a)
        .def("alternating_bonds", &BoundSkeleton::alternating_bonds);
}

}  // namespace canondb
