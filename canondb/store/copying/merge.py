"""Adding one database's records and rejects to another that has some of its own.

Every key is computed again, by the target's rules, so no stored key crosses over. An input that the
target has already is passed over, which is also how a merge resumes. It has one already if it holds
the same text, name and data from the same position of the same file. An input that is from no file
must also have come after the first copy between the two, or be from a database that they share:
two people who each add ethanol have made two records.
"""

import hashlib
import uuid
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, groupby
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Select, Table, bindparam, exists, select

from canondb.batch import DEFAULT_LABELS, Batch, Identified
from canondb.errors import UsageError
from canondb.levels import EXACT
from canondb.results import CopyReport, Mapped
from canondb.store import adding, classes, drafts, labelling, lineage, names, schema
from canondb.store.adding import Part
from canondb.store.copying.clone import require_another, require_turn
from canondb.store.copying.snapshot import ORIGINS, RUN
from canondb.store.copying.source_map import SourceMap, is_file
from canondb.store.escaping import load, unescape
from canondb.store.maintenance import index
from canondb.store.maintenance.sweep import PAGE_ROWS, Sweep, originals
from canondb.store.schema import EXACT_ID
from canondb.store.scratch import Scratch
from canondb.store.session import Row, any_of
from canondb.store.state import State, Transaction

T = TypeVar("T")
_TABLES = """
    CREATE TABLE held (mark BLOB, id INTEGER, PRIMARY KEY (mark, id)) WITHOUT ROWID;
    CREATE TABLE loaded (graph INTEGER PRIMARY KEY);
    CREATE TABLE graphs (old INTEGER, new INTEGER, digest BLOB, PRIMARY KEY (old, new))
        WITHOUT ROWID;
"""

_graph, _record, _reject = schema.graphs.c, schema.records.c, schema.rejects.c
_source, _former, _move = schema.sources.c, schema.former_keys.c, schema.moves.c


def _inputs(table: Table, *own: ColumnElement[Any]) -> Select[Any]:
    """Select the id, the source's id, `own`, and at the end the 9 columns of `_mark`."""
    row = table.c
    said = _source.fingerprint, _source.name, row.position, row.name, row.data
    query = originals(table, row.id, row.source_id, *own, *said)
    return query.outerjoin(schema.sources, _source.id == row.source_id)


def _paged(query: Select[Any], table: Table) -> Select[Any]:
    return query.where(table.c.id > bindparam("after")).order_by(table.c.id).limit(bindparam("n"))


_RECORDS = _paged(_inputs(schema.records, _record.graph_id, _graph.digest), schema.records).join(
    schema.graphs, _graph.id == _record.graph_id
)
_REJECTS = _paged(
    _inputs(schema.rejects, _reject.error, _reject.reason, _reject.retryable), schema.rejects
)
_OF_GRAPHS = _inputs(schema.records).where(any_of(_record.graph_id, "graphs"))
_SOURCES = _paged(select(schema.sources), schema.sources)
_FORMER_KEYS = (
    select(_former.digest, _former.scheme)
    .where(_former.level == EXACT, _former.digest > bindparam("after"))
    .where(~exists().where(_graph.id == _former.graph_id, _graph.digest == _former.digest))
    .distinct()
    .order_by(_former.digest)
    .limit(PAGE_ROWS)
)
_FORMER_IDS = select(_move.graph_id).where(_move.heir).order_by(_move.graph_id)
_DIGEST = select(_graph.digest).where(_graph.id == bindparam("graph"))


def _mark(kind: Table, row: Row) -> bytes:
    """Return what two rows share if they are the same input."""
    fingerprint, name = row[-9:-7]
    said = kind.name, fingerprint if is_file(fingerprint) else name, row[-7:]
    return hashlib.blake2b(ascii(said).encode(), digest_size=16).digest()


def _walk(read: Callable[..., list[Row]], query: Select[Any]) -> Iterator[list[Row]]:
    after = 0
    while rows := read(query, after=after, n=PAGE_ROWS):
        after = rows[-1][0]
        yield rows


def merge(source: Transaction, origin: str | None, job: Sweep, mapped: Mapped) -> CopyReport:
    """Add to the job's store what it lacks of `source`, and tell `mapped` where everything is."""
    require_another(job.store, origin)
    ours, theirs = job.store.read(labelling.chosen), labelling.chosen(source)
    if ours and theirs and ours != theirs:
        old, new = (f"vertex_label={v!r}, edge_label={e!r}" for v, e in (ours, theirs))
        raise UsageError(
            f"{job.store.location} was filled with {old}, and the other database with {new}, so "
            "their keys do not compare. Export the one, and ingest it with the other's labels."
        )
    mapped.begin()
    for level in source.levels.values():
        if level.ready:
            index.build(replace(job, progress=None), level.name)
    with closing(Scratch(_TABLES)) as scratch:
        return _Merge(source, origin, job, mapped, scratch, theirs).run()


@dataclass
class _Merge:
    source: Transaction
    origin: str | None
    job: Sweep
    mapped: Mapped
    scratch: Scratch
    labels: tuple[str, str] | None

    def run(self) -> CopyReport:
        store, session = self.job.store, self.source.session
        self._run, self._report = uuid.uuid4().hex, CopyReport(merged=True)
        self._began, self._floors, self._levels = store.write(self._begin)
        self._sources = SourceMap(self.origin or ["", *self.source.get(ORIGINS)][-1])
        for rows in _walk(session.rows, _SOURCES):
            self._write(partial(self._sources.carry, rows))
        self._report.namesakes = self._namesakes()
        for rows in _walk(self._read, _REJECTS):
            self._hold(schema.rejects, rows)

        def next_page(last: Row | None, limit: int) -> list[Row]:
            return session.rows(_RECORDS, after=last[0] if last else 0, n=limit)

        done = 0
        with self.job.identify(next_page, self._levels) as pages:
            for rows, found in pages:
                self._add_records(rows, found)
                done += len(rows)
                self.job.report(done, self.source.state.records)
        for rows in _walk(session.rows, _REJECTS):
            self._add_rejects(rows)
        self._map_graphs()
        store.write(store.once(None, lambda: self._run, self._finish))
        return self._report

    def _read(self, query: Select[Any], **values: object) -> list[Row]:
        return self.job.store.read(lambda tx: tx.session.rows(query, **values))

    def _write(self, work: Callable[[Transaction], T], parts: Iterable[Part] = ()) -> T:
        def checked(tx: Transaction) -> T:
            require_turn(self.job.store, tx, self._run)
            self.job.same_keys(tx, self._began.generation)
            return work(tx)

        return adding.write_parts(self.job.store, list(parts), self.job.identify_here, checked)

    def _begin(self, tx: Transaction) -> tuple[State, dict[Table, int], tuple[str, ...]]:
        """Take the turn. Return the state, the ids above which copies lie, and the levels."""
        ours, theirs = tx.get(ORIGINS), {*self.source.get(ORIGINS), self.origin} - {None}
        floors = [tx.state.last_record, tx.state.last_reject]
        if self.job.store.backend.identity(tx.session) in theirs:
            floors = [0, 0]
        floors = min([floors, *(ours[each] for each in ours.keys() & theirs)])
        tx.set(ORIGINS, {**dict.fromkeys(sorted(filter(None, theirs)), floors), **ours})
        tx.set(RUN, self._run)
        by_table = dict(zip((schema.records, schema.rejects), floors, strict=True))
        return tx.state, by_table, adding.write_levels(tx)

    def _finish(self, tx: Transaction) -> None:
        require_turn(self.job.store, tx, self._run)
        classes.drain(tx.session)
        if names.has_index(self.source.session):
            names.create_index(tx.session)
        tx.set(RUN, None)

    def _namesakes(self) -> list[str]:
        """Return the names of files that each database has in an edition which the other lacks."""
        theirs = self._sources.files()
        held = (row for rows in _walk(self._read, _SOURCES) for row in rows)
        ours = {row[3]: row[1] for row in held if row[0] <= self._began.last_source}
        lacking = {name for mark, name in ours.items() if is_file(mark) and mark not in theirs}
        both = lacking & {name for mark, name in theirs.items() if mark not in ours}
        return sorted(map(unescape, both))

    def _hold(self, kind: Table, rows: list[Row]) -> None:
        """Note inputs of the target that one of the source may turn out to be."""
        last = self._began.last_record if kind is schema.records else self._began.last_reject
        self.scratch.each(
            "INSERT INTO held VALUES (?, ?)",
            (
                (_mark(kind, row), row[0])
                for row in rows
                if row[0] <= last and (row[0] > self._floors[kind] or is_file(row[-9]))
            ),
        )

    def _claim(self, kind: Table, row: Row) -> int | None:
        """Return the id that an input has in the target, if it is there. Each is given once."""
        mark = _mark(kind, row)
        for (held,) in self.scratch.rows("SELECT id FROM held WHERE mark = ? LIMIT 1", mark):
            self.scratch.rows("DELETE FROM held WHERE mark = ? AND id = ?", mark, held)
            return int(held)
        return None

    def _known_graphs(self, found: Identified) -> dict[bytes, int]:
        """Return the id of each form that the target had at first, and hold their records."""
        digests = list(filter(None, found.digests[0]))
        known = self.job.store.read(lambda tx: classes.find_forms(tx.session, EXACT_ID, digests))
        known = {form: id for form, id in known.items() if id <= self._began.last_graph}
        fresh = self.scratch.rows(
            "SELECT value FROM json_each(?) WHERE value NOT IN loaded", str([*known.values()])
        )
        if fresh:
            self.scratch.each("INSERT INTO loaded VALUES (?)", fresh)
            self._hold(schema.records, self._read(_OF_GRAPHS, graphs=[id for (id,) in fresh]))
        return known

    def _add_records(self, rows: list[Row], found: Identified) -> None:
        report, known = self._report, self._known_graphs(found)
        #: The new ids of each record and its graph. One that is a reject here has neither.
        places: dict[int, tuple[int, int]] = {}
        wanted = []
        for i, (row, form) in enumerate(zip(rows, found.forms[0], strict=True)):
            held = None
            if form is None:
                held = self._claim(schema.rejects, row)
            elif form in known and (held := self._claim(schema.records, row)):
                places[i] = held, known[form]
            if not held:
                wanted.append(i)
        report.skipped += len(rows) - len(wanted)
        if wanted:
            parts = self._parts([rows[i] for i in wanted], found.take(wanted))
            first, graph_ids, failed = self._store(parts)
            accepted = (i for place, i in enumerate(wanted) if place not in failed)
            places.update(zip(accepted, enumerate(graph_ids, first), strict=True))
        report.rejected += len(rows) - len(places)
        digests = found.digests[0]
        self.scratch.each(
            "INSERT OR IGNORE INTO graphs VALUES (?, ?, ?)",
            (
                (rows[i][2], graph, None if rows[i][3] == digests[i] else rows[i][3])
                for i, (_, graph) in places.items()
            ),
        )
        report.rekeyed += sum(rows[i][3] != digests[i] for i in places)
        self.mapped(
            "record", [(r[0], places[i][0] if i in places else None) for i, r in enumerate(rows)]
        )

    def _add_rejects(self, rows: list[Row]) -> None:
        rows = [row for row in rows if not self._claim(schema.rejects, row)]
        found = Identified.blank(len(self._levels), len(rows))
        found.errors = {i: drafts.error_named(r[2], unescape(r[3])) for i, r in enumerate(rows)}
        if rows:
            self._store(self._parts(rows, found, {i for i, row in enumerate(rows) if not row[4]}))

    def _parts(self, rows: list[Row], found: Identified, final: Container[int] = ()) -> list[Part]:
        """Return inputs with the ids that their sources had. No retry helps the `final` rejects."""
        parts, start = [], 0
        for (source_id, syntax, *specs), run in groupby(rows, key=lambda row: (row[1], *row[-3:])):
            labels = unescape(specs[0]), unescape(specs[1])
            converted = syntax == "graph-json" and (
                labels != DEFAULT_LABELS or labels == self.labels
            )
            batch = Batch(syntax, labels=labels, converted=converted)
            for i, (*_, position, name, data, text, _, _, _) in enumerate(run, start):
                error = str(found.errors[i]) if i in final else None
                batch.append(unescape(text), unescape(name), data and load(data), position, error)
            parts.append(
                Part(source_id, batch, found.slice(start, start + len(batch)), self._levels)
            )
            start += len(batch)
        return parts

    def _store(self, parts: list[Part]) -> tuple[int, list[int], set[int]]:
        """Commit parts. Return the first record's id, each one's graph, and which are rejects."""
        store = self.job.store

        def write(tx: Transaction) -> list[Any]:
            first = tx.state.last_record + 1
            placed = [
                replace(part, source_id=self._sources.admit(tx, part.source_id, len(part)))
                for part in parts
            ]
            graph_ids, report = adding.add_records(store, tx, placed)
            return [first, graph_ids, report.new, adding.add_rejects(tx, placed).rejected]

        first, graph_ids, new, rejects = self._write(
            store.once(None, lambda: "merge", write), parts
        )
        self._report.graphs += new
        self._report.records += len(graph_ids)
        self._report.rejects += rejects
        starts = accumulate(map(len, parts), initial=0)
        failed = {
            at + i for part, at in zip(parts, starts, strict=False) for i in part.identified.errors
        }
        return first, graph_ids, failed

    def _map_graphs(self) -> None:
        """Tell where each graph went, also by its former ids, and let its old keys resolve."""
        session, scheme = self.source.session, self.source.state.scheme
        for rows in self.scratch.pages("SELECT old, new, digest FROM graphs"):
            self.mapped("structure", [(old, new) for old, new, _ in rows])
            self._keep_keys([(digest, scheme, new) for _, new, digest in rows if digest])

        def went(old: int) -> list[int]:
            return [
                new for (new,) in self.scratch.rows("SELECT new FROM graphs WHERE old = ?", old)
            ]

        former_ids = session.column(_FORMER_IDS)
        self.mapped(
            "structure",
            [(id, new) for id in former_ids for new in went(lineage.heir_of(session, id))],
        )
        after = b""
        while keys := session.rows(_FORMER_KEYS, after=after):
            after = keys[-1][0]
            self._keep_keys(
                [
                    (digest, tag, new)
                    for digest, tag in keys
                    for old in lineage.holders_of(session, tag, digest, EXACT)
                    for new in went(old)
                ]
            )

    def _keep_keys(self, keys: list[tuple[bytes, str, int]]) -> None:
        def write(tx: Transaction) -> int:
            # Former keys are sought only after a first re-keying, and follow only later moves.
            tx.state.generation = generation = max(1, tx.state.generation)
            for digest, scheme, graph in keys:
                if tx.session.scalar(_DIGEST, graph=graph) != digest and graph not in (
                    lineage.holders_of(tx.session, scheme, digest, EXACT)
                ):
                    row = {"digest": digest, "level": EXACT, "graph_id": graph, "scheme": scheme}
                    tx.session.insert_row(schema.former_keys, generation=generation + 1, **row)
            return generation

        if keys:
            self._began.generation = self._write(write)
