"""Stereo from coordinates. kernel/molecule/double_bonds.cpp repeats `twist` for double bonds."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]

# The sine of two degrees: anything closer to a straight line, or to a plane, states nothing.
TOLERANCE = 0.035


def twist(
    points: Points, ends: Sequence[int], ligand_sets: Sequence[Sequence[int]]
) -> tuple[float, float]:
    """Return the cosine and sine of the torsion from one end's first ligand to the other's.

    Both ligands of an end count alike, so their order only sets the sign. Negative ligands have
    no position. Where the torsion is undefined, both results are zero.
    """
    axis = _unit(points[ends[0]] - points[ends[1]])
    sides = []
    for end, ligands in zip(ends, ligand_sets, strict=True):
        side = np.zeros(3)
        for sign, ligand in zip((1, -1), ligands, strict=True):
            if ligand >= 0:
                side += sign * _unit(points[ligand] - points[end])
        side -= axis * (side @ axis)
        if not side @ side > TOLERANCE**2 or not axis.any():
            return 0.0, 0.0
        sides.append(_unit(side))
    return float(sides[0] @ sides[1]), volume(sides[0], sides[1], axis)


def pyramid_volume(points: Points, centre: int, ligands: Sequence[int]) -> float:
    """Return a volume, at most 1, that is positive if three ligands turn as after "@" in SMILES.

    That is with the fourth ligand, which has no position, written last.
    """
    return volume(*(_unit(points[ligand] - points[centre]) for ligand in ligands))


def volume(a: Points, b: Points, c: Points) -> float:
    return float(np.linalg.det(np.array([a, b, c])))


def _unit(vector: Points) -> Points:
    length = float(np.sqrt(vector @ vector))
    return vector / length if 0 < length < np.inf else np.zeros(3)
