"""Tables in a temporary file, for what a job cannot hold in memory."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from canondb.errors import LimitError
from canondb.files import no_temporary_room


def scratch_tables(schema: str, memory: int) -> sqlite3.Connection:
    """Return a new SQLite database that keeps about `memory` bytes of itself in memory."""
    # With no name, SQLite uses a temporary file that it has already unlinked.
    tables = sqlite3.connect("")
    tables.executescript(
        f"""
        PRAGMA journal_mode = OFF;
        PRAGMA synchronous = OFF;
        PRAGMA cache_size = -{max(64, memory // 1024)};
        {schema}
        """
    )
    return tables


@contextmanager
def scratch_errors() -> Iterator[None]:
    """Turn SQLite's error for a full temporary folder into ours."""
    try:
        yield
    except sqlite3.Error as error:
        raise LimitError(no_temporary_room(error)) from error
