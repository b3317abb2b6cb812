"""Checking a database against its own originals, and against itself."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from sqlalchemy import ColumnElement, Select, Table, bindparam, exists, func, select

from canondb.batch import Identified
from canondb.errors import ItemError
from canondb.levels import EXACT
from canondb.results import VerifyReport
from canondb.rules import NEWEST_REVISION
from canondb.store import classes, schema
from canondb.store.escaping import load, unescape
from canondb.store.maintenance.sweep import Sweep, originals
from canondb.store.schema import EXACT_ID
from canondb.store.session import Row, any_of
from canondb.store.state import Level, Transaction

MAX_FAULTS_SHOWN = 100
_MISREAD = " If an earlier release misread it, it needs `canondb upgrade{}`."

_graph, _record, _reject = schema.graphs.c, schema.records.c, schema.rejects.c
_member, _class, _source = schema.level_members.c, schema.level_classes.c, schema.sources.c
_PAGE = (
    originals(schema.records, _record.id, _record.graph_id, _record.data, _record.warnings)
    .where(_record.id > bindparam("after"), _record.id <= bindparam("last"))
    .where(schema.readings.c.id.is_not(None))
    .order_by(_record.id)
    .limit(bindparam("limit"))
)
_STORED_EXACT = select(_graph.id, _graph.id, _graph.digest, _graph.form).where(
    any_of(_graph.id, "ids")
)
_STORED_COARSER = select(_member.graph_id, _class.id, _class.digest, _class.form).where(
    _member.level_id == bindparam("level"),
    any_of(_member.graph_id, "ids"),
    _class.level_id == _member.level_id,
    _class.id == _member.class_id,
)


def verify(job: Sweep) -> VerifyReport:
    """Check the tables on one snapshot, then the key of each record that was there."""
    store = job.store
    report = VerifyReport(0, 0, 0, [])

    def note(faults: list[str]) -> None:
        report.fault_count += len(faults)
        report.faults += faults[: MAX_FAULTS_SHOWN - len(report.faults)]

    # Queries on damaged storage would fail, or mislead.
    note(store.backend.damage())
    if report.faults:
        return report
    state, levels, faults = store.read(lambda tx: (tx.state, tx.levels, list(_table_faults(tx))))
    note(faults)
    report.graphs = state.graphs
    checked = [Level(EXACT_ID, EXACT, 0, 0), *levels.values()]

    def next_page(last: Row | None, limit: int) -> list[Row]:
        after = last[0] if last else 0
        return store.read(
            lambda tx: tx.session.rows(_PAGE, after=after, last=state.last_record, limit=limit)
        )

    def check(rows: list[Row], found: Identified, tx: Transaction) -> list[str]:
        job.same_keys(tx, state.generation)
        return [*_json_faults(rows), *_key_faults(tx, checked, rows, found)]

    with job.identify(next_page, [level.name for level in checked]) as pages:
        for rows, found in pages:
            note(store.read(partial(check, rows, found)))
            report.records += len(rows)
            job.report(report.records, state.records)
    return report


def _json_faults(rows: list[Row]) -> Iterator[str]:
    for record_id, _, data, warnings, *_ in rows:
        for column, stored, kind in (("data", data, dict), ("warnings", warnings, list)):
            try:
                sound = stored is None or isinstance(load(stored), kind)
            except ValueError:
                sound = False
            if not sound:
                yield f"Record {record_id} has damaged {column}."


def _key_faults(
    tx: Transaction, levels: Sequence[Level], rows: list[Row], found: Identified
) -> Iterator[str]:
    session, flags = tx.session, "" if tx.rules.revision < NEWEST_REVISION else " --force"
    for index, error in sorted(found.errors.items()):
        yield f"Record {rows[index][0]} has no key now: {error}" + _MISREAD.format(
            f"{flags} --reject"
        ) * isinstance(error, ItemError)
    for level, digests, forms in zip(levels, found.digests, found.forms, strict=True):
        query = _STORED_EXACT if level.id == EXACT_ID else _STORED_COARSER
        stored = {
            r[0]: r[1:] for r in session.rows(query, ids=[r[1] for r in rows], level=level.id)
        }
        indexed = classes.find_forms(session, level.id, [digest for digest in digests if digest])
        for (record_id, graph_id, *_), digest, form in zip(rows, digests, forms, strict=True):
            # A missing class is either removed just now, or a fault of the tables.
            if form is None or graph_id not in stored:
                continue
            class_id, *keys = stored[graph_id]
            where = f"Record {record_id} of graph {graph_id}"
            if keys != [digest, form]:
                yield (
                    f"{where} has another {level.name} key now than the stored one."
                    + _MISREAD.format(flags)
                )
            elif form not in indexed:
                yield f"{where} is missing from the index of the level {level.name}."
            elif indexed[form] != class_id:
                twins = f"{class_id} and {indexed[form]}"
                yield f"{where}: the {level.name} classes {twins} are the same."


def _table_faults(tx: Transaction) -> Iterator[str]:
    yield from _count_faults(tx)
    for query, message in _broken_references(tx):
        for (value,) in tx.session.rows(query.limit(MAX_FAULTS_SHOWN)):
            yield message.format(value)


def _count_faults(tx: Transaction) -> Iterator[str]:
    session, state = tx.session, tx.state

    def count(table: Table, *conditions: ColumnElement[bool]) -> int:
        return int(session.scalar(select(func.count()).select_from(table).where(*conditions)))

    graphs = count(schema.graphs)
    for what, found, expected in (
        ("graphs", graphs, state.graphs),
        ("records", count(schema.records), state.records),
        ("rejects", count(schema.rejects), state.rejects),
        (
            "records with warnings",
            count(schema.records, _record.warnings.is_not(None)),
            state.warnings,
        ),
        ("index entries", sum(map(count, classes.INDEXES)), graphs + count(schema.level_classes)),
    ):
        if found != expected:
            yield f"There are {found} {what}, and there should be {expected}."
    for table, last in (
        (schema.graphs, state.last_graph),
        (schema.records, state.last_record),
        (schema.rejects, state.last_reject),
        (schema.sources, state.last_source),
        (schema.levels, state.last_level),
    ):
        if beyond := count(table, table.c.id > last):
            yield f"{beyond} {table.name} have an id above {last}, the last that was given."
    held: Counter[int] = Counter()
    for row in (_record, _reject):
        held.update(dict(session.rows(select(row.source_id, func.count()).group_by(row.source_id))))
    expectations = select(_source.id, _source.name, _source.committed - _source.removed)
    for source_id, name, expected in session.rows(expectations.order_by(_source.id)):
        if (found := held[source_id]) != expected:
            yield f"{unescape(name)} has {found} records and rejects, and should have {expected}."


def _broken_references(tx: Transaction) -> Iterator[tuple[Select[Any], str]]:
    """Yield queries that should find nothing, each with what to say of a value that it finds."""

    def lacking(shown: ColumnElement[Any], *joined: ColumnElement[bool]) -> Select[Any]:
        return select(shown).where(~exists().where(*joined))

    yield lacking(_record.id, _graph.id == _record.graph_id), "Record {} has no graph."
    yield lacking(_graph.id, _record.graph_id == _graph.id), "Graph {} has no record."
    for row, noun in ((_record, "Record"), (_reject, "Reject")):
        yield lacking(row.id, schema.readings.c.id == row.reading_id), noun + " {} has no syntax."
        yield (
            lacking(row.id, _source.id == row.source_id).where(row.source_id.is_not(None)),
            noun + " {} has a source that is missing.",
        )
    its_class = _class.level_id == _member.level_id, _class.id == _member.class_id
    yield lacking(_member.graph_id, *its_class), "Graph {} is in a level's class that is missing."
    yield lacking(_class.id, *its_class), "The class {} of a level has no graph."
    yield (
        lacking(_member.graph_id, _graph.id == _member.graph_id),
        "Graph {} is missing, but still in a level's index.",
    )
    yield (
        lacking(_class.level_id, schema.levels.c.id == _class.level_id).distinct(),
        "The level {} is missing, but still has classes.",
    )
    for level in tx.levels.values():
        unindexed = lacking(_graph.id, _member.level_id == level.id, _member.graph_id == _graph.id)
        yield (
            unindexed.where((_graph.id <= level.done) | (_graph.id > level.last)),
            f"Graph {{}} is missing from the index of the level {level.name}.",
        )
