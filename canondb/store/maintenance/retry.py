"""Trying rejects again."""

from functools import partial

from sqlalchemy import bindparam, func, select, update

from canondb.batch import Batch
from canondb.results import IngestReport
from canondb.store import classes, removal, schema
from canondb.store.adding import Part, add_records, write_levels, write_parts
from canondb.store.escaping import escape, load, unescape
from canondb.store.maintenance.sweep import Sweep, originals
from canondb.store.session import Row, any_of
from canondb.store.state import Transaction

_reject = schema.rejects.c
_PAGE = (
    originals(
        schema.rejects, _reject.id, _reject.source_id, _reject.position, _reject.name, _reject.data
    )
    .where(_reject.retryable, _reject.id > bindparam("after"), _reject.id <= bindparam("last"))
    .order_by(_reject.id)
    .limit(bindparam("limit"))
)
_HOPELESS = select(func.count()).where(~_reject.retryable)
_EXISTING = select(_reject.id).where(any_of(_reject.id, "ids"))
_EXPLAIN = update(schema.rejects).where(_reject.id == bindparam("reject"))
_EXPLAIN = _EXPLAIN.values(error=bindparam("kind"), reason=bindparam("why"))


def retry(job: Sweep) -> IngestReport:
    """Turn the rejects that have a key under the job's limits into records."""
    store = job.store
    store.backend.require_writable()
    state, levels, hopeless = store.read(
        lambda tx: (tx.state, write_levels(tx), tx.session.scalar(_HOPELESS))
    )

    def next_page(last: Row | None, limit: int) -> list[Row]:
        after = last[0] if last else 0
        return store.read(
            lambda tx: tx.session.rows(_PAGE, after=after, last=state.last_reject, limit=limit)
        )

    report = IngestReport(read=hopeless, rejected=hopeless)
    with job.identify(next_page, levels) as pages:
        for rows, found in pages:
            parts = [
                Part(row[1], _batch(row), found.slice(i, i + 1), levels)
                for i, row in enumerate(rows)
            ]
            work = partial(_settle, job, [row[0] for row in rows], parts)
            report += write_parts(store, parts, job.identify_here, work)
            job.report(report.read, state.rejects)
    store.write(lambda tx: classes.drain(tx.session))
    return report


def _batch(row: Row) -> Batch:
    _, _, position, name, data, text, syntax, vertex_label, edge_label = row
    batch = Batch(syntax, labels=(unescape(vertex_label), unescape(edge_label)))
    batch.append(unescape(text), unescape(name), load(data) if data else None, position)
    return batch


def _settle(job: Sweep, ids: list[int], parts: list[Part], tx: Transaction) -> IngestReport:
    # Meanwhile rejects may have been removed, or retried by another run of this job.
    present = set(tx.session.column(_EXISTING, ids=ids))
    accepted = {}
    for reject_id, part in zip(ids, parts, strict=True):
        if error := part.identified.errors.get(0):
            why = escape(str(error))
            tx.session.run(_EXPLAIN, reject=reject_id, kind=type(error).__name__, why=why)
        elif reject_id in present:
            accepted[reject_id] = part
    _, report = add_records(job.store, tx, list(accepted.values()))
    tx.session.run(removal.DELETE[schema.rejects], ids=list(accepted))
    tx.state.rejects -= len(accepted)
    failed = len(present) - len(accepted)
    return report + IngestReport(read=failed, rejected=failed)
