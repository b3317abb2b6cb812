"""The records of the structures that a job reports, brought together structure by structure."""

import pickle
from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from operator import itemgetter
from typing import Any, NamedTuple

from canondb.batch import Batch, Identified
from canondb.deduplication.sides import StoredBatch
from canondb.results import StoredRecord
from canondb.scratch import scratch_errors, scratch_tables

_HELD = 1000


class Member(NamedTuple):
    """A record with a key. `id` is a database's, or else counts a job's records from 1."""

    id: int
    source: str | None
    position: int | None
    name: str | None
    text: str
    syntax: str
    labels: tuple[str, str]
    data: dict[str, Any] | None
    warnings: tuple[str, ...]
    #: At each of the job's levels.
    digests: list[bytes]

    @classmethod
    def unpacked(cls, packed: bytes) -> "Member":
        return tuple.__new__(cls, pickle.loads(packed))

    def stored(self, graph_id: int, key: str) -> StoredRecord:
        """Return the record as a database would."""
        facts = self.name, self.data or {}, self.source, self.position, self.text, self.syntax
        return StoredRecord(self.id, graph_id, key, *facts, *self.labels, list(self.warnings))


def packed_members(
    source: str, start: int, batch: Batch, found: Identified, indices: Iterable[int]
) -> list[bytes]:
    """Return some records of a batch that begins at the number `start`, for `Member.unpacked`."""
    stored = batch if isinstance(batch, StoredBatch) else None
    return [
        pickle.dumps(
            (
                stored.ids[i] if stored else start + i + 1,
                stored.sources[i] if stored else source,
                batch.positions[i] or None,
                batch.names[i],
                batch.texts[i],
                batch.syntax,
                batch.labels,
                batch.data[i],
                found.warnings.get(i, ()),
                [column[i] for column in found.digests],
            )
        )
        for i in indices
    ]


class Members:
    """Sorts members on disk, so that neither their number nor a group's size is a limit."""

    def __init__(self, memory: int) -> None:
        self._tables = scratch_tables("CREATE TABLE loose (level, first, part, member);", memory)
        self._sorted = False

    def close(self) -> None:
        self._tables.close()

    def add(self, rows: Iterable[tuple[int, int, int, bytes]]) -> None:
        """Add members in input order, each after its level, its first and its part of a group."""
        with scratch_errors():
            self._tables.executemany("INSERT INTO loose VALUES (?, ?, ?, ?)", rows)

    def groups(self) -> Iterator[tuple[int, dict[int, "list[Member] | Shelf"]]]:
        """Yield each group's level and its members by part, in the order of levels and firsts."""
        with scratch_errors():
            if not self._sorted:
                self._tables.execute(
                    "CREATE TABLE sorted AS SELECT * FROM loose ORDER BY level, first, part, rowid"
                )
                self._sorted = True
            rows = self._tables.execute("SELECT *, rowid FROM sorted")
            for (level, _), group in groupby(rows, itemgetter(0, 1)):
                yield level, {part: self._part(its) for part, its in groupby(group, itemgetter(2))}

    def _part(self, rows: Iterator[tuple[Any, ...]]) -> "list[Member] | Shelf":
        held = list(islice(rows, _HELD))
        if more := sum(1 for _ in rows):
            return Shelf(self, held[0][4], _HELD + more)
        return [Member.unpacked(row[3]) for row in held]

    def read(self, start: int, count: int) -> Iterator[Member]:
        query = "SELECT member FROM sorted WHERE rowid >= ? LIMIT ?"
        with scratch_errors():
            for (packed,) in self._tables.execute(query, (start, count)):
                yield Member.unpacked(packed)


class Shelf:
    """Many members, which are read from disk each time that they are needed."""

    def __init__(self, members: Members, start: int, count: int) -> None:
        self._members, self._start, self._count = members, start, count

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Member]:
        return self._members.read(self._start, self._count)
