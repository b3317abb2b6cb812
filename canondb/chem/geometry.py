"""Stereo from coordinates. kernel/molecule/perception.cpp repeats what it needs."""

import math
from collections.abc import Sequence

Point = Sequence[float]
Points = Sequence[Point]

# The sine of two degrees: anything closer to a straight line, or to a plane, states nothing.
TOLERANCE = 0.035
_ZERO = (0.0, 0.0, 0.0)


def twist(
    points: Points, ends: Sequence[int], ligand_sets: Sequence[Sequence[int]]
) -> tuple[float, float]:
    """Return the cosine and sine of the torsion from one end's first ligand to the other's.

    Both ligands of an end count alike, so their order only sets the sign. Negative ligands have
    no position. Where the torsion is undefined, both results are zero.
    """
    axis = arm(points, ends[1], ends[0])
    sides = []
    for end, ligands in zip(ends, ligand_sets, strict=True):
        side: Point = _ZERO
        for sign, ligand in zip((1, -1), ligands, strict=True):
            if ligand >= 0:
                side = _add(side, sign, arm(points, end, ligand))
        side = _add(side, -_dot(side, axis), axis)
        if not _dot(side, side) > TOLERANCE**2 or axis == _ZERO:
            return 0.0, 0.0
        sides.append(_unit(side))
    return _dot(sides[0], sides[1]), _volume(sides[0], sides[1], axis)


def pyramid_volume(points: Points, centre: int, ligands: Sequence[int]) -> float:
    """Return a volume, at most 1, that is positive if three ligands turn as after "@" in SMILES.

    That is with the fourth ligand, which has no position, written last.
    """
    return _volume(*(arm(points, centre, ligand) for ligand in ligands))


def wedge_volume(points: Points, centre: int, ligands: Sequence[int], raised: int) -> float:
    """The same for three or four ligands in a flat drawing, with a wedge to `raised` alone."""
    tips = [(*arm(points, centre, atom)[:2], float(atom == raised)) for atom in ligands]
    *others, last = [*tips, _ZERO][:4]
    return _volume(*(_add(tip, -1, last) for tip in others))


def arm(points: Points, start: int, end: int) -> Point:
    """Return the unit vector from one atom to another, or zero."""
    return _unit(_add(points[end], -1, points[start]))


def _unit(vector: Point) -> Point:
    length = math.sqrt(_dot(vector, vector))
    return _add(_ZERO, 1 / length, vector) if 0 < length < math.inf else _ZERO


def _add(a: Point, factor: float, b: Point) -> Point:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


def _dot(a: Point, b: Point) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _volume(a: Point, b: Point, c: Point) -> float:
    cross = a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
    return _dot(cross, c)
