"""Building and dropping the index of a level.

From the commit that adds a level, writers index every new graph themselves. Building is left with
the graphs up to the last one of that moment, and so ends however busy the writers are.
"""

from functools import partial
from typing import Any

from sqlalchemy import bindparam, delete, select, update

from canondb.batch import Identified
from canondb.errors import NotIndexedError
from canondb.results import IndexReport
from canondb.store import classes, schema
from canondb.store.core import Store
from canondb.store.maintenance.sweep import Sweep, originals
from canondb.store.session import Row, any_of
from canondb.store.state import Level, Transaction

_graph, _record, _level = schema.graphs.c, schema.records.c, schema.levels.c
_other = schema.records.alias("other").c
_FIRST_RECORD = select(_other.id).where(_other.graph_id == _graph.id).order_by(_other.id).limit(1)
_PAGE = (
    originals(schema.records, _graph.id)
    .join(schema.graphs, _record.id == _FIRST_RECORD.correlate(schema.graphs).scalar_subquery())
    .where(_graph.id > bindparam("after"), _graph.id <= bindparam("last"))
    .order_by(_graph.id)
    .limit(bindparam("limit"))
)
_EXISTING = select(_graph.id).where(any_of(_graph.id, "ids"))
_ADVANCE = update(schema.levels).where(_level.id == bindparam("level"))
_ADVANCE = _ADVANCE.values(done=bindparam("reached"))


def build(job: Sweep, name: str) -> IndexReport:
    """Add the level if it is new, and index the graphs that it still lacks."""
    store = job.store
    level, generation = store.write(lambda tx: (_find_or_add(tx, name), tx.state.generation))
    report = IndexReport(name, 0)
    if level.ready:
        return report

    def next_page(last: Row | None, limit: int) -> list[Row]:
        after = last[0] if last else level.done
        return store.read(
            lambda tx: tx.session.rows(_PAGE, after=after, last=level.last, limit=limit)
        )

    def advance(rows: list[Row], found: Identified, reached: int, tx: Transaction) -> int:
        job.same_keys(tx, generation)
        tx.require_rules(found.rules)
        now = tx.levels.get(name)
        if now is None or now.id != level.id:
            raise NotIndexedError(f"The index of the level {name} was dropped while it was built.")
        # Meanwhile graphs may have been removed, or indexed by another run of this job.
        present = set(tx.session.column(_EXISTING, ids=[r[0] for r in rows if r[0] > now.done]))
        chosen = [i for i, row in enumerate(rows) if row[0] in present]
        for i in chosen:
            if i in found.errors:
                raise type(found.errors[i])(
                    f"Graph {rows[i][0]} has no key at the level {name}: {found.errors[i]} "
                    f"Raise the limits or remove that graph, then resume with: "
                    f"{store.command('index', name)}"
                )
        digests: list[Any] = [found.digests[0][i] for i in chosen]
        forms: list[Any] = [found.forms[0][i] for i in chosen]
        classes.join_level(tx, level.id, [rows[i][0] for i in chosen], digests, forms, digests)
        classes.rotate(tx.session, now.done, reached)
        tx.session.run(_ADVANCE, level=level.id, reached=max(now.done, reached))
        if reached == level.last:
            classes.drain(tx.session)
        return len(chosen)

    with job.identify(next_page, [name]) as pages:
        for rows, found in pages:
            report.indexed += store.write(partial(advance, rows, found, rows[-1][0]))
            job.report(rows[-1][0] - level.done, level.last - level.done)
    store.write(partial(advance, [], Identified.blank(1, 0), level.last))
    return report


def _find_or_add(tx: Transaction, name: str) -> Level:
    if name in tx.levels:
        return tx.levels[name]
    tx.state.last_level += 1
    level = Level(tx.state.last_level, name, 0, tx.state.last_graph)
    tx.session.insert_row(schema.levels, **level._asdict())
    return level


def empty(tx: Transaction, level: Level) -> None:
    """Leave a level with all of its index to build."""
    for table in (*classes.INDEXES, schema.level_members, schema.level_classes):
        tx.session.run(delete(table).where(table.c.level_id == level.id))
    anew = update(schema.levels).values(done=0, last=tx.state.last_graph)
    tx.session.run(anew.where(_level.id == level.id))


def drop(store: Store, name: str) -> None:
    def delete_level(tx: Transaction) -> None:
        if name not in tx.levels:
            raise NotIndexedError(f"{store.location} has no index for the level {name}.")
        empty(tx, tx.levels[name])
        tx.session.run(delete(schema.levels).where(_level.id == tx.levels[name].id))

    store.write(store.once(None, lambda: name, delete_level), any_scheme=True)
