from collections.abc import Callable, Sequence
from enum import Enum
from typing import final

from canondb._kernel import Graph, Options

def ordinary_graph(
    pickle: bytes,
    drawn: bool,
    stereo: bool,
    parent: bool,
    aromatic_bonds: Callable[[], Sequence[tuple[int, int]]],
    options: Options,
) -> Graph | None:
    """Return the graph of a Mol.ToBinary(), or None if the molecule needs the plain path."""

class Resonance(Enum):
    FIXED = 0
    DELOCALIZED = 1
    SHIFTING = 2

@final
class Skeleton:
    """Atoms and bonds (begin, end, order), with the graph algorithms that chemistry needs."""

    def __init__(self, atoms: int, bonds: Sequence[tuple[int, int, int]]) -> None: ...
    def in_ring(self, a: int, b: int) -> bool:
        """Whether a bond joins the two atoms and lies in a ring."""

    def in_small_ring(self, a: int, b: int, size: int) -> bool:
        """The same, for a ring of at most `size` atoms."""

    def cages(self, atom: int, rigid: bool) -> list[tuple[int, list[int], list[int]]]:
        """For each cage at a bridgehead: the other one, and each bridge's first and last atom."""

    def kekulize(self, unsaturated: Sequence[int]) -> list[int] | None:
        """Bond orders that give just these atoms a double bond in place of aromatic ones."""

    def resonance(self) -> list[Resonance]:
        """How each bond of a Kekulé structure varies among the others."""

    def has_perfect_matching(self, without: Sequence[int]) -> bool: ...
    def alternating_bonds(self) -> list[bool]:
        """For each bond, whether it is in some but not all perfect matchings."""
