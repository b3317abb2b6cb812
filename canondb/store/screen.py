"""Sparing a bulk writer the search for classes that are certainly new.

Most records of an ingest are new, and to learn that from the index costs as much as to store them.
So the writer's connection keeps a Bloom filter of the stored digests, and asks the index only about
those that the filter cannot rule out.

The filter must never lack a stored class. Within one generation of keys, each new class of a
finished level has an id above `State.last_graph`, so the classes that others added are a range of
ids, which is read before the filter is trusted. A rollback frees ids, and so discards the filter.
"""

from collections import Counter
from functools import cache
from typing import Any

from sqlalchemy import Select, bindparam, select

from canondb._kernel import rows
from canondb.store import classes
from canondb.store.schema import EXACT_ID
from canondb.store.state import Transaction

MEMORY = 8 * 2**20
#: With more classes than this, the filter would rule out too few.
MOST_CLASSES = 30_000_000
#: A connection gets a filter when it has asked about so many digests.
FROM_DIGESTS = 2000
#: A search in the index costs as much as reading so many digests into the filter.
_READS_PER_SEARCH = 3
_IDS_AT_ONCE = 20_000


@cache
def _digests_between(exact: bool) -> Select[Any]:
    row = classes.table_of(EXACT_ID if exact else EXACT_ID + 1).c
    query = select(row.digest).where(row.id > bindparam("after"), row.id <= bindparam("last"))
    return query if exact else query.where(row.level_id == bindparam("level"))


class Screen:
    """What one connection knows of the stored digests, in one generation."""

    def __init__(self, generation: int) -> None:
        self._generation = generation
        self._filter: rows.DigestFilter | None = None
        # By level: the id up to which the filter has every class, and the searches made without it.
        self._covered: Counter[int] = Counter()
        self._searched: Counter[int] = Counter()
        self._offered: set[int] = set()

    @classmethod
    def of(cls, tx: Transaction) -> "Screen":
        """Return the screen of a writer's connection."""
        screen = tx.session.screen
        if screen is None or screen._generation != tx.state.generation:
            screen = tx.session.screen = cls(tx.state.generation)
        return screen

    def doubtful(
        self, tx: Transaction, level_id: int, digests: list[bytes], last: int
    ) -> list[bytes]:
        """Return those of `digests` that a finished level may hold, with ids up to `last`."""
        self._searched[level_id] += len(digests)
        searched, missing = self._searched[level_id], last - self._covered[level_id]
        if (
            (self._filter is None and searched < FROM_DIGESTS)
            or searched * _READS_PER_SEARCH < missing
            or last * (1 + len(tx.levels)) > MOST_CLASSES
        ):
            return digests
        if self._filter is None:
            self._filter = rows.DigestFilter(MEMORY)
        query = _digests_between(level_id == EXACT_ID)
        for after in range(self._covered[level_id], last, _IDS_AT_ONCE):
            stored = tx.session.column(
                query, level=level_id, after=after, last=after + _IDS_AT_ONCE
            )
            self._filter.offer(stored, level_id)
        self._covered[level_id], self._searched[level_id] = last, 0
        self._offered.add(level_id)
        return self._filter.offer(digests, level_id)

    def advance(self, last: int) -> None:
        """Note that the classes added since, up to the id `last`, all went through `doubtful`."""
        while self._offered:
            self._covered[self._offered.pop()] = last
