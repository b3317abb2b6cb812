#include "molecule/identity/pools.hpp"

#include <numeric>
#include <utility>

namespace canondb::molecule {
namespace {

// Where the vertices of each member start, if each has `count` of them after `start`.
template <class Count>
List<int> number_vertices(const System& system, int start, Count count) {
    List<int> first(system.members.size() + 1, start);
    for (size_t i = 0; i < system.members.size(); ++i)
        first[i + 1] = first[i] + count(system.members[i]);
    return first;
}

}  // namespace

List<System> conjugated_systems(const Structure& structure, const List<int>& supply) {
    List<int> slots(structure.size());
    for (const Bond& bond : structure.bonds) {
        if (bond.is_covalent())
            slots[bond.begin] += bond.order - 1, slots[bond.end] += bond.order - 1;
    }
    for (int atom = 0; atom < structure.size(); ++atom) slots[atom] += std::max(supply[atom], 0);

    List<System> systems;
    List<int> place(structure.size(), -1);
    for (int root = 0; root < structure.size(); ++root) {
        if (supply[root] <= 0 || place[root] >= 0) continue;
        System system;
        system.members.reserve(32), system.ties.reserve(32), system.bonds.reserve(32);
        int endpoints = 0;
        const auto add = [&](int atom) {
            place[atom] = size_of(system.members);
            system.members.push_back(
                {atom, structure.atoms[atom].element, slots[atom], supply[atom]});
            endpoints += supply[atom] >= 0;
        };
        add(root);
        for (int next = 0; next < size_of(system.members); ++next) {
            for (const auto [atom, bond] : structure.links(system.members[next].atom)) {
                if (!slots[atom] || !structure.bonds[bond].is_covalent()) continue;
                if (place[atom] < 0) add(atom);
                if (place[atom] < next) continue;
                system.ties.push_back({next, place[atom]});
                system.bonds.push_back(bond);
            }
        }
        if (endpoints < 2) continue;
        system.graph = Links(size_of(system.members), system.ties);
        systems.push_back(std::move(system));
    }
    return systems;
}

Pools::Pools(const System& system)
    : system_(system),
      pool_(system.members.size()),
      first_slot_(number_vertices(system, 0, [](auto& member) { return member.slots; })),
      first_hydrogen_(number_vertices(system, first_slot_.back(),
                                      [](auto& member) { return std::max(member.supply, 0); })),
      graph_(first_hydrogen_.back(), edges_),
      matching_(graph_, usable_) {
    std::iota(pool_.begin(), pool_.end(), 0);
    edges_.reserve(2 * system.ties.size() + 8);
    first_edge_.reserve(system.ties.size() + 1);
    for (const auto [a, b] : system.ties) {
        first_edge_.push_back(size_of(edges_));
        for (int x = first_slot_[a]; x < first_slot_[a + 1]; ++x) {
            for (int y = first_slot_[b]; y < first_slot_[b + 1]; ++y) edges_.push_back({x, y});
        }
    }
    first_edge_.push_back(size_of(edges_));
    link();
    // The tautomer as written is a perfect matching, so this finds one.
    for (int vertex = graph_.size() - 1; vertex >= 0; --vertex) matching_.cover(vertex);
}

// Joins the slots of each endpoint to all hydrogens of its pool.
void Pools::link() {
    edges_.resize(first_edge_.back());
    next_.assign(pool_.size(), -1);
    for (int member = size_of(pool_) - 1; member >= 0; --member) {
        if (pool_[member] != member) next_[member] = std::exchange(next_[pool_[member]], member);
    }
    for (int donor = 0; donor < size_of(pool_); ++donor) {
        if (system_.members[donor].supply <= 0) continue;
        for (int member = pool_[donor]; member >= 0; member = next_[member]) {
            for (int h = first_hydrogen_[donor]; h < first_hydrogen_[donor + 1]; ++h) {
                for (int x = first_slot_[member]; x < first_slot_[member + 1]; ++x)
                    edges_.push_back({x, h});
            }
        }
    }
    spend(edges_.size());
    graph_ = Links(graph_.size(), edges_);
    usable_.assign(edges_.size(), true);
}

// Whether the vertices that lost their mates find new ones over the usable edges. Afterwards all
// edges are usable and the matching is perfect again.
bool Pools::rematch(const List<int>& freed) {
    const auto cover = [&](int vertex) {
        const auto links = graph_.links(vertex);
        return std::ranges::any_of(links, [&](Link link) { return usable_[link.bond]; }) &&
               matching_.cover(vertex);
    };
    const bool is_possible = std::ranges::all_of(freed, cover);
    std::ranges::fill(usable_, true);
    for (const int vertex : freed) matching_.cover(vertex);
    return is_possible;
}

int Pools::first_donor(int pool) const {
    int member = pool;
    while (member >= 0 && system_.members[member].supply <= 0) member = next_[member];
    return member;
}

// Whether the other vertices have a perfect matching.
bool Pools::can_take_out(const List<int>& taken) {
    spend(edges_.size());
    List<int> freed;
    freed.reserve(taken.size());
    for (const int vertex : taken) {
        const int mate = matching_.unmatch(vertex);
        if (mate >= 0 && !std::ranges::count(taken, mate)) freed.push_back(mate);
        for (const Link link : graph_.links(vertex)) usable_[link.bond] = false;
    }
    const bool is_possible = rematch(freed);
    for (const int vertex : taken) matching_.cover(vertex);
    return is_possible;
}

bool Pools::try_shift(std::span<const int> path) {
    const int giver = pool_[path.front()], taker = pool_[path.back()];
    if (giver == taker || first_donor(giver) < 0) return false;
    // The slots of an atom are alike, and so are the hydrogens of a pool: any one stands for all.
    List<int> taken;
    taken.reserve(path.size() + 1);
    taken.push_back(first_hydrogen_[first_donor(giver)]);
    for (const int member : path) taken.push_back(first_slot_[member]);
    if (!can_take_out(taken)) return false;
    std::ranges::replace(pool_, std::max(giver, taker), std::min(giver, taker));
    link();
    return has_merged_ = true;
}

bool Pools::can_pair(std::span<const int> members) {
    List<int> taken;
    for (const int member : members) taken.push_back(first_slot_[member]);
    return can_take_out(taken);
}

List<Pools::Orders> Pools::tie_orders() {
    const List<char> alternating = matching_.alternating_bonds();
    List<Orders> orders(system_.ties.size());
    for (int tie = 0; tie < size_of(orders); ++tie) {
        bool is_mobile = false, is_matched = false;
        for (int edge = first_edge_[tie]; edge < first_edge_[tie + 1]; ++edge) {
            is_mobile |= alternating[edge];
            is_matched |= matching_.mate(edges_[edge].begin) == edges_[edge].end;
        }
        orders[tie] = {is_mobile || !is_matched, is_mobile || is_matched};
    }
    return orders;
}

bool Pools::can_be_single(int tie) {
    spend(edges_.size());
    List<int> freed;
    for (int edge = first_edge_[tie]; edge < first_edge_[tie + 1]; ++edge) {
        usable_[edge] = false;
        const auto [a, b] = edges_[edge];
        if (matching_.mate(a) == b) freed.insert(freed.end(), {a, matching_.unmatch(a)});
    }
    return rematch(freed);
}

}  // namespace canondb::molecule
