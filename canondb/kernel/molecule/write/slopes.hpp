// The "/" and "\" that state the marks of double bonds.
#pragma once

#include "molecule/write/layout.hpp"

namespace canondb::molecule {

struct Slopes {
    Slopes(const Structure& structure, const Layout& layout);

    // For each bond, its symbol when it is read from its earlier atom, or 0.
    List<char> symbols;
    // Double bonds without a mark that have a slope at both ends, for the sake of their neighbours.
    List<int> unspecified;
};

// A double bond can carry no slope, so the S=O of a marked sulfine becomes a pair of charges.
void separate_oxides(Structure& structure);

// The atoms from one end of a row of double bonds to the other, given the first step.
List<int> follow_chain(const Structure& structure, int start, Link step);

}  // namespace canondb::molecule
