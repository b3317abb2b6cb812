"""Re-keying a database in place, from its originals.

The first transaction files every key under `former_keys` and empties the indexes. Then the records
are visited graph by graph, and each joins the class of its new form; the index holds only classes
that are already re-keyed. A graph's id goes with its first record: the class keeps it unless that
record joins an earlier class, and other records that differ from it found new classes. Each page
commits with the cursor in `state`, and until the last one the database answers no lookup.
"""

from collections.abc import Iterable
from functools import partial

from sqlalchemy import bindparam, delete, exists, func, insert, literal, select, tuple_, update

from canondb.batch import Identified
from canondb.errors import DatabaseError
from canondb.levels import EXACT
from canondb.results import UpgradeReport
from canondb.rules import NEWEST_REVISION
from canondb.store import classes, removal, schema
from canondb.store.adding import record_rdkit
from canondb.store.escaping import dump_all, escape
from canondb.store.maintenance import index
from canondb.store.maintenance.migrate import migrate
from canondb.store.maintenance.sweep import Sweep, originals
from canondb.store.schema import EXACT_ID
from canondb.store.session import Row, any_of
from canondb.store.state import Level, State, Transaction

_graph, _record, _move = schema.graphs.c, schema.records.c, schema.moves.c
_PAGE = (
    originals(schema.records, _record.graph_id, _record.id, _record.warnings)
    .where(tuple_(_record.graph_id, _record.id) > tuple_(bindparam("graph"), bindparam("record")))
    .where(_record.graph_id <= bindparam("last"))
    .order_by(_record.graph_id, _record.id)
    .limit(bindparam("limit"))
)
_DELETE_GRAPHS = delete(schema.graphs).where(any_of(_graph.id, "ids"))
_EXISTING = select(_graph.id).where(any_of(_graph.id, "ids"))
_MOVES = select(_move.graph_id, _move.successor_id).where(
    any_of(_move.graph_id, "ids"), _move.generation == bindparam("generation")
)
_UPDATE = update(schema.records).where(_record.id == bindparam("record"))
_UPDATE = _UPDATE.values(graph_id=bindparam("graph"), warnings=bindparam("notes"))
_INPUT = ("source_id", "position", "reading_id", "text", "name", "data")
_INPUT_OF = select(*(_record[name] for name in _INPUT)).where(_record.id == bindparam("record"))


def upgrade(job: Sweep, force: bool, reject: bool) -> UpgradeReport:
    """Migrate, re-key if that is due, and then rebuild the indexes of the levels."""
    store = job.store
    report = UpgradeReport(schema.VERSION, store.scheme.name, migrate(store), rules=NEWEST_REVISION)
    revision = 0
    # A re-keying that an earlier release began is first finished by its rules.
    while revision < NEWEST_REVISION:
        begin = store.once(None, lambda: "upgrade", partial(_begin_if_due, job, force))
        store.write(begin, any_scheme=True, rekeying=True)
        state, revision = store.read(lambda tx: (tx.state, tx.rules.revision), rekeying=True)
        if state.rekey_last is not None:
            _rekey(job, state, reject, report)
    for name in store.read(lambda tx: list(tx.levels)):
        index.build(job, name)
    return report


def _begin_if_due(job: Sweep, force: bool, tx: Transaction) -> None:
    session, state, scheme = tx.session, tx.state, job.store.scheme
    other_rdkit = state.rdkit_version and state.rdkit_version != scheme.rdkit_version()
    if state.rekey_last is not None:
        if state.scheme != scheme.name or other_rdkit:
            rdkit = f" and RDKit {state.rdkit_version}" if state.rdkit_version else ""
            raise DatabaseError(
                f"{job.store.location} is in the middle of an upgrade to the scheme "
                f"{state.scheme}{rdkit}. Finish that with the installation that began it."
            )
        return
    # Only a key that rests on RDKit's reading of a record can move with RDKit.
    is_outdated = state.scheme != scheme.name or tx.rules.revision < NEWEST_REVISION
    if not (force or is_outdated or (other_rdkit and state.probes)):
        return
    tx.begin_generation(tx.rules._replace(revision=NEWEST_REVISION))
    file_keys(tx, tx.levels.values(), exact=True)
    for table in (*classes.INDEXES, schema.level_members, schema.level_classes):
        session.run(delete(table))
    session.run(update(schema.levels).values(done=0, last=state.last_graph))
    state.scheme = scheme.name
    state.rekey_graph, state.rekey_record, state.rekey_last = 0, 0, state.last_graph
    if state.rdkit_version:
        record_rdkit(job.store, tx)


def file_keys(tx: Transaction, levels: Iterable[Level], exact: bool = False) -> None:
    """Keep the present keys of these levels as former ones."""
    member, of_level = schema.level_members.c, schema.level_classes.c
    keys = [select(_graph.digest, _graph.id, literal(EXACT))] if exact else []
    for level in levels:
        keys.append(
            select(of_level.digest, member.graph_id, literal(level.name)).where(
                member.level_id == level.id,
                of_level.level_id == level.id,
                of_level.id == member.class_id,
            )
        )
    columns = ["digest", "graph_id", "level", "generation", "scheme"]
    for query in keys:
        rows = query.add_columns(literal(tx.state.generation), literal(tx.state.scheme))
        tx.session.run(insert(schema.former_keys).from_select(columns, rows))


def _rekey(job: Sweep, began: State, reject: bool, report: UpgradeReport) -> None:
    store = job.store
    cursor: Row = began.rekey_graph, began.rekey_record

    def next_page(last: Row | None, limit: int) -> list[Row]:
        # A record that moves goes to an earlier graph or to a new one, so none is met twice.
        graph, record = last[:2] if last else (began.rekey_graph, began.rekey_record)
        bounds = {"graph": graph, "record": record, "last": began.rekey_last, "limit": limit}
        return store.read(lambda tx: tx.session.rows(_PAGE, **bounds), rekeying=True)

    def at_cursor(tx: Transaction) -> None:
        job.same_keys(tx, began.generation)
        if (tx.state.rekey_graph, tx.state.rekey_record) != cursor:
            raise DatabaseError(f"Another upgrade of {store.location} is running. Let it finish.")

    def write(rows: list[Row], found: Identified, tx: Transaction) -> list[int]:
        at_cursor(tx)
        tx.require_rules(found.rules)
        if found.errors and not reject:
            at, error = min(found.errors.items())
            raise type(error)(
                f"Record {rows[at][1]} of graph {rows[at][0]} has no key now: {error} Resume with "
                f"higher limits, or turn such records into rejects with: "
                f"{store.command('upgrade', '--reject')}"
            )
        return _rekey_page(tx, rows, found)

    def end(tx: Transaction) -> None:
        at_cursor(tx)
        classes.drain(tx.session)
        # A sound database needs neither step; they let a forced upgrade repair a damaged one.
        tx.session.run(delete(schema.graphs).where(~exists().where(_record.graph_id == _graph.id)))
        tx.state.graphs = tx.session.scalar(select(func.count()).select_from(schema.graphs))
        tx.session.run(update(schema.levels).values(last=tx.state.last_graph))
        tx.state.rekey_graph = tx.state.rekey_record = tx.state.rekey_last = None

    with job.identify(next_page, [EXACT]) as pages:
        for rows, found in pages:
            work = store.once(None, lambda: "rekey", partial(write, rows, found))
            merged, split = store.write(work, rekeying=True)
            cursor = rows[-1][:2]
            report.rekeyed += len(rows) - len(found.errors)
            report.rejected += len(found.errors)
            report.merged += merged
            report.split += split
            job.report(cursor[0], began.rekey_last or 0)
    store.write(store.once(None, lambda: "end", end), rekeying=True)


def _rekey_page(tx: Transaction, rows: list[Row], found: Identified) -> list[int]:
    """Move a page of records to their new classes. Return how many merged and how many split."""
    session, state = tx.session, tx.state
    current = state.rekey_graph or 0
    state.graphs -= session.run(_DELETE_GRAPHS, ids=list({r[0] for r in rows} - {current}))
    # The page may begin inside the graph at which the last one ended.
    moves = set(session.rows(_MOVES, ids=[current], generation=state.generation))
    settled = {*session.column(_EXISTING, ids=[current]), *(old for old, _ in moves)}
    ids = classes.find_forms(session, EXACT_ID, [digest for digest in found.digests[0] if digest])
    notes = dump_all([found.warnings.get(i) for i in range(len(rows))])
    founded: dict[int, tuple[bytes, bytes]] = {}
    merged = split = 0
    for i, (old, record_id, old_notes, *_) in enumerate(rows):
        digest, form = found.digests[0][i], found.forms[0][i]
        state.warnings -= old_notes is not None
        if digest is None or form is None:
            _set_aside(tx, record_id, found.errors[i])
            continue
        state.warnings += notes[i] is not None
        first = old not in settled
        settled.add(old)
        if form not in ids:
            if not first:
                state.last_graph += 1
                split += 1
            ids[form] = old if first else state.last_graph
            founded[ids[form]] = digest, form
        new = ids[form]
        if new != old and (old, new) not in moves:
            moves.add((old, new))
            merged += first
            session.insert_row(
                schema.moves,
                graph_id=old,
                generation=state.generation,
                successor_id=new,
                heir=first,
            )
        if (new, notes[i]) != (old, old_notes):
            session.run(_UPDATE, record=record_id, graph=new, notes=notes[i])
    digests, forms = ([keys[k] for keys in founded.values()] for k in (0, 1))
    classes.add_classes(tx, EXACT_ID, list(founded), digests, forms)
    classes.rotate(session, current, rows[-1][0])
    state.rekey_graph, state.rekey_record = rows[-1][:2]
    return [merged, split]


def _set_aside(tx: Transaction, record_id: int, error: Exception) -> None:
    """Turn a record into a reject."""
    session, state = tx.session, tx.state
    (values,) = session.rows(_INPUT_OF, record=record_id)
    state.last_reject += 1
    session.insert_row(
        schema.rejects,
        id=state.last_reject,
        error=type(error).__name__,
        reason=escape(str(error)),
        retryable=True,
        **dict(zip(_INPUT, values, strict=True)),
    )
    session.run(removal.DELETE[schema.records], ids=[record_id])
    state.rejects += 1
    state.records -= 1
