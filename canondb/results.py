"""What the methods of a database return: plain data that survives a trip through JSON."""

import dataclasses
import heapq
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import chain, islice
from typing import (
    TYPE_CHECKING,
    Any,
    NamedTuple,
    Protocol,
    Self,
    TypeVar,
    cast,
    get_args,
    get_origin,
)

T = TypeVar("T")

#: Called now and then with the work done so far and the total, where that is known.
Progress = Callable[[int, int | None], None]

_NAMES_IN_REPR = 5


class Result:
    """The JSON round trip and the notebook drawing that all results share."""

    __slots__ = ()

    def to_json(self) -> dict[str, Any]:
        """Return the fields as dicts, lists, text and numbers."""
        names, nested = _shape(type(self))
        found = {name: getattr(self, name) for name in names}
        for name in nested:
            found[name] = [part.to_json() for part in found[name]]
        return found

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        """Undo `to_json`. Fields that a later release added are ignored."""
        names, nested = _shape(cls)
        found = {name: fields[name] for name in names if name in fields}
        for name, part_type in nested.items():
            found[name] = [part_type.from_json(part) for part in found.get(name, ())]
        return cls(**found)

    def to_frame(self, library: str = "pandas") -> Any:
        """Return a frame with this result, as `Results.to_frame` does."""
        return Results([self]).to_frame(library)

    def _repr_html_(self) -> str:
        from canondb.display import html_of

        return html_of(self)


class Results(list[T]):
    """A list of results, which a notebook draws."""

    #: Their class, which gives an empty list the columns of its frame.
    _kind: type | None = None

    @classmethod
    def of(cls, kind: type[T], results: Iterable[T]) -> Self:
        """Return a list that knows the class of its results."""
        found = cls(results)
        found._kind = kind
        return found

    def to_frame(self, library: str = "pandas") -> Any:
        """Return a frame of "pandas", "polars" or "arrow", with a column for each data field.

        It has a row for each result, and for matches and groups a row for each of their records.
        """
        from canondb.frames import make_frame
        from canondb.tabulating import columns_of

        return make_frame(columns_of(self._kind, self), library)

    def _repr_html_(self) -> str:
        from canondb.display import html_of

        return html_of(self)


class Matches(Results["Match"]):
    """The answer to one query."""

    #: What the query says that the identity does not hold.
    warnings: tuple[str, ...] = ()

    def to_frame(self, library: str = "pandas") -> Any:
        return Results.of(Match, self).to_frame(library)


class Answers(list[T]):
    """The answers to many queries, in their order."""

    #: The index of the queries, if they were a pandas Series.
    _index: Any = None
    #: Whether they are `Near`.
    _near = False

    def to_frame(self, library: str = "pandas") -> Any:
        """Return a frame with a row for each query. For a pandas Series it has the same index."""
        from canondb.frames import make_frame
        from canondb.tabulating import answer_columns

        return make_frame(answer_columns(cast(list[Any], self), self._near), library, self._index)


class Records(Iterator["StoredRecord"]):
    """Records that are read as they are asked for."""

    def __init__(self, records: Generator["StoredRecord", None, None]) -> None:
        self._records = records
        self.close = records.close

    def __next__(self) -> "StoredRecord":
        return next(self._records)

    def to_frame(self, library: str = "pandas") -> Any:
        """Read the remaining records into a frame, as `Results.to_frame` does."""
        return Results.of(StoredRecord, self).to_frame(library)


class Near(dict[str, Matches]):
    """A query's matches by level, finest first. Each structure is listed once, at its finest."""

    #: What the query says that the identity does not hold.
    warnings: tuple[str, ...] = ()

    def to_frame(self, library: str = "pandas") -> Any:
        """Return a frame with a row for each record, and its `level`."""
        from canondb.frames import make_frame
        from canondb.tabulating import near_columns

        return make_frame(near_columns(self), library)


def _find_shape(cls: Any) -> tuple[list[str], dict[str, type[Result]]]:
    """Return a result's fields, and for those that list other results, the type of these."""
    hints = {each.name: each.type for each in dataclasses.fields(cls)}
    lists = {name: get_args(hint)[0] for name, hint in hints.items() if get_origin(hint) is list}
    return list(hints), {name: part for name, part in lists.items() if issubclass(part, Result)}


_shape: Callable[[type], tuple[list[str], dict[str, type[Result]]]] = cache(_find_shape)


def _brief(records: "Iterator[StoredRecord]", count: int | None) -> str:
    shown = ", ".join(repr(record.name) for record in islice(records, _NAMES_IN_REPR))
    if count is None:
        return f"[{shown}, and more]"
    rest = count - _NAMES_IN_REPR
    return f"[{shown}, and {rest:,} more]" if rest > 0 else f"[{shown}]"


def _clip(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


@dataclass(slots=True, repr=False)
class StoredRecord(Result):
    """One input, as it was given. `graph_id` and `key` are those of its structure.

    `text` is the original structure, written in `syntax`; `vertex_label` and `edge_label` name
    the attributes that count in it. `source` and `position` are None for a record from `add`.
    """

    id: int
    graph_id: int
    key: str
    name: str | None
    data: dict[str, Any]
    source: str | None
    position: int | None
    text: str
    syntax: str
    vertex_label: str = "label"
    edge_label: str = "label"
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return (
            f"StoredRecord(id={self.id}, name={self.name!r}, text={_clip(self.text)}, "
            f"source={self.source!r}, position={self.position})"
        )


#: Yields the records of a structure (the first number) with ids above the second, up to the third.
ReadRecords = Callable[[int, int, int], Iterator[StoredRecord]]


class Excerpt(NamedTuple):
    """The first records of a large structure, and how to get the others."""

    first: list[StoredRecord]
    #: The id of the last record, and the number of all if they were counted.
    last: int
    total: int | None
    read: ReadRecords

    @property
    def after(self) -> int:
        return self.first[-1].id if self.first else 0


class _Deferring(Result):
    """Gives a match a slot that is none of its fields."""

    __slots__ = ("_excerpt",)
    _excerpt: Excerpt


@dataclass(slots=True, repr=False)
class Match(_Deferring):
    """One structure, with its records in the order in which they were stored.

    `key` is the exact key, at whichever level the structure was found. `new` is true when the
    `add` that returned this match made the structure. From `add` and `duplicates`, a large
    structure reads the bulk of its records only when they are asked for.
    """

    id: int
    key: str
    records: list[StoredRecord]
    new: bool = False

    @classmethod
    def deferred(cls, id: int, key: str, excerpt: Excerpt, new: bool = False) -> Self:
        """Return a match that fills in `records` on first use."""
        match = cls(id, key, [], new)
        del match.records
        match._excerpt = excerpt  # type: ignore[misc]  # mypy overlooks the inherited slot.
        return match

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            # Only an empty slot comes here, so other matches pay nothing.
            if name != "records":
                raise AttributeError(f"'Match' object has no attribute {name!r}")
            if self.excerpt is not None:
                self.records = list(self.each_record())
            return object.__getattribute__(self, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.id, self.key, self.records, self.new)

    @property
    def excerpt(self) -> Excerpt | None:
        """What is at hand, as long as `records` is not filled in."""
        try:
            object.__getattribute__(self, "records")
        except AttributeError:
            return self._excerpt
        return None

    def each_record(self) -> Iterator[StoredRecord]:
        """Yield the records, without keeping those that are read for it."""
        if (excerpt := self.excerpt) is None:
            return iter(self.records)
        return chain(excerpt.first, excerpt.read(self.id, excerpt.after, excerpt.last))

    @property
    def total(self) -> int | None:
        """The number of records, or None if it would take reading them to tell."""
        excerpt = self.excerpt
        return len(self.records) if excerpt is None else excerpt.total

    @property
    def names(self) -> list[str | None]:
        """The name of each record."""
        return [record.name for record in self.records]

    def __repr__(self) -> str:
        new = ", new=True" if self.new else ""
        names = _brief(self.each_record(), self.total)
        return f"Match(id={self.id}, key={self.key!r}, names={names}{new})"


@dataclass(slots=True, repr=False)
class DuplicateGroup(Result):
    """Two or more records that are the same at `level`, sorted into their exact structures.

    `key` is their key at that level. `id` orders the groups of a level, and is what `after`
    takes; at the exact level it is the id of the structure.
    """

    id: int
    key: str
    level: str
    matches: list[Match]

    @property
    def records(self) -> list[StoredRecord]:
        """All records of the group, in the order in which they were stored."""
        found = [record for match in self.matches for record in match.records]
        return sorted(found, key=lambda record: record.id)

    def each_record(self) -> Iterator[StoredRecord]:
        """Yield the records, without keeping those that are read for it."""
        streams = (match.each_record() for match in self.matches)
        return heapq.merge(*streams, key=lambda record: record.id)

    @property
    def total(self) -> int:
        """The number of records."""
        return sum(match.total or len(match.records) for match in self.matches)

    @property
    def names(self) -> list[str | None]:
        """The name of each record."""
        return [record.name for record in self.records]

    def __repr__(self) -> str:
        names = _brief(self.each_record(), self.total)
        return f"DuplicateGroup(key={self.key!r}, level={self.level!r}, names={names})"


@dataclass(slots=True, repr=False)
class Reject(Result):
    """An input that has no key. `error` is the name of the error's class, `reason` its message."""

    id: int
    name: str | None
    data: dict[str, Any]
    source: str | None
    position: int | None
    text: str
    syntax: str
    error: str
    reason: str

    def __repr__(self) -> str:
        return (
            f"Reject(id={self.id}, source={self.source!r}, position={self.position}, "
            f"text={_clip(self.text)}, reason={self.reason!r})"
        )


@dataclass(slots=True)
class StoredSource(Result):
    """A file or stream that was ingested. `committed` counts its records and rejects so far."""

    id: int
    name: str
    format: str
    committed: int
    finished: bool


@dataclass(slots=True, repr=False)
class IngestReport(Result):
    """What an ingest did. `read` is `new` + `duplicates` + `rejected`.

    `skipped` counts inputs that another run had committed, and `warnings` the records that
    were stored with a warning. Reports add up with `+`.
    """

    read: int = 0
    new: int = 0
    duplicates: int = 0
    rejected: int = 0
    skipped: int = 0
    warnings: int = 0
    seconds: float = field(default=0.0, compare=False)

    def __add__(self, other: "IngestReport") -> "IngestReport":
        theirs = other.to_json()
        return IngestReport(**{name: n + theirs[name] for name, n in self.to_json().items()})

    def __repr__(self) -> str:
        return (
            f"IngestReport(read={self.read}, new={self.new}, duplicates={self.duplicates}, "
            f"rejected={self.rejected}, skipped={self.skipped}, warnings={self.warnings})"
        )


@dataclass(slots=True)
class RecordChange(Result):
    """A record that a new edition has "added", "removed" or "changed", which is its `kind`.

    `old_graph_id` and `graph_id` are its structure before and after. Where both are the same, only
    its data changed.
    """

    kind: str
    record: int
    name: str | None
    old_graph_id: int | None
    graph_id: int | None


@dataclass(slots=True, repr=False)
class ReplaceReport(IngestReport):
    """What an ingest with `replace` did. `new` and `gone` count structures, the others records.

    `changes` lists the first 10,000 of each kind for each file, and `sources` has the id of each
    source that got a new edition.
    """

    added: int = 0
    removed: int = 0
    changed: int = 0
    unchanged: int = 0
    gone: int = 0
    sources: list[int] = field(default_factory=list)
    changes: list[RecordChange] = field(default_factory=list)

    def __add__(self, other: IngestReport) -> "ReplaceReport":
        names, _ = _shape(type(other))
        return dataclasses.replace(self, **{n: getattr(self, n) + getattr(other, n) for n in names})

    def __repr__(self) -> str:
        return (
            f"ReplaceReport(read={self.read}, added={self.added}, removed={self.removed}, "
            f"changed={self.changed}, unchanged={self.unchanged}, rejected={self.rejected})"
        )


@dataclass(slots=True)
class CopyReport(Result):
    """How many structures, records and rejects `copy` added. `skipped` records were there already.

    If it `merged`, `ids` maps each structure's old id to its new one, unless that went to a file.
    `rekeyed` counts the records with another key in the target, and `rejected` those with none.
    `namesakes` are the files of which the target now has two editions.
    """

    merged: bool
    graphs: int = 0
    records: int = 0
    rejects: int = 0
    skipped: int = 0
    rekeyed: int = 0
    rejected: int = 0
    namesakes: list[str] = field(default_factory=list)
    ids: dict[int, int] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        self.ids = {int(old): new for old, new in self.ids.items()}  # JSON's keys are text.


class Mapped(Protocol):
    """Takes a merge's old and new ids, of the `kind` "structure" or "record"."""

    def begin(self) -> None: ...
    def __call__(self, kind: str, pairs: Iterable[Sequence[int | None]]) -> None: ...


@dataclass(slots=True)
class RemoveReport(Result):
    """How many structures, records and rejects a removal deleted."""

    graphs: int = 0
    records: int = 0
    rejects: int = 0


@dataclass(slots=True)
class Stats(Result):
    """The size and the versions of a database.

    `warnings` counts the records that have one. `levels` are the levels that answer lookups,
    the exact one first; `unfinished_levels` are those whose `index` has not run to its end.
    `rdkit_version` is None until a molecule is stored. `vertex_label` and `edge_label` are the
    attributes that lookups use, and None until a graph with attributes is stored. `rules` is the
    revision of the rules for molecules, and `salts` counts the entries of the house list.
    """

    graphs: int
    records: int
    rejected: int
    warnings: int
    sources: int
    levels: list[str]
    unfinished_levels: list[str]
    scheme: str
    schema_version: int
    rdkit_version: str | None
    vertex_label: str | None = None
    edge_label: str | None = None
    rules: int = 1
    salts: int = 0


@dataclass(slots=True)
class IndexReport(Result):
    """What `index` did: `indexed` counts the structures that this run added to the level."""

    level: str
    indexed: int


@dataclass(slots=True)
class VerifyReport(Result):
    """What `verify` checked. `faults` describes the first of the `fault_count` that it found."""

    graphs: int
    records: int
    fault_count: int
    faults: list[str]

    @property
    def ok(self) -> bool:
        """Whether the database is sound."""
        return self.fault_count == 0


@dataclass(slots=True)
class UpgradeReport(Result):
    """What this run of `upgrade` did.

    `rekeyed` counts records whose key was computed again, and `rejected` those that became
    rejects. `merged` counts structures that joined another, and `split` structures that broke off.
    """

    schema_version: int
    scheme: str
    migrated: bool = False
    rekeyed: int = 0
    merged: int = 0
    split: int = 0
    rejected: int = 0
    rules: int = 1
