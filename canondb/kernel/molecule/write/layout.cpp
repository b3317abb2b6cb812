#include "molecule/write/layout.hpp"

namespace canondb::molecule {
namespace {

// Toolkits differ on the mark of such a centre if it starts the text or has a ring digit.
List<char> find_delicate(const Structure& structure) {
    List<char> is_delicate(structure.size());
    for (const Mark& mark : structure.marks) {
        if (mark.cores() == 1 && mark.has(lone_pair)) is_delicate[mark.sites[0]] = true;
    }
    return is_delicate;
}

// For each component, an end of it that lies far out, so that the text has few nested branches.
List<int> find_roots(const Structure& structure, const List<char>& is_delicate) {
    List<int> roots, queue, distance(structure.size(), -1);
    queue.reserve(structure.size());
    for (int first = 0; first < structure.size(); ++first) {
        if (distance[first] >= 0) continue;
        distance[first] = 0;
        queue.assign(1, first);
        for (size_t next = 0; next < queue.size(); ++next) {
            for (const Link link : structure.links(queue[next])) {
                if (distance[link.atom] >= 0) continue;
                distance[link.atom] = distance[queue[next]] + 1;
                queue.push_back(link.atom);
            }
        }
        roots.push_back(std::ranges::min(queue, {}, [&](int atom) {
            const int element = structure.atoms[atom].element;
            return std::tuple(is_delicate[atom], element == H, structure.degree(atom),
                              !is_one_of(element, C, dummy), -distance[atom]);
        }));
    }
    return roots;
}

}  // namespace

Layout::Layout(const Structure& structure)
    : place(structure.size()),
      parent(structure.size(), {-1, -1}),
      bond_places(structure.bonds.size()),
      start_(structure.size() + 1),
      is_digit_(structure.bonds.size(), true) {
    links_.reserve(2 * structure.bonds.size());
    for (int atom = 0; atom < structure.size(); ++atom) {
        links_.insert(links_.end(), structure.links(atom).begin(), structure.links(atom).end());
        start_[atom + 1] = size_of(links_);
    }
    order_atoms(structure, grow_forest(structure));
    int count = 0;
    for (const int atom : atoms) {
        std::sort(
            links_.begin() + start_[atom], links_.begin() + start_[atom + 1], [&](Link a, Link b) {
                const auto key = [&](Link link) {
                    const int kind = is_digit_[link.bond] ? 1 : 2;
                    return std::pair(link.bond == parent[atom].bond ? 0 : kind, place[link.atom]);
                };
                return key(a) < key(b);
            });
        for (const Link link : links(atom)) {
            if (place[link.atom] < place[atom]) bond_places[link.bond] = count++;
        }
    }
}

int Layout::rank(int atom, int ligand) const {
    if (ligand < 0) return (parent[atom].atom >= 0 ? 4 : 0) + ligand;
    const auto all = links(atom);
    return 4 * static_cast<int>(std::ranges::find(all, ligand, &Link::atom) - all.begin());
}

// Searches depth first, along multiple bonds before single ones. All bonds of a delicate centre
// join the tree as soon as it is in sight. Returns the atoms, each after its parent.
List<int> Layout::grow_forest(const Structure& structure) {
    const List<char> is_delicate = find_delicate(structure);
    List<char> is_reached(structure.size());
    List<int> reached, stack;
    reached.reserve(structure.size()), stack.reserve(structure.size());
    const auto reach = [&](int atom, Link from) {
        is_reached[atom] = true;
        parent[atom] = from;
        if (from.atom >= 0) is_digit_[from.bond] = false;
        reached.push_back(atom), stack.push_back(atom);
    };
    const auto enter = [&](int first, Link from) {
        size_t next = reached.size();
        for (reach(first, from); next < reached.size(); ++next) {
            const int atom = reached[next];
            for (const auto [other, bond] : structure.links(atom)) {
                if (is_reached[other] || !(is_delicate[atom] || is_delicate[other])) continue;
                reach(other, {atom, bond});
            }
        }
    };
    for (const int root : find_roots(structure, is_delicate)) {
        for (enter(root, {-1, -1}); !stack.empty();) {
            const int atom = stack.back();
            const Link* best = nullptr;
            spend(structure.degree(atom));
            for (const Link& link : structure.links(atom)) {
                if (is_reached[link.atom]) continue;
                if (!best || structure.order(link) > structure.order(*best)) best = &link;
            }
            best ? enter(best->atom, {atom, best->bond}) : stack.pop_back();
        }
    }
    return reached;
}

// Large components come first, and at each atom the largest branch comes last.
void Layout::order_atoms(const Structure& structure, const List<int>& reached) {
    List<int> weight(structure.size(), 1), stack;
    for (auto atom = reached.rbegin(); atom != reached.rend(); ++atom) {
        if (parent[*atom].atom >= 0) weight[parent[*atom].atom] += weight[*atom];
        if (parent[*atom].atom < 0) stack.push_back(*atom);
    }
    std::ranges::sort(stack, {}, [&](int root) { return std::pair(weight[root], -root); });
    atoms.reserve(structure.size());
    while (!stack.empty()) {
        const int atom = stack.back();
        stack.pop_back();
        place[atom] = size_of(atoms);
        atoms.push_back(atom);
        const int height = size_of(stack);
        for (const Link link : structure.links(atom)) {
            if (parent[link.atom].bond == link.bond) stack.push_back(link.atom);
        }
        std::ranges::sort(std::span(stack).subspan(height), {}, [&](int child) {
            return std::tuple(-weight[child], structure.order(parent[child]), -child);
        });
    }
}

}  // namespace canondb::molecule
