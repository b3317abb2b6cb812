#include "molecule/read/ligands.hpp"

#include "mix.hpp"

namespace canondb::molecule {
namespace {

// Far enough to tell the fatty acids of a lipid apart.
constexpr int most_rounds = 32;

bool is_plain_hydrogen(const WrittenAtom& atom) { return atom.element == H && !atom.isotope; }

}  // namespace

bool Ligands::differ(int atom) {
    if (colours_.empty()) colour();
    const auto links = record_.skeleton.links(atom);
    int hydrogens = record_.atoms[atom].hydrogens;
    for (size_t i = 0; i < links.size(); ++i) {
        hydrogens += is_plain_hydrogen(record_.atoms[links[i].atom]);
        if (record_.skeleton.in_ring(links[i].bond)) continue;
        for (const Link other : links.first(i)) {
            if (colours_[other.atom] == colours_[links[i].atom]) return false;
        }
    }
    return hydrogens < 2;
}

// Hydrogens count alike whether they are drawn or not, and stand in for the bond orders.
void Ligands::colour() {
    const Skeleton& skeleton = record_.skeleton;
    for (int index = 0; index < skeleton.size(); ++index) {
        const WrittenAtom& atom = record_.atoms[index];
        const uint64_t kind = atom.element + 128 * (atom.isotope + 65536ull * atom.charge);
        colours_.push_back(mix(kind) + record_.ligand_count(index));
    }
    for (const AtomNote& note : record_.notes)
        colours_[note.atom] += std::hash<std::string>{}(note.name);
    for (int round = 0; round < std::min(skeleton.size(), most_rounds); ++round) {
        const List<uint64_t> before = colours_;
        for (int atom = 0; atom < skeleton.size(); ++atom) {
            if (is_plain_hydrogen(record_.atoms[atom])) continue;
            for (const Link link : skeleton.links(atom)) {
                if (!is_plain_hydrogen(record_.atoms[link.atom]))
                    colours_[atom] += mix(before[link.atom]);
            }
        }
    }
}

}  // namespace canondb::molecule
