#include "molecule/identity/ions.hpp"

#include <list>

#include "mix.hpp"
#include "molecule/identity/placements.hpp"
#include "molecule/identity/resonance.hpp"
#include "molecule/identity/stereo.hpp"

namespace canondb::molecule {
namespace {

using Option = Placements::Option;

// A sulfinate may be written [S-](=O)=O. Its charge goes to any one of the terminal atoms.
bool move_charges_off_centres(Structure& structure) {
    bool has_moved = false;
    for (int index = 0; index < structure.size(); ++index) {
        Atom& centre = structure.atoms[index];
        if (centre.charge != -1 || !is_one_of(centre.element, P, As, S, Se, Te)) continue;
        if (structure.valence(index) % 2 != is_chalcogen(centre.element)) continue;
        for (const auto [other, bond] : structure.links(index)) {
            Atom& end = structure.atoms[other];
            if (structure.bonds[bond].order != double_bond || structure.degree(other) > 1) continue;
            if (!centre.charge || end.charge || !is_chalcogen(end.element)) continue;
            std::swap(centre.charge, end.charge);
            structure.bonds[bond].order = single_bond;
            has_moved = true;
        }
    }
    return has_moved;
}

// Two equal terminal atoms on one atom, as in a carboxylate, take turns: either choice is the same.
int turn_among_twins(const Structure& structure, const Conjugation& conjugation, int atom) {
    if (structure.degree(atom) != 1 || structure.is_in_set(atom)) return 0;
    const int host = structure.links(atom)[0].atom;
    spend(structure.marks.size());
    if (std::ranges::count(structure.marks, Core{host, -1}, &Mark::core)) return 0;
    const auto key = [&](int index) {
        return std::pair(conjugation.sites[index].written != 0, index);
    };
    return std::ranges::count_if(structure.links(host), [&](Link link) {
        Atom other = structure.atoms[link.atom];
        other.charge = structure.atoms[atom].charge;
        const Site &own = conjugation.sites[atom], &its = conjugation.sites[link.atom];
        return structure.degree(link.atom) == 1 && other.is_like(structure.atoms[atom]) &&
               !structure.is_in_set(link.atom) && own.anion == its.anion &&
               own.cation == its.cation && key(link.atom) < key(atom);
    });
}

// Denies the options from the worst place to the best. Returns whether there was a free choice
// between equals, which `tiebreak` then has made.
template <class Tiebreak>
bool keep_best(Placements& placements, const List<int>& turns, Tiebreak tiebreak) {
    const List<Option>& options = placements.options;
    List<int> order(options.size()), kept;
    for (int i = 0; i < size_of(order); ++i) order[i] = i, placements.allow(options[i]);
    const auto rank = [&](int i) { return std::pair(options[i].place, turns[i]); };
    std::ranges::sort(order, {},
                      [&](int i) { return std::tuple(rank(i), tiebreak(options[i].atom), i); });
    bool is_tied = false;
    for (auto first = order.begin(), last = first; first != order.end(); first = last) {
        last = std::find_if(first, order.end(), [&](int i) { return rank(i) != rank(*first); });
        const auto deny_all = [&] {
            kept.clear();
            for (auto i = first; i != last; ++i) {
                if (!placements.deny(options[*i])) kept.push_back(*i);
            }
        };
        deny_all();
        if (kept.empty() || size_of(kept) == last - first) continue;
        for (auto i = first; i != last; ++i) placements.allow(options[*i]);
        const bool is_free = std::ranges::any_of(kept, [&](int i) {
            const bool can_go = placements.deny(options[i]);
            placements.allow(options[i]);
            return can_go;
        });
        // Where one ring must give way or another, as in a dye, the charges' places decide.
        if (is_free && !options[*first].sign) continue;
        is_tied |= is_free;
        deny_all();
    }
    return is_tied;
}

// What each atom sees of the elements at growing distances. Hydrogens, isotopes, stereo and other
// fragments play no part, so a salt, its parent and its tautomers all choose alike.
using Surroundings = List<uint64_t>;
List<Surroundings> surroundings(const Structure& structure) {
    List<Surroundings> seen(structure.size(), Surroundings(scheme::resonance_radius));
    for (int step = 0; step < scheme::resonance_radius; ++step) {
        for (int atom = 0; atom < structure.size(); ++atom) {
            uint64_t sum = step ? mix(seen[atom][step - 1]) : structure.atoms[atom].element;
            for (const Link link : step ? structure.links(atom) : std::span<const Link>()) {
                if (structure.atoms[link.atom].element != H) sum += seen[link.atom][step - 1];
            }
            seen[atom][step] = mix(sum);
        }
    }
    return seen;
}

// Leaves of a system only what all its resonance structures share.
void blur(Structure& structure, const Conjugation& conjugation, const List<int>& system) {
    int charge = 0;
    for (const int atom : system) {
        const Site& site = conjugation.sites[atom];
        charge += site.written;
        structure.atoms[atom].charge = 4 * site.charge + site.pi;
        if (site.oxide >= 0) structure.atoms[site.oxide].charge = -1;
        for (const auto [other, bond] : structure.links(atom)) {
            if (conjugation.is_open[bond] || other == site.oxide) {
                structure.bonds[bond].mobility = Mobility::mobile;
            }
        }
    }
    structure.sets.push_back({{"charge", charge}, system});
    std::ranges::sort(structure.sets.back().members);
}

struct Choice {
    Choice(const Structure& structure, const Conjugation& conjugation, const List<int>& atoms,
           List<int>& scratch)
        : system(atoms), placements(structure, conjugation, atoms, scratch) {
        for (const Option& option : placements.options) {
            turns.push_back(option.sign ? turn_among_twins(structure, conjugation, option.atom)
                                        : 0);
        }
    }

    const List<int>& system;
    Placements placements;
    List<int> turns;
};

}  // namespace

bool choose_resonance(Structure& structure, Searcher& searcher) {
    if (!searcher.rules.joins_resonance()) return false;
    if (std::ranges::none_of(structure.atoms, &Atom::charge)) return false;
    const bool is_respelled = move_charges_off_centres(structure);
    const Conjugation conjugation(structure, true);
    List<int> scratch(structure.size());
    List<char> rewritten(structure.bonds.size());
    std::list<Choice> tied;
    bool has_cancelled = false, has_changed = is_respelled;
    for (const List<int>& system : conjugation.systems) {
        Choice& choice = tied.emplace_back(structure, conjugation, system, scratch);
        const bool cancels = choice.placements.cancel_charges();
        has_cancelled |= cancels;
        if (!cancels && keep_best(choice.placements, choice.turns, [](int) { return 0; })) continue;
        has_changed |= choice.placements.write(structure, rewritten);
        tied.pop_back();
    }
    if (has_changed) remark_resonance(structure, rewritten);
    // With fewer charges, the systems may be smaller.
    if (has_cancelled) return choose_resonance(structure, searcher), true;
    if (!tied.empty()) {
        Structure blurred = structure;
        for (const Choice& choice : tied) blur(blurred, conjugation, choice.system);
        // An ion may be more symmetric than any of its structures, and so make a mark idle.
        settle_stereo(blurred, searcher);
        const bool loses_marks = blurred.marks.size() < structure.marks.size();
        structure.marks = blurred.marks;
        if (loses_marks) return choose_resonance(structure, searcher), true;
        const List<int> position = searcher.positions(blurred);
        const List<Surroundings> seen = surroundings(structure);
        const auto tiebreak = [&](int atom) { return std::tie(seen[atom], position[atom]); };
        for (Choice& choice : tied) {
            keep_best(choice.placements, choice.turns, tiebreak);
            has_changed |= choice.placements.write(structure, rewritten);
        }
        if (has_changed) remark_resonance(structure, rewritten);
    }
    if (std::ranges::count(structure.bonds, Mobility::undecided, &Bond::mobility)) {
        settle_stereo(structure, searcher);
        localize(structure, searcher);
        return true;
    }
    return has_changed;
}

void drop_amidinium_marks(Structure& structure) {
    const auto cation_of = [&](const Mark& mark) {
        for (int end = 0; end < 2 && mark.shape == Shape::planar; ++end) {
            const Atom& atom = structure.atoms[mark.sites[end]];
            if (atom.element == N && atom.charge == 1) return mark.sites[end];
        }
        return -1;
    };
    if (std::ranges::none_of(structure.marks, [&](auto& mark) { return cation_of(mark) >= 0; }))
        return;
    const Conjugation conjugation(structure, false);
    List<int> scratch(structure.size());
    List<char> can_give(structure.size());
    for (const List<int>& system : conjugation.systems) {
        Placements placements(structure, conjugation, system, scratch);
        const auto is_iminium = [](const Option& option) {
            return option.place == Place::acylated_nitrogen ||
                   (option.place >= Place::iminium && option.place < Place::centre);
        };
        // Every other charge stays where it is written.
        for (const Option& option : placements.options) {
            if (!option.sign || is_iminium(option)) continue;
            if (conjugation.sites[option.atom].written * option.sign <= 0) placements.deny(option);
        }
        for (const Option& option : placements.options) {
            if (!is_iminium(option)) continue;
            can_give[option.atom] = placements.deny(option);
            placements.allow(option);
        }
    }
    std::erase_if(structure.marks, [&](const Mark& mark) {
        return cation_of(mark) >= 0 && can_give[cation_of(mark)];
    });
}

}  // namespace canondb::molecule
