// The solvents and counter-ions that the level "parent" knows. The lists shape its keys.
#pragma once

#include "molecule/identity/searcher.hpp"

namespace canondb::molecule {

// Enters a molecule in a list. Throws UsageError unless it is one fragment.
void list_fragment(RoleTable& table, const Structure& fragment, Role role, Searcher& searcher);

// A listed fragment is known in any state of protonation, as any tautomer or stereoisomer.
Role listed_role(const Structure& fragment, Searcher& searcher);

}  // namespace canondb::molecule
