// Making all Kekulé structures of a molecule one.
//
// A ring bond is mobile if it is double in one Kekulé structure and single in another. That needs
// no model of aromaticity, with one exception. The two structures of a lone alternating cycle that
// is no six-ring may be one molecule (azulene) or two (a cyclooctatetraene). There RDKit's model
// decides.
#pragma once

#include "molecule/identity/searcher.hpp"

namespace canondb::molecule {

// For each bond, whether it is double in one Kekulé structure and single in another.
List<char> alternating_ring_bonds(const Structure& structure);

// Flags the mobile bonds, and drops cis and trans marks from aromatic bonds. The atoms and bonds
// must still be those of the record. Returns whether any bond is undecided.
bool mark_resonance(const Record& record, Structure& structure);

// Flags them anew where charges have moved. There Hückel's rule decides for a lone cycle.
void remark_resonance(Structure& structure, const List<char>& rewritten);

// Chooses a Kekulé structure for each undecided cycle, whatever the atom order. Returns whether the
// opposite choice gives another molecule.
bool localize(Structure& structure, Searcher& searcher);

}  // namespace canondb::molecule
