"""A private SQLite database for working sets that may not fit in memory."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from canondb.errors import DatabaseError
from canondb.files import no_temporary_room
from canondb.store.session import Row

P = ParamSpec("P")
T = TypeVar("T")

_ROWS_AT_ONCE = 10_000


def _explained(method: Callable[P, T]) -> Callable[P, T]:
    """Keep a backend from taking a fault of the scratch file for one of its own database."""

    @wraps(method)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return method(*args, **kwargs)
        except sqlite3.OperationalError as error:
            raise DatabaseError(no_temporary_room(error)) from None

    return call


class Scratch:
    """Spills from a small cache to a file without a name, so that not even a kill leaves it."""

    @_explained
    def __init__(self, tables: str) -> None:
        self._db = sqlite3.connect("", isolation_level=None)
        self._db.executescript(
            f"PRAGMA journal_mode = OFF; PRAGMA cache_size = -32768; BEGIN; {tables}"
        )

    @_explained
    def rows(self, sql: str, *values: Any) -> list[Row]:
        return self._db.execute(sql, values).fetchall()

    @_explained
    def each(self, sql: str, rows: Iterable[Row]) -> None:
        self._db.executemany(sql, rows)

    def pages(self, sql: str) -> Iterator[list[Row]]:
        """Yield a query's rows, some thousands at a time."""
        cursor = _explained(self._db.execute)(sql)
        while page := _explained(cursor.fetchmany)(_ROWS_AT_ONCE):
            yield page

    def close(self) -> None:
        self._db.close()
