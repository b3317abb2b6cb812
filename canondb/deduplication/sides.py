"""What `compare` and `duplicates` read: files, frames, iterables and databases alike."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

from canondb.batch import Batch
from canondb.database import Database
from canondb.display.wording import short_location
from canondb.errors import UsageError
from canondb.files import is_database
from canondb.formats import ReadOptions
from canondb.formats.limits import MAX_BATCH_CHARS
from canondb.frames import frame_library
from canondb.ingest.inputs import Input, inputs_of
from canondb.limits import Limits
from canondb.opening import connect

# A URL, libpq's keywords, or a server's address that lacks its scheme.
_DATABASE_ADDRESS = re.compile(
    r"(?:https?|postgres\w*|sqlite)[\w+]*:|.*\b(?:host|hostaddr|dbname|service|password)\s*=|"
    r"[\w.-]+:\d+/?$",
    re.IGNORECASE,
)
_DATABASE_SUFFIXES = (".db", ".sqlite", ".sqlite3")
_ITEM_OPTIONS = ("vertex_label", "edge_label", "chiral_flag")
_FRAME_OPTIONS = ("column", "name_column")
#: A stored record's share of the work, beside the bytes of a file.
_RECORD_WEIGHT = 60


def names_database(source: object) -> bool:
    """Tell the path or URL of a database from anything else that holds records."""
    if not isinstance(source, str | os.PathLike):
        return False
    name = os.fsdecode(source)
    named = name.lower().endswith(_DATABASE_SUFFIXES)
    if os.path.exists(name):
        return (named and os.path.isfile(name)) or is_database(name)
    return bool(_DATABASE_ADDRESS.match(name)) or (named and "://" not in name)


@dataclass(slots=True)
class StoredBatch(Batch):
    """Records of a database, each of which has an id and a source of its own."""

    ids: list[int] = field(default_factory=list)
    sources: list[str | None] = field(default_factory=list)


class StoredReader:
    """Reads a database as `ingest` reads a file."""

    format = "database"

    def __init__(self, db: Database) -> None:
        self.name = db.location
        self._db = db
        self._done, self.total = 0, db.stats().records

    def fingerprint(self) -> None:
        return None

    def only_record(self) -> None:
        return None

    def progress(self) -> tuple[int, int | None]:
        return self._done, self.total

    def batches(self, size: int, skip: int = 0) -> Iterator[Batch]:
        kinds = groupby(self._db.records(), lambda r: (r.syntax, (r.vertex_label, r.edge_label)))
        for (syntax, labels), records in kinds:
            batch, chars = StoredBatch(syntax, labels=labels), 0
            for record in records:
                batch.append(record.text, record.name, record.data, record.position or 0)
                batch.ids.append(record.id)
                batch.sources.append(record.source)
                self._done += 1
                chars += len(record.text)
                if len(batch) == size or chars > MAX_BATCH_CHARS:
                    yield batch
                    batch, chars = StoredBatch(syntax, labels=labels), 0
            if batch:
                yield batch


class Side(NamedTuple):
    """One collection of records, which is not open yet."""

    #: A short name, for people.
    title: str
    inputs: list[Input]
    #: The files that no output may replace.
    paths: list[str | os.PathLike[str]]
    db: Database | None = None


def sides_of(
    sources: Sequence[Any], reading: Mapping[str, Any], limits: Limits, resources: ExitStack
) -> list[Side]:
    """Return the records that each argument stands for. `reading` applies where it can."""
    databases, reading = opened(sources, reading, resources)
    return [
        _unstored(source, reading, limits) if db is None else _stored(db)
        for source, db in zip(sources, databases, strict=True)
    ]


def opened(
    sources: Sequence[Any], reading: Mapping[str, Any], resources: ExitStack
) -> tuple[list[Database | None], Mapping[str, Any]]:
    """Open those sources that are databases. The others are read with the first one's labels."""
    reading = {name: value for name, value in reading.items() if value is not None}
    ReadOptions.checked(reading)
    databases = [
        source
        if isinstance(source, Database)
        else resources.enter_context(connect(source, create=False, read_only=True))
        if names_database(source)
        else None
        for source in sources
    ]
    if all(databases) and reading:
        raise UsageError(f"{min(reading)} says how to read a file, but there is none to read.")
    db = next(filter(None, databases), None)
    return databases, db.reading_to_seek(reading) if db and not all(databases) else reading


def _stored(db: Database) -> Side:
    reader = StoredReader(db)
    stored = Input(reader.name, reader.total * _RECORD_WEIGHT, lambda: nullcontext(reader))
    return Side(short_location(db.location), [stored], [db.path] if db.path else [], db)


def _unstored(source: Any, reading: Mapping[str, Any], limits: Limits) -> Side:
    if not isinstance(source, os.PathLike | Iterable) and not frame_library(source):
        raise UsageError(
            "The records to compare are files, a frame, an iterable of items or a database, "
            f"not {source!r:.60}."
        )
    if not _is_paths(source):
        usable = _ITEM_OPTIONS + _FRAME_OPTIONS * bool(frame_library(source))
        reading = {name: value for name, value in reading.items() if name in usable}
    inputs = inputs_of(source, None, reading, limits)
    paths: list[str | os.PathLike[str]] = [
        each.name for each in inputs if each.name == "-" or os.path.exists(each.name)
    ]
    return Side(title_of(source, (each.name for each in inputs)), inputs, paths)


def title_of(source: object, names: Iterable[str]) -> str:
    """Return a short name for a path, or else for the inputs with these names."""
    first, *others = [os.fsdecode(source)] if isinstance(source, str | os.PathLike) else names
    title = "<stdin>" if first == "-" else short_location(first)
    return f"{title} and {len(others):,} more" if others else title


def _is_paths(source: object) -> bool:
    first = source[0] if isinstance(source, list | tuple) and source else source
    return isinstance(source, str) or (
        isinstance(first, str | os.PathLike) and os.path.exists(first)
    )
