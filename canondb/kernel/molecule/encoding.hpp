// An ordinary molecule as a graph, with the labels and gadgets of chem/encoding.py.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "graph.hpp"
#include "molecule/pickle.hpp"

namespace canondb::molecule {

// Ligands that are not vertices of the graph.
inline constexpr int hydrogen = -1, lone_pair = -2;

// A tetrahedral centre, with its ligands as after "@" in SMILES. Or, if it has a bond, a double
// bond, with two ligands for each end, of which the first and the third lie on one side.
struct Mark {
    int atom;
    std::array<int, 4> ligands;
    int bond = -1, other = -1;

    bool is_centre() const { return bond < 0; }
    Mark inverted() const {
        return {atom, {ligands[1], ligands[0], ligands[2], ligands[3]}, bond, other};
    }
};

// A Kekulé structure whose plain hydrogens are counts.
struct Structure {
    std::vector<Atom> atoms;
    std::vector<Bond> bonds;
    std::vector<char> mobile;  // for each bond
};

// Whether one integer can label the atom.
bool has_plain_label(const Atom& atom);

// Returns 0 or 1 for the number of exchanges that sort the values, or -1 if two are equal.
int sorting_parity(std::span<const int> values);

// Whether a core atom has two ligands in one cell.
bool is_tied(const Mark& mark, std::span<const int> cells);

// `cells` is the equitable partition of the graph without marks.
Graph encode(const Structure& structure, std::span<const Mark> marks, std::span<const int> cells);

}  // namespace canondb::molecule
