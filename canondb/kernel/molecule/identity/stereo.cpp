#include "molecule/identity/stereo.hpp"

#include <map>
#include <optional>

#include "molecule/identity/cages.hpp"
#include "molecule/identity/stability.hpp"

namespace canondb::molecule {
namespace {

using Marks = List<Mark>;

// Some marks say nothing if all of `variants`, each of which stands in for them, are one molecule.
// Then `otherwise` takes their place.
struct Doubt {
    List<Marks> variants;
    Marks otherwise = {};

    const Marks& marks() const { return variants[0]; }
};

// Puts `added` in place of whatever `marks` has on the atoms of `removed`.
void replace(Marks& marks, const Marks& removed, const Marks& added) {
    spend(marks.size() * removed.size());
    std::erase_if(marks, [&](const Mark& mark) {
        return std::ranges::count(removed, mark.core(), &Mark::core);
    });
    marks.insert(marks.end(), added.begin(), added.end());
}

Marks in_group(Marks marks, Group group) {
    for (Mark& mark : marks) mark.group = group;
    return marks;
}

Doubt inversion(const Marks& marks) {
    Doubt doubt{{marks, marks}};
    for (Mark& mark : doubt.variants[1]) mark = mark.inverted();
    return doubt;
}

// What might say nothing. A mark whose ligands all differ always says something.
List<Doubt> find_doubts(const Structure& structure, const List<MarkedCage>& cages) {
    List<Doubt> doubts;
    Marks free = structure.marks;
    std::map<Group, List<Marks>> tied;
    for (const MarkedCage& cage : cages) {
        Marks written;
        for (const Mark& mark : free) {
            if (std::ranges::count(cage.marks, mark.core(), &Mark::core)) written.push_back(mark);
        }
        replace(free, cage.marks, {});
        if (written.empty()) continue;
        const bool is_one_group =
            std::ranges::count(written, written[0].group, &Mark::group) == size_of(written);
        const Group group = is_one_group ? written[0].group : no_group;
        doubts.push_back(inversion(in_group(cage.marks, group)));
        if (group != no_group) tied[group].push_back(written);
    }
    for (const Mark& mark : free) {
        if (!is_tied(structure, mark)) continue;
        Doubt& doubt = doubts.emplace_back();
        for (const Sites& order : arrangements(mark.shape)) {
            doubt.variants.push_back({mark.arranged(order)});
        }
        if (mark.group != no_group) tied[mark.group].push_back({mark});
    }
    // Marks leave their group, and become absolute, if inverting them changes nothing: all of a
    // meso form, or the two on a 1,4-disubstituted ring.
    const auto may_leave = [&](const Marks& marks) {
        spend(100 * marks.size());
        doubts.emplace_back(inversion(marks)).otherwise = in_group(marks, no_group);
    };
    std::map<Group, Marks> groups;
    for (const Mark& mark : structure.marks) {
        if (mark.group != no_group) groups[mark.group].push_back(mark);
    }
    for (const auto& [group, members] : groups) {
        may_leave(members);
        const List<Marks>& units = tied[group];
        for (size_t a = 0; a < units.size(); ++a) {
            for (size_t b = a + 1; b < units.size(); ++b) {
                Marks both = units[a];
                both.insert(both.end(), units[b].begin(), units[b].end());
                may_leave(both);
            }
        }
    }
    return doubts;
}

// Compares the variants of a doubt within the fragments that hold it.
class IdleTest {
  public:
    IdleTest(const Structure& structure, Searcher& searcher)
        : structure_(structure), fragments_(structure), searcher_(searcher) {}

    bool operator()(const Doubt& doubt) {
        const auto variant = [&](int index) {
            Marks marks = structure_.marks;
            replace(marks, doubt.marks(), doubt.variants[index]);
            std::ranges::sort(marks);
            return marks;
        };
        List<char> is_held(fragments_.count);
        for (const Mark& mark : doubt.marks()) is_held[fragments_.of_atom[mark.sites[0]]] = true;
        // The first variant is mostly the molecule as it stands, whichever mark is in doubt.
        if (Marks first = variant(0); first != first_ || is_held != is_held_) {
            first_ = std::move(first), is_held_ = std::move(is_held);
            first_form_ = form(first_);
        }
        for (int index = 1; index < size_of(doubt.variants); ++index) {
            if (form(variant(index)) != first_form_) return false;
        }
        return true;
    }

  private:
    const std::string& form(const Marks& marks) {
        if (fragments_.count == 1) return searcher_.form(structure_, marks, true);
        List<char> kept;
        for (const int fragment : fragments_.of_atom) kept.push_back(is_held_[fragment]);
        Structure part = structure_;
        part.marks = marks;
        part.keep(kept);
        return searcher_.form(part, part.marks, true);
    }

    const Structure& structure_;
    const Fragments fragments_;
    Searcher& searcher_;
    Marks first_;
    List<char> is_held_;
    std::string first_form_;
};

// Dropping comes before leaving a group, and larger units before smaller ones.
auto rank(const Doubt& doubt, const List<int>& position) {
    List<Core> places;
    for (const Mark& mark : doubt.marks()) {
        const int a = position[mark.sites[0]], b = position[mark.sites[mark.cores() - 1]];
        places.push_back({std::min(a, b), a == b ? -1 : std::max(a, b)});
    }
    std::ranges::sort(places);
    return std::tuple(!doubt.otherwise.empty(), -size_of(places), places);
}

// Drops one at a time, in canonical order. In cis,trans-1,3,5-trimethylcyclohexane, each of two
// marks says nothing only while the other is there. The reverse takes more than dropping one
// absolute mark: a group that loses members, or a cage that loses an impossible marking. Only then
// is everything looked at again.
void drop_idle(Structure& structure, const List<MarkedCage>& cages, Searcher& searcher) {
    List<Doubt> doubts = find_doubts(structure, cages);
    if (doubts.empty()) return;
    IdleTest is_idle(structure, searcher);
    const auto says_something = [&](const Doubt& doubt) { return !is_idle(doubt); };
    std::erase_if(doubts, says_something);
    while (!doubts.empty()) {
        auto next = doubts.begin();
        if (doubts.size() > 1) {
            const List<int> position = searcher.positions(structure);
            next = std::ranges::min_element(doubts, {}, [&](auto& d) { return rank(d, position); });
        }
        const Doubt first = std::move(*next);
        doubts.erase(next);
        if (!is_idle(first)) continue;
        replace(structure.marks, first.marks(), first.otherwise);
        if (first.marks().size() > 1 || first.marks()[0].group != no_group) {
            doubts = find_doubts(structure, cages);
            std::erase_if(doubts, says_something);
        }
    }
}

}  // namespace

void settle_stereo(Structure& structure, Searcher& searcher) {
    std::erase_if(structure.marks, [&](const Mark& mark) { return !can_hold(structure, mark); });
    if (structure.marks.empty()) return;
    searcher.assign_cells(structure);
    const List<MarkedCage> cages = marked_cages(structure);
    for (const MarkedCage& cage : cages) {
        if (cage.fits) replace(structure.marks, cage.marks, cage.marks);
    }
    drop_idle(structure, cages, searcher);
}

}  // namespace canondb::molecule
