"""The table that says which record each dropped one repeats."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from canondb.batch import Batch
from canondb.formats.listing import one_line_text
from canondb.scratch import scratch_errors, scratch_tables

#: A record's name, source and position, and its id if it is a database's.
Place = tuple[str | None, str | None, int | None, int | None]

_TITLES = ("name", "source", "position", "text")
_REPEATS = ("repeats_name", "repeats_source", "repeats_position", "repeats_id")
_CACHE = 2**25
_SCHEMA = """
    CREATE TABLE firsts (number INTEGER PRIMARY KEY, name, source, position, id);
    CREATE TABLE dropped (name, source, position, text, first);
"""


def titles(against: bool) -> tuple[str, ...]:
    """Return the table's columns. The last is there only `against` a database."""
    return _TITLES + _REPEATS[: 3 + against]


def cells(source: str, batch: Batch, index: int) -> tuple[Any, ...]:
    """Return what the table says of a dropped record itself."""
    text = one_line_text(batch.texts[index], batch.syntax)
    return batch.names[index], source, batch.positions[index], text


class Dropped:
    """Keeps on disk where each structure's first record is, and the records that repeat one."""

    def __init__(self, against: bool) -> None:
        self.titles = titles(against)
        self._tables = scratch_tables(_SCHEMA, _CACHE)

    def close(self) -> None:
        self._tables.close()

    def note(
        self,
        source: str,
        batch: Batch,
        start: int,
        firsts: Sequence[int],
        stored: Mapping[int, Place],
    ) -> None:
        """Take a batch with the `Seen.firsts` of it, and by index what a database holds."""
        places: list[tuple[Any, ...]] = []
        dropped = []
        for index, first in enumerate(firsts):
            if first == start + index:
                places.append((first, batch.names[index], source, batch.positions[index], None))
                if index in stored:
                    # A negative number is free to stand for the database's record.
                    places.append((~first, *stored[index]))
                    dropped.append((*cells(source, batch, index), ~first))
            elif first >= 0:
                dropped.append((*cells(source, batch, index), first))
        with scratch_errors():
            self._tables.executemany("INSERT INTO firsts VALUES (?, ?, ?, ?, ?)", places)
            self._tables.executemany("INSERT INTO dropped VALUES (?, ?, ?, ?, ?)", dropped)

    def rows(self) -> Iterator[Sequence[Any]]:
        """Yield the table's rows, in input order."""
        query = """
            SELECT d.name, d.source, d.position, d.text, f.name, f.source, f.position, f.id
            FROM dropped d CROSS JOIN firsts f ON f.number = d.first ORDER BY d.rowid
        """
        with scratch_errors():
            for row in self._tables.execute(query):
                yield row[: len(self.titles)]
