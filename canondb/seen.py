"""The forms that have been seen: in memory up to a limit, and from there on disk.

Every job numbers its records in input order, and knows a structure by the number of its first
record. Duplicates, shared structures and dropped records all follow from these numbers.
"""

import sqlite3
import zlib
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence

from canondb._kernel import decoders
from canondb.errors import LimitError
from canondb.scratch import scratch_tables

DEFAULT_SET_MEMORY = "1G"
#: What becomes of a line of a Graph6Block. The kernel has the same numbers.
KNOWN, ADDED, NO_ROOM, FAILED = range(4)
#: What stands in place of a first record's number, here and in the kernel's FormSet.
NO_FORM, NOT_HELD = -1, -2

_SCHEMA = "CREATE TABLE forms (hash, form, first, PRIMARY KEY (hash, form)) WITHOUT ROWID;"


class Seen:
    """A set of forms. Both parts compare whole forms, so no collision can merge two structures.

    The part in memory freezes when it is full, so a form is always looked for in the same part.
    """

    def __init__(self, memory: int) -> None:
        self._cache = memory // 4
        self.in_memory = decoders.FormSet(memory - self._cache)
        self._disk: sqlite3.Connection | None = None

    def close(self) -> None:
        if self._disk is not None:
            self._disk.close()

    def firsts(self, forms: list[bytes | None], start: int) -> "array[int]":
        """Add the forms of the records numbered from `start`, and return the first of each.

        >>> Seen(1000).firsts([b"x", b"y", None, b"x"], 10).tolist()
        [10, 11, -1, 10]
        """
        firsts = array("q", self.in_memory.firsts(forms, start))
        if self.in_memory.is_full:
            waiting = (index for index, first in enumerate(firsts) if first == NOT_HELD)
            for index, first in self._on_disk(waiting, lambda i: forms[i] or b"", start):
                firsts[index] = first
        return firsts

    def settle(self, outcomes: bytes, form_at: Callable[[int], bytes], start: int) -> bytes:
        """Return the outcomes of a Graph6Block with each NO_ROOM decided by the part on disk."""
        if NO_ROOM not in outcomes:
            return outcomes
        settled = bytearray(outcomes)
        waiting = (index for index, outcome in enumerate(outcomes) if outcome == NO_ROOM)
        for index, first in self._on_disk(waiting, form_at, start):
            settled[index] = ADDED if first == start + index else KNOWN
        return bytes(settled)

    def _on_disk(
        self, indices: Iterable[int], form_at: Callable[[int], bytes], start: int
    ) -> Iterator[Sequence[int]]:
        # The hash in front keeps comparisons short. Sorted, the inserts share their pages.
        waiting = sorted((zlib.crc32(form := form_at(i)), i, form) for i in indices)
        try:
            self._disk = self._disk or scratch_tables(_SCHEMA, self._cache)
            run = self._disk.cursor().execute
            for hashed, index, form in waiting:
                first = start + index
                row = hashed, form, first
                if not run("INSERT OR IGNORE INTO forms VALUES (?, ?, ?)", row).rowcount:
                    found = run("SELECT first FROM forms WHERE hash = ? AND form = ?", row[:2])
                    (first,) = found.fetchone()
                yield index, first
        except sqlite3.Error as error:
            raise LimitError(
                "The structures seen so far fit neither in memory nor in a temporary file "
                f"({error}). Raise --set-memory, or set TMPDIR to a folder with more room."
            ) from error
