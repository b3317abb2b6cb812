// Neutralizing a structure by adding and removing protons.
#pragma once

#include "molecule/identity/searcher.hpp"

namespace canondb::molecule {

// The valence of a neutral atom, for the elements that take and give protons. Otherwise -1.
constexpr int neutral_valence(int element) {
    if (element == C) return 4;
    if (is_one_of(element, N, P)) return 3;
    return is_chalcogen(element) ? 2 : is_halogen(element) ? 1 : -1;
}

// An anion on carbon, other than cyanide. Protonating it would make another kind of compound.
bool is_carbanion(const Structure& structure, int atom);

// Protonates anions and deprotonates cations, and returns how many protons that took away.
//
// Charges that belong to each other, as in a nitro group, stay. Every other anion is protonated,
// even beside a quaternary nitrogen, so a betaine and its hydrochloride give one cation.
int neutralize(Structure& structure, Searcher& searcher);

}  // namespace canondb::molecule
