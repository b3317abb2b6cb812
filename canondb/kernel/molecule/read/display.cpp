#include "molecule/read/display.hpp"

#include <utility>

#include "molecule/read/table.hpp"

namespace canondb::molecule {
namespace {

// The number in a field of a fixed width, or -1.
int number_at(std::string_view line, size_t start, size_t width = 4) {
    return line.size() < start + width ? -1 : integer(line.substr(start, width)).value_or(-1);
}

// Whether the line ends with `count` coordinates from `start` on.
bool has_coordinates(std::string_view line, size_t start, size_t count) {
    double value;
    if (line.size() != start + 10 * count) return false;
    for (; start < line.size(); start += 10) {
        if (!read_coordinate(line.substr(start, 10), value)) return false;
    }
    return true;
}

bool is_plain(std::string_view text) {
    return std::ranges::all_of(text, [](char c) { return c >= ' ' && c <= '~'; });
}

}  // namespace

bool Display::read(std::string_view line, Scanner& in) {
    if (line.starts_with("A  ")) return read_name(line, next_line(in));
    // Old programs repeat a superatom in this way, which RDKit passes over.
    if (line.starts_with("G  ")) {
        const std::string_view label = next_line(in);
        return is_plain(label) && !label.empty() && label.size() < 30 &&
               label.find("  ") == line.npos;
    }
    const std::string_view kind = line.substr(0, 6);
    if (kind == "M  STY") return read_types(line);
    if (kind == "M  SLB" || line.starts_with("M  SDS EXP")) {
        const size_t start = kind == "M  SLB" ? 9 : 13, width = kind == "M  SLB" ? 8 : 4;
        const int count = number_at(line, start - 3, 3);
        if (count < 1 || line.size() != start + count * width) return false;
        for (size_t at = start; at < line.size(); at += width) {
            // RDKit insists that the labels differ, as they do if each is its group's number.
            if (!group_at(line, at) || number_at(line, at + width - 4) != number_at(line, at))
                return false;
        }
        return true;
    }
    SGroup* group = group_at(line, 6);
    if (!group) return false;
    if (kind == "M  SMT") {
        if (line.size() < 12 || line.size() > 30 || !is_plain(line)) return false;
        return group->element = element_of(line.substr(11)), true;
    }
    if (kind == "M  SDI") return number_at(line, 10, 3) == 4 && has_coordinates(line, 13, 4);
    if (kind == "M  SBV") {
        return group->is_superatom && std::ranges::count(group->bonds, number_at(line, 10) - 1) &&
               has_coordinates(line, 14, 2);
    }
    return read_members(line, *group);
}

Display::SGroup* Display::group_at(std::string_view line, size_t start) {
    const auto found = groups_.find(number_at(line, start));
    return found == groups_.end() ? nullptr : &found->second;
}

bool Display::read_name(std::string_view line, std::string_view name) {
    const int atom = number_at(line, 3, 3) - 1;
    if (atom < 0 || atom >= size_of(record_.atoms) || name.size() > 8 || !is_plain(name))
        return false;
    is_named_.resize(record_.atoms.size());
    if (std::exchange(is_named_[atom], true)) return false;
    std::string symbol(name.substr(0, 2));
    if (symbol.size() == 2 && symbol[1] >= 'A' && symbol[1] <= 'Z') symbol[1] += 'a' - 'A';
    return is_one_of(record_.atoms[atom].element, element_of(symbol),
                     element_of(name.substr(0, 1)));
}

bool Display::read_types(std::string_view line) {
    const int count = number_at(line, 6, 3);
    if (count < 1 || std::ssize(line) != 9 + 8 * count) return false;
    for (size_t at = 9; at < line.size(); at += 8) {
        const std::string_view type = line.substr(at + 4, 4);
        const int number = number_at(line, at);
        if (number < 1 || (type != " SUP" && type != " MUL")) return false;
        if (!groups_.emplace(number, SGroup{type == " SUP"}).second) return false;
    }
    return true;
}

bool Display::read_members(std::string_view line, SGroup& group) {
    const std::string_view kind = line.substr(0, 6);
    const int count = number_at(line, 10, 3);
    if (count < 1 || std::ssize(line) != 13 + 4 * count) return false;
    for (size_t at = 13; at < line.size(); at += 4) {
        const int index = number_at(line, at) - 1;
        const auto holds = [&](int atom) { return std::ranges::count(group.atoms, atom) > 0; };
        spend(group.atoms.size());
        if (index < 0) return false;
        if (kind == "M  SAL" && index < size_of(record_.atoms) && !holds(index)) {
            group.atoms.push_back(index);
        } else if (kind == "M  SBL" && index < size_of(record_.bonds) &&
                   holds(record_.bonds[index].begin) != holds(record_.bonds[index].end)) {
            group.bonds.push_back(index);
        } else if (kind != "M  SPA" || !holds(index)) {
            return false;
        }
    }
    return true;
}

// See chem/aliases.py: an alias is a mere name if the other atoms have names too, and a superatom
// of one atom may be an abbreviation.
bool Display::is_idle() const {
    int heavy = 0;
    for (int atom = 0; atom < size_of(is_named_); ++atom) {
        if (record_.atoms[atom].element == H) continue;
        if (!is_named_[atom]) return false;
        ++heavy;
    }
    const auto lists_atoms = [&](const auto& entry) {
        const SGroup& group = entry.second;
        if (group.atoms.size() != 1 || !group.is_superatom) return !group.atoms.empty();
        return group.element == record_.atoms[group.atoms[0]].element;
    };
    return (is_named_.empty() || heavy >= 4) && std::ranges::all_of(groups_, lists_atoms);
}

}  // namespace canondb::molecule
