"""Copying every row into a database that has never held anything.

Until the last commit the target has a scheme that no release knows, so nobody can take a part of a
copy for a database. A run that finds such a part keeps each table as far as it equals the original,
which makes resuming sound even if the original has changed since.
"""

import json
import uuid
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from sqlalchemy import Table, delete

from canondb.errors import DatabaseError, UsageError
from canondb.results import CopyReport, Progress
from canondb.store import classes, names, schema
from canondb.store.copying.snapshot import (
    ORIGINS,
    RUN,
    Snapshot,
    bounds,
    columns_of,
    is_after,
    page_after,
)
from canondb.store.core import COPYING, Store
from canondb.store.session import Row, Session
from canondb.store.state import Transaction

T = TypeVar("T")


def is_vacant(tx: Transaction) -> bool:
    """Tell whether a database has never given an id, so that a copy may keep all of its own."""
    state = tx.state
    given = state.last_graph, state.last_record, state.last_reject, state.last_source
    return state.scheme == COPYING or not any(given)


def require_another(store: Store, origin: str | None) -> None:
    if origin == store.backend.read(store.backend.identity):
        raise UsageError(f"{store.location} is the database that is being copied. Name another.")


def require_turn(store: Store, tx: Transaction, run: str) -> None:
    if tx.get(RUN) != run:
        raise DatabaseError(
            f"Another copy into {store.location} has begun, so this one has stopped. "
            "When that one is done, run the same command again."
        )


def clone(snapshot: Snapshot, store: Store, progress: Progress | None) -> CopyReport | None:
    """Make a vacant database equal to a snapshot. For any other, read nothing and return None."""
    require_another(store, snapshot.origin)
    run, state = uuid.uuid4().hex, snapshot.state

    def write(work: Callable[[Transaction], T]) -> T:
        def attempt(session: Session) -> T:
            tx = Transaction(session, writing=True)
            result = work(tx)
            tx.save()
            return result

        return store.backend.write(attempt)

    def begin(tx: Transaction) -> bool:
        if vacant := is_vacant(tx):
            tx.set(RUN, run)
            tx.state.scheme = COPYING
        return vacant

    def put(table: Table, last: Row | None, rows: list[Row], tx: Transaction) -> None:
        require_turn(store, tx, run)
        later = delete(table) if last is None else delete(table).where(is_after(table))
        tx.session.run(later, **bounds(table, last))
        if rows:
            tx.session.insert(table, **columns_of(table, rows))

    def finish(tx: Transaction) -> None:
        require_turn(store, tx, run)
        classes.empty_buffer(tx.session)
        if snapshot.has_name_index:
            names.create_index(tx.session)
        settings = dict(snapshot.settings)
        if snapshot.origin is not None:
            origins = json.loads(settings.get(ORIGINS.name, "{}"))
            settings[ORIGINS.name] = json.dumps(origins | {snapshot.origin: [0, 0]})
        tx.session.run(delete(schema.settings))
        tx.session.insert(schema.settings, name=list(settings), value=list(settings.values()))
        tx.state = replace(state)

    if not write(begin):
        return None
    report = CopyReport(False, state.graphs, state.records, state.rejects)
    last, agrees = None, True
    for table, rows in snapshot.each_page(progress):
        if agrees and rows:
            held = partial(page_after, table=table, last=last, size=len(rows))
            agrees = store.backend.read(held) == rows
        if not (agrees and rows):
            write(partial(put, table, last, rows))
        elif table is schema.records:
            report.skipped += len(rows)
        last, agrees = (rows[-1], agrees) if rows else (None, True)
    write(store.once(None, lambda: run, finish))
    report.records -= report.skipped
    return report
