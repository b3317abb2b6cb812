#include "molecule/write/writer.hpp"

#include "molecule/read/smiles.hpp"
#include "molecule/write/hydrogens.hpp"
#include "molecule/write/preferences.hpp"
#include "molecule/write/relabel.hpp"
#include "molecule/write/slopes.hpp"
#include "molecule/write/text.hpp"

namespace canondb::molecule {
namespace {

struct Style {
    bool is_literal = false;  // no aromatic atoms, and a hydrogen atom at each marked double bond
    bool has_ions = false;
    Leaning leaning = Leaning::natural;
    int skipped_sites = 0;
};
constexpr std::array<Style, Writer::drafts> styles{{{},
                                                    {.has_ions = true},
                                                    {.leaning = Leaning::to_chains},
                                                    {.leaning = Leaning::from_heteroatoms},
                                                    {.leaning = Leaning::to_rings},
                                                    {.leaning = Leaning::from_chains},
                                                    {.skipped_sites = 1},
                                                    {.skipped_sites = 2},
                                                    {.skipped_sites = 3},
                                                    {.skipped_sites = max_atoms},
                                                    {.is_literal = true}}};

// Each atom is a "*".
Structure skeleton_of(const Graph& graph) {
    Structure skeleton;
    skeleton.atoms.resize(graph.n);
    for (const auto& edge : graph.edges)
        skeleton.bonds.push_back({edge.from, edge.to, single_bond});
    skeleton.relink();
    return skeleton;
}

// Two compounds may have one skeleton, and "parent" would take it for two copies of one.
void number_components(Structure& skeleton) {
    const Fragments fragments(skeleton);
    for (int atom = 0; atom < skeleton.size(); ++atom) {
        if (fragments.of_atom[atom] < size_of(skeleton.traits)) continue;
        skeleton.traits.push_back({fragments.of_atom[atom] + 1});
        skeleton.atoms[atom].traits = size_of(skeleton.traits);
    }
}

}  // namespace

Writer::Writer(Identity& identity, int level, Searcher& searcher)
    : level_(level), searcher_(searcher) {
    if (level & topology) {
        identity.encode_level(level, searcher);
        const Structure skeleton = skeleton_of(searcher.graph);
        form_ = searcher.form_of_graph();
        searcher.form(skeleton);
        structure_ = relabelled(skeleton, searcher.order());
    } else {
        const Structure& structure = identity.at_level(level, searcher);
        form_ = searcher.form(structure);
        structure_ = relabelled(structure, searcher.order());
    }
}

std::string Writer::draft(int number) const {
    const Style& style = styles[number];
    Structure structure = structure_;
    if (style.is_literal && level_ & topology) number_components(structure);
    List<FlatRing> rings = flat_rings(structure);
    place_mobile(structure, rings, style.leaning);
    place_isotopes(structure);
    place_protons(structure, style.skipped_sites);
    if (style.has_ions && level_ & parent) make_ions(structure);
    show_hydrogens(structure, style.is_literal);
    separate_oxides(structure);
    if (style.is_literal) rings.clear();
    return write_text(structure, aromatic_bonds(structure, rings));
}

bool Writer::reads_back(std::string_view text) {
    std::optional<Record> record = read_smiles(text);
    if (!record) return false;
    try {
        Identity(std::move(*record)).encode_level(level_, searcher_);
    } catch (const Declined&) {
        return false;
    }
    return searcher_.form_of_graph() == form_;
}

}  // namespace canondb::molecule
