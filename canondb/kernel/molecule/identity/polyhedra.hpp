// Marks at metal centres: from the numbers of SMILES, such as @TB7, and from 3D coordinates.
#pragma once

#include <optional>

#include "molecule/identity/marks.hpp"

namespace canondb::molecule {

// Which site of a mark as written stands at each site of the shape, if `number` is one of SMILES.
std::optional<Sites> numbered_order(Shape shape, int number);

// The arrangement of the ligands of `mark` that clearly fits `points` best. RDKit's own choice
// depends on the order of the bonds where a corner is empty or displaced.
std::optional<Mark> fit(const Mark& mark, std::span<const Point> points);

}  // namespace canondb::molecule
