"""Deleting records and rejects, with the classes that they leave empty."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any

from sqlalchemy import ColumnElement, Select, Table, bindparam, delete, exists, select, update

from canondb.arguments import LARGEST_ID, Formed
from canondb.errors import NotFoundError, UsageError
from canondb.results import RemoveReport
from canondb.store import classes, drafts, finding, labelling, names, schema, sources
from canondb.store.core import Store
from canondb.store.escaping import escape
from canondb.store.session import any_of
from canondb.store.state import Transaction

_ROWS_AT_ONCE = 10_000

_record, _member, _source = schema.records.c, schema.level_members.c, schema.sources.c
_class = schema.level_classes.c
_EMPTY_GRAPHS = select(schema.graphs.c.id).where(
    any_of(schema.graphs.c.id, "ids"), ~exists().where(_record.graph_id == schema.graphs.c.id)
)
_MEMBERSHIPS = _member.level_id == bindparam("level"), any_of(_member.graph_id, "ids")
_CLASSES_OF = select(_member.class_id).where(*_MEMBERSHIPS)
_LEAVE = delete(schema.level_members).where(*_MEMBERSHIPS)
_EMPTY_CLASSES = select(_class.id).where(
    _class.level_id == bindparam("level"),
    any_of(_class.id, "ids"),
    ~exists().where(_member.level_id == _class.level_id, _member.class_id == _class.id),
)
_COUNT_REMOVED = (
    update(schema.sources)
    .where(_source.id == bindparam("source"))
    .values(removed=_source.removed + bindparam("count"))
)
_DELETE_SOURCES = delete(schema.sources).where(any_of(_source.id, "ids"))
DELETE = {
    table: delete(table).where(any_of(table.c.id, "ids"))
    for table in (schema.records, schema.rejects)
}


@cache
def _chosen(table: Table, column: str) -> Select[Any]:
    """Select the next rows whose name is `value`, or whose other `column` is among `value`."""
    condition: ColumnElement[bool] = any_of(table.c[column], "value")
    if column == "name":
        condition = names.is_named(table, "value")
    query = select(table.c.id, table.c.source_id).where(condition)
    if table is schema.records:
        query = query.add_columns(_record.graph_id, _record.warnings.is_not(None))
    if column in ("name", "source_id"):
        # These may have no index: go on from where the last rows were, not from the start.
        query = query.where(table.c.id > bindparam("after")).order_by(table.c.id)
    return query.limit(_ROWS_AT_ONCE)


def remove_classes(
    store: Store, tx: Transaction, targets: Sequence[int | str | Formed]
) -> RemoveReport:
    ids = []
    for target in targets:
        if not isinstance(target, Formed):
            ids.append(finding.id_of(store, tx, target))
        elif found := finding.graphs_of(tx, target):
            ids += found
        else:
            raise NotFoundError(f"{store.location} does not hold {target.given}.")
    return _remove(tx, "graph_id", ids)


def remove_record(store: Store, tx: Transaction, record_id: int) -> RemoveReport:
    report = _remove(tx, "id", [record_id] if 0 < record_id <= LARGEST_ID else [])
    if not report.records:
        raise NotFoundError(f"{store.location} holds no record with the id {record_id}.")
    return report


def remove_named(store: Store, tx: Transaction, name: str) -> RemoveReport:
    report = _remove(tx, "name", escape(name))
    if not (report.records or report.rejects):
        raise NotFoundError(f"{store.location} holds no record named {name!r}.")
    return report


def remove_source(store: Store, tx: Transaction, source: int | str) -> RemoveReport:
    ids = sources.ids_of(store, tx, source)
    if len(ids) > 1:
        # Every pipe is "<stdin>": one name must not take unrelated loads with it.
        listed = ", ".join(map(str, sorted(ids)[:10])) + ", ..." * (len(ids) > 10)
        raise UsageError(
            f"{len(ids)} sources are named {source!r}, with the ids {listed}. Give one of the ids."
        )
    drafts.discard_editions_of(tx, ids[0])
    report = _remove(tx, "source_id", ids)
    tx.session.run(_DELETE_SOURCES, ids=ids)
    return report


def _remove(tx: Transaction, column: str, value: str | list[int]) -> RemoveReport:
    """Delete the records that `column` picks, and for a name or sources the rejects as well."""
    session, state = tx.session, tx.state
    graphs, records, rejects = state.graphs, state.records, state.rejects
    tables = [schema.records, *([schema.rejects] if column in ("name", "source_id") else [])]
    for table in tables:
        after = 0
        while rows := session.rows(_chosen(table, column), value=value, after=after):
            after = rows[-1][0]
            session.run(DELETE[table], ids=[row[0] for row in rows])
            for source_id, count in Counter(row[1] for row in rows if row[1]).items():
                session.run(_COUNT_REMOVED, source=source_id, count=count)
            if table is schema.rejects:
                state.rejects -= len(rows)
                continue
            state.records -= len(rows)
            state.warnings -= sum(row[3] for row in rows)
            drop_empty(tx, list({row[2] for row in rows}))
    labelling.forget_unused(tx)
    return RemoveReport(graphs - state.graphs, records - state.records, rejects - state.rejects)


def drop_empty(tx: Transaction, graph_ids: list[int]) -> None:
    """Delete those of the graphs that have no record, at every level."""
    session = tx.session
    empty = session.column(_EMPTY_GRAPHS, ids=graph_ids)
    classes.delete_classes(tx, schema.EXACT_ID, empty)
    for level in tx.levels.values():
        left = session.column(_CLASSES_OF, level=level.id, ids=empty)
        session.run(_LEAVE, level=level.id, ids=empty)
        classes.delete_classes(
            tx, level.id, session.column(_EMPTY_CLASSES, level=level.id, ids=left)
        )
