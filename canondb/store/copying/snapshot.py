"""All that a database holds at one moment, as pages of rows, and as lines that can travel."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import cache
from typing import Any

from sqlalchemy import Boolean, Column, LargeBinary, Select, Table, Text, bindparam, select, tuple_

from canondb.errors import DatabaseError, FormatError
from canondb.results import Progress
from canondb.store import names, schema
from canondb.store.core import Store
from canondb.store.session import Row, Session
from canondb.store.state import Setting, State, Transaction

#: What is copied, in this order. Drafts and idempotency tokens belong to runs on the original.
TABLES = (
    *(schema.readings, schema.sources, schema.levels, schema.graphs, schema.records),
    *(schema.rejects, schema.level_classes, schema.level_members, schema.former_keys),
    *(schema.moves, schema.digests, schema.recent_digests),
)
#: The databases that this one has records from, by `Session.identity`. Each has the last ids of
#: records and of rejects that were given before the first of those came.
ORIGINS = Setting[dict[str, list[int]]]("copied from", {})
#: The copy into this database that began last, and alone may go on.
RUN = Setting[str | None]("copy under way", None)

PAGE_ROWS = 20_000
_FIRST_PAGE_ROWS = 16
_PAGE_BYTES = 4 * 2**20
_SAMPLE_ROWS = 64
_END = b'{"end":true}\n'

#: The last page of each table is empty.
Page = tuple[Table, list[Row]]


@dataclass
class Snapshot:
    """`pages` can be read once. `origin` is None for a database that only passes a copy on."""

    origin: str | None
    state: State
    settings: dict[str, str]
    has_name_index: bool
    levels: int
    pages: Iterator[Page]

    def each_page(self, progress: Progress | None) -> Iterator[Page]:
        """Yield the pages. After each, report the share of all rows as that of the records."""
        state, done = self.state, 0
        total = max(1, state.graphs * (2 + 3 * self.levels) + state.records + state.rejects)
        for table, rows in self.pages:
            yield table, rows
            done += len(rows)
            if progress is not None:
                progress(state.records * min(done, total) // total, state.records)


@contextmanager
def frozen(store: Store) -> Iterator[Transaction]:
    """Give one view of a database for as long as it takes, whatever is written meanwhile."""
    with store.backend.snapshot() as session:
        yield store.begin(session, writing=False, any_scheme=True, rekeying=False)


def snapshot_of(tx: Transaction, origin: str | None) -> Snapshot:
    settings: dict[str, str] = {}
    if tx.has_additions:
        settings.update(tx.session.rows(select(schema.settings)))
    settings.pop(RUN.name, None)
    indexed = names.has_index(tx.session)
    return Snapshot(origin, tx.state, settings, indexed, len(tx.levels), _pages(tx.session))


def _pages(session: Session) -> Iterator[Page]:
    for table in TABLES:
        last, size = None, min(_FIRST_PAGE_ROWS, PAGE_ROWS)
        while rows := page_after(session, table, last, size):
            yield table, rows
            sample = rows[:: len(rows) // _SAMPLE_ROWS + 1]
            weight = sum(len(v) for row in sample for v in row if isinstance(v, str | bytes))
            fitting = _PAGE_BYTES * len(sample) // (weight + 1)
            last, size = rows[-1], max(1, min(PAGE_ROWS, 4 * size, fitting))
        yield table, []


def key_of(table: Table) -> list[Column[Any]]:
    """Return the first columns, by which a table is paged. Backends differ in how text sorts."""
    key = list(table.primary_key)
    return key[:1] if table is schema.former_keys else key


def is_after(table: Table) -> Any:
    key = key_of(table)
    return tuple_(*key) > tuple_(*(bindparam(f"after{i}") for i in range(len(key))))


def bounds(table: Table, last: Row | None) -> dict[str, Any]:
    """Return the parameters of `is_after`."""
    return {f"after{i}": value for i, value in enumerate((last or ())[: len(key_of(table))])}


@cache
def _page(table: Table, first: bool) -> Select[Any]:
    query = select(table).order_by(*key_of(table)).limit(bindparam("limit"))
    return query if first else query.where(is_after(table))


_SAME_DIGEST = select(schema.former_keys).where(schema.former_keys.c.digest == bindparam("digest"))


def page_after(session: Session, table: Table, last: Row | None, size: int) -> list[Row]:
    """Return about `size` rows that follow `last`, in an order that all backends share."""
    rows = session.rows(_page(table, last is None), limit=size, **bounds(table, last))
    if table is schema.former_keys and rows:
        return sorted({*rows, *session.rows(_SAME_DIGEST, digest=rows[-1][0])})
    return rows


def columns_of(table: Table, rows: list[Row]) -> dict[str, list[Any]]:
    """Return rows as any backend takes them."""
    return {
        column.name: list(map(bool, values) if isinstance(column.type, Boolean) else values)
        for column, values in zip(table.c, zip(*rows, strict=True), strict=True)
    }


def to_lines(snapshot: Snapshot, progress: Progress | None) -> Iterator[bytes]:
    """Yield JSON Lines: a head, the pages as columns with bytes in hex, and a mark of the end."""
    head = {field.name: getattr(snapshot, field.name) for field in fields(Snapshot)[:-1]}
    yield _line(head | {"state": vars(snapshot.state), "schema": schema.VERSION})
    for table, rows in snapshot.each_page(progress):
        yield from _lines_of(table, rows)
    yield _END


def _line(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":"), default=bytes.hex).encode() + b"\n"


def _lines_of(table: Table, rows: list[Row]) -> Iterator[bytes]:
    line = _line([table.name, columns_of(table, rows) if rows else {}])
    if len(line) <= 4 * _PAGE_BYTES or len(rows) == 1 or table is schema.former_keys:
        yield line
    else:
        yield from _lines_of(table, rows[: len(rows) // 2])
        yield from _lines_of(table, rows[len(rows) // 2 :])


def from_lines(lines: Iterable[bytes]) -> Snapshot:
    """Undo `to_lines`."""
    remaining = iter(lines)
    with _checked():
        head = json.loads(next(remaining, b""))
        if (version := head.pop("schema")) != schema.VERSION:
            raise DatabaseError(
                f"The two sides of this copy have the schema versions {version} and "
                f"{schema.VERSION}. Install the same release of canondb on both."
            )
        _decoded(schema.state, {"id": [1]} | {k: [v] for k, v in head["state"].items()})
        values = list(head["settings"].values())
        _decoded(schema.settings, {"name": list(head["settings"]), "value": values})
        list(map(json.loads, values))
        return Snapshot(**head | {"state": State(**head["state"])}, pages=_read_pages(remaining))


def _read_pages(lines: Iterator[bytes]) -> Iterator[Page]:
    for table in TABLES:
        more = True
        while more:
            line = next(lines, b"")
            with _checked():
                name, columns = json.loads(line)
                if name != table.name:
                    raise ValueError(f"{table.name} should come next")
                rows = _decoded(table, columns) if columns else []
            more = bool(rows)
            yield table, rows
    if next(lines, b"").strip() != _END.strip():
        raise FormatError("The copy of the database broke off before its end. Run it again.")


def _decoded(table: Table, columns: dict[str, list[Any]]) -> list[Row]:
    decoded = []
    for column in table.c:
        values, is_binary = columns[column.name], isinstance(column.type, LargeBinary)
        kind = str if is_binary or isinstance(column.type, Text) else column.type.python_type
        if not set(map(type, values)) <= {kind, type(None) if column.nullable else kind}:
            raise ValueError(f"{table.name}.{column.name} has a value of the wrong type")
        decoded.append(
            [v if v is None else bytes.fromhex(v) for v in values] if is_binary else values
        )
    return list(zip(*decoded, strict=True))


@contextmanager
def _checked() -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise FormatError(
            f"This is not a whole copy of a canondb database: {error!s:.200}."
        ) from None
