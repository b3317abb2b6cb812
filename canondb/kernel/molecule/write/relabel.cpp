#include "molecule/write/relabel.hpp"

#include <map>

namespace canondb::molecule {
namespace {

void settle_groups(List<Mark>& marks) {
    std::map<Group, List<Mark>> groups;
    for (const Mark& mark : marks) {
        if (mark.group != no_group) groups[mark.group].push_back(mark.in_group(mark.group % 2));
    }
    std::erase_if(marks, [](const Mark& mark) { return mark.group != no_group; });
    List<List<Mark>> settled;
    for (auto& [group, members] : groups) {
        List<Mark> mirror = members;
        for (Mark& mark : mirror) mark = mark.inverted().lowest_view();
        std::ranges::sort(members), std::ranges::sort(mirror);
        settled.push_back(std::min(members, mirror));
    }
    std::ranges::sort(settled);
    for (int number = 0; number < size_of(settled); ++number) {
        for (const Mark& mark : settled[number]) {
            marks.push_back(mark.in_group(make_group(mark.group, number)));
        }
    }
}

}  // namespace

Structure relabelled(const Structure& structure, std::span<const int> order) {
    List<int> position(structure.size());
    for (int place = 0; place < structure.size(); ++place) position[order[place]] = place;
    Structure result{structure.atoms, structure.bonds, {},
                     structure.marks, structure.sets,  structure.traits};
    for (int atom = 0; atom < structure.size(); ++atom) {
        result.atoms[position[atom]] = structure.atoms[atom];
    }
    for (Bond& bond : result.bonds) {
        bond.begin = position[bond.begin], bond.end = position[bond.end];
        if (bond.order != dative_bond && bond.begin > bond.end) std::swap(bond.begin, bond.end);
    }
    std::ranges::sort(result.bonds, {}, [](Bond bond) { return std::pair(bond.begin, bond.end); });
    result.relink();
    for (Mark& mark : result.marks) {
        for (int& site : mark.all()) site = site < 0 ? site : position[site];
        mark = mark.lowest_view();
    }
    settle_groups(result.marks);
    std::ranges::sort(result.marks);
    for (AtomSet& set : result.sets) {
        for (int& member : set.members) member = position[member];
        std::ranges::sort(set.members);
        if (set.anchor >= 0) set.anchor = position[set.anchor];
    }
    std::ranges::sort(result.sets);
    return result;
}

}  // namespace canondb::molecule
