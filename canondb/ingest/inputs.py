"""What `ingest` accepts: paths, a frame, or an iterable of items."""

import io
import itertools
import os
import stat
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial
from typing import Any, NamedTuple, Protocol

from canondb import formats, frames
from canondb.batch import Batch
from canondb.chem import flagged
from canondb.errors import UsageError
from canondb.formats.spelling import looks_like_structure
from canondb.graph_objects import library_of
from canondb.limits import Limits


class Reader(Protocol):
    """An open input: the part of `formats.Source` that an ingest uses."""

    @property
    def name(self) -> str: ...
    @property
    def format(self) -> str: ...
    def fingerprint(self) -> bytes | None: ...
    def only_record(self) -> Batch | None: ...
    def batches(self, size: int, skip: int = 0) -> Iterator[Batch]: ...
    def progress(self) -> tuple[int, int | None]: ...


class Input(NamedTuple):
    """A file, stream or iterable that is not open yet. `weight` is its share of the work."""

    name: str
    weight: int | None
    open: Callable[[], AbstractContextManager[Reader]]
    #: Whether it lies in a folder or is one of several files, so that its name sets it apart.
    among_others: bool = False


class _Items:
    """Reads an iterable. It has no fingerprint, so it is a new source every time."""

    format = "items"

    def __init__(
        self,
        items: Iterable[Any],
        name: str,
        total: int | None,
        labels: tuple[str, str],
        limits: Limits,
    ) -> None:
        self.name = name
        self._items = items
        self._labels = labels
        self._limits = limits
        self._done = 0
        self._total = total

    def fingerprint(self) -> None:
        return None

    def only_record(self) -> None:
        return None

    def batches(self, size: int, skip: int = 0) -> Iterator[Batch]:
        for batch in formats.batches_of(self._items, size, self._labels, self._limits):
            self._done += len(batch)
            yield batch

    def progress(self) -> tuple[int, int | None]:
        return self._done, self._total


def file_inputs(paths: Iterable[Any], reading: Mapping[str, Any]) -> list[Input]:
    """Return the files that paths and folders name. A path that does not exist is an error."""
    options = _read_options(reading)
    given = list(paths)
    found = formats.expand(given, options)
    several = len(found) > 1 or any(map(os.path.isdir, given))
    return [
        Input(os.fspath(path), _size(path), partial(formats.open_source, path, options), several)
        for path in found
    ]


def inputs_of(
    source: Any, name: str | None, reading: Mapping[str, Any], limits: Limits
) -> list[Input]:
    """Return the inputs that the first argument of `Database.ingest` stands for."""
    if not isinstance(name, str | None):
        raise UsageError(f"A source's name is text, not {name!r:.200}.")
    if isinstance(source, str | os.PathLike):
        source = [os.fspath(source)]
    elif frames.frame_library(source):
        from canondb.formats.frames import FrameReader

        rows = FrameReader(source, _read_options(reading), name or "<frame>", limits)
        return [Input(rows.name, rows.total, lambda: nullcontext(rows))]
    else:
        source = frames.plain(source)
        total = len(source) if isinstance(_checked(source), Sized) else None
        sample, source = _peeked(source)
        if not _are_paths(sample):
            options = _read_options(reading)
            if unused := sorted(set(reading) - {"vertex_label", "edge_label", "chiral_flag"}):
                raise UsageError(f"{unused[0]} says how to read a file, but these are items.")
            source = map(_flagged, source) if options.chiral_flag else source
            items = _Items(source, name or "<items>", total, options.labels, limits)
            return [Input(items.name, total, lambda: nullcontext(items))]
    if name is not None:
        raise UsageError("name is for an iterable of items. A file is known by its path.")
    return file_inputs(source, reading)


def _flagged(entry: Any) -> Any:
    if isinstance(entry, tuple | list) and entry:
        return flagged(entry[0]), *entry[1:]
    return flagged(entry)


def _peeked(source: Iterable[Any]) -> tuple[Sequence[Any], Iterable[Any]]:
    """Return what can be seen of an iterable without using it up, and the whole of it."""
    if isinstance(source, list | tuple):
        return source, source
    # Each call of iter rewinds an RDKit supplier, so a generator stands in for it.
    rest = (item for item in source)
    first = list(itertools.islice(rest, 1))
    return first, itertools.chain(first, rest)


def _checked(source: Any) -> Iterable[Any]:
    """Refuse what can be iterated, but would yield something other than the caller means."""
    if isinstance(source, io.IOBase | bytes):
        advice = "Pass the file's path."
    elif library_of(source) or not isinstance(source, Iterable):
        advice = "For one item, use add."
    elif isinstance(source, Mapping):
        advice = "Pass (item, name) pairs."
    elif hasattr(source, "columns"):
        advice = "Convert it to a frame of pandas, polars or Arrow, or pass one column."
    else:
        return source
    raise UsageError(
        f"ingest takes paths, a frame or an iterable of items, not a {type(source).__name__}. "
        f"{advice}"
    )


def _are_paths(sample: Sequence[Any]) -> bool:
    """Tell file names from structures, since both are text."""
    from canondb.formats.registry import by_extension

    for each in sample:
        if not isinstance(each, str | os.PathLike):
            return False
        if isinstance(each, str) and looks_like_structure(each):
            return False
    return any(
        isinstance(each, os.PathLike) or os.path.exists(each) or by_extension(each)
        for each in sample
    )


def _read_options(reading: Mapping[str, Any]) -> formats.ReadOptions:
    options = formats.ReadOptions.checked(reading)
    if options.format is not None:
        from canondb.formats.registry import named

        named(options.format)  # A mistyped one is refused before any database is made.
    return options


def _size(path: Any) -> int | None:
    """Return the bytes in a file or a data set's folder, or None for a stream."""
    with suppress(OSError):
        if path != "-" and stat.S_ISREG((status := os.stat(path)).st_mode):
            return status.st_size
        if path != "-" and stat.S_ISDIR(status.st_mode):
            with os.scandir(path) as entries:
                return sum(entry.stat().st_size for entry in entries)
    return None


class Estimate:
    """Guesses how many records are still unread, from how many those bytes held that were read."""

    def __init__(self, inputs: Iterable[Input]) -> None:
        weights = [each.weight for each in inputs]
        self._unread = None if None in weights else sum(filter(None, weights))
        self._records = 0
        self._weight = 0
        self._current = (0, 0.0)

    def reading(self, source: Input, records: int, done: int, total: int | None) -> None:
        """Note that the first `records` of an input were `done` of its `total`."""
        self._current = (records, (source.weight or 0) * min(1.0, done / total) if total else 0.0)

    def passed(self, source: Input) -> None:
        """Note that nothing more will be read from an input."""
        if self._unread is not None:
            self._unread -= source.weight or 0
        if records := self._current[0]:
            self._records += records
            self._weight += source.weight or 0
        self._current = (0, 0.0)

    def unread(self) -> int | None:
        """Return the estimate, or None if there is nothing to base it on."""
        records, weight = self._current
        if self._unread is None or not self._weight + weight:
            return None
        return round((self._unread - weight) * (self._records + records) / (self._weight + weight))
