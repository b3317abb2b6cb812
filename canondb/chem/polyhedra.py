"""Marks at metal centres: from the numbers of SMILES, such as @TB7, and from 3D coordinates."""

import math
from collections.abc import Sequence

from canondb.chem.geometry import Points, arm
from canondb.chem.marks import BIPYRAMIDAL, OCTAHEDRAL, SQUARE_PLANAR, Mark, Shape, Sites

# The order in which four ligands stand around a square, when they are written as a U, a 4 or a Z.
_U, _FOUR, _Z = (0, 1, 2, 3), (0, 2, 1, 3), (0, 1, 3, 2)
# How much better than the next an arrangement must fit. A ligand in its place counts 1.
_LEAST_LEAD = 0.1


def _orders(size: int, rows: Sequence[tuple[int, int, Sites, int, int]]) -> dict[int, Sites]:
    """Expand rows of two poles, the equator's path, and the numbers for "@" and for "@@"."""
    orders = {}
    for top, bottom, path, counterclockwise, clockwise in rows:
        rest = [ligand for ligand in range(size) if ligand not in (top, bottom)]
        equator = [rest[step] for step in path]
        orders[counterclockwise] = (top, bottom, *equator)
        orders[clockwise] = (bottom, top, *equator)
    return orders


# For each shape and number, which of the ligands as written stands at each site.
ORDERS: dict[Shape, dict[int, Sites]] = {
    SQUARE_PLANAR: {1: _U, 2: _FOUR, 3: _Z},
    BIPYRAMIDAL: _orders(
        5,
        [
            (top, bottom, (0, 1, 2), counterclockwise, clockwise)
            for top, bottom, counterclockwise, clockwise in [
                *[(0, 4, 1, 2), (0, 3, 3, 4), (0, 2, 5, 6), (0, 1, 7, 8), (1, 4, 9, 11)],
                *[(1, 3, 10, 12), (1, 2, 13, 14), (2, 4, 15, 20), (2, 3, 16, 19), (3, 4, 17, 18)],
            ]
        ],
    ),
    OCTAHEDRAL: _orders(
        6,
        [
            (0, bottom, path, *numbers)
            for path, pairs in [
                (_U, [(1, 2), (3, 16), (6, 18), (19, 24), (25, 30)]),
                (_Z, [(4, 14), (5, 15), (7, 17), (20, 23), (26, 29)]),
                (_FOUR, [(8, 10), (9, 11), (12, 13), (21, 22), (27, 28)]),
            ]
            for bottom, numbers in zip((5, 4, 3, 2, 1), pairs, strict=True)
        ],
    ),
}


def corners(shape: Shape) -> Points:
    """Return the ideal direction of each ligand."""
    ring = 3 if shape is BIPYRAMIDAL else 4
    angles = [2 * math.pi * step / ring for step in range(ring)]
    poles = [] if shape is SQUARE_PLANAR else [(0.0, 0.0, 1.0), (0.0, 0.0, -1.0)]
    return [*poles, *((math.cos(angle), math.sin(angle), 0.0) for angle in angles)]


def fit(mark: Mark, points: Points) -> Mark | None:
    """Return the arrangement of the ligands of `mark` that clearly fits `points` best.

    RDKit's own choice depends on the order of the bonds where a corner is empty or displaced.
    """
    import numpy as np

    ideal = np.array(corners(mark.shape))
    scores: dict[Sites, float] = {}
    for order in mark.shape.arrangements:
        centre, *ligands = sites = min(mark.shape.views(mark.arranged(order).sites))
        arms = [arm(points, centre, atom) if atom >= 0 else (0.0, 0.0, 0.0) for atom in ligands]
        # The overlap after the best rotation, by Kabsch's method.
        overlap = np.array(arms).T @ ideal
        first, second, third = np.linalg.svd(overlap, compute_uv=False)
        scores[sites] = first + second + math.copysign(third, np.linalg.det(overlap))
    best, *others = sorted(scores, key=lambda sites: -scores[sites])
    is_clear = not others or scores[best] - scores[others[0]] > _LEAST_LEAD
    return mark._replace(sites=best) if is_clear else None
