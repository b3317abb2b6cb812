#include "molecule/read/molblock.hpp"

#include "molecule/read/drawing.hpp"
#include "molecule/read/table.hpp"
#include "molecule/read/valence.hpp"

namespace canondb::molecule {
namespace {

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

bool has_stated_hydrogens(const Table& table) {
    const Record& record = table.record;
    return std::ranges::all_of(table.least_hydrogens, [&](std::pair<int, int> stated) {
        const auto is_hydrogen = [&](Link link) { return record.atoms[link.atom].element == H; };
        const auto drawn = std::ranges::count_if(record.skeleton.links(stated.first), is_hydrogen);
        return record.atoms[stated.first].hydrogens + drawn >= stated.second;
    });
}

// Whether so few bonds leave the plane that chem/mending.py may take the z values for strays.
bool may_be_flat(const Record& record) {
    const auto is_steep = [&](const WrittenBond& bond) {
        const Point step = record.points[bond.end] - record.points[bond.begin];
        return std::abs(step.z) > 0.06 * length(step);
    };
    return std::ranges::count_if(record.bonds, is_steep) <=
           4 * std::max(1, size_of(record.atoms) / 10);
}

bool read_table(Scanner& in, Table& table) {
    const std::string_view counts = next_line(in);
    if (counts.size() < 6 || counts.substr(0, 33).find_first_not_of(" 0123456789") != counts.npos) {
        return false;
    }
    const auto atoms = integer(counts.substr(0, 3)), bonds = integer(counts.substr(3, 3));
    const std::string_view version = counts.size() > 33 ? trimmed(counts.substr(33)) : "V2000";
    if (!atoms || !bonds || (counts.size() > 33 && counts.substr(34, 5) != version)) return false;
    table.is_chiral = counts.size() >= 15 && integer(counts.substr(12, 3)).value_or(0);
    if (version == "V3000") return !*atoms && !*bonds && read_v3000(in, table);
    return version == "V2000" && read_v2000(in, *atoms, *bonds, table);
}

}  // namespace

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

static std::optional<Record> read(std::string_view text, bool reads_flag) {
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
        if (!has_stated_hydrogens(table)) return false;
        record->is_racemic = reads_flag && !table.is_chiral;
        const auto is_placed = [](Point point) { return point != Point{}; };
        if (std::ranges::none_of(record->points, is_placed) &&
            (table.has_parities || table.has_wedges)) {
            return false;
        }
        const std::string_view code = program.substr(std::min<size_t>(program.size(), 20), 2);
        const auto is_raised = [](Point point) { return std::abs(point.z) > 1e-3; };
        const bool has_depth = std::ranges::any_of(record->points, is_raised);
        if (has_depth && (table.has_wedges || code == "2D" || code == "2d") && may_be_flat(*record))
            return false;
        record->is_3d = has_depth || ((code == "3D" || code == "3d") && !table.has_wedges);
        return tag_centres(*record) && kekulize(*record);
    };
    if (!is_read()) record.reset();
    return record;
}

std::optional<Record> read_molblock(std::string_view text) { return read(text, false); }

std::optional<Record> read_flagged_molblock(std::string_view text) { return read(text, true); }

std::optional<bool> flag_of_wedges(std::string_view text) {
    Scanner in(text);
    for (int line = 0; line < 3; ++line) next_line(in);
    const std::string_view counts = next_line(in);
    if (counts.size() < 15) return std::nullopt;
    if (counts.find("V3000") != counts.npos) {
        next_line(in);
        const std::string_view line = trimmed(next_line(in)), rest = in.rest();
        const std::string_view bonds = rest.substr(std::min(rest.find("BEGIN BOND"), rest.size()));
        const auto has = [&](std::string_view word) { return bonds.find(word) != bonds.npos; };
        if (!(has("CFG=1") || has("CFG=3")) || has("MDLV30/STE")) return std::nullopt;
        return !line.ends_with(" 0");
    }
    const int atoms = integer(counts.substr(0, 3)).value_or(0);
    const int bonds = integer(counts.substr(3, 3)).value_or(0);
    for (int row = 0; row < atoms + bonds; ++row) {
        const std::string_view line = next_line(in);
        if (row >= atoms && line.size() > 11 && is_one_of(line[11], '1', '6'))
            return integer(counts.substr(12, 3)).value_or(0) != 0;
    }
    return std::nullopt;
}

}  // namespace canondb::molecule
