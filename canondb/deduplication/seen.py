"""The forms that have been seen: in memory up to a limit, and from there on disk."""

import sqlite3
import zlib
from collections.abc import Callable

from canondb._kernel import decoders
from canondb.errors import LimitError

#: What becomes of a form that is offered. The kernel's FormSet has the same numbers.
KNOWN, ADDED, NO_ROOM, FAILED = range(4)


class Seen:
    """A set of forms. Both parts compare whole forms, so no collision can merge two classes.

    The part in memory freezes when it is full, so a form is always looked for in the same part.
    """

    def __init__(self, memory: int) -> None:
        self._cache = memory // 4
        self.in_memory = decoders.FormSet(memory - self._cache)
        self._disk: sqlite3.Connection | None = None

    def close(self) -> None:
        if self._disk is not None:
            self._disk.close()

    def offer(self, forms: list[bytes]) -> bytes:
        """Add forms in order, and return ADDED or KNOWN for each."""
        return self.settle(self.in_memory.offer(forms), forms.__getitem__)

    def settle(self, outcomes: bytes, form_at: Callable[[int], bytes]) -> bytes:
        """Return `outcomes` with each NO_ROOM decided by the part on disk."""
        if NO_ROOM not in outcomes:
            return outcomes
        waiting = [(i, form_at(i)) for i, outcome in enumerate(outcomes) if outcome == NO_ROOM]
        settled = bytearray(outcomes)
        try:
            cursor = self._on_disk().cursor()
            # The hash in front keeps comparisons short. Sorted, the inserts share their pages.
            for hashed, index, form in sorted((zlib.crc32(f), i, f) for i, f in waiting):
                cursor.execute("INSERT OR IGNORE INTO forms VALUES (?, ?)", (hashed, form))
                settled[index] = ADDED if cursor.rowcount else KNOWN
        except sqlite3.Error as error:
            raise LimitError(
                f"The structures seen fit neither in memory nor in a temporary file ({error}). "
                "Raise --set-memory, or set TMPDIR to a folder with more room."
            ) from error
        return bytes(settled)

    def _on_disk(self) -> sqlite3.Connection:
        if self._disk is None:
            # With no name, SQLite uses a temporary file that it has already unlinked.
            self._disk = sqlite3.connect("")
            self._disk.executescript(
                f"""
                PRAGMA journal_mode = OFF;
                PRAGMA synchronous = OFF;
                PRAGMA cache_size = -{max(64, self._cache // 1024)};
                CREATE TABLE forms (hash, form, PRIMARY KEY (hash, form)) WITHOUT ROWID;
                """
            )
        return self._disk
