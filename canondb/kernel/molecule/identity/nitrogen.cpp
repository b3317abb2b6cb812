#include "molecule/identity/nitrogen.hpp"

#include "molecule/bridgeheads.hpp"
#include "molecule/identity/cages.hpp"
#include "molecule/identity/ions.hpp"

namespace canondb::molecule {
namespace {

bool has_proton(const Structure& structure, const Mark& mark, int core) {
    return std::ranges::any_of(mark.ligands(core), [&](int ligand) {
        return ligand == hydrogen || (ligand >= 0 && structure.atoms[ligand].element == H);
    });
}

// C=NH, where that carbon has another nitrogen.
bool is_amidine_hydrogen(const Structure& structure, const Mark& mark) {
    const auto is = [&](int atom, int element) {
        return atom >= 0 && structure.atoms[atom].element == element;
    };
    for (int end = 0; end < 2 && mark.shape == Shape::planar; ++end) {
        const auto others = mark.ligands(1 - end);
        if (is(mark.sites[end], N) && is(mark.sites[1 - end], C) &&
            has_proton(structure, mark, end) && std::ranges::count(mark.ligands(end), lone_pair) &&
            (is(others[0], N) || is(others[1], N))) {
            return true;
        }
    }
    return false;
}

// Pyramidal or protonated, but not quaternary.
bool is_amine(const Structure& structure, const Mark& mark) {
    return mark.shape == Shape::tetrahedral && structure.atoms[mark.sites[0]].element == N &&
           (mark.has(lone_pair) ||
            (structure.atoms[mark.sites[0]].charge == 1 && has_proton(structure, mark, 0)));
}

}  // namespace

void drop_nitrogen_marks(Structure& structure) {
    if (structure.marks.empty()) return;
    drop_amidinium_marks(structure);
    List<Mark> amines;
    std::erase_if(structure.marks, [&](const Mark& mark) {
        if (!is_amine(structure, mark)) return is_amidine_hydrogen(structure, mark);
        if (mark.has(lone_pair) || !find_cages(structure.skeleton, mark.sites[0], any_cage).empty())
            amines.push_back(mark);
        return true;
    });
    if (amines.empty()) return;
    for (const MarkedCage& cage : marked_cages(structure)) {
        spend(amines.size() * cage.marks.size());
        std::erase_if(amines, [&](const Mark& mark) {
            return std::ranges::count(cage.marks, mark.core(), &Mark::core);
        });
    }
    structure.marks.insert(structure.marks.end(), amines.begin(), amines.end());
}

}  // namespace canondb::molecule
