#include "molecule/read/pickle.hpp"

#include <algorithm>
#include <cstdint>

#include "molecule/read/valence.hpp"

namespace canondb::molecule {
namespace {

// The byte-order mark, a tag, and the major version. This decoder was checked against the minor
// versions of RDKit 2025.03 to 2026.09.
constexpr std::array<std::uint32_t, 3> header{0xDEADBEEF, 0, 16};
constexpr std::uint32_t oldest_minor = 2, newest_minor = 4;

enum Section {
    atoms_tag = 1,
    bonds_tag = 11,
    end_tag = 22,
    conformers_tag = 23,
    atom_map_tag = 24
};

enum AtomFlag { has_map = 1 << 3, no_implicit = 1 << 5, is_aromatic = 1 << 6 };

enum AtomField {
    has_charge = 1 << 1,
    has_chirality = 1 << 2,
    has_hybridization = 1 << 3,
    has_explicit_hydrogens = 1 << 4,
    has_explicit_valence = 1 << 5,
    has_implicit_hydrogens = 1 << 6,
    has_radicals = 1 << 7,
    has_isotope = 1 << 8,
};
constexpr std::uint32_t known_fields = has_charge | has_chirality | has_hybridization |
                                       has_explicit_hydrogens | has_explicit_valence |
                                       has_implicit_hydrogens | has_radicals | has_isotope;

enum BondFlag { has_stereo = 1 << 1, has_direction = 1 << 2, has_order = 1 << 3 };
// Bits 5 and 6 say conjugated and aromatic, which the bond orders tell too.
constexpr int known_bond_flags = has_stereo | has_direction | has_order | 1 << 5 | 1 << 6;

// Reads little-endian values. After a failed check it reads zeros, so callers test once, at the
// end.
class Reader {
  public:
    explicit Reader(std::string_view bytes) : rest_(bytes) {}

    int byte() {
        if (!check(!rest_.empty())) return 0;
        const auto value = static_cast<unsigned char>(rest_.front());
        rest_.remove_prefix(1);
        return value;
    }
    std::uint32_t word() {
        std::uint32_t value = 0;
        for (int shift = 0; shift < 32; shift += 8) value |= std::uint32_t(byte()) << shift;
        return value;
    }
    // A count is at most the number of bytes left, which bounds what a caller allocates.
    int count() {
        const std::uint32_t value = word();
        return check(value <= std::min<std::size_t>(rest_.size(), INT32_MAX)) ? int(value) : 0;
    }
    // Atom numbers take one byte unless the molecule has more than 255 atoms.
    std::uint32_t index(int atoms) { return atoms > 255 ? word() : byte(); }
    bool check(bool condition) {
        if (!condition) failed_ = true, rest_ = {};
        return condition;
    }
    bool finished() const { return !failed_ && rest_.empty(); }

  private:
    std::string_view rest_;
    bool failed_ = false;
};

WrittenAtom read_atom(Reader& in) {
    WrittenAtom atom;
    atom.element = in.byte();
    const int flags = in.byte();
    in.check(!(flags & ~(has_map | no_implicit | is_aromatic)));
    atom.aromatic = flags & is_aromatic;
    const std::uint32_t fields = in.word();
    in.check(!(fields & ~known_fields));
    const auto field = [&](AtomField which) { return fields & which ? in.byte() : 0; };
    atom.charge = static_cast<signed char>(field(has_charge));
    atom.tag = static_cast<Tag>(field(has_chirality));
    field(has_hybridization);
    atom.hydrogens = field(has_explicit_hydrogens);
    field(has_explicit_valence);
    atom.hydrogens += field(has_implicit_hydrogens);
    atom.radicals = field(has_radicals);
    if (fields & has_isotope) atom.isotope = static_cast<int>(in.word() & 0xffff);
    in.check(atom.element != dummy && atom.element <= last_element);
    in.check(atom.tag <= Tag::counterclockwise);
    if (flags & has_map) {
        in.check(in.byte() == atom_map_tag);
        if (in.byte() == 255) in.word();  // 255 announces a number too large for one byte
    }
    return atom;
}

WrittenBond read_bond(Reader& in, const Record& record) {
    const int atoms = size_of(record.atoms);
    const auto read_index = [&] {
        const std::uint32_t atom = in.index(atoms);
        return in.check(atom < std::uint32_t(atoms)) ? int(atom) : 0;
    };
    WrittenBond bond{read_index(), read_index(), single_bond};
    const int flags = in.byte();
    in.check(bond.begin != bond.end && !(flags & ~known_bond_flags));
    if (flags & has_order) bond.order = in.byte();
    const bool may_be_aromatic =
        record.atoms[bond.begin].aromatic && record.atoms[bond.end].aromatic;
    in.check(is_one_of(bond.order, single_bond, double_bond, triple_bond, dative_bond) ||
             (bond.order == aromatic_bond && may_be_aromatic));
    if (flags & has_direction) bond.direction = static_cast<Direction>(in.byte());
    if (flags & has_stereo) {
        bond.stereo = static_cast<BondStereo>(in.byte());
        in.check(bond.stereo <= BondStereo::trans);
        const int references = in.byte();
        if (references && in.check(references == 2)) bond.references = {read_index(), read_index()};
    }
    return bond;
}

// A Mol states its stereo by its tags, so its coordinates do not count.
void skip_conformers(Reader& in, int atoms) {
    in.check(in.byte() == conformers_tag);
    in.word();  // the length of this section
    for (int conformers = in.count(); conformers > 0; --conformers) {
        in.byte();  // whether it is 3D
        in.word();  // its id
        if (!in.check(in.index(atoms) == std::uint32_t(atoms))) return;
        for (int coordinate = 0; coordinate < 3 * atoms; ++coordinate) in.word();
    }
}

}  // namespace

std::optional<Record> read_pickle(std::string_view bytes) {
    Reader in(bytes);
    for (const std::uint32_t expected : header) in.check(in.word() == expected);
    const std::uint32_t minor = in.word(), patch = in.word();
    in.check(minor >= oldest_minor && minor <= newest_minor && patch == 0);
    const int atoms = in.count(), bonds = in.count();
    if (atoms == 0) return std::nullopt;
    in.byte();  // a flag that is always set
    std::optional<Record> record(std::in_place);
    record->atoms.reserve(atoms), record->bonds.reserve(bonds);
    in.check(in.byte() == atoms_tag);
    for (int atom = 0; atom < atoms; ++atom) record->atoms.push_back(read_atom(in));
    in.check(in.byte() == bonds_tag);
    for (int bond = 0; bond < bonds; ++bond) record->bonds.push_back(read_bond(in, *record));
    skip_conformers(in, atoms);
    in.check(in.byte() == end_tag);
    if (!in.finished() || !link_atoms(*record) || !kekulize(*record)) record.reset();
    return record;
}

}  // namespace canondb::molecule
