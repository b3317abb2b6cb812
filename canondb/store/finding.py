"""Queries that give results: matches, duplicate groups, records, rejects and counts."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Select,
    bindparam,
    func,
    select,
)

from canondb.arguments import LARGEST_ID, Formed, integer, key_parts
from canondb.digests import format_key
from canondb.errors import NotFoundError
from canondb.levels import EXACT
from canondb.results import (
    DuplicateGroup,
    Excerpt,
    Match,
    Matches,
    ReadRecords,
    Reject,
    Stats,
    StoredRecord,
)
from canondb.store import classes, labelling, lineage, schema
from canondb.store.core import Store
from canondb.store.escaping import load, unescape
from canondb.store.schema import EXACT_ID
from canondb.store.session import Row, Session, any_of
from canondb.store.state import Transaction

_graph, _record, _reject = schema.graphs.c, schema.records.c, schema.rejects.c
_source, _reading, _member = schema.sources.c, schema.readings.c, schema.level_members.c


def select_records(of_graph: ColumnElement[Any]) -> Select[Any]:
    """Select the rows for `stored_record`, with one column of each record's graph."""
    return (
        select(
            *(_record.id, _record.graph_id, of_graph, _record.name, _record.data, _source.name),
            *(_record.position, _record.text, _reading.syntax, _reading.vertex_label),
            *(_reading.edge_label, _record.warnings),
        )
        .join_from(schema.records, schema.graphs, _graph.id == _record.graph_id)
        .outerjoin(schema.readings, _reading.id == _record.reading_id)
        .outerjoin(schema.sources, _source.id == _record.source_id)
    )


_RECORDS = select_records(_graph.digest)
_OF_GRAPHS = _RECORDS.where(any_of(_graph.id, "ids"))
# With "=" PostgreSQL may walk all records by id to find the first of a large class. A range leaves
# it only the index by graph.
_ITS_RECORDS = select(_record.id).where(_record.graph_id.between(_graph.id, _graph.id)).limit(1)
_OLDEST_FIRST = _record.graph_id, _record.id
_NEWEST_FIRST = _record.graph_id.desc(), _record.id.desc()
_LARGE = select(
    _graph.id, _graph.digest, _ITS_RECORDS.order_by(*_NEWEST_FIRST).scalar_subquery()
).where(
    any_of(_graph.id, "ids"),
    _ITS_RECORDS.order_by(*_OLDEST_FIRST).offset(bindparam("most")).scalar_subquery().is_not(None),
)
_PRESENT = select(_graph.id).where(any_of(_graph.id, "ids"))
_COUNT = select(func.count()).where(_record.graph_id == bindparam("graph"))
_MEMBERS = select(_member.class_id, _member.graph_id).where(
    _member.level_id == bindparam("level"), any_of(_member.class_id, "ids")
)
_CLASSES_OF = select(_member.class_id).where(
    _member.level_id == bindparam("level"), any_of(_member.graph_id, "ids")
)


def stored_record(row: Row, key: str) -> StoredRecord:
    id, graph_id, _, name, data, source, position, text, syntax, vertex, edge, warnings = row
    # Most rows have nothing escaped, and a lookup's time is short enough for five calls to show.
    if not f"{name}{source}{text}{vertex}{edge}".isascii():
        name, source, text, vertex, edge = map(unescape, (name, source, text, vertex, edge))
    data, warnings = load(data) if data else {}, load(warnings) if warnings else []
    return StoredRecord(
        id, graph_id, key, name, data, source, position, text, syntax, vertex, edge, warnings
    )


def _matches(rows: list[Row], scheme: str) -> dict[int, Match]:
    found: dict[int, Match] = {}
    rows.sort()
    for row in rows:
        match = found.get(row[1])
        if match is None:
            match = found[row[1]] = Match(row[1], format_key(row[2], scheme), [])
        match.records.append(stored_record(row, match.key))
    return found


class Cut(NamedTuple):
    """Asks for only `most` records of each class. `read` gets the others on demand."""

    most: int
    read: ReadRecords
    #: Counting them is the only step whose time grows with the class.
    counted: bool = False


def matches_of(tx: Transaction, graph_ids: Iterable[int], cut: Cut | None) -> dict[int, Match]:
    """Return those of the graphs that exist, by id."""
    session, ids = tx.session, list(graph_ids)
    large = {}
    if ids and cut is not None:
        for graph_id, digest, last in session.rows(_LARGE, ids=ids, most=cut.most):
            first = records(tx, 0, cut.most, graph=graph_id) if cut.most else []
            total = session.scalar(_COUNT, graph=graph_id) if cut.counted else None
            excerpt = Excerpt(first, last, total, cut.read)
            large[graph_id] = Match.deferred(graph_id, tx.key(digest), excerpt)
        ids = [graph_id for graph_id in ids if graph_id not in large]
    return large | _matches(session.rows(_OF_GRAPHS, ids=ids), tx.state.scheme) if ids else large


def gather(tx: Transaction, groups: Sequence[Sequence[int]], cut: Cut | None) -> list[Matches]:
    found = matches_of(tx, {graph_id for group in groups for graph_id in group}, cut)
    return [Matches([found[each] for each in group if each in found]) for group in groups]


def _members(session: Session, level_id: int, groups: list[list[int]]) -> list[list[int]]:
    """Turn lists of a level's classes into the sorted lists of their graphs."""
    if level_id == EXACT_ID:
        return groups
    members: dict[int, list[int]] = {class_id: [] for group in groups for class_id in group}
    for class_id, graph_id in session.rows(_MEMBERS, level=level_id, ids=list(members)):
        members[class_id].append(graph_id)
    return [sorted(each for class_id in group for each in members[class_id]) for group in groups]


def graphs_by_form(
    tx: Transaction, level_id: int, digests: Sequence[bytes], forms: Sequence[bytes]
) -> list[list[int]]:
    """Return, for each form, the ids of the graphs that have it at a level."""
    ids = classes.find_forms(tx.session, level_id, digests)
    return _members(tx.session, level_id, [[ids[form]] if form in ids else [] for form in forms])


def by_form(
    tx: Transaction,
    level_id: int,
    digests: Sequence[bytes],
    forms: Sequence[bytes],
    cut: Cut | None,
) -> list[Matches]:
    return gather(tx, graphs_by_form(tx, level_id, digests, forms), cut)


def by_key(
    tx: Transaction, level: str, level_id: int, keys: Sequence[tuple[str, bytes]], cut: Cut | None
) -> list[Matches]:
    """Return the matches for keys, present or former, each given as scheme and digest.

    At a coarser level, the exact key of a stored graph stands for that graph.
    """
    session = tx.session
    groups = _graphs_by_key(tx, level, level_id, keys)
    if level_id != EXACT_ID and (missed := [i for i, group in enumerate(groups) if not group]):
        exact = _graphs_by_key(tx, EXACT, EXACT_ID, [keys[i] for i in missed])
        class_ids = [ids and session.column(_CLASSES_OF, level=level_id, ids=ids) for ids in exact]
        for index, group in zip(missed, _members(session, level_id, class_ids), strict=True):
            groups[index] = sorted(set(group))
    return gather(tx, groups, cut)


def _graphs_by_key(
    tx: Transaction, level: str, level_id: int, keys: Sequence[tuple[str, bytes]]
) -> list[list[int]]:
    ids = classes.find_digests(tx.session, level_id, [digest for _, digest in keys])
    current = [sorted(ids.get(key[1], ())) if key[0] == tx.state.scheme else [] for key in keys]
    groups = _members(tx.session, level_id, current)
    if not tx.state.generation:
        return groups
    return [
        group or lineage.holders_of(tx.session, *key, level)
        for group, key in zip(groups, keys, strict=True)
    ]


def graphs_of(tx: Transaction, item: Formed) -> list[int]:
    """Return the id of the graph with this exact form, if there is one."""
    return graphs_by_form(tx, EXACT_ID, [item.digest], [item.form])[0]


def id_of(store: Store, tx: Transaction, id: int | str) -> int:
    """Return the present id of the class with this id or exact key, present or former."""
    ids = []
    if isinstance(id, str):
        ids = _graphs_by_key(tx, EXACT, EXACT_ID, [key_parts(id)])[0]
    elif 0 < (id := integer(id, "An id")) <= LARGEST_ID:
        ids = [lineage.heir_of(tx.session, id) if tx.state.generation else id]
    if not (present := tx.session.column(_PRESENT, ids=ids)):
        kind = "key" if isinstance(id, str) else "id"
        raise NotFoundError(f"{store.location} holds no graph with the {kind} {id}.")
    # A former key has several if its class split.
    return int(min(present))


def get(store: Store, tx: Transaction, id: int | str, cut: Cut | None) -> Match:
    """Return the class that `id_of` finds."""
    graph_id = id_of(store, tx, id)
    if match := matches_of(tx, [graph_id], cut).get(graph_id):
        return match
    raise NotFoundError(f"{store.location} holds no record of the graph {graph_id}.")


@cache
def _crowded(exact: bool) -> Select[Any]:
    """Select a page of the ids of the classes that hold several records."""
    class_id = _record.graph_id if exact else _member.class_id
    query = select(class_id).where(class_id > bindparam("after"))
    if not exact:
        query = query.where(
            _member.level_id == bindparam("level"), _record.graph_id == _member.graph_id
        )
    query = query.group_by(class_id).having(func.count() > 1)
    return query.order_by(class_id).limit(bindparam("limit"))


def duplicates(
    tx: Transaction, level: str, level_id: int, after: int, limit: int, cut: Cut | None
) -> list[DuplicateGroup]:
    session, exact = tx.session, level_id == EXACT_ID
    ids = session.column(_crowded(exact), level=level_id, after=after, limit=limit)
    groups = gather(tx, _members(session, level_id, [[class_id] for class_id in ids]), cut)
    if exact:
        keys = {match.id: match.key for (match,) in groups}
    else:
        of_level = schema.level_classes.c
        query = select(of_level.id, of_level.digest).where(
            of_level.level_id == level_id, any_of(of_level.id, "ids")
        )
        keys = {class_id: tx.key(digest) for class_id, digest in session.rows(query, ids=ids)}
    return [
        DuplicateGroup(i, keys[i], level, [*group]) for i, group in zip(ids, groups, strict=True)
    ]


@cache
def _records_page(unique: bool, warned: bool, of_graph: bool) -> Select[Any]:
    order: Sequence[Any] = [_record.id]
    query = _RECORDS.where(_record.id > bindparam("after"))
    if of_graph:
        # A list of one, since "=" misleads PostgreSQL, and within a range SQLite seeks no id.
        order, query = _OLDEST_FIRST, query.where(any_of(_record.graph_id, "graphs"))
    if unique:
        other = schema.records.alias("other").c
        first = select(other.id).where(other.graph_id == _record.graph_id).order_by(other.id)
        query = query.where(_record.id == first.limit(1).scalar_subquery())
    if warned:
        query = query.where(_record.warnings.is_not(None))
    return query.order_by(*order).limit(bindparam("limit"))


def records(
    tx: Transaction,
    after: int,
    limit: int,
    unique: bool = False,
    warned: bool = False,
    graph: int | None = None,
) -> list[StoredRecord]:
    if graph is not None and tx.state.generation:
        graph = lineage.heir_of(tx.session, graph)
    query = _records_page(unique, warned, graph is not None)
    rows = tx.session.rows(query, after=after, limit=limit, graphs=[graph or 0])
    return [stored_record(row, tx.key(row[2])) for row in rows]


@cache
def _rejects_page(of_sources: bool) -> Select[Any]:
    query = (
        select(
            *(_reject.id, _reject.name, _reject.data, _source.name, _reject.position),
            *(_reject.text, _reading.syntax, _reject.error, _reject.reason),
        )
        .outerjoin_from(schema.rejects, schema.readings, _reading.id == _reject.reading_id)
        .outerjoin(schema.sources, _source.id == _reject.source_id)
        .where(_reject.id > bindparam("after"))
    )
    if of_sources:
        query = query.where(any_of(_reject.source_id, "sources"))
    return query.order_by(_reject.id).limit(bindparam("limit"))


def rejects(tx: Transaction, after: int, limit: int, sources: list[int] | None) -> list[Reject]:
    query = _rejects_page(sources is not None)
    return [
        Reject(
            id,
            unescape(name),
            load(data) if data else {},
            unescape(source),
            position,
            unescape(text),
            syntax,
            error,
            unescape(reason),
        )
        for id, name, data, source, position, text, syntax, error, reason in tx.session.rows(
            query, after=after, limit=limit, sources=sources
        )
    ]


_SOURCE_COUNT = select(func.count()).select_from(schema.sources)


def stats(tx: Transaction) -> Stats:
    state = tx.state
    vertex_label, edge_label = labelling.chosen(tx) or (None, None)
    return Stats(
        graphs=state.graphs,
        records=state.records,
        rejected=state.rejects,
        warnings=state.warnings,
        sources=tx.session.scalar(_SOURCE_COUNT),
        levels=[EXACT, *(name for name, level in tx.levels.items() if level.ready)],
        unfinished_levels=[name for name, level in tx.levels.items() if not level.ready],
        scheme=state.scheme,
        schema_version=int(tx.schema_version),
        rdkit_version=state.rdkit_version,
        vertex_label=vertex_label,
        edge_label=edge_label,
        rules=tx.rules.revision,
        salts=len(tx.rules.salts),
    )
