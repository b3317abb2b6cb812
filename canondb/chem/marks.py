"""Stereo marks: a geometry, and the atoms at its corners.

A mark lists its core atoms and then its ligands, in an order that its shape defines. Turning the
shape in space gives other lists that state the same thing. That is all the rest of the package
knows about geometry.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import permutations
from typing import NamedTuple

# Ligands that are not atoms of the structure.
HYDROGEN = -1
LONE_PAIR = -2

# A double bond in a ring of at most so many atoms has no isomer.
LARGEST_CIS_ONLY_RING = 7

Sites = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Shape:
    """A geometry with `cores` core atoms, whose rotations `turns` generate."""

    name: str
    cores: int
    turns: tuple[Sites, ...]

    @cached_property
    def rotations(self) -> tuple[Sites, ...]:
        found = [tuple(range(len(self.turns[0])))]
        for known in found:
            for turn in self.turns:
                if (rotation := tuple(known[i] for i in turn)) not in found:
                    found.append(rotation)
        return tuple(found)

    @cached_property
    def arrangements(self) -> tuple[Sites, ...]:
        """One order of the sites for each way to place distinct ligands, the identity first."""
        identity = self.rotations[0]
        if self.cores == 2:
            return identity, (0, 1, 3, 2, 4, 5)
        orders = ((0, *ligands) for ligands in permutations(identity[1:]))
        return tuple(sorted({min(self.views(order)) for order in orders}))

    def views(self, sites: Sites) -> Iterator[Sites]:
        """Yield every list of sites that states the same as `sites`."""
        return (tuple([sites[i] for i in rotation]) for rotation in self.rotations)


# Seen from the first ligand, the others run counterclockwise, as after "@" in SMILES.
TETRAHEDRAL = Shape("TH", 1, ((0, 1, 3, 4, 2), (0, 2, 1, 4, 3)))
# The ligands in order around the square.
SQUARE_PLANAR = Shape("SP", 1, ((0, 2, 3, 4, 1), (0, 4, 3, 2, 1)))
# Both poles, and then the equator counterclockwise as seen from the first pole.
BIPYRAMIDAL = Shape("TB", 1, ((0, 1, 2, 4, 5, 3), (0, 2, 1, 5, 4, 3)))
OCTAHEDRAL = Shape("OH", 1, ((0, 1, 2, 4, 5, 6, 3), (0, 3, 5, 2, 4, 1, 6)))

# The ends a and b, and then their ligands a1, a2, b1 and b2.
_END_TURNS = ((0, 1, 3, 2, 5, 4), (1, 0, 4, 5, 2, 3))
# A double bond, or an odd number of them in a row: a1 and b1 lie on the same side.
PLANAR = Shape("CT", 2, _END_TURNS)
# An even number of double bonds in a row: the ligands stand as in TETRAHEDRAL.
ALLENE = Shape("AL", 2, _END_TURNS)
# A hindered single bond: RDKit calls the twist from a1 to b1 counterclockwise.
ATROPIC = Shape("AT", 2, _END_TURNS)


class Group(NamedTuple):
    """An enhanced stereo group, "and" or "or". The number only tells groups apart."""

    kind: str
    number: int


class Mark(NamedTuple):
    """One statement about stereo. Without a group it is absolute."""

    shape: Shape
    sites: Sites
    group: Group | None = None

    @property
    def core(self) -> Sites:
        return self.sites[: self.shape.cores]

    @property
    def ligand_sets(self) -> tuple[Sites, ...]:
        """The ligands of each core atom."""
        return (self.sites[1:],) if self.shape.cores == 1 else (self.sites[2:4], self.sites[4:])

    def arranged(self, order: Sites) -> "Mark":
        return self._replace(sites=tuple(self.sites[i] for i in order))

    def inverted(self) -> "Mark":
        """Return the mirror image, or for a planar bond the other isomer.

        Exchanging two poles, ligands of one end or opposite corners reflects each shape.
        """
        sites = list(self.sites)
        first = self.shape.cores
        second = first + (2 if self.shape is SQUARE_PLANAR else 1)
        sites[first], sites[second] = sites[second], sites[first]
        return self._replace(sites=tuple(sites))

    def substituted(self, atom: int, old: int, new: int) -> "Mark":
        """Replace one ligand `old` of the core atom `atom`, if it has one."""
        sites = list(self.core)
        for core, ligands in zip(self.core, self.ligand_sets, strict=True):
            start = len(sites)
            sites += ligands
            if core == atom and old in ligands:
                sites[start + ligands.index(old)] = new
        return self._replace(sites=tuple(sites))


@lru_cache(maxsize=4096)
def is_odd(values: Sites) -> bool:
    """Say whether a stable sort of `values` takes an odd number of exchanges.

    >>> is_odd((5, 2, 7)), is_odd((7, 2, 5))
    (True, False)
    """
    return sum(a > b for i, a in enumerate(values) for b in values[i + 1 :]) % 2 == 1
