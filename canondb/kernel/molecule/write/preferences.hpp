// Choosing the Kekulé structure and the tautomer that a chemist would draw.
#pragma once

#include "molecule/write/rings.hpp"

namespace canondb::molecule {

// A shift to or from carbon that would undo an aromatic ring is none. So the natural tautomer of a
// cyclohexadienone or an alkylquinone is another molecule, and its hydrogens must lean the other
// way.
enum class Leaning { natural, to_rings, to_chains, from_chains, from_heteroatoms };

// Gives mobile bonds their orders, and the hydrogens of each pool their atoms.
void place_mobile(Structure& structure, const List<FlatRing>& rings, Leaning leaning);

}  // namespace canondb::molecule
