"""Exact lookups in one statement, which needs no transaction around it.

Beside the records, the statement gives a row of nulls if its answer cannot be trusted. The caller
then takes the way through `finding`, whose transaction knows what to do or to say.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from sqlalchemy import (
    ColumnElement,
    CompoundSelect,
    Select,
    Table,
    bindparam,
    exists,
    literal,
    literal_column,
    null,
    or_,
    select,
    union_all,
)

from canondb._kernel.rows import sorted_prefixes
from canondb.digests import format_key
from canondb.results import Match, Matches
from canondb.store import schema
from canondb.store.classes import prefix_of
from canondb.store.core import Store
from canondb.store.finding import select_records, stored_record
from canondb.store.session import Row, any_of

_RECORDS = select_records(schema.graphs.c.form)
_EXACT: ColumnElement[int] = literal_column(str(schema.EXACT_ID))
_recent = schema.recent_digests


def _alarm(scheme: str, version: int, generation: int, *also: ColumnElement[bool]) -> Select[Any]:
    state = schema.state.c
    nulls: list[Any] = [null() for _ in _RECORDS.selected_columns]
    return select(*nulls).where(
        or_(
            state.scheme != literal(scheme),
            state.generation != literal(generation),
            state.rekey_last.is_not(None),
            select(schema.version).scalar_subquery() != literal(str(version)),
            *also,
        )
    )


@lru_cache(maxsize=64)
def _one(scheme: str, version: int, generation: int, limit: int | None) -> CompoundSelect[Any]:
    index, prefix = schema.digests.c, bindparam("prefix", type_=schema.digests.c.prefix.type)
    found = _RECORDS.where(
        index.prefix == prefix, index.level_id == _EXACT, index.class_id == schema.graphs.c.id
    )
    # A class that still waits in the buffer is too rare to pay for a second join each time.
    buffered = exists().where(_recent.c.prefix == prefix)
    return union_all(found, _alarm(scheme, version, generation, buffered)).limit(limit)


@lru_cache(maxsize=16)
def _many(scheme: str, version: int, generation: int, limited: bool) -> CompoundSelect[Any]:
    def through(index: Table) -> Select[Any]:
        # "+ 0" keeps planners from starting at the level's classes, which would scan them all.
        chosen = any_of(index.c.prefix, "prefixes"), index.c.level_id + _EXACT == _EXACT
        return select(index.c.class_id).where(*chosen)

    buffered = through(_recent).where(select(_recent.alias().c.prefix).exists())
    ids = union_all(through(schema.digests), buffered)
    alarm = _alarm(scheme, version, generation)
    found = union_all(_RECORDS.where(schema.graphs.c.id.in_(ids)), alarm)
    return found.limit(bindparam("limit")) if limited else found


def one(
    store: Store, generation: int, digest: bytes, form: bytes, most: int | None
) -> Matches | None:
    """Look one form up. Return None if that settles nothing, or gives over `most` records."""
    scheme, limit = store.scheme.name, None if most is None else most + 1
    statement = _one(scheme, store.schema_version, generation, limit)
    values = {"prefix": prefix_of(digest)}
    rows = store.backend.query(lambda session: session.probe(statement, values))
    if not rows:
        return Matches()
    # Another form is the alarm's null, or one that only shares a prefix.
    for row in rows:
        if row[2] != form:
            return None
    return None if len(rows) == limit else Matches((_match(rows, format_key(digest, scheme)),))


def many(
    store: Store,
    generation: int,
    digests: Sequence[bytes],
    forms: Sequence[bytes],
    most: int | None,
) -> list[Matches] | None:
    """Look forms up. Return None if that settles nothing, or one has over `most` records."""
    scheme = store.scheme.name
    limit = None if most is None else most * len(forms) + 1
    statement = _many(scheme, store.schema_version, generation, limit is not None)
    values = {"prefixes": sorted_prefixes(list(digests)), "limit": limit}
    rows_of: dict[bytes | None, list[Row]] = {}
    for row in store.backend.query(lambda s: s.probe(statement, {**values})):
        rows_of.setdefault(row[2], []).append(row)
    if None in rows_of:
        return None
    if most is not None:
        sizes = list(map(len, rows_of.values()))
        if sum(sizes) == limit or max(sizes, default=0) > most:
            return None
    # Queries for the same class share its match, or each would pay for all its records.
    found = {
        form: (_match(rows, format_key(digest, scheme)),)
        for digest, form in zip(digests, forms, strict=True)
        if (rows := rows_of.pop(form, None))
    }
    return [Matches(found.get(form, ())) for form in forms]


def _match(rows: list[Row], key: str) -> Match:
    if len(rows) == 1:
        return Match(rows[0][1], key, [stored_record(rows[0], key)])
    return Match(rows[0][1], key, [stored_record(row, key) for row in sorted(rows)])
