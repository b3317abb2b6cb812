from collections.abc import Callable, Sequence
from typing import TypeAlias, final

from canondb._kernel import Graph, Options

MAX_ATOMS: int

# Element, charge, isotope, hydrogens, radical electrons, map number, chiral tag and its number.
_Atom: TypeAlias = tuple[int, int, int, int, int, int, int, int]
# Begin, end, type, direction, stereo, and the atoms that the stereo refers to.
_Bond: TypeAlias = tuple[int, int, int, int, int, Sequence[int]]
# By level, and then by record.
_Columns: TypeAlias = list[list[bytes | None]]

@final
class Record:
    """A molecule as it is written. Enumerations carry RDKit's numbers."""

    def __init__(
        self,
        atoms: Sequence[_Atom],
        bonds: Sequence[_Bond],
        is_smiles: bool,
        is_drawn: bool,
        is_racemic: bool = False,
    ) -> None: ...
    def marks(self) -> list[tuple[int, list[int], bool]]:
        """Return each stereo mark's shape and sites, and whether the chiral flag groups it."""

    def set_kekule(self, orders: Sequence[tuple[int, int]]) -> None:
        """Give bonds, by index, their orders in one Kekulé structure."""

    def match_kekule(self, unsaturated: Sequence[int]) -> bool:
        """Find a Kekulé structure in which just these aromatic atoms gain a double bond."""

    def set_points(self, points: Sequence[Sequence[float]], is_3d: bool) -> None: ...
    def set_spelling(self, atoms: Sequence[tuple[str, Sequence[int]]]) -> None: ...
    def add_note(self, atom: int, name: str, attachment: str) -> None: ...
    def add_set(self, label: Sequence[str], members: Sequence[int], anchor: int = -1) -> None: ...
    def add_group(self, kind: str, number: int, atoms: Sequence[int], bonds: Sequence[int]) -> None:
        """Add a stereo group of the kind "and", "or" or "absolute"."""

@final
class Identity:
    def drafts(self, level: int, options: Options, rules: Rules) -> list[str]:
        """Return SMILES of the molecule at a level, the best first. Not all need read back."""

@final
class Molecule:
    """A molecule that has been read.

    A level is given as `levels.level_bits` gives it. All calls must have the same rules.
    """

    def __init__(
        self,
        record: Record,
        warnings: Sequence[str],
        aromatic_bonds: Callable[[], Sequence[tuple[int, int]]],
        options: Options,
    ) -> None: ...
    def form(self, level: int, options: Options, rules: Rules) -> bytes: ...
    def graph(self, level: int, options: Options, rules: Rules) -> tuple[Graph, list[int]]:
        """Return the graph, and the record's indices of the atoms that are its first vertices."""

    @property
    def identity(self) -> Identity: ...
    @property
    def warnings(self) -> list[str]:
        """Complete once a form or a graph has been asked for."""

    @property
    def size(self) -> int:
        """The number of atoms in the record."""

    @property
    def hydrogens(self) -> list[tuple[int, int]]:
        """Each hydrogen atom of the record, with each atom that it is bonded to."""

@final
class Rules:
    def __init__(self, revision: int) -> None: ...
    def add_salt(self, molecule: Molecule, is_solvent: bool, options: Options) -> None: ...

def read(text: str, syntax: str, options: Options) -> Molecule | None:
    """Return None for a text that must go through RDKit."""

def read_pickle(data: bytes) -> Record | None: ...
def reads_smiles(text: str) -> bool:
    """Say whether the native reader takes `text`. If not, it may still be a SMILES."""

def flags_of_wedges(texts: Sequence[str]) -> tuple[bool, bool]:
    """Say whether any mol block with wedges has the chiral flag 0, and whether any has 1."""

def identify(
    texts: Sequence[str], syntax: str, levels: Sequence[int], options: Options, rules: Rules
) -> tuple[_Columns, _Columns, list[tuple[int, list[str]]], list[tuple[int, str]], list[int]]:
    """Return forms, digests, and by index the warnings, time-outs and records left to RDKit."""

def standardize(
    texts: Sequence[str], syntax: str, level: int, options: Options, rules: Rules
) -> tuple[list[str | None], list[int]]:
    """Return SMILES that read back, and the indices of the records left to RDKit or to `drafts`."""
