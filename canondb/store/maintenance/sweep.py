"""Reading stored originals page by page, and identifying them in workers."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from sqlalchemy import ColumnElement, Select, Table, select

from canondb.batch import Batch, Identified
from canondb.errors import DatabaseError
from canondb.results import Progress
from canondb.store import schema
from canondb.store.adding import Identify
from canondb.store.core import Store
from canondb.store.escaping import unescape
from canondb.store.session import Row
from canondb.store.state import Transaction

PAGE_ROWS = 2000
_FIRST_PAGE_ROWS = 16
_PAGE_CHARACTERS = 4 * 2**20


def originals(table: Table, *columns: ColumnElement[Any]) -> Select[Any]:
    """Select `columns` of records or rejects, and after them what `Sweep.identify` needs."""
    reading = schema.readings.c
    return select(
        *columns, table.c.text, reading.syntax, reading.vertex_label, reading.edge_label
    ).outerjoin_from(table, schema.readings, reading.id == table.c.reading_id)


@dataclass(frozen=True)
class Sweep:
    """A pass over a store's originals, with the caller's means of computing their keys."""

    store: Store
    #: For one batch, in this process.
    identify_here: Identify
    #: For a stream of batches, in order.
    identify_all: Callable[[Iterable[Batch], Sequence[str]], Generator[Identified, None, None]]
    progress: Progress | None

    def report(self, done: int, total: int) -> None:
        if self.progress is not None:
            self.progress(min(done, total), total)

    def same_keys(self, tx: Transaction, generation: int) -> None:
        """Stop if the database was re-keyed since the job began."""
        if tx.state.generation != generation:
            raise DatabaseError(
                f"{self.store.location} was upgraded meanwhile. Run the same command again."
            )

    def identify(
        self, next_page: Callable[[Row | None, int], list[Row]], levels: Sequence[str]
    ) -> "closing[Generator[tuple[list[Row], Identified], None, None]]":
        """Give each page of rows from `originals` with its forms, in a `with` block.

        `next_page` gets the last row so far and a number of rows. It runs ahead of the caller.
        """
        return closing(self._identify(next_page, levels))

    def _identify(
        self, next_page: Callable[[Row | None, int], list[Row]], levels: Sequence[str]
    ) -> Generator[tuple[list[Row], Identified], None, None]:
        waiting: deque[list[Row]] = deque()

        def batches() -> Iterator[Batch]:
            last, size = None, min(_FIRST_PAGE_ROWS, PAGE_ROWS)
            while rows := next_page(last, size):
                waiting.append(rows)
                for (syntax, *labels), run in groupby(rows, key=lambda row: row[-3:]):
                    texts = [unescape(row[-4]) for row in run]
                    yield Batch(syntax, texts, labels=(unescape(labels[0]), unescape(labels[1])))
                # Originals may be huge, so pages grow only as far as their text allows.
                mean = sum(len(row[-4]) for row in rows) // len(rows) + 1
                last, size = rows[-1], max(1, min(PAGE_ROWS, 4 * size, _PAGE_CHARACTERS // mean))

        outcomes = self.identify_all(batches(), levels)
        with closing(outcomes):
            filled = 0
            for outcome in outcomes:
                if not filled:
                    whole = Identified.blank(len(levels), len(waiting[0]))
                whole.fill(filled, outcome)
                filled += len(outcome)
                if filled == len(whole):
                    filled = 0
                    yield waiting.popleft(), whole
