#include "molecule/read/aromaticity.hpp"

#include <optional>

namespace canondb::molecule {
namespace {

// What an atom gives to a ring, other than 0, 1 or 2 electrons.
constexpr int blocks = -1, unknown = -2;
constexpr int largest_ring = 8;

int pi_electrons(const Record& record, int index) {
    const WrittenAtom& atom = record.atoms[index];
    if (atom.element == dummy) return unknown;
    if (is_metal(atom.element) && atom.element > Cl) return blocks;
    int ligands = atom.hydrogens, pi_bonds = 0, outside = dummy;
    bool is_inside = false;
    for (const Link link : record.skeleton.links(index)) {
        const int order = record.bonds[link.bond].kekule;
        if (order > double_bond) return unknown;
        ++ligands;
        if (order == single_bond) continue;
        ++pi_bonds;
        is_inside = record.skeleton.in_ring(link.bond);
        outside = record.atoms[link.atom].element;
    }
    if (ligands > 3) return blocks;
    if (!is_one_of(atom.element, C, N, O, S) || atom.radicals || pi_bonds > 1) return unknown;
    if (std::abs(atom.charge) > 1) return unknown;
    if (ligands + pi_bonds != valences_of(atom.element - atom.charge).usual[0]) return unknown;
    if (!pi_bonds) return atom.element == C && atom.charge > 0 ? 0 : 2;
    if (is_inside) return atom.element == C && atom.charge ? unknown : 1;
    // A more electronegative atom outside the ring draws the electron away.
    if (atom.element != C || atom.charge) return unknown;
    return outside == C ? 1 : is_one_of(outside, N, O, S) ? 0 : unknown;
}

struct Ring {
    List<int> atoms, bonds;
};

// Adds to `found` each way to close `path` into a ring of `size` atoms.
void close_rings(const Skeleton& skeleton, Ring& path, int size, List<Ring>& found) {
    spend(16);
    for (const auto [next, bond] : skeleton.links(path.atoms.back())) {
        if (!skeleton.in_ring(bond)) continue;
        path.bonds.push_back(bond);
        if (size_of(path.atoms) == size) {
            if (next == path.atoms[0]) found.push_back(path);
        } else if (!std::ranges::count(path.atoms, next)) {
            path.atoms.push_back(next);
            close_rings(skeleton, path, size, found);
            path.atoms.pop_back();
        }
        path.bonds.pop_back();
    }
}

// The one smallest ring through a bond. Every smallest set of rings has it, so RDKit's does.
std::optional<Ring> smallest_ring(const Record& record, int bond) {
    Ring path{{record.bonds[bond].begin, record.bonds[bond].end}, {bond}};
    List<Ring> found;
    for (int size = 3; size <= largest_ring && found.empty(); ++size) {
        close_rings(record.skeleton, path, size, found);
    }
    return found.size() == 1 ? std::optional(found[0]) : std::nullopt;
}

bool obeys_huckel(const List<int>& atoms, const List<int>& electrons) {
    int sum = 0;
    for (const int atom : atoms) {
        if (electrons[atom] < 0) return false;
        sum += electrons[atom];
    }
    return sum % 4 == 2;
}

// Whether the bond's own ring is aromatic, alone or with one that shares another bond with it.
bool is_surely_aromatic(const Record& record, const List<int>& electrons, int bond) {
    const std::optional<Ring> ring = smallest_ring(record, bond);
    if (!ring) return false;
    if (obeys_huckel(ring->atoms, electrons)) return true;
    for (const int atom : ring->atoms) {
        for (const Link link : record.skeleton.links(atom)) {
            if (std::ranges::count(ring->bonds, link.bond)) continue;
            const std::optional<Ring> other = smallest_ring(record, link.bond);
            if (!other || std::ranges::count(other->bonds, bond)) continue;
            List<int> both = ring->atoms;
            for (const int next : other->atoms) {
                if (!std::ranges::count(both, next)) both.push_back(next);
            }
            const auto is_shared = [&](int b) { return std::ranges::count(ring->bonds, b); };
            const bool is_fused = both.size() + 2 == ring->atoms.size() + other->atoms.size() &&
                                  std::ranges::any_of(other->bonds, is_shared);
            if (is_fused && obeys_huckel(both, electrons)) return true;
        }
    }
    return false;
}

}  // namespace

bool Aromaticity::holds_for_any(std::span<const int> bonds) {
    if (answers_.empty()) record_.aromatic_bonds ? ask_rdkit() : work_out();
    bool is_sure = true;
    for (const int bond : bonds) {
        if (answers_[bond] == Answer::no) continue;
        if (answers_[bond] == Answer::yes || is_surely_aromatic(record_, electrons_, bond))
            return true;
        is_sure = is_sure && rule_out_lone_ring(bond);
    }
    if (!is_sure) throw Declined();
    return false;
}

// A ring that meets no other one that may be aromatic has only its own electrons to count.
bool Aromaticity::rule_out_lone_ring(int first) {
    Ring ring;
    for (int atom = record_.bonds[first].end, bond = first; ring.bonds.empty() || bond != first;) {
        ring.atoms.push_back(atom), ring.bonds.push_back(bond);
        const auto links = record_.skeleton.links(atom);
        const auto goes_on = [&](Link l) {
            return l.bond != bond && answers_[l.bond] != Answer::no;
        };
        if (electrons_[atom] < 0 || std::ranges::count_if(links, goes_on) != 1) return false;
        const Link next = *std::ranges::find_if(links, goes_on);
        atom = next.atom, bond = next.bond;
    }
    if (obeys_huckel(ring.atoms, electrons_)) return false;
    for (const int bond : ring.bonds) answers_[bond] = Answer::no;
    return true;
}

void Aromaticity::ask_rdkit() {
    answers_.assign(record_.bonds.size(), Answer::no);
    for (const auto& [a, b] : record_.aromatic_bonds()) {
        const int bond = a >= 0 && a < record_.skeleton.size() ? record_.skeleton.bond(a, b) : -1;
        if (bond >= 0) answers_[bond] = Answer::yes;
    }
}

// A bond is not aromatic if every ring through it has an atom that blocks.
void Aromaticity::work_out() {
    for (int atom = 0; atom < record_.skeleton.size(); ++atom) {
        electrons_.push_back(pi_electrons(record_, atom));
    }
    List<Tie> ties;
    List<int> bonds;
    for (int bond = 0; bond < size_of(record_.bonds); ++bond) {
        const int a = record_.bonds[bond].begin, b = record_.bonds[bond].end;
        if (electrons_[a] == blocks || electrons_[b] == blocks) continue;
        ties.push_back({a, b});
        bonds.push_back(bond);
    }
    const Skeleton open(record_.skeleton.size(), ties);
    answers_.assign(record_.bonds.size(), Answer::no);
    for (int tie = 0; tie < size_of(ties); ++tie) {
        if (open.in_ring(tie)) answers_[bonds[tie]] = Answer::unsure;
    }
}

}  // namespace canondb::molecule
