// The fixed columns of a V2000 table.
#include <utility>

#include "molecule/read/display.hpp"
#include "molecule/read/table.hpp"

namespace canondb::molecule {
namespace {

// Reads the columns of three characters from `start` on. A blank or missing one holds 0.
template <size_t count>
bool read_columns(std::string_view line, size_t start, std::array<int, count>& values) {
    values = {};
    for (int& value : values) {
        if (start >= line.size()) return true;
        const std::string_view column = line.substr(start, 3);
        start += 3;
        if (column.size() == 3 && column[0] == ' ' && column[1] == ' ' && is_digit(column[2])) {
            value = column[2] - '0';
        } else if (!trimmed(column).empty()) {
            if (column.size() < 3 || !integer(column)) return false;
            value = *integer(column);
        }
    }
    return true;
}

bool read_atom(std::string_view line, Table& table) {
    if (line.size() < 34 || line[30] != ' ') return false;
    const std::string_view symbol = trimmed(line.substr(31, 3));
    if (!table.add_atom(symbol, line.substr(0, 10), line.substr(10, 10), line.substr(20, 10)))
        return false;
    const std::string_view mass_difference = line.substr(34, 2);
    table.has_mass_differences |= mass_difference != " 0" && !trimmed(mass_difference).empty();
    std::array<int, 11> columns;
    if (!read_columns(line, 36, columns)) return false;
    enum { charge, parity, hydrogen_query, stereo_care, valence };
    if (columns[charge] < 0 || columns[charge] > 7) return false;
    table.has_coded_radicals |= columns[charge] == 4;
    if (columns[hydrogen_query] < 0 || columns[valence] < 0 || columns[valence] > 15) return false;
    if (columns[hydrogen_query]) {
        table.least_hydrogens.emplace_back(size_of(table.record.atoms) - 1,
                                           columns[hydrogen_query] - 1);
    }
    table.record.atoms.back().charge = columns[charge] ? 4 - columns[charge] : 0;
    table.has_parities |= columns[parity] != 0;
    if (columns[valence])
        table.valences.emplace_back(size_of(table.record.atoms) - 1, columns[valence] % 15);
    return true;
}

bool read_bond(std::string_view line, Table& table) {
    std::array<int, 7> columns;
    enum { begin, end, type, stereo, unused, topology };
    if (!read_columns(line, 0, columns) || !is_one_of(columns[topology], 0, 1, 2)) return false;
    const int code = columns[stereo];
    if (!is_one_of(code, 0, 1, 3, 4, 6)) return false;
    const Direction direction = code == 1   ? Direction::wedge
                                : code == 6 ? Direction::hash
                                : code == 4 ? Direction::wavy
                                : code == 3 ? Direction::crossed
                                            : Direction::none;
    table.has_wedges |= direction == Direction::crossed;
    return table.add_bond(columns[begin], columns[end], columns[type], direction);
}

// Calls `apply` with each atom and value of a line such as "M  CHG  1   7  -1".
template <class Apply>
bool read_pairs(std::string_view line, Record& record, Apply apply) {
    const int count = integer(line.substr(6, 3)).value_or(0);
    if (count < 1 || std::ssize(line) < 9 + 8 * count) return false;
    for (int i = 0; i < count; ++i) {
        const auto atom = integer(line.substr(9 + 8 * i, 4)),
                   value = integer(line.substr(13 + 8 * i, 4));
        if (!atom || !value || *atom < 1 || *atom > size_of(record.atoms)) return false;
        if (!apply(record.atoms[*atom - 1], *value)) return false;
    }
    return trimmed(line.substr(9 + 8 * count)).empty();
}

}  // namespace

bool read_v2000(Scanner& in, int atoms, int bonds, Table& table) {
    Record& record = table.record;
    record.atoms.reserve(atoms), record.points.reserve(atoms), record.bonds.reserve(bonds);
    for (int atom = 0; atom < atoms; ++atom) {
        if (!read_atom(next_line(in), table)) return false;
    }
    for (int bond = 0; bond < bonds; ++bond) {
        if (!read_bond(next_line(in), table)) return false;
    }
    const auto charge = [](WrittenAtom& atom, int value) {
        return std::abs(atom.charge = value) < 10;
    };
    const auto mass = [](WrittenAtom& atom, int value) { return (atom.isotope = value) > 0; };
    const auto doublet = [](WrittenAtom& atom, int value) { return atom.radicals = 1, value == 2; };
    Display display(record);
    for (bool has_charges = false;;) {
        const std::string_view line = next_line(in), kind = line.substr(0, 6);
        if (kind == "M  END")
            return !table.has_mass_differences && !table.has_coded_radicals && display.is_idle();
        // Such a line supersedes all mass differences of the atom lines.
        if (kind == "M  ISO") table.has_mass_differences = false;
        // The first of these lines supersedes all charges and radicals of the atom lines.
        if ((kind == "M  CHG" || kind == "M  RAD") && !std::exchange(has_charges, true)) {
            for (WrittenAtom& atom : record.atoms) atom.charge = 0;
            table.has_coded_radicals = false;
        }
        const bool is_read = kind == "M  CHG"   ? read_pairs(line, record, charge)
                             : kind == "M  ISO" ? read_pairs(line, record, mass)
                             : kind == "M  RAD" ? read_pairs(line, record, doublet)
                                                : display.read(line, in);
        if (!is_read) return false;
    }
}

}  // namespace canondb::molecule
