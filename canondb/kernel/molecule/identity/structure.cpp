#include "molecule/identity/structure.hpp"

namespace canondb::molecule {
namespace {

// In these three, `place` gives each atom's new index, or `hydrogen` for one that goes.
Bond moved(Bond bond, const List<int>& place) {
    return {place[bond.begin], place[bond.end], bond.order, bond.mobility};
}

Mark moved(Mark mark, const List<int>& place) {
    for (int& site : mark.all()) site = site < 0 ? site : place[site];
    return mark;
}

AtomSet moved(AtomSet set, const List<int>& place) {
    for (int& member : set.members) member = place[member];
    std::erase(set.members, hydrogen);
    if (set.anchor >= 0) set.anchor = place[set.anchor];
    return set;
}

// An atom of a set, or -1 for a set that speaks of the whole structure.
int any_atom(const AtomSet& set) { return set.members.empty() ? set.anchor : set.members[0]; }

void remove_atoms(Structure& structure, const List<char>& kept) {
    List<int> place(structure.size(), hydrogen);
    int count = 0;
    for (int atom = 0; atom < structure.size(); ++atom) {
        if (kept[atom]) structure.atoms[place[atom] = count++] = structure.atoms[atom];
    }
    structure.atoms.resize(count);
    std::erase_if(structure.bonds, [&](Bond bond) { return !kept[bond.begin] || !kept[bond.end]; });
    std::erase_if(structure.marks, [&](const Mark& mark) {
        return !kept[mark.sites[0]] || !kept[mark.sites[mark.cores() - 1]];
    });
    for (Bond& bond : structure.bonds) bond = moved(bond, place);
    for (Mark& mark : structure.marks) mark = moved(mark, place);
    for (AtomSet& set : structure.sets) set = moved(set, place);
    structure.relink();
}

}  // namespace

int Structure::valence(int atom) const {
    int sum = atoms[atom].hydrogens;
    for (const Link link : links(atom)) sum += bonds[link.bond].is_covalent() ? order(link) : 0;
    return sum;
}

bool Structure::is_saturated(int atom) const {
    return std::ranges::all_of(links(atom), [&](Link link) { return order(link) == single_bond; });
}

bool Structure::is_in_set(int atom) const {
    if (sets.empty()) return false;
    spend(sets.size());
    return std::ranges::any_of(sets, [&](const AtomSet& set) { return set.holds(atom); });
}

Link Structure::inner_link(const Mark& mark, int end) const {
    const auto is_inner = [&](Link link) {
        return !std::ranges::count(mark.ligands(end), link.atom);
    };
    return *std::ranges::find_if(links(mark.sites[end]), is_inner);
}

void Structure::keep(const List<char>& kept) {
    std::erase_if(sets,
                  [&](const AtomSet& set) { return any_atom(set) >= 0 && !kept[any_atom(set)]; });
    remove_atoms(*this, kept);
}

void Structure::fold_hydrogens() {
    List<char> kept;
    for (int index = 0; index < size(); ++index) {
        if (!atoms[index].is_like({H}) || degree(index) != 1) continue;
        const Link host = links(index)[0];
        // A hydrogen that ends a polymer is outside the bracket, and must not join the repeat unit.
        const auto parts = [&](const AtomSet& set) {
            return set.holds(index) != set.holds(host.atom);
        };
        if (!sets.empty()) spend(sets.size());
        if (order(host) != single_bond || std::ranges::any_of(sets, parts)) continue;
        kept.resize(size(), true);
        kept[index] = false;
        ++atoms[host.atom].hydrogens;
    }
    if (!kept.empty()) remove_atoms(*this, kept);
    std::ranges::sort(sets);
    sets.erase(std::unique(sets.begin(), sets.end()), sets.end());
}

Fragments::Fragments(const Structure& structure) {
    if (structure.skeleton.fragments() == 1) {
        of_atom.resize(structure.size());
        count = 1;
        return;
    }
    List<Tie> ties;
    for (const Bond& bond : structure.bonds) ties.push_back({bond.begin, bond.end});
    for (const AtomSet& set : structure.sets) {
        const int hub = set.anchor >= 0 ? set.anchor : any_atom(set);
        for (const int member : set.members) {
            if (member != hub) ties.push_back({hub, member});
        }
    }
    count = Links(structure.size(), ties).label_components(of_atom);
}

List<Structure> split(const Structure& structure, const Fragments& fragments) {
    List<Structure> parts(fragments.count);
    const auto part = [&](int atom) -> Structure& { return parts[fragments.of_atom[atom]]; };
    List<int> place(structure.size());
    for (int index = 0; index < structure.size(); ++index) {
        place[index] = part(index).size();
        Atom& atom = part(index).atoms.emplace_back(structure.atoms[index]);
        if (!atom.traits) continue;
        std::vector<Label>& traits = part(index).traits;
        const Label& label = structure.traits[atom.traits - 1];
        atom.traits = 1 + static_cast<int>(std::ranges::find(traits, label) - traits.begin());
        if (atom.traits > size_of(traits)) traits.push_back(label);
    }
    for (const Bond& bond : structure.bonds) part(bond.begin).bonds.push_back(moved(bond, place));
    for (const Mark& mark : structure.marks)
        part(mark.sites[0]).marks.push_back(moved(mark, place));
    for (const AtomSet& set : structure.sets) {
        if (any_atom(set) >= 0) {
            part(any_atom(set)).sets.push_back(moved(set, place));
        } else {
            for (Structure& each : parts) each.sets.push_back(set);
        }
    }
    for (Structure& each : parts) each.relink();
    return parts;
}

}  // namespace canondb::molecule
