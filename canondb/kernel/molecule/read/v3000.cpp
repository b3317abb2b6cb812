// The keywords of a V3000 table.
#include <utility>

#include "molecule/read/table.hpp"

namespace canondb::molecule {
namespace {

class Reader {
  public:
    Reader(Scanner& in, Table& table) : in_(in), table_(table), record_(table.record) {}

    bool read() {
        if (!takes_line("BEGIN CTAB") || !next() || word() != "COUNTS") return false;
        const int atoms = number(), bonds = number();
        if (atoms < 1 || atoms > max_atoms || bonds < 0 || number() != 0 || number() != 0)
            return false;
        const int flag = number();
        if (!is_one_of(flag, 0, 1) || !line_.at_end()) return false;
        table_.is_chiral = flag;
        if (!read_block("ATOM", atoms, &Reader::read_atom)) return false;
        if (bonds && !read_block("BOND", bonds, &Reader::read_bond)) return false;
        if (!next()) return false;
        if (line_.rest() == "BEGIN COLLECTION") {
            for (int group = 0; next() && line_.rest() != "END COLLECTION"; ++group) {
                if (!read_group(group)) return false;
            }
            if (line_.rest() != "END COLLECTION" || !next()) return false;
        }
        return line_.rest() == "END CTAB" && next_line(in_).starts_with("M  END");
    }

  private:
    // A line that ends in "-" goes on in the next one.
    bool next() {
        joined_.clear();
        for (;;) {
            const std::string_view line = next_line(in_);
            if (!line.starts_with("M  V30 ")) return line_ = Scanner(""), false;
            const std::string_view text = line.substr(7);
            if (text.ends_with('-')) {
                joined_ += text.substr(0, text.size() - 1);
                continue;
            }
            line_ = Scanner(joined_.empty() ? text : std::string_view(joined_ += text));
            return true;
        }
    }

    bool takes_line(std::string_view text) { return next() && line_.rest() == text; }

    std::string_view word() {
        const std::string_view found = line_.until(' ');
        while (line_.take(' ')) {
        }
        return found;
    }

    int number() { return integer(word()).value_or(-1); }

    bool read_block(std::string_view name, int count, bool (Reader::*read_item)()) {
        if (!next() || !line_.take("BEGIN ") || line_.rest() != name) return false;
        for (int index = 1; index <= count; ++index) {
            if (!next() || number() != index || !(this->*read_item)()) return false;
        }
        return next() && line_.take("END ") && line_.rest() == name;
    }

    bool read_atom() {
        const std::string_view symbol = word(), x = word(), y = word(), z = word();
        if (!table_.add_atom(symbol, x, y, z) || number() < 0) return false;
        WrittenAtom& atom = record_.atoms.back();
        while (!line_.at_end()) {
            const std::string_view key = line_.until('=');
            const std::optional<int> value = integer(word());
            if (!value) return false;
            if (key == "CHG" && std::abs(*value) < 10) {
                atom.charge = *value;
            } else if (key == "MASS" && *value > 0 && *value < 1000) {
                atom.isotope = *value;
            } else if (key == "RAD" && *value == 2) {
                atom.radicals = 1;
            } else if (key == "CFG" && *value >= 0 && *value <= 3) {
                table_.has_parities |= *value != 0;
            } else if (key == "VAL" && *value >= -1 && *value < 15) {
                if (*value)
                    table_.valences.emplace_back(size_of(record_.atoms) - 1, std::max(*value, 0));
            } else {
                return false;
            }
        }
        return true;
    }

    bool read_bond() {
        const int type = number(), begin = number(), end = number();
        const int code = line_.take("CFG=") ? number() : 0;
        if (code < 0 || code > 3 || !line_.at_end()) return false;
        const Direction either = type == double_bond ? Direction::crossed : Direction::wavy;
        return table_.add_bond(
            begin, end, type,
            std::array{Direction::none, Direction::wedge, either, Direction::hash}[code]);
    }

    bool read_group(int number_of_group) {
        Group group = no_group;
        if (!line_.take("MDLV30/STEABS")) {
            const bool is_or = line_.take("MDLV30/STEREL");
            if ((!is_or && !line_.take("MDLV30/STERAC")) || line_.number(4) < 0) return false;
            group = make_group(is_or, number_of_group);
        } else if (std::exchange(has_absolute_, true)) {
            return false;
        }
        if (!line_.take(" ATOMS=(")) return false;
        const int count = line_.number();
        for (int i = 0; i < count; ++i) {
            const int index = line_.take(' ') ? line_.number() : -1;
            if (index < 1 || index > size_of(record_.atoms)) return false;
            WrittenAtom& atom = record_.atoms[index - 1];
            if (atom.absolute || atom.group != no_group) return false;
            atom.group = group;
            atom.absolute = group == no_group;
        }
        return count > 0 && line_.rest() == ")";
    }

    Scanner& in_;
    Table& table_;
    Record& record_;
    Scanner line_{""};
    std::string joined_;
    bool has_absolute_ = false;
};

}  // namespace

bool read_v3000(Scanner& in, Table& table) { return Reader(in, table).read(); }

}  // namespace canondb::molecule
