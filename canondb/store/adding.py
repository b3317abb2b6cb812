"""Storing identified inputs as records and rejects.

Ids are given in input order, so they do not depend on where a batch or a transaction ends.
"""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeVar

from sqlalchemy import select

from canondb.batch import Batch, Identified
from canondb.levels import EXACT
from canondb.results import IngestReport
from canondb.store import classes, schema
from canondb.store.core import Store
from canondb.store.escaping import dump_all, escape, escape_all
from canondb.store.state import Transaction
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

    def __len__(self) -> int:
        return len(self.batch)

    def without_first(self, count: int) -> "Part":
        end = len(self)
        batch, identified = self.batch.slice(count, end), self.identified.slice(count, end)
        return Part(self.source_id, batch, identified, self.levels)

    def accepted(self, column: list[T]) -> list[T]:
        """Return a column without the entries of rejects."""
        errors = self.identified.errors
        return [value for i, value in enumerate(column) if i not in errors] if errors else column


class _LevelsMissing(Exception):
    """The database has a level that the parts were not identified at."""


def write_levels(tx: Transaction) -> tuple[str, ...]:
    """Return the levels that every new record needs."""
    return EXACT, *tx.levels


def write_parts(
    store: Store, parts: Sequence[Part], identify: Identify, work: Callable[[Transaction], T]
) -> T:
    """Commit `work`, which stores `parts`; first identify them again if they lack a new level."""
    while True:
        try:
            return store.write(work)
        except _LevelsMissing as missing:
            for part in parts:
                part.identified, part.levels = identify(part.batch, missing.args), missing.args


def add_records(
    store: Store, tx: Transaction, parts: Sequence[Part]
) -> tuple[list[int], IngestReport]:
    """Store the inputs that have a key. Return the id of each one's graph, and the counts."""
    if any(name not in part.levels for part in parts for name in tx.levels):
        raise _LevelsMissing(*write_levels(tx))

    def gather(column_of: Callable[[Part], list[Any]]) -> list[Any]:
        return list(chain.from_iterable(part.accepted(column_of(part)) for part in parts))

    def keys_at(level: str) -> tuple[list[bytes], list[bytes]]:
        return (
            gather(lambda part: part.identified.digests[part.levels.index(level)]),
            gather(lambda part: part.identified.forms[part.levels.index(level)]),
        )

    state, passed = tx.state, tx.state.last_graph
    graph_ids = _intern_graphs(tx, *keys_at(EXACT))
    if not graph_ids:
        return [], IngestReport()
    new_ids = list(range(passed + 1, state.last_graph + 1))
    if new_ids and tx.levels:
        first_of = dict(zip(reversed(graph_ids), reversed(range(len(graph_ids))), strict=True))
        firsts = [first_of[graph_id] for graph_id in new_ids]
        for level in tx.levels.values():
            digests, forms = ([column[i] for i in firsts] for column in keys_at(level.name))
            classes.join_level(tx, level.id, new_ids, digests, forms)
    classes.rotate(tx.session, passed, state.last_graph)

    count = len(graph_ids)
    readings = _Readings(tx, parts)
    warnings = dump_all(gather(_warnings))
    tx.session.insert(
        schema.records,
        id=list(range(state.last_record + 1, state.last_record + count + 1)),
        graph_id=graph_ids,
        warnings=warnings,
        **_input_columns(gather, readings),
    )
    warned = count - warnings.count(None)
    state.last_record += count
    state.records += count
    state.warnings += warned
    if state.probes is None and any(map(_has_molecule, parts)):
        record_rdkit(store, tx)
    new = len(new_ids)
    return graph_ids, IngestReport(count, new, count - new, warnings=warned)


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
        id=list(range(state.last_reject + 1, state.last_reject + count + 1)),
        error=[type(error).__name__ for error in errors],
        reason=escape_all([str(error) for error in errors]),
        retryable=[i not in part.batch.errors for part, at in failed for i in at],
        **_input_columns(gather, _Readings(tx, parts)),
    )
    state.last_reject += count
    state.rejects += count
    return IngestReport(read=count, rejected=count)


def record_rdkit(store: Store, tx: Transaction) -> None:
    """Note which RDKit computes the keys, and what it makes of the probe molecules."""
    tx.state.rdkit_version = store.scheme.rdkit_version()
    tx.state.probes = json.dumps(store.scheme.probe())


def _intern_graphs(tx: Transaction, digests: list[bytes], forms: list[bytes]) -> list[int]:
    distinct = dict(zip(forms, digests, strict=True))
    ids = classes.find_forms(tx.session, schema.EXACT_ID, list(distinct.values()))
    for form in ids:
        distinct.pop(form, None)
    first = tx.state.last_graph + 1
    new_ids = list(range(first, first + len(distinct)))
    classes.add_classes(tx, schema.EXACT_ID, new_ids, list(distinct.values()), list(distinct))
    tx.state.last_graph += len(new_ids)
    if len(new_ids) == len(forms):
        return new_ids
    ids.update(zip(distinct, new_ids, strict=True))
    return list(map(ids.__getitem__, forms))


class _Readings:
    """The id of each part's way of being read, stored in the order of first use."""

    def __init__(self, tx: Transaction, parts: Sequence[Part]) -> None:
        self._ids = {tuple(row[1:]): row[0] for row in tx.session.rows(_READINGS)}
        for reading in map(self._reading, filter(None, parts)):
            if reading not in self._ids:
                self._ids[reading] = len(self._ids) + 1
                row = self._ids[reading], *reading
                tx.session.insert_row(
                    schema.readings, **dict(zip(schema.readings.c.keys(), row, strict=True))
                )

    @staticmethod
    def _reading(part: Part) -> tuple[str, ...]:
        return part.batch.syntax, *(escape(label) for label in part.batch.labels)

    def column(self, part: Part) -> list[int]:
        return [self._ids[self._reading(part)]] * len(part) if part else []


def _input_columns(
    gather: Callable[[Callable[[Part], list[Any]]], list[Any]], readings: _Readings
) -> dict[str, list[Any]]:
    return {
        "source_id": gather(lambda part: [part.source_id] * len(part)),
        "position": gather(_positions),
        "reading_id": gather(readings.column),
        "text": escape_all(gather(lambda part: part.batch.texts)),
        "name": escape_all(gather(lambda part: part.batch.names)),
        "data": dump_all(gather(lambda part: part.batch.data)),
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
