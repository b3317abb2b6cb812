#include "molecule/pickle.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>

namespace canondb::molecule {
namespace {

// The byte-order mark, a tag, and the version 16.4.0 that this decoder was checked against.
constexpr std::array<std::uint32_t, 5> header{0xDEADBEEF, 0, 16, 4, 0};

enum Tag { atoms_tag = 1, bonds_tag = 11, end_tag = 22, conformers_tag = 23, atom_map_tag = 24 };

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

Atom read_atom(Reader& in) {
    Atom atom;
    atom.element = in.byte();
    const int flags = in.byte();
    in.check(!(flags & ~(has_map | no_implicit | is_aromatic)));
    atom.aromatic = flags & is_aromatic;
    const std::uint32_t fields = in.word();
    in.check(!(fields & ~known_fields));
    const auto field = [&](AtomField which) { return fields & which ? in.byte() : 0; };
    atom.charge = static_cast<signed char>(field(has_charge));
    atom.tag = static_cast<ChiralTag>(field(has_chirality));
    field(has_hybridization);
    atom.hydrogens = field(has_explicit_hydrogens);
    atom.valence = field(has_explicit_valence);
    const int implicit = field(has_implicit_hydrogens);
    atom.hydrogens += implicit;
    atom.valence += implicit;
    atom.radical = field(has_radicals);
    if (fields & has_isotope) atom.isotope = static_cast<int>(in.word());
    if (flags & has_map) {
        in.check(in.byte() == atom_map_tag);
        if (in.byte() == 255) in.word();  // 255 announces a number too large for one byte
    }
    return atom;
}

void read_bond(Reader& in, int atoms, Bond& bond, BondStyle& style) {
    const std::uint32_t begin = in.index(atoms), end = in.index(atoms);
    in.check(begin != end && std::max(begin, end) < std::uint32_t(atoms));
    const int flags = in.byte();
    in.check(!(flags & ~known_bond_flags));
    bond = {int(begin), int(end), flags & has_order ? in.byte() : single_bond};
    if (flags & has_direction) style.direction = static_cast<Direction>(in.byte());
    if (flags & has_stereo) {
        style.stereo = static_cast<BondStereo>(in.byte());
        const int references = in.byte();
        if (references == 0 || !in.check(references == 2)) return;
        for (int& reference : style.references) {
            const std::uint32_t atom = in.index(atoms);
            if (in.check(atom < std::uint32_t(atoms))) reference = int(atom);
        }
    }
}

void read_conformers(Reader& in, Molecule& molecule) {
    const int atoms = static_cast<int>(molecule.atoms.size());
    in.check(in.byte() == conformers_tag);
    in.word();  // the length of this section
    const std::uint32_t conformers = in.word();
    if (conformers == 0 || !in.check(conformers == 1)) return;
    molecule.is_3d = in.byte();
    in.word();  // the conformer's id
    in.check(in.index(atoms) == std::uint32_t(atoms));
    molecule.points.resize(atoms);
    for (Point& point : molecule.points) {
        for (double& coordinate : point) coordinate = std::bit_cast<float>(in.word());
    }
}

}  // namespace

std::optional<Molecule> decode_pickle(std::string_view bytes) {
    Reader in(bytes);
    for (const std::uint32_t expected : header) in.check(in.word() == expected);
    const int atoms = in.count(), bonds = in.count();
    in.byte();  // a flag that is always set
    Molecule molecule;
    molecule.atoms.resize(atoms);
    molecule.bonds.resize(bonds);
    molecule.styles.resize(bonds);
    in.check(in.byte() == atoms_tag);
    for (Atom& atom : molecule.atoms) atom = read_atom(in);
    in.check(in.byte() == bonds_tag);
    for (int b = 0; b < bonds; ++b) read_bond(in, atoms, molecule.bonds[b], molecule.styles[b]);
    read_conformers(in, molecule);
    in.check(in.byte() == end_tag);
    if (!in.finished()) return std::nullopt;
    return molecule;
}

}  // namespace canondb::molecule
