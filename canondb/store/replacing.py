"""Publishing a draft: in one transaction, its records take the place of an older edition's.

No graph is deleted until the new records are in, so a structure that remains keeps its id. A new
record that can be paired with an old one takes over its id.
"""

from collections.abc import Callable, Iterator
from contextlib import closing

from sqlalchemy import bindparam, delete, select

from canondb.errors import FormatError, NotFoundError
from canondb.results import Progress, RecordChange, ReplaceReport
from canondb.store import adding, classes, drafts, labelling, removal, schema, sources
from canondb.store.adding import Identify, Part
from canondb.store.core import Store
from canondb.store.drafts import Draft
from canondb.store.escaping import dump_all, escape, escape_all, unescape
from canondb.store.scratch import Scratch
from canondb.store.session import any_of
from canondb.store.state import Transaction

#: How many records of each kind of change a report lists.
MOST_LISTED = 10_000
_ROWS_AT_ONCE = 10_000

_record, _source = schema.records.c, schema.sources.c
_OLD_PAGE = (
    select(_record.id, _record.name, _record.graph_id, _record.data, _record.warnings.is_not(None))
    .where(any_of(_record.source_id, "sources"), _record.id > bindparam("after"))
    .order_by(_record.id)
    .limit(_ROWS_AT_ONCE)
)
_DELETE_REJECTS = delete(schema.rejects).where(any_of(schema.rejects.c.source_id, "sources"))
_DELETE_SOURCES = delete(schema.sources).where(any_of(_source.id, "sources"))
_PRESENT = select(_source.id).where(any_of(_source.id, "sources"))

# `new.id` counts the draft's records. `data` is a hash, which decides only ids and the report.
_TABLES = """
    CREATE TABLE old (id INTEGER PRIMARY KEY, name, graph, data);
    CREATE TABLE new (id INTEGER PRIMARY KEY, name, graph, data);
    CREATE TABLE pairs (new INTEGER PRIMARY KEY, old INTEGER, same);
    CREATE INDEX paired ON pairs (old);
"""
#: What two records must share to be paired, tried in this order. A missing name pairs nothing.
_ROUNDS = ("graph, name, data", "graph, name", "name")


def publish(
    store: Store, tx: Transaction, draft_id: int, identify: Identify, progress: Progress | None
) -> ReplaceReport:
    """Make a draft the only edition of the sources that it replaces."""
    if (draft := drafts.find(tx, draft_id)) is None:
        raise NotFoundError(
            f"{store.location} no longer holds this new edition: another ingest of the same name "
            "has finished it or taken its place."
        )
    drafts.require_same_keys(store, tx, draft)
    # A first edition may have been overtaken by another.
    wanted = draft.replaces or sources.named(tx, draft.name)
    replaced = sorted(tx.session.column(_PRESENT, sources=wanted))
    drafts.require_own_content(tx, draft._replace(replaces=replaced))
    report = ReplaceReport(sources=[replaced[0] if replaced else draft.id])
    done = 0

    def advance(records: int) -> None:
        """Count each of the two passes over the draft as half of the work."""
        nonlocal done
        done += records
        if progress is not None:
            progress(done // 2, draft.committed)

    def parts() -> Iterator[Part]:
        for part in drafts.parts_of(tx, draft, report.sources[0]):
            if not set(tx.levels) <= set(part.levels):
                levels = adding.write_levels(tx)
                part = Part(part.source_id, part.batch, identify(part.batch, levels), levels)
            yield part
            advance(len(part))

    with closing(Scratch(_TABLES)) as scratch:
        _take_out(tx, replaced, scratch, lambda: advance(0))
        _intern(tx, draft, parts(), scratch, report)
        for shared in _ROUNDS if replaced else ():
            _pair(scratch, shared)
            advance(0)
        _put_in(store, tx, parts(), scratch, report)
        _sum_up(tx, scratch, report)
    tx.session.insert_row(
        schema.sources,
        id=report.sources[0],
        name=escape(draft.name),
        format=escape(draft.format),
        fingerprint=draft.fingerprint,
        committed=draft.committed,
        removed=0,
        finished=True,
    )
    drafts.discard(tx, draft.id)
    labelling.forget_unused(tx)
    classes.drain(tx.session)
    return report


def _take_out(
    tx: Transaction, source_ids: list[int], scratch: Scratch, tick: Callable[[], None]
) -> None:
    """Delete sources with their records and rejects, but leave the graphs."""
    session, state, after = tx.session, tx.state, 0
    while source_ids and (rows := session.rows(_OLD_PAGE, sources=source_ids, after=after)):
        after = rows[-1][0]
        scratch.each(
            "INSERT INTO old VALUES (?, ?, ?, ?)",
            ((id, name or "", graph, hash(data or "")) for id, name, graph, data, _ in rows),
        )
        session.run(removal.DELETE[schema.records], ids=[row[0] for row in rows])
        state.records -= len(rows)
        state.warnings -= sum(row[4] for row in rows)
        tick()
    if source_ids:
        state.rejects -= session.run(_DELETE_REJECTS, sources=source_ids)
        session.run(_DELETE_SOURCES, sources=source_ids)


def _intern(
    tx: Transaction, draft: Draft, parts: Iterator[Part], scratch: Scratch, report: ReplaceReport
) -> None:
    """Store the new graphs and the rejects."""
    passed, reason = tx.state.last_graph, ""
    for part in parts:
        graph_ids = adding.intern_graphs(tx, [part])
        names = escape_all(list(part.accepted(part.batch.names)))
        data = dump_all(list(part.accepted(part.batch.data)))
        scratch.each(
            "INSERT INTO new VALUES (NULL, ?, ?, ?)",
            (
                (name or "", graph, hash(text or ""))
                for name, graph, text in zip(names, graph_ids, data, strict=True)
            ),
        )
        report.rejected += adding.add_rejects(tx, [part]).rejected
        if not reason and (failed := part.identified.errors):
            reason = str(failed[min(failed)])
    if report.rejected == draft.committed:
        why = f"No record of {draft.name} has a key (the first: {reason})"
        raise FormatError(
            f"{why if reason else f'{draft.name} holds no records'}, so nothing was replaced. "
            "Check the file, and any --format or --column."
        )
    report.read, report.new = draft.committed, tx.state.last_graph - passed
    report.duplicates = report.read - report.new - report.rejected


def _pair(scratch: Scratch, shared: str) -> None:
    """Pair, in their order, the records that agree in `shared` and are still free."""
    columns = shared.split(", ")

    def free(side: str) -> Iterator[tuple[tuple[object, ...], int]]:
        named = "AND name != ''" * (columns == ["name"])
        for page in scratch.pages(
            f"SELECT {shared}, id FROM {side} WHERE NOT EXISTS "
            f"(SELECT 1 FROM pairs WHERE {side} = {side}.id) {named} ORDER BY {shared}, id"
        ):
            yield from ((row[:-1], row[-1]) for row in page)

    def pairs() -> Iterator[tuple[int, int, bool]]:
        # SQLite sorts UTF-8 by bytes, which is the order of Python's text.
        olds, same = free("old"), shared == _ROUNDS[0]
        old = next(olds, None)
        for key, new_id in free("new") if old else ():
            while old is not None and old[0] < key:
                old = next(olds, None)
            if old is None:
                return
            if old[0] == key:
                yield new_id, old[1], same
                old = next(olds, None)

    # Both queries have sorted all their rows before the first pair changes what is free.
    scratch.each("INSERT INTO pairs VALUES (?, ?, ?)", pairs())


def _put_in(
    store: Store, tx: Transaction, parts: Iterator[Part], scratch: Scratch, report: ReplaceReport
) -> None:
    """Store the records, each under the id of its partner or under a new one."""
    passed = 0
    for part in parts:
        count = len(part) - len(part.identified.errors)
        rows = scratch.rows(
            "SELECT graph, old, name FROM new LEFT JOIN pairs ON new = id "
            "WHERE id > ? AND id <= ? ORDER BY id",
            passed,
            passed + count,
        )
        passed += count
        ids, last = [], tx.state.last_record
        for graph, old, name in rows:
            if old is None:
                old = last = last + 1
                report.added += 1
                if report.added <= MOST_LISTED:
                    report.changes.append(_change("added", old, name, None, graph))
            ids.append(old)
        report.warnings += adding.insert_records(store, tx, [part], [r[0] for r in rows], ids)


def _sum_up(tx: Transaction, scratch: Scratch, report: ReplaceReport) -> None:
    """Delete the graphs that no record has any more, and report what went and what changed."""
    graphs = tx.state.graphs
    queries = {
        "changed": "SELECT old.id, old.name, old.graph, new.graph FROM pairs "
        "JOIN old ON old.id = pairs.old JOIN new ON new.id = pairs.new "
        "WHERE NOT same ORDER BY pairs.new",
        "removed": "SELECT id, name, graph, NULL FROM old "
        "WHERE NOT EXISTS (SELECT 1 FROM pairs WHERE old = id) ORDER BY id",
    }
    counts = dict.fromkeys(queries, 0)
    for kind, query in queries.items():
        for rows in scratch.pages(query):
            room = max(0, MOST_LISTED - counts[kind])
            report.changes += (_change(kind, *row) for row in rows[:room])
            counts[kind] += len(rows)
            removal.drop_empty(tx, list({row[2] for row in rows}))
    report.changed, report.removed = counts["changed"], counts["removed"]
    report.unchanged = report.read - report.rejected - report.added - report.changed
    report.gone = graphs - tx.state.graphs


def _change(kind: str, record: int, name: str, old: int | None, new: int | None) -> RecordChange:
    return RecordChange(kind, record, unescape(name) or None, old, new)
