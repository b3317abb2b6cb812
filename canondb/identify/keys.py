"""`keys`: the keys of many items at once, with no database."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

from canondb import frames
from canondb.attributes import LabelNames, Omissions, specs_of
from canondb.batch import Batch, Identified
from canondb.chem import flagged
from canondb.digests import SCHEME
from canondb.errors import CanonDBError, CanonDBWarning, ItemError, UsageError
from canondb.formats.values import is_missing
from canondb.graph_objects import attributed, library_of
from canondb.identify.keyer import Keyer
from canondb.levels import EXACT, level_name
from canondb.questions import KEYS, Questions, are_smiles
from canondb.results import Progress

# Enough to make a call's own cost vanish, and few enough that Ctrl-C is answered soon.
_AT_ONCE = 2000


class _Part(NamedTuple):
    """The keys of consecutive items, and by index what is wrong with some of them."""

    keys: list[str | None]
    errors: dict[int, str]
    warnings: dict[int, str]


def keys(
    items: Iterable[Any],
    level: str = EXACT,
    workers: int | None = None,
    *,
    memory: int | str | None = None,
    timeout: float | None = None,
    vertex_label: LabelNames = "label",
    edge_label: LabelNames = "label",
    chiral_flag: bool = False,
    progress: Progress | None = None,
) -> Any:
    """Return the key of each item at `level`, or None for an item that has none.

    The result is a list, or for a pandas or polars Series or an Arrow array another of its kind.
    One warning sums up the items that have no key, and those that say more than their keys hold.
    `workers` is the number of threads, one a core by default. The other options are those of
    `Database.ingest`.

    >>> first, second, third = keys(["CCO", "OCC", "CCN"])
    >>> first == second != third
    True
    """
    level, values = level_name(level), _values(items)
    if chiral_flag:
        values = list(map(flagged, values))
    if workers is None:
        workers = os.cpu_count() or 1
    if not isinstance(workers, int) or workers < 0:
        raise UsageError(f"workers is a whole number from 0 up, not {workers!r:.60}.")
    size = max(1, min(_AT_ONCE, len(values) // (4 * max(workers, 1))))
    pieces = (values[start : start + size] for start in range(0, len(values), size))
    labels = specs_of((vertex_label, edge_label), None)
    compute = partial(_compute, Keyer().within(memory, timeout), level, labels)
    whole = _Part([], {}, {})
    threads = ThreadPoolExecutor(max(workers, 1), "canondb-keys")
    try:
        for part in (threads.map if workers > 1 and len(values) > 1 else map)(compute, pieces):
            whole.errors.update({len(whole.keys) + i: why for i, why in part.errors.items()})
            whole.warnings.update({len(whole.keys) + i: why for i, why in part.warnings.items()})
            whole.keys.extend(part.keys)
            if progress is not None:
                progress(len(whole.keys), len(values))
    finally:
        # Ctrl-C must not wait for a hard graph.
        threads.shutdown(wait=len(whole.keys) == len(values), cancel_futures=True)
    if whole.errors or whole.warnings:
        warnings.warn(_summary(whole), CanonDBWarning, stacklevel=2)
    return frames.column_like(items, "key", whole.keys)


def _values(items: Any) -> list[Any]:
    if frames.frame_library(items):
        advice = "Choose its column."
    elif isinstance(items, Mapping):
        advice = "Pass its values()."
    elif hasattr(items, "map_batches"):
        advice = "In polars, use expression.map_batches(canondb.keys, polars.String)."
    elif isinstance(items, str | bytes) or library_of(items) or not isinstance(items, Iterable):
        advice = "For one item, use canonize(item).key."
    else:
        return list(frames.plain(items))
    raise UsageError(
        f"keys takes a list or one column of items, not a {type(items).__name__}. {advice}"
    )


def _compute(keyer: Keyer, level: str, labels: tuple[str, str], items: Sequence[Any]) -> _Part:
    if are_smiles(items):
        return _part(keyer(Batch("smiles", list(items)), [level]))
    questions = Questions(items)
    whole = _Part([None] * len(items), {i: str(e) for i, e in questions.refused.items()}, {})
    objects = _objects(questions.objects, labels, whole)
    found = [(list(objects), keyer.objects(list(objects.values()), level, labels))]
    for batch in questions.batches:
        if batch.syntax == KEYS:
            whole.errors.update(dict.fromkeys(batch.positions, "It is a key already."))
        else:
            found.append((batch.positions, keyer(batch, [level])))
    for places, identified in found:
        part = _part(identified)
        for place, key in zip(places, part.keys, strict=True):
            whole.keys[place] = key
        whole.errors.update({places[i]: why for i, why in part.errors.items()})
        whole.warnings.update({places[i]: why for i, why in part.warnings.items()})
    return whole


def _objects(items: dict[int, Any], labels: tuple[str, str], said: _Part) -> dict[int, Any]:
    """Return Graphs and Mols. What would be a warning of its own, or an error, goes to `said`."""
    objects = {}
    for place, item in items.items():
        try:
            if item is None or is_missing(item):
                raise ItemError("It is missing.")
            if library_of(item):
                from canondb.graph import labelled

                graph = attributed(item)
                if messages := Omissions(labels).check(graph.attribute_names())[0]:
                    said.warnings[place] = " ".join(messages)
                item = labelled(graph, labels)
            objects[place] = item
        except CanonDBError as error:
            said.errors[place] = str(error)
    return objects


def _part(found: Identified) -> _Part:
    return _Part(
        [f"{SCHEME}-{digest.hex()}" if digest else None for digest in found.digests[0]],
        {index: str(error) for index, error in found.errors.items()},
        {index: notes[0] for index, notes in found.warnings.items()},
    )


def _summary(whole: _Part) -> str:
    kinds = ((whole.errors, "have no key"), (whole.warnings, "say more than their keys hold"))
    return " ".join(
        f"{len(notes):,} of {len(whole.keys):,} items {what}. The first is item {min(notes)} "
        f"(counting from 0): {notes[min(notes)]}"
        for notes, what in kinds
        if notes
    )
