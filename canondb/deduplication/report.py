"""What the jobs tell their callers."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from canondb.batch import Batch, Identified
from canondb.errors import CanonDBWarning, FormatError
from canondb.levels import level_name
from canondb.results import Result, Results


@dataclass(slots=True)
class DedupReport(Result):
    """What `dedup` did. `read` is `kept` + `duplicates` + `known` + `rejected`.

    `known` counts the first records of structures that the database in `against` holds.
    `warnings` counts records that say something which the identity ignores.
    """

    read: int = 0
    kept: int = 0
    duplicates: int = 0
    known: int = 0
    rejected: int = 0
    warnings: int = 0
    seconds: float = field(default=0.0, compare=False)


@dataclass(slots=True)
class Counts(Result):
    """How many records were read, and how many of them have no key or have a warning."""

    read: int = 0
    rejected: int = 0
    warnings: int = 0

    def add(self, batch: Batch, found: Identified) -> None:
        self.read += len(batch)
        self.rejected += len(found.errors)
        self.warnings += len(found.warnings)


@dataclass(slots=True)
class Overlap(Result):
    """How many structures both sides have at `level`, and how many only one of them."""

    level: str
    shared: int
    only_a: int
    only_b: int


@dataclass(slots=True)
class Pair(Result):
    """A record of each side, which have the same `key` at `level`.

    A text is None unless it is SMILES, InChI or graph6, and an id unless that side is a database.
    """

    level: str
    key: str
    name_a: str | None
    source_a: str | None
    position_a: int | None
    text_a: str | None
    name_b: str | None
    source_b: str | None
    position_b: int | None
    text_b: str | None
    id_a: int | None = None
    id_b: int | None = None


class Comparison(Results[Overlap]):
    """An `Overlap` for each level, which the level's name finds too."""

    #: The counts of each side's records.
    a: Counts
    b: Counts
    #: The matching records, if they were asked for with `pairs=True`.
    pairs: Results[Pair] | None = None

    def __getitem__(self, where: Any) -> Any:
        if isinstance(where, str):
            return {each.level: each for each in self}[level_name(where)]
        return super().__getitem__(where)


class Rejected(NamedTuple):
    """An input record that has no key, or that the output cannot hold, and so is left out."""

    source: str
    position: int
    name: str | None
    text: str
    reason: str


class FirstRejects:
    """An `on_reject` that keeps only the first few, so that a cluster need not send the others."""

    most = 5

    def __init__(self, show: Callable[[Rejected], None] | None = None) -> None:
        self._show = show
        self.kept: list[Rejected] = []

    def __call__(self, reject: Rejected) -> None:
        if len(self.kept) < self.most:
            self.kept.append(reject)
            if self._show is not None:
                self._show(reject)

    def sum_up(self, *counts: Counts) -> None:
        """Give a library's caller one warning for all rejects and warnings."""
        notes = []
        if rejected := sum(each.rejected for each in counts):
            first = self.kept[0]
            notes.append(
                f"{rejected:,} of {sum(each.read for each in counts):,} records have no key, and "
                f"are left out. The first is {first.source}:{first.position}: {first.reason}"
            )
        if warned := sum(each.warnings for each in counts):
            notes.append(f"{warned:,} of the records say more than their keys hold.")
        if notes:
            warnings.warn(" ".join(notes), CanonDBWarning, stacklevel=3)


def rejects_of(source: str, batch: Batch, found: Identified) -> Iterator[Rejected]:
    """Yield the records of a batch that have no key, in order."""
    for i, error in sorted(found.errors.items()):
        yield Rejected(source, batch.positions[i], batch.names[i], batch.texts[i], str(error))


def check_readable(name: str, read: int, rejected: int, may_be_empty: bool = False) -> None:
    """Refuse an input that gave no structure at all, since any answer would mislead."""
    if not read and not may_be_empty:
        raise FormatError(f"There are no records in {name}, so nothing was written.")
    if read and rejected == read:
        raise FormatError(
            f"No record of {name} could be read, so nothing was written. If it was taken for the "
            "wrong format or column, name the right one with --format or --column."
        )
