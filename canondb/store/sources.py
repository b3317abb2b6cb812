"""Sources, and writing their records together with their checkpoints."""

import logging
import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self

from sqlalchemy import bindparam, func, select, true, update

from canondb.arguments import LARGEST_ID
from canondb.background import in_background
from canondb.batch import Batch
from canondb.errors import CanonDBError, DatabaseError, NotFoundError, UsageError
from canondb.results import IngestReport, StoredSource
from canondb.store import classes, drafts, schema
from canondb.store.adding import Identify, Part, add_records, add_rejects, write_parts
from canondb.store.core import Store
from canondb.store.escaping import escape, unescape
from canondb.store.session import Row
from canondb.store.state import Transaction

if TYPE_CHECKING:
    from canondb.batch import Identified

# A commit rewrites much of an index however little it adds, so a writer gathers work for one.
COMMIT_RECORDS = 20_000
COMMIT_BYTES = 16 * 2**20
COMMIT_SECONDS = 1.0

#: A fingerprint of this length also finds those that go on with the tag of a file's name.
CONTENT_BYTES = 32
ANY_TAG = b"\xff" * 32

logger = logging.getLogger("canondb.store")

_source = schema.sources.c
_SOURCES = select(_source.id, _source.name, _source.format, _source.committed, _source.finished)
_BY_ID = _SOURCES.where(_source.id == bindparam("source"))
_BY_NAME = _SOURCES.where(_source.name == bindparam("name"))
_BY_CONTENT = _SOURCES.where(_source.fingerprint.between(bindparam("least"), bindparam("most")))
_BY_CONTENT = _BY_CONTENT.order_by(_source.fingerprint).limit(1)
_PAGE = _SOURCES.where(_source.id > bindparam("after")).order_by(_source.id)
_PAGE = _PAGE.limit(bindparam("limit"))
_UPDATE = update(schema.sources).where(_source.id == bindparam("source"))
_ADVANCE = _UPDATE.values(committed=bindparam("end"))
_FINISH = _UPDATE.values(finished=true())
_FINGERPRINTS = select(_source.id, _source.name, _source.fingerprint, _source.committed)
_FINGERPRINTS = _FINGERPRINTS.where(_source.id > bindparam("after")).order_by(_source.id)
_FINGERPRINTS = _FINGERPRINTS.limit(10_000)
_CONTAINING = _FINGERPRINTS.where(
    func.replace(_source.name, bindparam("part", type_=_source.name.type), "") != _source.name
)
_REJECTED = select(func.count()).where(schema.rejects.c.source_id == bindparam("source"))


def _stored(row: Row) -> StoredSource:
    return StoredSource(row[0], unescape(row[1]), row[2], row[3], bool(row[4]))


def page(tx: Transaction, after: int, limit: int) -> list[StoredSource]:
    return list(map(_stored, tx.session.rows(_PAGE, after=after, limit=limit)))


def named(tx: Transaction, name: str) -> list[int]:
    return tx.session.column(_BY_NAME, name=escape(name))


def ending_in(tx: Transaction, endings: Sequence[str]) -> list[dict[str, Any]]:
    """Return the sources whose file has one of these names, in whatever folder."""
    wanted, found, after = set(endings), [], 0
    query, part = (_CONTAINING, escape(endings[0])) if len(wanted) == 1 else (_FINGERPRINTS, "")
    while wanted and (rows := tx.session.rows(query, after=after, part=part)):
        after = rows[-1][0]
        found += [
            {"id": id, "name": name, "fingerprint": mark and mark.hex(), "committed": committed}
            for id, stored, mark, committed in rows
            if os.path.basename((name := unescape(stored)).rstrip("/")) in wanted
        ]
    return found


def ids_of(store: Store, tx: Transaction, source: int | str) -> list[int]:
    """Return the id of each source that has this id or name."""
    if isinstance(source, str):
        ids = named(tx, source)
    else:
        ids = tx.session.column(_BY_ID, source=source) if 0 < source <= LARGEST_ID else []
    if not ids:
        raise NotFoundError(
            f"{store.location} has no source {source!r}. Give a name or id as canondb stats "
            "--sources lists it."
        )
    return ids


def count_rejects(tx: Transaction, source_id: int) -> int:
    return int(tx.session.scalar(_REJECTED, source=source_id))


def open_source(
    store: Store, name: str, format: str, fingerprint: bytes | None, token: str | None
) -> StoredSource:
    """Return the source with this fingerprint, which is made if it is new or None."""

    def find_or_add(tx: Transaction) -> dict[str, Any]:
        if fingerprint is not None:
            most = fingerprint + ANY_TAG * (len(fingerprint) == CONTENT_BYTES)
            for known in tx.session.rows(_BY_CONTENT, least=fingerprint, most=most):
                return _stored(known).to_json()
        tx.state.last_source += 1
        source = StoredSource(tx.state.last_source, name, format, 0, False)
        row = source.to_json() | {"name": escape(name), "format": escape(format)}
        tx.session.insert_row(schema.sources, **row, fingerprint=fingerprint, removed=0)
        return source.to_json()

    work = find_or_add if fingerprint else store.once(token, lambda: (name, format), find_or_add)
    return StoredSource.from_json(store.write(work))


def _current(store: Store, tx: Transaction, source_id: int) -> StoredSource:
    for row in tx.session.rows(_BY_ID, source=source_id) if 0 < source_id <= LARGEST_ID else ():
        return _stored(row)
    raise NotFoundError(
        f"{store.location} has no source {source_id}: it may have been removed or replaced "
        "during its ingest."
    )


def append(
    store: Store,
    source_id: int,
    start: int,
    parts: Sequence[Part],
    identify: Identify,
    token: str | None = None,
) -> IngestReport:
    """Commit a source's records from number `start` on, except those below its checkpoint."""

    attempted: dict[str, Any] = {}

    def write(tx: Transaction) -> dict[str, Any]:
        draft = drafts.find(tx, source_id)
        source = draft.source if draft else _current(store, tx, source_id)
        end = start + sum(map(len, parts))
        if not 0 <= start <= source.committed:
            raise UsageError(
                f"{source.name} has {source.committed} records stored, so a batch cannot start "
                f"after {start}. Resume from the checkpoint."
            )
        report = IngestReport(skipped=min(source.committed, end) - start)
        if end <= source.committed:
            # After an attempt, this means that its commit went through and the answer was lost.
            return attempted or report.to_json()
        fresh = _without_first(parts, report.skipped)
        if draft:
            report += drafts.add(store, tx, draft, fresh)
        elif source.finished:
            raise UsageError(
                f"{source.name} is complete, so it takes no more records. It may have been "
                "replaced during its ingest."
            )
        else:
            report += add_records(store, tx, fresh)[1] + add_rejects(tx, fresh)
            tx.session.run(_ADVANCE, source=source_id, end=end)
        attempted.update(report.to_json())
        return attempted

    def request() -> Any:
        return source_id, start, [(part.batch.texts, part.batch.names) for part in parts]

    # The checkpoint alone keeps a repeat harmless; a token also gives it the first counts.
    work = write if token is None else store.once(token, request, write)
    return IngestReport.from_json(write_parts(store, parts, identify, work))


def _without_first(parts: Sequence[Part], count: int) -> list[Part]:
    kept = []
    for part in parts:
        if count < len(part):
            kept.append(part.without_first(count) if count else part)
        count = max(0, count - len(part))
    return kept


def finish(store: Store, source_id: int) -> None:
    """Note that all of a source is stored."""

    def mark(tx: Transaction) -> None:
        _current(store, tx, source_id)
        tx.session.run(_FINISH, source=source_id)
        classes.drain(tx.session)

    store.write(mark)


class SourceWriter:
    """Takes the batches that follow a source's checkpoint, in order, and commits them in groups.

    While a server stores one full group, the caller gathers the next. Groups still commit one after
    the other, so ids do not depend on that. Leaving the `with` block commits what it still holds,
    also after an error.
    """

    def __init__(
        self, store: Store, source: StoredSource, levels: Sequence[str], identify: Identify
    ) -> None:
        self._store = store
        self._identify = identify
        self.source_id = source.id
        self.finished = source.finished
        self.levels = tuple(levels)
        #: How many of the source's records are known to be stored.
        self.committed = source.committed
        #: What this writer has committed, or found committed by another.
        self.report = IngestReport(skipped=source.committed)
        #: The source's rejects, those of earlier runs included.
        self.rejected = self._count_rejects() if source.committed else 0
        self._parts: list[Part] = []
        self._records = self._bytes = 0
        self._last_commit = time.monotonic()
        self._failed = False
        self._under_way: Future[IngestReport] | None = None

    def write(self, batch: Batch, identified: "Identified") -> None:
        """Take the next batch, identified at `levels`."""
        self._parts.append(Part(self.source_id, batch, identified, self.levels))
        self._records += len(batch)
        self._bytes += sum(map(len, batch.texts))
        self._bytes += sum(map(len, filter(None, identified.forms[0]))) * len(self.levels)
        # One record's data stands for all of its batch: measuring each would cost too much.
        self._bytes += len(repr(batch.data[:1])) * len(batch)
        is_full, is_heavy = self._records >= COMMIT_RECORDS, self._bytes >= COMMIT_BYTES
        if is_full and not is_heavy and self._store.backend.is_remote:
            self._collect()
            # One statement, so that Ctrl-C cannot leave parts both held and under way.
            self._parts, self._under_way = [], in_background(self._next_commit())
        elif is_full or is_heavy or time.monotonic() - self._last_commit >= COMMIT_SECONDS:
            self.flush()

    def flush(self) -> None:
        """Commit all that `write` took."""
        self._collect()
        if self._parts:
            report = self._outcome(self._next_commit())
            # One statement, so that Ctrl-C cannot leave the checkpoint ahead of the parts held.
            self._parts, self.committed = [], self.committed + report.read + report.skipped
            self._count(report)

    def _next_commit(self) -> Callable[[], IngestReport]:
        self._records = self._bytes = 0
        work = self._store, self.source_id, self.committed, self._parts, self._identify
        return partial(append, *work)

    def _collect(self) -> None:
        """Wait for the commit that is under way, if there is one."""
        if self._failed:
            raise DatabaseError("An earlier write of this ingest failed. Run it again to resume.")
        if self._under_way is not None:
            report = self._outcome(self._under_way.result)
            self._under_way, self.committed = None, self.committed + report.read + report.skipped
            self._count(report)

    def _outcome(self, commit: Callable[[], IngestReport]) -> IngestReport:
        try:
            return commit()
        except Exception:
            self._failed = True
            raise

    def _count(self, report: IngestReport) -> None:
        self.report += report
        self.rejected = self._count_rejects() if report.skipped else self.rejected + report.rejected
        self._last_commit = time.monotonic()

    def finish(self) -> None:
        """Commit, and note that the source has no more records."""
        self.flush()
        finish(self._store, self.source_id)
        self.finished = True

    def _count_rejects(self) -> int:
        return self._store.read(lambda tx: count_rejects(tx, self.source_id))

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self._failed:
            return
        try:
            self.flush()
        except CanonDBError as second:
            if error is None:
                raise
            logger.warning("The last records that were read are not stored: %s", second)
