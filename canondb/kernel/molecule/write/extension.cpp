#include "molecule/write/extension.hpp"

#include <map>

#include "molecule/write/tags.hpp"
#include "molecule/write/traits.hpp"

namespace canondb::molecule {
namespace {

using std::to_string;
using namespace std::string_literals;

constexpr int hydrogen_bond = 14, zero_bond = 21;

// The type and the subtype of a bracket in a mol block, and its name in a CXSMILES.
constexpr std::array<std::string_view, 3> bracket_names[]{
    {"SRU", "", "n"},      {"MON", "", "mon"},    {"MER", "", "mer"},   {"COP", "", "co"},
    {"CRO", "", "xl"},     {"MOD", "", "mod"},    {"MIX", "", "mix"},   {"FOR", "", "f"},
    {"ANY", "", "any"},    {"GEN", "", "gen"},    {"COM", "", "c"},     {"GRA", "", "grf"},
    {"COP", "ALT", "alt"}, {"COP", "RAN", "ran"}, {"COP", "BLO", "blk"}};

std::string escaped(std::string_view text) {
    std::string out;
    for (const char c : text) {
        const bool is_plain = c > ' ' && std::string_view("$;,:|&.").find(c) == text.npos;
        out += is_plain || c < 0 ? std::string(1, c) : "&#"s.append(to_string(c)) + ";";
    }
    return out;
}

std::string joined(List<int> numbers, char separator = ',') {
    std::ranges::sort(numbers);
    std::string out;
    for (const int number : numbers) (out += to_string(number)) += separator;
    if (!out.empty()) out.pop_back();
    return out;
}

class Fields {
  public:
    Fields(const Structure& structure, const Layout& layout)
        : structure_(structure), layout_(layout) {}

    void add_traits() {
        if (std::ranges::none_of(structure_.atoms, &Atom::traits)) return;
        std::string names, points;
        std::array<List<int>, 4> radicals;
        for (const int atom : layout_.atoms) {
            const Traits traits(structure_, atom);
            const int place = layout_.place[atom];
            if (place) names += ';';
            names += escaped(traits.name);
            if (traits.radicals > 0 && traits.radicals < 4)
                radicals[traits.radicals].push_back(place);
            if (traits.attachment.empty()) continue;
            points += ":"s.append(to_string(place)) + ".molAttchpt." + escaped(traits.attachment);
        }
        if (size_of(names) >= structure_.size()) add("$", names + "$");
        add("atomProp", points);
        add("^1:", joined(radicals[1])), add("^2:", joined(radicals[2]));
        add("^5:", joined(radicals[3]));
    }

    void add_bonds(List<int> unspecified) {
        for (int& bond : unspecified) bond = layout_.bond_places[bond];
        add("ctu:", joined(unspecified));
        for (int index = 0; index < size_of(structure_.bonds); ++index) {
            const Bond& bond = structure_.bonds[index];
            if (bond.order == zero_bond) add("Z:", to_string(layout_.bond_places[index]));
            if (bond.order == hydrogen_bond) add("H:", half_bond(bond.begin, index));
        }
    }

    // Without coordinates, RDKit reads a wedge from the axis's first atom to that atom's earlier
    // ligand as counterclockwise. A wedge in a ring is least likely to mark a second axis.
    void add_axis(const Mark& mark) {
        const int axis = structure_.skeleton.bond(mark.sites[0], mark.sites[1]);
        const auto order = [&](int atom) {
            return std::pair(atom < 0, atom < 0 ? 0 : place(atom));
        };
        std::array<int, 2> earlier{};
        List<std::tuple<bool, int, int, int, int>> wedges;
        for (int end = 0; end < 2; ++end) {
            earlier[end] = std::ranges::min(mark.ligands(end), {}, order);
            int chains = 0;
            for (const Link link : structure_.links(mark.sites[end])) {
                chains += !structure_.skeleton.in_ring(link.bond);
            }
            for (const Link link : structure_.links(mark.sites[end])) {
                if (link.bond == axis || structure_.order(link) != single_bond) continue;
                wedges.emplace_back(is_on_axis(link.atom), chains, end, link.atom, link.bond);
            }
        }
        if (wedges.empty()) return;
        const auto [is_shared, chains, end, ligand, bond] = std::ranges::min(wedges);
        const bool is_earlier = place(mark.sites[end]) < place(mark.sites[1 - end]);
        bool rises = is_earlier != layout_.is_digit(axis);
        rises ^= ligand != earlier[end];
        rises ^= (earlier[0] != mark.ligands(0)[0]) != (earlier[1] != mark.ligands(1)[0]);
        add(rises ? "wU:" : "wD:", half_bond(mark.sites[end], bond));
    }

    void add_groups() {
        std::map<Group, List<int>> groups;
        for (const Mark& mark : structure_.marks) {
            if (mark.group == no_group) continue;
            groups[mark.group].push_back(place(holder_of(structure_, mark)));
        }
        List<std::pair<int, Group>> by_place;
        for (const auto& [group, atoms] : groups)
            by_place.emplace_back(std::ranges::min(atoms), group);
        std::ranges::sort(by_place);
        std::array<int, 2> counts{};
        for (const auto& [first, group] : by_place) {
            const std::string number = to_string(++counts[group % 2]);
            add((group % 2 ? "o" : "&") + number + ":", joined(groups[group]));
        }
    }

    void add_set(const AtomSet& set) {
        List<int> members;
        for (const int atom : set.members) members.push_back(place(atom));
        if (set.anchor >= 0)
            return add("m:"s.append(to_string(place(set.anchor))) + ":", joined(members, '.'));
        if (set.label.size() < 4) return;
        std::string connection = set.label[1].word;
        for (char& c : connection) c = c >= 'A' && c <= 'Z' ? char(c - 'A' + 'a') : c;
        for (const auto& [type, subtype, name] : bracket_names) {
            if (type != set.label[0].word || subtype != set.label[2].word) continue;
            add("Sg:"s.append(name) + ":",
                joined(members) + ":" + escaped(set.label[3].word) + ":" + connection + ":::");
        }
    }

    std::string text;

  private:
    int place(int atom) const { return layout_.place[atom]; }
    std::string half_bond(int atom, int bond) const {
        return to_string(place(atom)) + "." + to_string(layout_.bond_places[bond]);
    }
    bool is_on_axis(int atom) const {
        spend(structure_.marks.size());
        return std::ranges::any_of(structure_.marks, [&](const Mark& mark) {
            return mark.sites[0] == atom || mark.sites[mark.cores() - 1] == atom;
        });
    }
    void add(const std::string& name, const std::string& value) {
        if (!value.empty()) text.append(text.empty() ? "" : ",").append(name).append(value);
    }

    const Structure& structure_;
    const Layout& layout_;
};

}  // namespace

std::string write_extension(const Structure& structure, const Layout& layout,
                            const Slopes& slopes) {
    Fields fields(structure, layout);
    fields.add_traits();
    fields.add_bonds(slopes.unspecified);
    for (const Mark& mark : structure.marks) {
        if (mark.shape == Shape::atropic) fields.add_axis(mark);
    }
    fields.add_groups();
    for (const AtomSet& set : structure.sets) fields.add_set(set);
    return fields.text.empty() ? "" : " |" + fields.text + "|";
}

}  // namespace canondb::molecule
