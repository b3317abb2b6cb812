"""The coordinates of an RDKit molecule, without numpy."""

from typing import Any


def points_of(mol: Any) -> list[tuple[float, float, float]]:
    """Return the place of each atom in the first conformer.

    RDKit's `GetPositions` imports numpy on first use, under a lock that a second thread waits for
    without giving up the GIL. That hangs the process for good.
    """
    conformer = mol.GetConformer()
    places = map(conformer.GetAtomPosition, range(conformer.GetNumAtoms()))
    return [(place.x, place.y, place.z) for place in places]
