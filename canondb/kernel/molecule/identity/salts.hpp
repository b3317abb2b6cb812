// The solvents and counter-ions that the level "parent" knows. The lists shape its keys.
#pragma once

#include "molecule/identity/searcher.hpp"

namespace canondb::molecule {

// What a fragment is. Only the fragments with the highest role in a record stay.
enum class Role { solvent, ion, partner, compound };

// A listed fragment is known in any state of protonation, as any tautomer or stereoisomer.
Role listed_role(const Structure& fragment, Searcher& searcher);

}  // namespace canondb::molecule
