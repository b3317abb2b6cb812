#include "molecule/read/molblock.hpp"

#include "molecule/read/drawing.hpp"
#include "molecule/read/table.hpp"
#include "molecule/read/valence.hpp"

namespace canondb::molecule {
namespace {

// Digits with a point, whatever the locale.
bool read_coordinate(std::string_view text, double& value) {
    Scanner in(text);
    while (in.take(' ')) {
    }
    if (in.rest().size() > 19) return false;
    const double sign = in.take('-') ? -1 : 1;
    uint64_t digits = 0, scale = 1;
    if (!is_digit(in.peek())) return false;
    while (is_digit(in.peek())) digits = 10 * digits + (in.next() - '0');
    if (in.take('.')) {
        for (; is_digit(in.peek()); scale *= 10) digits = 10 * digits + (in.next() - '0');
    }
    value = sign * static_cast<double>(digits) / static_cast<double>(scale);
    return in.at_end();
}

bool apply_valences(const Table& table) {
    for (const auto& [index, valence] : table.valences) {
        WrittenAtom& atom = table.record.atoms[index];
        atom.states_hydrogens = true;
        atom.hydrogens = valence;
        for (const Link link : table.record.skeleton.links(index)) {
            const int order = table.record.bonds[link.bond].order;
            if (order > triple_bond) return false;
            atom.hydrogens = std::max(atom.hydrogens - order, 0);
        }
    }
    return true;
}

bool read_table(Scanner& in, Table& table) {
    const std::string_view counts = next_line(in);
    if (counts.size() < 6 || counts.substr(0, 33).find_first_not_of(" 0123456789") != counts.npos) {
        return false;
    }
    const auto atoms = integer(counts.substr(0, 3)), bonds = integer(counts.substr(3, 3));
    const std::string_view version = counts.size() > 33 ? trimmed(counts.substr(33)) : "V2000";
    if (!atoms || !bonds || (counts.size() > 33 && counts.substr(34, 5) != version)) return false;
    if (version == "V3000") return !*atoms && !*bonds && read_v3000(in, table);
    return version == "V2000" && read_v2000(in, *atoms, *bonds, table);
}

}  // namespace

bool Table::add_atom(std::string_view symbol, std::string_view x, std::string_view y,
                     std::string_view z) {
    WrittenAtom& atom = record.atoms.emplace_back();
    atom.isotope = symbol == "D" ? 2 : symbol == "T" ? 3 : 0;
    atom.element = atom.isotope ? H : element_of(symbol);
    Point& point = record.points.emplace_back();
    return atom.element != dummy && read_coordinate(x, point.x) && read_coordinate(y, point.y) &&
           read_coordinate(z, point.z);
}

bool Table::add_bond(int begin, int end, int type, Direction direction) {
    if (std::min(begin, end) < 1 || std::max(begin, end) > size_of(record.atoms)) return false;
    if (begin == end || type < 1 || type > 4) return false;
    const bool is_crossed = direction == Direction::crossed;
    if (direction != Direction::none && type != (is_crossed ? double_bond : single_bond))
        return false;
    record.bonds.push_back({begin - 1, end - 1, type == 4 ? aromatic_bond : type, 0, direction,
                            is_crossed ? BondStereo::any : BondStereo::none});
    has_wedges |= record.bonds.back().is_wedged();
    return true;
}

std::optional<Record> read_molblock(std::string_view text) {
    std::optional<Record> record(std::in_place);
    record->is_drawn = true;
    Scanner in(text);
    next_line(in);
    const std::string_view program = next_line(in);
    next_line(in);
    Table table{*record};
    const auto is_read = [&] {
        // A second table is an error, which RDKit's path words.
        if (!read_table(in, table) || in.rest().find("M  END") != text.npos) return false;
        if (!link_atoms(*record) || !apply_valences(table) || !check_valences(*record))
            return false;
        const auto is_placed = [](Point point) { return point != Point{}; };
        if (std::ranges::none_of(record->points, is_placed) &&
            (table.has_parities || table.has_wedges)) {
            return false;
        }
        const std::string_view code = program.substr(std::min<size_t>(program.size(), 20), 2);
        const auto is_raised = [](Point point) { return std::abs(point.z) > 1e-3; };
        record->is_3d = std::ranges::any_of(record->points, is_raised) ||
                        ((code == "3D" || code == "3d") && !table.has_wedges);
        return tag_centres(*record) && kekulize(*record);
    };
    if (!is_read()) record.reset();
    return record;
}

}  // namespace canondb::molecule
