"""Storing identified inputs as records and rejects.

Ids are given in input order, so they do not depend on where a batch or a transaction ends.
"""

import itertools
import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from sqlalchemy import select

from canondb.batch import Batch, Identified
from canondb.levels import EXACT
from canondb.results import IngestReport
from canondb.store import classes, labelling, schema
from canondb.store.core import Store
from canondb.store.escaping import dump_all, escape, escape_all
from canondb.store.schema import EXACT_ID
from canondb.store.screen import Screen
from canondb.store.session import Values
from canondb.store.state import RulesChanged, Transaction
from canondb.syntaxes import MOLECULE_SYNTAXES

T = TypeVar("T")
Identify = Callable[[Batch, Sequence[str]], Identified]

_READINGS = select(schema.readings)


@dataclass(slots=True)
class Part:
    """A batch, with what was computed for it at `levels`."""

    source_id: int | None
    batch: Batch
    identified: Identified
    levels: Sequence[str]

    def __post_init__(self) -> None:
        self.identified.reject_warned(self.batch)

    def __len__(self) -> int:
        return len(self.batch)

    def without_first(self, count: int) -> "Part":
        end = len(self)
        batch, identified = self.batch.slice(count, end), self.identified.slice(count, end)
        return Part(self.source_id, batch, identified, self.levels)

    def accepted(self, column: list[T]) -> Iterable[T]:
        """Return a column without the entries of rejects."""
        if not self.identified.errors:
            return column
        kept = bytearray(b"\1") * len(column)
        for index in self.identified.errors:
            kept[index] = 0
        return itertools.compress(column, kept)


class _LevelsMissing(Exception):
    """The database has a level that the parts were not identified at."""


def write_levels(tx: Transaction) -> tuple[str, ...]:
    """Return the levels that every new record needs."""
    return EXACT, *tx.levels


def write_parts(
    store: Store, parts: Sequence[Part], identify: Identify, work: Callable[[Transaction], T]
) -> T:
    """Commit `work`, which stores `parts`; first identify them again if the database changed."""
    while True:
        try:
            return store.write(work)
        except _LevelsMissing as missing:
            for part in parts:
                part.identified, part.levels = identify(part.batch, missing.args), missing.args
        except RulesChanged:
            for part in parts:
                part.identified = store.scheme(part.batch, part.levels)
        for part in parts:
            part.identified.reject_warned(part.batch)


def add_records(
    store: Store, tx: Transaction, parts: Sequence[Part]
) -> tuple[list[int], IngestReport]:
    """Store the inputs that have a key. Return the id of each one's graph, and the counts."""
    passed = tx.state.last_graph
    graph_ids = intern_graphs(tx, parts)
    warned = insert_records(store, tx, parts, graph_ids)
    count, new = len(graph_ids), tx.state.last_graph - passed
    return graph_ids, IngestReport(count, new, count - new, warnings=warned)


def gathered(parts: Sequence[Part], column_of: Callable[[Part], list[Any]]) -> list[Any]:
    """Join a column of all parts, without the entries of rejects."""
    column: list[Any] = []
    for part in parts:
        column += part.accepted(column_of(part))
    return column


def insert_records(
    store: Store,
    tx: Transaction,
    parts: Sequence[Part],
    graph_ids: list[int],
    ids: list[int] | None = None,
) -> int:
    """Store records whose graphs exist, under new ids or `ids`. Return how many have a warning."""
    if not graph_ids:
        return 0
    state, count, gather = tx.state, len(graph_ids), partial(gathered, parts)
    accepted = (part.batch for part in parts if len(part.identified.errors) < len(part))
    labels = dict.fromkeys(batch.labels for batch in accepted if batch.uses_labels)
    labelling.remember(tx, labels, min(ids) if ids else state.last_record + 1)
    warnings = dump_all(gather(_warnings)) if any(p.identified.warnings for p in parts) else None
    tx.session.insert(
        schema.records,
        id=ids or range(state.last_record + 1, state.last_record + count + 1),
        graph_id=graph_ids,
        warnings=warnings,
        **_input_columns(tx, parts, gather),
    )
    warned = count - warnings.count(None) if warnings else 0
    state.last_record = max(state.last_record, *ids) if ids else state.last_record + count
    state.records += count
    state.warnings += warned
    if state.rdkit_version is None and any(map(_has_molecule, parts)):
        state.rdkit_version = store.scheme.rdkit_version()
    # Until RDKit has read a record, no key rests on it, and nobody need wait for its import.
    if state.probes is None and any(part.identified.used_rdkit for part in parts):
        record_rdkit(store, tx)
    return warned


def add_rejects(tx: Transaction, parts: Sequence[Part]) -> IngestReport:
    """Store the inputs that have no key."""
    failed = [(part, sorted(part.identified.errors)) for part in parts if part.identified.errors]
    if not failed:
        return IngestReport()

    def gather(column_of: Callable[[Part], list[Any]]) -> list[Any]:
        return [value for part, at in failed for value in map(column_of(part).__getitem__, at)]

    errors = [part.identified.errors[i] for part, at in failed for i in at]
    state, count = tx.state, len(errors)
    tx.session.insert(
        schema.rejects,
        id=range(state.last_reject + 1, state.last_reject + count + 1),
        error=[type(error).__name__ for error in errors],
        reason=escape_all([str(error) for error in errors]),
        retryable=[i not in part.batch.errors for part, at in failed for i in at],
        **_input_columns(tx, parts, gather),
    )
    state.last_reject += count
    state.rejects += count
    return IngestReport(read=count, rejected=count)


def record_rdkit(store: Store, tx: Transaction) -> None:
    """Note which RDKit computes the keys, and what it makes of the probe molecules."""
    tx.state.rdkit_version = store.scheme.rdkit_version()
    tx.state.probes = json.dumps(store.scheme.probe())


def intern_graphs(tx: Transaction, parts: Sequence[Part]) -> list[int]:
    """Return the id of each record's graph, and store those that are new, at every level."""
    if any(name not in part.levels for part in parts for name in tx.levels):
        raise _LevelsMissing(*write_levels(tx))
    for part in parts:
        tx.require_rules(part.identified.rules)

    def keys_at(level: str) -> tuple[list[bytes], list[bytes]]:
        return (
            gathered(parts, lambda part: part.identified.digests[part.levels.index(level)]),
            gathered(parts, lambda part: part.identified.forms[part.levels.index(level)]),
        )

    screen, passed = Screen.of(tx), tx.state.last_graph
    digests, forms = keys_at(EXACT)
    known = classes.find_forms(tx.session, EXACT_ID, screen.doubtful(tx, EXACT_ID, digests, passed))
    ids = defaultdict(itertools.count(passed + 1).__next__, known)
    graph_ids = list(map(ids.__getitem__, forms))
    new_ids = range(passed + 1, passed + 1 + len(ids) - len(known))
    if not new_ids:
        screen.advance(passed)
        return graph_ids

    firsts = None
    if len(new_ids) < len(graph_ids):
        first_of = dict(zip(reversed(graph_ids), reversed(range(len(graph_ids))), strict=True))
        firsts = list(map(first_of.__getitem__, new_ids))

    def of_new(column: list[bytes]) -> list[bytes]:
        return column if firsts is None else list(map(column.__getitem__, firsts))

    classes.add_classes(tx, EXACT_ID, new_ids, of_new(digests), of_new(forms))
    for level in tx.levels.values():
        digests, forms = map(of_new, keys_at(level.name))
        doubtful = screen.doubtful(tx, level.id, digests, passed) if level.ready else digests
        classes.join_level(tx, level.id, list(new_ids), digests, forms, doubtful)
    tx.state.last_graph = new_ids[-1]
    screen.advance(new_ids[-1])
    classes.rotate(tx.session, passed, new_ids[-1])
    return graph_ids


def _reading(part: Part) -> tuple[str, ...]:
    return part.batch.syntax, *(escape(label) for label in part.batch.labels)


def _reading_ids(tx: Transaction, parts: Sequence[Part]) -> dict[tuple[str, ...], int]:
    """Return the id of each way of being read, storing new ones in the order of first use."""
    ids = {tuple(row[1:]): row[0] for row in tx.session.rows(_READINGS)}
    for reading in map(_reading, filter(None, parts)):
        if reading not in ids:
            ids[reading] = len(ids) + 1
            row = zip(schema.readings.c.keys(), (ids[reading], *reading), strict=True)
            tx.session.insert_row(schema.readings, **dict(row))
    return ids


def _input_columns(
    tx: Transaction,
    parts: Sequence[Part],
    gather: Callable[[Callable[[Part], list[Any]]], list[Any]],
) -> dict[str, Values]:
    def by_part(value_of: Callable[[Part], int | None]) -> Values:
        values = {value_of(part) for part in parts}
        return values.pop() if len(values) == 1 else gather(lambda p: [value_of(p)] * len(p))

    readings = _reading_ids(tx, parts)
    named = any(part.batch.names.count(None) < len(part) for part in parts)
    with_data = any(any(part.batch.data) for part in parts)
    return {
        "source_id": by_part(lambda part: part.source_id),
        "position": gather(_positions),
        "reading_id": by_part(lambda part: readings.get(_reading(part))),
        "text": escape_all(gather(lambda part: part.batch.texts)),
        "name": escape_all(gather(lambda part: part.batch.names)) if named else None,
        "data": dump_all(gather(lambda part: part.batch.data)) if with_data else None,
    }


def _positions(part: Part) -> list[Any]:
    return [None] * len(part) if part.source_id is None else part.batch.positions


def _warnings(part: Part) -> list[Any]:
    column: list[Any] = [None] * len(part)
    for index, notes in part.identified.warnings.items():
        column[index] = notes
    return column


def _has_molecule(part: Part) -> bool:
    return part.batch.syntax in MOLECULE_SYNTAXES and len(part.identified.errors) < len(part)
