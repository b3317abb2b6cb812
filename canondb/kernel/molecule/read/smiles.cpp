#include "molecule/read/smiles.hpp"

#include <bitset>

#include "molecule/identity/marks.hpp"
#include "molecule/read/cxsmiles.hpp"
#include "molecule/read/scanner.hpp"
#include "molecule/read/valence.hpp"

namespace canondb::molecule {
namespace {

// A bond's symbol, before its second atom is known. The order 0 is left to the atoms.
struct Symbol {
    int order = 0;
    Direction direction = Direction::none;
    bool is_reversed = false;  // "<-"

    bool is_written() const { return order || direction != Direction::none; }
};

// Adds the bonds in the order in which the text completes them, which is how CXSMILES counts them.
class Parser {
  public:
    Parser(std::string_view text, Record& record) : in_(text), record_(record) {
        record.atoms.reserve(std::min<size_t>(text.size(), max_atoms));
        record.bonds.reserve(record.atoms.capacity());
        places_.reserve(record.atoms.capacity());
    }

    bool parse() {
        List<int> branches;
        branches.reserve(16);
        for (int current = -1; !in_.at_end();) {
            if (current >= 0 && in_.take('(')) branches.push_back(current);
            const Symbol symbol = current >= 0 ? read_symbol() : Symbol{};
            const int atom = size_of(record_.atoms);
            if (atom == max_atoms || !read_atom()) return false;
            if (current >= 0 && !add_bond(current, atom, symbol, {++place_, place_})) return false;
            if (!read_rings(atom, current < 0, false)) return false;
            for (current = atom; in_.take(')');) {
                if (branches.empty()) return false;
                current = branches.back();
                branches.pop_back();
                if (!read_rings(current, false, true)) return false;
            }
            if (in_.take('.')) {
                if (!branches.empty() || in_.at_end()) return false;
                current = -1;
            }
        }
        return branches.empty() && is_open_.none();
    }

    // So far a tag refers to the order in the text. Makes it refer to that of the atom's links.
    bool turn_tags() {
        for (const auto [index, is_first, rings] : centres_) {
            WrittenAtom& atom = record_.atoms[index];
            const auto links = record_.skeleton.links(index);
            if (record_.ligand_count(index) > 4 || record_.ligand_count(index) < 3) return false;
            std::array<int, 4> written{};
            bool is_saturated = true;
            for (int i = 0; i < size_of(links); ++i) {
                const WrittenBond& bond = record_.bonds[links[i].bond];
                written[i] = places_[links[i].bond][bond.end == index];
                is_saturated &= bond.order == single_bond;
                if (bond.order == dative_bond) return false;
            }
            atom.has_ring_digit = rings;
            bool turns = is_odd(std::span(written).first(links.size()));
            // A hydrogen stands after the atom that precedes. RDKit puts a lone pair last, except
            // at a saturated atom with one ring digit.
            if (links.size() == 3) turns ^= atom.hydrogens ? is_first : rings == 1 && is_saturated;
            if (turns)
                atom.tag = atom.tag == Tag::clockwise ? Tag::counterclockwise : Tag::clockwise;
        }
        return true;
    }

  private:
    struct Opening {
        int atom, place, order;
        Direction direction;
    };
    struct Centre {
        int atom;
        bool is_first;
        int rings;
    };

    Symbol read_symbol() {
        if (in_.peek() >= 'A' && in_.peek() != '\\') return {};
        if (in_.take('=')) return {double_bond};
        if (in_.take('-')) return {in_.take('>') ? dative_bond : single_bond};
        if (in_.take('#')) return {triple_bond};
        if (in_.take('/')) return {0, Direction::up};
        if (in_.take('\\')) return {0, Direction::down};
        if (in_.take(':')) return {aromatic_bond};
        if (in_.take("<-")) return {dative_bond, Direction::none, true};
        return {};
    }

    bool add_bond(int from, int to, Symbol symbol, std::array<int, 2> places) {
        const bool is_aromatic = record_.atoms[from].aromatic && record_.atoms[to].aromatic;
        if (from == to || (symbol.order == aromatic_bond && !is_aromatic)) return false;
        if (symbol.is_reversed) std::swap(from, to), std::swap(places[0], places[1]);
        const int order = symbol.order ? symbol.order : is_aromatic ? aromatic_bond : single_bond;
        record_.bonds.push_back({from, to, order, 0, symbol.direction});
        places_.push_back(places);
        return true;
    }

    bool read_rings(int atom, bool is_first, bool after_branch) {
        int count = 0;
        for (; in_.peek() < 'A' || in_.peek() == '\\'; ++count) {
            const Scanner before = in_;
            const Symbol symbol = read_symbol();
            int number = in_.number(1);
            if (number < 0 && in_.take('%')) {
                if ((number = in_.number(2)) < 10) return false;
            }
            if (number < 0) {
                in_ = before;
                break;
            }
            if (symbol.order == dative_bond || !open_or_close(atom, number, symbol)) return false;
        }
        if (record_.atoms[atom].tag == Tag::none) return true;
        if (!after_branch) centres_.push_back({atom, is_first, count});
        // Toolkits disagree on where a digit after a branch stands among the neighbours.
        return !(after_branch && count);
    }

    bool open_or_close(int atom, int number, Symbol symbol) {
        Opening& opening = openings_[number];
        if (is_open_.flip(number)[number]) {
            opening = {atom, ++place_, symbol.order, symbol.direction};
            return true;
        }
        const Symbol first{opening.order, opening.direction};
        if (!first.is_written())
            return add_bond(atom, opening.atom, symbol, {++place_, opening.place});
        const bool agree =
            symbol.order == first.order && (symbol.order || symbol.direction != first.direction);
        if (symbol.is_written() && !agree) return false;
        return add_bond(opening.atom, atom, first, {opening.place, ++place_});
    }

    bool read_atom() {
        WrittenAtom& atom = record_.atoms.emplace_back();
        const char letter = in_.next();
        if (letter == '[') return read_bracket(atom);
        atom.aromatic = letter >= 'a';
        switch (atom.aromatic ? letter - 'a' + 'A' : letter) {
            case 'C':
                return atom.element = !atom.aromatic && in_.take('l') ? Cl : C, true;
            case 'B':
                return atom.element = !atom.aromatic && in_.take('r') ? Br : B, true;
            case 'N':
                return atom.element = N, true;
            case 'O':
                return atom.element = O, true;
            case 'P':
                return atom.element = P, true;
            case 'S':
                return atom.element = S, true;
            case 'F':
                return atom.element = F, !atom.aromatic;
            case 'I':
                return atom.element = I, !atom.aromatic;
            default:
                return letter == '*';
        }
    }

    // A number from 1 up, or 0 if none is written. RDKit refuses a leading zero.
    int read_count(int digits) { return in_.peek() == '0' ? 0 : std::max(in_.number(digits), 0); }

    bool read_bracket(WrittenAtom& atom) {
        atom.states_hydrogens = true;
        atom.isotope = read_count(3);
        if (!in_.take('*')) {
            if (!read_element(atom)) return false;
            if (in_.take('@')) atom.tag = in_.take('@') ? Tag::clockwise : Tag::counterclockwise;
            if (atom.element != H && in_.take('H')) {
                atom.hydrogens = is_digit(in_.peek()) ? in_.number(1) : 1;
            }
            if (const char sign = in_.peek(); in_.take('+') || in_.take('-')) {
                const int size = in_.take(sign) ? 2 : std::max(read_count(1), 1);
                atom.charge = sign == '+' ? size : -size;
            }
        }
        if (in_.take(':') && !in_.take('0') && !(atom.map = read_count(8))) return false;
        return in_.take(']');
    }

    bool read_element(WrittenAtom& atom) {
        std::array<char, 2> symbol{in_.next(), in_.peek()};
        const bool has_two = symbol[1] >= 'a' && symbol[1] <= 'z';
        if (has_two) in_.next();
        atom.aromatic = symbol[0] >= 'a' && symbol[0] <= 'z';
        if (atom.aromatic) symbol[0] += 'A' - 'a';
        atom.element = element_of({symbol.data(), has_two ? 2u : 1u});
        if (atom.aromatic) return is_one_of(atom.element, B, C, N, O, P, S, Se, Te);
        return atom.element != dummy && atom.element <= last_actinide;
    }

    static constexpr int last_actinide = 103;

    Scanner in_;
    Record& record_;
    // For each bond, when the text names it at its begin and at its end.
    List<std::array<int, 2>> places_;
    int place_ = 0;
    List<Centre> centres_;
    std::bitset<100> is_open_;
    std::array<Opening, 100> openings_;
};

std::optional<Record> read(std::string_view text, bool reads_flag) {
    text = trimmed(text, " \t\r\n");
    const auto blank = std::ranges::find_if(text, [](char c) { return c == ' ' || c == '\t'; });
    const std::string_view smiles(text.begin(), blank), extension(blank, text.end());
    std::optional<Record> record(std::in_place);
    record->is_smiles = true;
    Parser parser(smiles, *record);
    const bool is_read = parser.parse() && link_atoms(*record) && parser.turn_tags() &&
                         (extension.empty() || read_extension(extension, reads_flag, *record)) &&
                         check_valences(*record) && kekulize(*record);
    if (!is_read) record.reset();
    return record;
}

}  // namespace

std::optional<Record> read_smiles(std::string_view text) { return read(text, false); }

std::optional<Record> read_flagged_smiles(std::string_view text) { return read(text, true); }

}  // namespace canondb::molecule
