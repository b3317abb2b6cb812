// The connection table of a mol block: what the readers of its two versions share.
#pragma once

#include <optional>

#include "molecule/read/scanner.hpp"
#include "molecule/record.hpp"

namespace canondb::molecule {

struct Table {
    Record& record;
    // Each atom with a stated valence, and that valence.
    List<std::pair<int, int>> valences = {};
    // Each atom whose query column asks for hydrogens, and for how many.
    List<std::pair<int, int>> least_hydrogens = {};
    bool has_mass_differences = false;
    bool has_coded_radicals = false;  // by the charge code 4
    bool is_chiral = false;           // the flag
    bool has_parities = false;
    // Whether a bond has a mark that RDKit takes for a sign of a flat drawing.
    bool has_wedges = false;

    bool add_atom(std::string_view symbol, std::string_view x, std::string_view y,
                  std::string_view z);
    // The atoms count from 1.
    bool add_bond(int begin, int end, int type, Direction direction);
};

// Each of these reads the lines after the counts line, up to "M  END".
bool read_v2000(Scanner& in, int atoms, int bonds, Table& table);
bool read_v3000(Scanner& in, Table& table);

// Digits with a point, whatever the locale.
bool read_coordinate(std::string_view text, double& value);

inline std::string_view next_line(Scanner& in) {
    std::string_view line = in.until('\n');
    if (line.ends_with('\r')) line.remove_suffix(1);
    return line;
}

// A whole number with its sign, after any spaces.
inline std::optional<int> integer(std::string_view text) {
    Scanner in(text);
    while (in.take(' ')) {
    }
    const int sign = in.take('-') ? -1 : 1, size = in.number();
    return size >= 0 && in.at_end() ? std::optional(sign * size) : std::nullopt;
}

}  // namespace canondb::molecule
