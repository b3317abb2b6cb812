"""`keys`: the keys of many items at once, with no database."""

import os
import sys
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

from canondb.batch import DEFAULT_LABELS, Batch, Identified
from canondb.digests import SCHEME
from canondb.errors import CanonDBWarning, UsageError
from canondb.identify.keyer import Keyer
from canondb.levels import EXACT, level_name
from canondb.questions import KEYS, Questions, are_smiles

# Enough to make a call's own cost vanish, and few enough that Ctrl-C is answered soon.
_AT_ONCE = 2000


class _Part(NamedTuple):
    """The keys of consecutive items, and by index what is wrong with some of them."""

    keys: list[str | None]
    errors: dict[int, str]
    warnings: dict[int, str]


def keys(items: Iterable[Any], level: str = EXACT, workers: int | None = None) -> Any:
    """Return the key of each item at `level`, or None for an item that has none.

    The result is a list, or for a pandas or polars Series or an Arrow array another of its kind.
    One warning sums up the items that have no key, and those that say more than their keys hold.
    `workers` is the number of threads, one a core by default.

    >>> first, second, third = keys(["CCO", "OCC", "CCN"])
    >>> first == second != third
    True
    """
    level, values = level_name(level), _values(items)
    if workers is None:
        workers = os.cpu_count() or 1
    if not isinstance(workers, int) or workers < 0:
        raise UsageError(f"workers is a whole number from 0 up, not {workers!r:.60}.")
    size = max(1, min(_AT_ONCE, len(values) // (4 * max(workers, 1))))
    pieces = (values[start : start + size] for start in range(0, len(values), size))
    compute = partial(_compute, Keyer(), level)
    if workers < 2 or len(values) < 2:
        parts = list(map(compute, pieces))
    else:
        with ThreadPoolExecutor(workers, "canondb-keys") as threads:
            parts = list(threads.map(compute, pieces))
    whole = _Part([], {}, {})
    for part in parts:
        whole.errors.update({len(whole.keys) + i: why for i, why in part.errors.items()})
        whole.warnings.update({len(whole.keys) + i: why for i, why in part.warnings.items()})
        whole.keys.extend(part.keys)
    if whole.errors or whole.warnings:
        warnings.warn(_summary(whole), CanonDBWarning, stacklevel=2)
    return _like(items, whole.keys)


def _compute(keyer: Keyer, level: str, items: Sequence[Any]) -> _Part:
    if are_smiles(items):
        return _part(keyer(Batch("smiles", list(items)), [level]))
    questions = Questions(items)
    whole = _Part([None] * len(items), {i: str(e) for i, e in questions.refused.items()}, {})
    objects = list(questions.objects.values())
    found = [(list(questions.objects), keyer.objects(objects, level, DEFAULT_LABELS))]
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


def _library(items: object) -> str:
    return type(items).__module__.partition(".")[0]


def _values(items: Any) -> list[Any]:
    is_table = _library(items) in ("pandas", "polars", "pyarrow") and hasattr(items, "columns")
    if isinstance(items, str | bytes) or not isinstance(items, Iterable) or is_table:
        raise UsageError(
            f"keys takes a list or one column of items, not a {type(items).__name__}. "
            "For one item, use canonize(item).key."
        )
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(items, method):
            return list(getattr(items, method)())
    return list(items)


def _like(items: Any, found: list[str | None]) -> Any:
    module: Any = sys.modules.get(_library(items))
    match _library(items):
        case "pandas" if isinstance(items, module.Series):
            return module.Series(found, index=items.index, name="key", dtype=object)
        case "polars" if isinstance(items, module.Series):
            return module.Series("key", found, dtype=module.String)
        case "pyarrow":
            return module.array(found, module.string())
    return found
