"""The classes of each level, and the index that finds one by its form.

The index holds only the first 8 bytes of each digest, and every hit is checked against the whole
form, so no collision can merge two classes.

Digests are random, so in a large index each insert rewrites a page of its own. In SQLite a bulk
write therefore goes to the small `recent_digests`, whose key space is cut into slices that move to
`digests` in turn, each when it has gathered many entries for every page that it touches.
"""

from collections.abc import Sequence
from functools import cache
from itertools import compress
from operator import eq
from typing import Any

from sqlalchemy import (
    ColumnElement,
    CompoundSelect,
    Select,
    Table,
    bindparam,
    delete,
    insert,
    select,
    union_all,
)

from canondb._kernel import rows
from canondb.store import schema
from canondb.store.schema import EXACT_ID
from canondb.store.session import Session, any_of
from canondb.store.state import Transaction

#: Up to this many graphs, or for fewer new classes than this, buffering gains nothing.
BUFFER_FROM_GRAPHS = 200_000
BUFFER_FROM_CLASSES = 64
#: Nor does it if a write adds more than one class to so many: each page then gets several entries.
BUFFER_FROM_RATIO = 30
#: A slice moves each time that so many graphs were added.
GRAPHS_PER_SLICE = 12_500
_SLICES = 32

INDEXES = (schema.digests, schema.recent_digests)

_recent = schema.recent_digests
_IN_SLICE = _recent.c.prefix.between(bindparam("low"), bindparam("high"))
_COPY_SLICE = (
    insert(schema.digests)
    .prefix_with("OR FAIL", dialect="sqlite")
    .from_select(list(_recent.c.keys()), select(_recent).where(_IN_SLICE))
)
_DROP_SLICE = delete(_recent).where(_IN_SLICE)
_ANY_RECENT = select(_recent.c.prefix).limit(1)


def prefix_of(digest: bytes) -> int:
    """Return the part of a digest that the index holds."""
    return int.from_bytes(digest[:8], signed=True)


def table_of(level_id: int) -> Table:
    return schema.graphs if level_id == EXACT_ID else schema.level_classes


@cache
def _candidates(table: Table, column: str, buffered: bool) -> Select[Any] | CompoundSelect[Any]:
    """Select `column` and the id of each class that has one of some prefixes."""

    def through(index: Table) -> Select[Any]:
        joined: ColumnElement[bool] = table.c.id == index.c.class_id
        if table is schema.level_classes:
            joined &= table.c.level_id == index.c.level_id
        # "+ 0" keeps planners from starting at the level's classes, which would scan them all.
        return (
            select(table.c[column], table.c.id)
            .join_from(index, table, joined)
            .where(any_of(index.c.prefix, "prefixes"), index.c.level_id + 0 == bindparam("level"))
        )

    return union_all(*map(through, INDEXES)) if buffered else through(schema.digests)


def _probe(session: Session, level_id: int, column: str, digests: Sequence[bytes]) -> list[Any]:
    if not digests:
        return []
    buffered = session.buffers_digests and bool(session.rows(_ANY_RECENT))
    query = _candidates(table_of(level_id), column, buffered)
    # In sorted order, they visit each page of an index only once.
    return session.rows(query, prefixes=rows.sorted_prefixes(list(digests)), level=level_id)


def find_forms(session: Session, level_id: int, digests: Sequence[bytes]) -> dict[bytes, int]:
    """Return the id for each stored form that has one of `digests`, and maybe for a few others."""
    return dict(_probe(session, level_id, "form", digests))


def find_digests(
    session: Session, level_id: int, digests: Sequence[bytes]
) -> dict[bytes, list[int]]:
    """Return the ids of the classes that have each of `digests`."""
    found: dict[bytes, list[int]] = {}
    for digest, class_id in _probe(session, level_id, "digest", digests):
        found.setdefault(digest, []).append(class_id)
    return found


def add_classes(
    tx: Transaction, level_id: int, ids: list[int] | range, digests: list[bytes], forms: list[bytes]
) -> None:
    """Store classes that `find_forms` did not find."""
    session, count = tx.session, len(ids)
    if level_id == EXACT_ID:
        session.insert(schema.graphs, id=ids, digest=digests, form=forms)
        tx.state.graphs += count
    else:
        session.insert(schema.level_classes, level_id=level_id, id=ids, digest=digests, form=forms)
    buffered = (
        session.buffers_digests
        and count >= BUFFER_FROM_CLASSES
        and ids[-1] > max(BUFFER_FROM_GRAPHS, count * BUFFER_FROM_RATIO)
    )
    prefixes, class_ids = rows.index_entries(digests, ids)
    index = _recent if buffered else schema.digests
    session.insert(index, level_id=level_id, prefix=prefixes, class_id=class_ids)


def rotate(session: Session, passed: int, reached: int) -> None:
    """Move the slices whose turn came while writing went from graph `passed` to `reached`."""
    if not session.buffers_digests:
        return
    width = 2**64 // _SLICES
    for turn in range(passed // GRAPHS_PER_SLICE, reached // GRAPHS_PER_SLICE)[:_SLICES]:
        low = turn % _SLICES * width - 2**63
        _move(session, low, low + width - 1)


def drain(session: Session) -> None:
    """Move all slices, so that a database at rest does not depend on how it was batched."""
    if session.buffers_digests:
        empty_buffer(session)


def empty_buffer(session: Session) -> None:
    """Do `drain` on any backend, since a copy may bring the buffer of another."""
    _move(session, -(2**63), 2**63 - 1)


def _move(session: Session, low: int, high: int) -> None:
    if session.run(_COPY_SLICE, low=low, high=high):
        session.run(_DROP_SLICE, low=low, high=high)


@cache
def _deletions(table: Table) -> tuple[Any, ...]:
    chosen = [any_of(table.c.id, "ids")]
    if table is schema.level_classes:
        chosen.append(table.c.level_id == bindparam("level"))
    entries = (
        delete(index).where(
            any_of(index.c.prefix, "prefixes"),
            index.c.level_id + 0 == bindparam("level"),
            any_of(index.c.class_id + 0, "ids"),
        )
        for index in INDEXES
    )
    return select(table.c.digest).where(*chosen), delete(table).where(*chosen), *entries


def delete_classes(tx: Transaction, level_id: int, ids: list[int]) -> None:
    """Delete classes and their entries in the index."""
    digests_of, *deletions = _deletions(table_of(level_id))
    digests = tx.session.column(digests_of, ids=ids, level=level_id)
    prefixes = rows.sorted_prefixes(digests)
    for deletion in deletions:
        tx.session.run(deletion, ids=ids, level=level_id, prefixes=prefixes)
    if level_id == EXACT_ID:
        tx.state.graphs -= len(digests)


def join_level(
    tx: Transaction,
    level_id: int,
    graph_ids: list[int],
    digests: list[bytes],
    forms: list[bytes],
    doubtful: list[bytes],
) -> None:
    """Put graphs, given in the order of their ids, into their classes at a coarser level.

    Only the `doubtful` ones among the digests can be stored already.
    """
    ids = find_forms(tx.session, level_id, doubtful)
    class_ids = list(map(ids.setdefault, forms, graph_ids))
    founds = list(map(eq, class_ids, graph_ids))
    add_classes(
        tx,
        level_id,
        list(compress(graph_ids, founds)),
        list(compress(digests, founds)),
        list(compress(forms, founds)),
    )
    tx.session.insert(
        schema.level_members, level_id=level_id, graph_id=graph_ids, class_id=class_ids
    )
