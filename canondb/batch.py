"""The unit of work that goes from a reader, through a worker, to the writer, and its outcome."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from canondb.errors import CanonDBError, ItemError
from canondb.rules import Rules
from canondb.syntaxes import ATTRIBUTED_SYNTAXES

DEFAULT_LABELS = ("label", "label")
#: How the reason starts where a record is a reject only on request.
FOR_WARNING = "It has a warning:"


@dataclass(slots=True)
class Batch:
    """Consecutive input records of one syntax, held as columns.

    Every input record is in exactly one batch, readable or not, and a source always yields the
    same records in the same order. A count of records is therefore a checkpoint.
    """

    syntax: str
    #: The original text of each structure: enough to parse it again without its file.
    texts: list[str] = field(default_factory=list)
    names: list[str | None] = field(default_factory=list)
    #: Other columns, SD fields or graph attributes, as values that JSON can hold.
    data: list[dict[str, Any] | None] = field(default_factory=list)
    #: The line, row or record at which a person would find each one, counted from 1.
    positions: list[int] = field(default_factory=list)
    #: Why the record at an index is a reject, where the reader already knows.
    errors: dict[int, str] = field(default_factory=dict)
    #: The names of the vertex attribute and of the edge attribute that count as labels.
    labels: tuple[str, str] = DEFAULT_LABELS
    #: What the key of the graph at an index leaves out or assumes. The reader has warned of it.
    notes: dict[int, str] = field(default_factory=dict)
    #: Whether the texts are graphs that have had their attributes turned into labels.
    converted: bool = False
    #: Whether a record with a note or a warning is to be a reject.
    reject_warnings: bool = False

    @property
    def uses_labels(self) -> bool:
        """Whether `labels` has a say in the keys."""
        return self.converted or self.syntax in ATTRIBUTED_SYNTAXES

    def __len__(self) -> int:
        return len(self.texts)

    def append(
        self,
        text: str,
        name: str | None,
        data: dict[str, Any] | None,
        position: int,
        error: str | None = None,
    ) -> None:
        """Add one record."""
        if error is not None:
            self.errors[len(self.texts)] = error
        self.texts.append(text)
        self.names.append(name)
        self.data.append(data)
        self.positions.append(position)

    def extend(self, other: "Batch") -> None:
        """Add the records of a batch with the same syntax and labels."""
        self.errors.update({i + len(self): why for i, why in other.errors.items()})
        self.notes.update({i + len(self): note for i, note in other.notes.items()})
        self.converted |= other.converted
        self.texts += other.texts
        self.names += other.names
        self.data += other.data
        self.positions += other.positions

    def slice(self, start: int, stop: int) -> "Batch":
        """Return the records from index `start` up to, but without, `stop`."""
        start, stop, _ = slice(start, stop).indices(len(self))
        return Batch(
            self.syntax,
            self.texts[start:stop],
            self.names[start:stop],
            self.data[start:stop],
            self.positions[start:stop],
            {i - start: why for i, why in self.errors.items() if start <= i < stop},
            self.labels,
            {i - start: note for i, note in self.notes.items() if start <= i < stop},
            self.converted,
            self.reject_warnings,
        )

    def bare(self, start: int, stop: int) -> "Batch":
        """Return a range of records without the names and data, which no key depends on."""
        errors = {i - start: why for i, why in self.errors.items() if start <= i < stop}
        return Batch(self.syntax, self.texts[start:stop], errors=errors, labels=self.labels)

    def take(self, indices: Iterable[int]) -> "Batch":
        """Return the records at `indices`, in that order."""
        chosen = list(indices)
        return Batch(
            self.syntax,
            [self.texts[i] for i in chosen],
            [self.names[i] for i in chosen],
            [self.data[i] for i in chosen],
            [self.positions[i] for i in chosen],
            {new: self.errors[old] for new, old in enumerate(chosen) if old in self.errors},
            self.labels,
            {new: self.notes[old] for new, old in enumerate(chosen) if old in self.notes},
            self.converted,
            self.reject_warnings,
        )


@dataclass(slots=True)
class Identified:
    """The outcome for each record of a batch: a form at every level, or an error."""

    #: By level, then by record. A reject has None at every level.
    forms: list[list[bytes | None]]
    digests: list[list[bytes | None]]
    errors: dict[int, CanonDBError] = field(default_factory=dict)
    warnings: dict[int, tuple[str, ...]] = field(default_factory=dict)
    #: Whether a form may rest on how the installed RDKit read its record.
    used_rdkit: bool = False
    #: The rules by which the forms of molecules were computed.
    rules: Rules | None = None

    @classmethod
    def blank(cls, levels: int, records: int) -> "Identified":
        """Return an outcome with room for `records` records, none of which has a form yet."""
        return cls(
            [[None] * records for _ in range(levels)], [[None] * records for _ in range(levels)]
        )

    def __len__(self) -> int:
        return len(self.forms[0])

    def slice(self, start: int, stop: int) -> "Identified":
        """Return the outcome for the records from index `start` up to, but without, `stop`."""
        return Identified(
            [column[start:stop] for column in self.forms],
            [column[start:stop] for column in self.digests],
            {i - start: error for i, error in self.errors.items() if start <= i < stop},
            {i - start: notes for i, notes in self.warnings.items() if start <= i < stop},
            self.used_rdkit,
            self.rules,
        )

    def at_level(self, place: int) -> "Identified":
        """Return the outcome at only one of its levels."""
        return Identified([self.forms[place]], [self.digests[place]], self.errors, self.warnings)

    def take(self, indices: Sequence[int]) -> "Identified":
        """Return the outcome for the records at `indices`, in that order."""
        return Identified(
            [[column[i] for i in indices] for column in self.forms],
            [[column[i] for i in indices] for column in self.digests],
            {new: self.errors[old] for new, old in enumerate(indices) if old in self.errors},
            {new: self.warnings[old] for new, old in enumerate(indices) if old in self.warnings},
            self.used_rdkit,
            self.rules,
        )

    def reject_warned(self, batch: Batch) -> None:
        """Turn the records that have a warning into rejects, if their batch asks for that.

        They become errors of the batch too, so that no later retry lets them in.
        """
        if not batch.reject_warnings:
            return
        for index, said in (
            {i: (note,) for i, note in batch.notes.items()} | self.warnings
        ).items():
            if index not in self.errors:
                batch.errors[index] = f"{FOR_WARNING} {' '.join(said)}"
                self.errors[index] = ItemError(batch.errors[index])
                for column in self.forms + self.digests:
                    column[index] = None
        self.warnings = {}

    def fill(self, start: int, part: "Identified") -> None:
        """Copy in the outcome of the records that begin at index `start`."""
        stop = start + len(part)
        for column, values in zip(
            self.forms + self.digests, part.forms + part.digests, strict=True
        ):
            column[start:stop] = values
        self.errors.update({start + i: error for i, error in part.errors.items()})
        self.warnings.update({start + i: notes for i, notes in part.warnings.items()})
        self.used_rdkit |= part.used_rdkit
        self.rules = self.rules or part.rules
