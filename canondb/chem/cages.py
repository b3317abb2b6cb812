"""The bridgeheads of a small cage, whose marks geometry ties together.

All of them point outwards, so the mark of one settles the others, and a cage has two forms only.
"""

from collections.abc import Iterator
from typing import NamedTuple

from canondb.chem.marks import HYDROGEN, LONE_PAIR, TETRAHEDRAL, Mark, Sites, is_odd
from canondb.chem.structure import Structure


class Cage(NamedTuple):
    """One possible marking of all bridgeheads of a cage, and whether the written marks fit it."""

    marks: tuple[Mark, ...]
    fits: bool


def marked_cages(structure: Structure) -> Iterator[Cage]:
    """Yield each cage that has a marked bridgehead."""
    written = {mark.sites[0]: mark for mark in structure.marks if mark.shape is TETRAHEDRAL}
    done: set[int] = set()
    for atom, mark in written.items():
        if atom in done:
            continue
        implied, is_possible = _follow_bridges(structure, mark)
        done.update(implied)
        if is_possible and len(implied) > 1:
            fits = all(_agree(written[a], implied[a]) for a in implied if a in written)
            yield Cage(tuple(implied.values()), fits)


def _follow_bridges(structure: Structure, first: Mark) -> tuple[dict[int, Mark], bool]:
    """Return the marks that `first` implies, and whether they are free of contradiction."""
    implied = {first.sites[0]: first}
    pending = [first]
    is_possible = True
    while pending:
        mark = pending.pop()
        for partner, near, far in structure.skeleton.cages(mark.sites[0], rigid=True):
            ligands = _ligands(structure, partner)
            if ligands is None or _ligands(structure, mark.sites[0]) is None:
                continue
            # Seen from outside, the bridges turn one way at one end and the other way at the other.
            opposite = _facing(partner, ligands, far)._replace(group=mark.group)
            if _agree(mark._replace(group=None), _facing(mark.sites[0], mark.sites[1:], near)):
                opposite = opposite.inverted()
            if partner not in implied:
                implied[partner] = opposite
                pending.append(opposite)
            is_possible &= _agree(implied[partner], opposite)
    return implied, is_possible


def _ligands(structure: Structure, atom: int) -> Sites | None:
    """Return the four ligands of an atom that is tetrahedral or pyramidal."""
    ligands = (*structure.neighbours[atom], *[HYDROGEN] * structure.atoms[atom].hydrogens)
    if len(ligands) == 3 and structure.is_saturated(atom):
        return (*ligands, LONE_PAIR)
    return ligands if len(ligands) == 4 else None


def _facing(atom: int, ligands: Sites, bridges: list[int]) -> Mark:
    (outside,) = set(ligands).difference(bridges)
    return Mark(TETRAHEDRAL, (atom, outside, *bridges))


def _agree(a: Mark, b: Mark) -> bool:
    return a.group == b.group and is_odd(a.sites[1:]) == is_odd(b.sites[1:])
