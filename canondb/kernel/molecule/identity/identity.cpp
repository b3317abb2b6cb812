#include "molecule/identity/identity.hpp"

#include <map>

#include "molecule/identity/ions.hpp"
#include "molecule/identity/nitrogen.hpp"
#include "molecule/identity/parent.hpp"
#include "molecule/identity/perception.hpp"
#include "molecule/identity/resonance.hpp"
#include "molecule/identity/stereo.hpp"
#include "molecule/identity/tautomer.hpp"

namespace canondb::molecule {
namespace {

// Names a dummy atom. R1, [1*] and [*:1] are one name, since programs swap them freely.
Label r_group_name(const WrittenAtom& atom, std::string_view name) {
    Label label;
    int number = atom.isotope ? atom.isotope : atom.map;
    const size_t start = name.starts_with("_R") ? 2 : name.starts_with("R") ? 1 : name.size();
    const std::string_view digits = name.substr(start);
    if (!digits.empty() && digits.size() <= 9 &&
        digits.find_first_not_of("0123456789") == digits.npos) {
        number = std::stoi(std::string(digits));
    } else if (!(name.empty() || name == "*" || name == "R" || name == "R#" || name == "_R" ||
                 name == "star_e")) {
        label.push_back(std::string(name));
    }
    if (number) label.push_back(number);
    return label;
}

// Whether the atom's bonds, charge and hydrogens already tell its unpaired electrons.
bool implies_radicals(const WrittenAtom& atom, int degree) {
    const int electrons = outer_electrons(atom.element) - atom.charge;
    return valences_of(atom.element).count || (degree == 0 && atom.radicals == (electrons & 1));
}

void read_traits(const Record& record, Structure& structure) {
    std::map<Label, int> numbers;
    auto note = record.notes.begin();
    for (int index = 0; index < structure.size(); ++index) {
        const WrittenAtom& atom = record.atoms[index];
        const AtomNote* noted =
            note != record.notes.end() && note->atom == index ? &*note++ : nullptr;
        if (atom.element && !atom.radicals && !noted) continue;
        Label traits;
        if (atom.element == dummy) {
            traits = r_group_name(atom, noted ? noted->name : "");
            structure.atoms[index].isotope = 0;
        } else if (noted && !noted->name.empty()) {
            traits = {"label", noted->name};
        }
        if (atom.radicals && !implies_radicals(atom, record.skeleton.degree(index))) {
            traits.insert(traits.end(), {"radical", atom.radicals});
        }
        if (noted && !noted->attachment.empty()) {
            traits.insert(traits.end(), {"attachment", noted->attachment});
        }
        if (traits.empty()) continue;
        const auto [entry, is_new] = numbers.emplace(traits, 1 + size_of(numbers));
        if (is_new) structure.traits.push_back(traits);
        structure.atoms[index].traits = entry->second;
    }
}

// Drops from `origins` the atoms that are not marked centres.
void keep_marked(List<int>& origins, const Structure& structure) {
    std::erase_if(origins, [&](int origin) {
        spend(structure.marks.size());
        return std::ranges::none_of(structure.marks, [&](const Mark& mark) {
            return structure.atoms[mark.sites[0]].origin == origin;
        });
    });
}

void drop_isotopes(Structure& structure, Searcher& searcher) {
    if (std::ranges::none_of(structure.atoms, &Atom::isotope)) return;
    for (Atom& atom : structure.atoms) atom.isotope = 0;
    structure.fold_hydrogens();
    settle_stereo(structure, searcher);
}

// A plain graph. Labels do not count, so terminal deuterium goes as hydrogen does.
void encode_topology(const Structure& structure, Graph& graph, std::vector<int>* atoms) {
    graph = {};
    List<int> vertex(structure.size());
    for (int atom = 0; atom < structure.size(); ++atom) {
        const bool goes = structure.atoms[atom].element == H && structure.degree(atom) == 1 &&
                          vertex[structure.links(atom)[0].atom] >= 0;
        vertex[atom] = goes ? -1 : graph.n++;
        if (atoms && !goes) atoms->push_back(structure.atoms[atom].origin);
    }
    for (const Bond& bond : structure.bonds) {
        const int a = vertex[bond.begin], b = vertex[bond.end];
        if (a >= 0 && b >= 0) graph.edges.push_back({a, b});
    }
    graph.prepare(true);
}

}  // namespace

Identity::Identity(Record record) {
    structure_.atoms.reserve(record.atoms.size());
    structure_.bonds.reserve(record.bonds.size());
    for (const WrittenAtom& atom : record.atoms) {
        structure_.atoms.push_back(
            {atom.element, atom.charge, atom.hydrogens, atom.isotope, 0, structure_.size()});
    }
    for (const WrittenBond& bond : record.bonds) {
        structure_.bonds.push_back({bond.begin, bond.end, bond.kekule});
    }
    structure_.skeleton = record.skeleton;
    structure_.sets = std::move(record.sets);
    read_traits(record, structure_);
    structure_.marks = read_marks(record);
    for (const Mark& mark : structure_.marks) {
        if (mark.shape == Shape::tetrahedral && mark.has(lone_pair) &&
            record.atoms[mark.sites[0]].has_ring_digit) {
            disputed_.push_back(mark.sites[0]);
        }
    }
    is_undecided_ = mark_resonance(record, structure_);
    structure_.fold_hydrogens();
    warnings_ = std::move(record.warnings);
}

void Identity::settle(Searcher& searcher) {
    if (is_settled_) return;
    if (searcher.rules.drops_nitrogen_marks()) drop_nitrogen_marks(structure_);
    keep_marked(disputed_, structure_);
    settle_stereo(structure_, searcher);
    keep_marked(disputed_, structure_);
    if (!disputed_.empty() && searcher.rules.drops_nitrogen_marks()) {
        warnings_.push_back(
            "Toolkits differ on a centre with a lone pair and a ring digit, as in [N@]1. It is "
            "read as RDKit reads it; another toolkit may have meant the mirror image.");
    }
    if (is_undecided_) {
        if (localize(structure_, searcher)) {
            warnings_.push_back(
                "A ring that is not aromatic is written as aromatic, and one of its two "
                "bond-shift isomers stands for it. Write its double bonds out.");
        }
        settle_stereo(structure_, searcher);
    }
    if (choose_resonance(structure_, searcher)) settle_stereo(structure_, searcher);
    is_settled_ = true;
}

// Each level starts from the exact structure, so what is one molecule stays one.
const Structure& Identity::at_level(int level, Searcher& searcher) {
    const bool has_stereo = !(level & (no_stereo | topology));
    if (has_stereo || is_undecided_ || !disputed_.empty()) settle(searcher);
    if (!level) return structure_;
    Structure& coarser = coarser_ = structure_;
    if (!has_stereo) coarser.marks.clear();
    if (level & no_isotope) drop_isotopes(coarser, searcher);
    const bool is_compound = level & parent && strip_salts(coarser, searcher);
    if (level & (tautomer | wide_tautomer)) {
        merge_tautomers(coarser, searcher, level & wide_tautomer);
    } else if (!(level & parent)) {
        choose_resonance(coarser, searcher);
    }
    settle_stereo(coarser, searcher);
    if (is_compound && drop_repeats(coarser, searcher)) settle_stereo(coarser, searcher);
    return coarser;
}

void Identity::encode_level(int level, Searcher& searcher, std::vector<int>* atoms) {
    const Structure& result = at_level(level, searcher);
    if (level & topology) return encode_topology(result, searcher.graph, atoms);
    encode(result, result.marks, false, searcher.graph);
    if (!atoms) return;
    for (const Atom& atom : result.atoms) atoms->push_back(atom.origin);
}

std::vector<std::string> Identity::warnings() const {
    std::vector<std::string> sorted = warnings_;
    std::ranges::sort(sorted);
    sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());
    return sorted;
}

}  // namespace canondb::molecule
