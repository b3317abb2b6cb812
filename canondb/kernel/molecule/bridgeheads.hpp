// Bridgeheads: two atoms, not bonded to each other, that three separate bridges join.
#pragma once

#include <array>

#include "molecule/skeleton.hpp"
#include "scheme.hpp"

namespace canondb::molecule {

// The atoms in the longest bridge, and in the three together.
struct CageSize {
    const int &longest, &total;
};

// Up to bicyclo[3.3.1]nonane and bicyclo[3.2.2]nonane, no bridgehead can turn inwards alone.
inline constexpr CageSize rigid_cage{scheme::rigid_cage_bridge, scheme::rigid_cage_total};
// Up to this size, the bridges keep a bridgehead nitrogen from inverting.
inline constexpr CageSize any_cage{scheme::any_cage_bridge, scheme::any_cage_total};

struct Cage {
    int partner;
    // The atoms at which bridge i leaves the given bridgehead and reaches its partner.
    std::array<int, 3> near, far;
};

// Every cage of at most `size` in which `atom` is a bridgehead.
List<Cage> find_cages(const Skeleton& skeleton, int atom, CageSize size);

}  // namespace canondb::molecule
