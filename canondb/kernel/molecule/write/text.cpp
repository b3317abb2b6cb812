#include "molecule/write/text.hpp"

#include "molecule/write/extension.hpp"
#include "molecule/write/tags.hpp"
#include "molecule/write/traits.hpp"

namespace canondb::molecule {
namespace {

constexpr int quadruple_bond = 4;

class Text {
  public:
    Text(const Structure& structure, const List<char>& is_aromatic)
        : structure_(structure),
          layout_(structure),
          slopes_(structure, layout_),
          is_aromatic_(is_aromatic),
          is_lower_(structure.size()),
          mark_at_(structure.size()),
          digits_(structure.bonds.size()) {
        for (int index = 0; index < size_of(structure.bonds); ++index) {
            const Bond& bond = structure.bonds[index];
            if (is_aromatic[index]) is_lower_[bond.begin] = is_lower_[bond.end] = true;
        }
        for (const Mark& mark : structure.marks) {
            if (mark.shape == Shape::planar || mark.shape == Shape::atropic) continue;
            mark_at_[holder_of(structure, mark)] = &mark;
        }
    }

    std::string write() {
        out_.reserve(3 * structure_.size());
        int previous = -1;
        for (const int atom : layout_.atoms) {
            const auto [parent, bond] = layout_.parent[atom];
            if (parent >= 0) {
                if (parent != previous) out_ += ')';
                if (layout_.links(parent).back().atom != atom) out_ += '(';
                put_bond(parent, {atom, bond});
            } else if (previous >= 0) {
                out_ += '.';
            }
            put_atom(atom);
            put_digits(atom);
            previous = atom;
        }
        return std::move(out_ += write_extension(structure_, layout_, slopes_));
    }

  private:
    void put_bond(int from, Link link) {
        const Bond& bond = structure_.bonds[link.bond];
        if (is_aromatic_[link.bond]) return;
        if (slopes_.symbols[link.bond]) {
            out_ += slopes_.symbols[link.bond];
        } else if (bond.order == dative_bond) {
            out_ += bond.begin == from ? "->" : "<-";
        } else if (bond.order >= double_bond && bond.order <= quadruple_bond) {
            out_ += "=#$"[bond.order - double_bond];
        } else if (bond.order == aromatic_bond) {
            out_ += ':';
        } else if (is_lower_[from] && is_lower_[link.atom]) {
            out_ += '-';
        }
    }

    // Whether every reader gives the bare symbol as many hydrogens as the atom has.
    bool implies_hydrogens(int index) const {
        const Atom& atom = structure_.atoms[index];
        if (atom.element == dummy) return !atom.hydrogens;
        if (!is_one_of(atom.element, B, C, N, O, P, S) && !is_halogen(atom.element)) return false;
        const auto is_covalent = [&](Link link) {
            return structure_.bonds[link.bond].is_covalent();
        };
        if (!std::ranges::all_of(structure_.links(index), is_covalent)) return false;
        if (is_lower_[index]) return atom.element == C || !atom.hydrogens;
        const int valence = structure_.valence(index);
        const auto& usual = valences_of(atom.element).usual;
        return valence == usual[0] ||
               (valence && !atom.hydrogens && std::ranges::count(usual, valence));
    }

    void put_atom(int index) {
        const Atom& atom = structure_.atoms[index];
        const int number = atom.traits ? Traits(structure_, index).number : 0;
        const bool is_bare = !atom.charge && !atom.isotope && !number && !mark_at_[index] &&
                             implies_hydrogens(index);
        if (!is_bare) out_ += '[';
        if (atom.isotope) out_ += std::to_string(atom.isotope);
        const size_t start = out_.size();
        out_ += symbol_of(atom.element);
        if (is_lower_[index]) out_[start] += 'a' - 'A';
        if (is_bare) return;
        if (mark_at_[index]) out_ += tag_of(structure_, layout_, *mark_at_[index]);
        put_count('H', atom.hydrogens);
        put_count(atom.charge > 0 ? '+' : '-', std::abs(atom.charge));
        if (number) (out_ += ':') += std::to_string(number);
        out_ += ']';
    }

    void put_count(char symbol, int count) {
        if (count > 0) out_ += symbol;
        if (count > 1) out_ += std::to_string(count);
    }

    // A digit that closes a ring is free again from the next atom on.
    void put_digits(int atom) {
        const auto closes = [&](Link link) {
            return layout_.place[link.atom] < layout_.place[atom];
        };
        for (const Link link : layout_.links(atom)) {
            if (!layout_.is_digit(link.bond)) continue;
            int& digit = digits_[link.bond];
            if (!closes(link)) {
                digit = static_cast<int>(std::ranges::find(is_taken_, false) - is_taken_.begin());
                is_taken_.resize(std::max(size_of(is_taken_), digit + 1));
                is_taken_[digit] = true;
                put_bond(atom, link);
            }
            out_ += digit < 10 ? "" : digit < 100 ? "%" : "%(";
            out_ += std::to_string(digit);
            if (digit >= 100) out_ += ')';
        }
        for (const Link link : layout_.links(atom)) {
            if (layout_.is_digit(link.bond) && closes(link)) is_taken_[digits_[link.bond]] = false;
        }
    }

    const Structure& structure_;
    const Layout layout_;
    const Slopes slopes_;
    const List<char>& is_aromatic_;
    List<char> is_lower_;
    List<const Mark*> mark_at_;
    List<int> digits_;
    List<char> is_taken_{true};
    std::string out_;
};

}  // namespace

std::string write_text(const Structure& structure, const List<char>& is_aromatic) {
    return Text(structure, is_aromatic).write();
}

}  // namespace canondb::molecule
