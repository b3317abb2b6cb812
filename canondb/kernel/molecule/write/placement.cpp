#include "molecule/write/placement.hpp"

#include <numeric>

namespace canondb::molecule {
namespace {

// Every way gives an atom as many slots, so the one that was written may be asked.
List<int> count_slots(const Structure& structure) {
    List<int> slots(structure.size() + 1);
    for (const Bond& bond : structure.bonds) {
        if (bond.mobility == Mobility::fixed) continue;
        slots[bond.begin] += bond.order - 1, slots[bond.end] += bond.order - 1;
    }
    for (const AtomSet& set : structure.sets) {
        if (!is_pool(set)) continue;
        for (const int member : set.members) {
            const Atom& atom = structure.atoms[member];
            const int full = valences_of(atom.element - atom.charge).usual[0];
            slots[member] += std::max(full - structure.valence(member), 0);
        }
    }
    return slots;
}

}  // namespace

Placement::Placement(const Structure& structure) : first_slot_(count_slots(structure)) {
    std::exclusive_scan(first_slot_.begin(), first_slot_.end(), first_slot_.begin(), 0);
    for (int index = 0; index < size_of(structure.bonds); ++index) {
        const Bond& bond = structure.bonds[index];
        if (bond.mobility == Mobility::fixed) continue;
        for (int a = first_slot_[bond.begin]; a < first_slot_[bond.begin + 1]; ++a) {
            for (int b = first_slot_[bond.end]; b < first_slot_[bond.end + 1]; ++b)
                join(a, b, index);
        }
    }
    int vertices = first_slot_.back();
    for (const AtomSet& set : structure.sets) {
        for (int left = is_pool(set) ? set.label[1].number : 0; left > 0; --left, ++vertices) {
            spend(set.members.size());
            for (const int atom : set.members) {
                const int room = std::min(slots(atom), structure.atoms[atom].element == C ? 1 : 3);
                for (int i = 0; i < room; ++i) join(first_slot_[atom] + i, vertices, hydrogen);
            }
        }
    }
    graph_ = Links(vertices, edges_);
    usable_.assign(edges_.size(), true);
    matching_.emplace(graph_, usable_);
    for (int vertex = 0; vertex < vertices; ++vertex) matching_->cover(vertex);
}

void Placement::join(int slot, int other, int bond) {
    edges_.push_back({slot, other});
    bond_of_.push_back(bond);
}

void Placement::rematch() {
    List<int> freed;
    for (const int edge : banned_) {
        const auto [a, b] = edges_[edge];
        if (matching_->mate(a) == b) freed.insert(freed.end(), {a, matching_->unmatch(a)});
    }
    if (std::ranges::all_of(freed, [&](int vertex) { return matching_->cover(vertex); })) return;
    for (const int edge : banned_) usable_[edge] = true;
    for (const int vertex : freed) matching_->cover(vertex);
}

void Placement::apply(Structure& structure) const {
    for (Bond& bond : structure.bonds) {
        if (bond.mobility != Mobility::fixed) bond.order = single_bond;
    }
    for (int edge = 0; edge < size_of(edges_); ++edge) {
        const auto [slot, other] = edges_[edge];
        if (matching_->mate(slot) != other) continue;
        if (bond_of_[edge] == hydrogen) {
            const auto after = std::ranges::upper_bound(first_slot_, slot);
            ++structure.atoms[after - first_slot_.begin() - 1].hydrogens;
        } else {
            ++structure.bonds[bond_of_[edge]].order;
        }
    }
}

}  // namespace canondb::molecule
