"""`dedup`, from paths to an output file."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from canondb.conversion import writable
from canondb.deduplication import sinks
from canondb.deduplication.report import DedupReport, Rejected
from canondb.deduplication.seen import Seen
from canondb.deduplication.sieve import Sieve
from canondb.errors import FormatError, UsageError
from canondb.formats import ReadOptions, Source, expand, open_source
from canondb.formats.entries import Entry, Unwritable
from canondb.formats.output import Output
from canondb.formats.registry import is_misleading
from canondb.frames import frame_library
from canondb.identify.keyer import Keyer
from canondb.levels import EXACT, level_name
from canondb.limits import DEFAULT_MEMORY, DEFAULT_TIMEOUT, make_limits, parse_size

if TYPE_CHECKING:
    from canondb.database import Database

DEFAULT_SET_MEMORY = "1G"

_Path = str | os.PathLike[str]


def dedup(
    source: _Path | Iterable[_Path],
    output: _Path,
    *,
    level: str = EXACT,
    against: "Database | _Path | None" = None,
    workers: int | None = None,
    memory: int | str = DEFAULT_MEMORY,
    timeout: float | None = DEFAULT_TIMEOUT,
    set_memory: int | str = DEFAULT_SET_MEMORY,
    output_format: str | None = None,
    skip_unwritable: bool = False,
    reject_warnings: bool = False,
    on_reject: Callable[[Rejected], None] | None = None,
    progress: Callable[[int, int, int | None], None] | None = None,
    **reading: Any,
) -> DedupReport:
    """Copy the first record of each structure from files or folders to `output`, in input order.

    "-" is standard input, or standard output. The output has `output_format`, or else the format
    of its extension, or else that of the first input. It appears whole or not at all.

    Structures that the database `against` holds are left out too. `memory` and `timeout` limit the
    search for one key, and `timeout` also the conversion of one molecule. The structures seen so
    far take `set_memory`, and then go to a temporary file. A record that the output cannot hold is
    an error, or with `skip_unwritable` a reject. `on_reject` is called with each reject, and
    `progress` with the records so far, the bytes read, and the bytes in all. `reject_warnings` and
    the options that say how to read are as for `ingest`; labels default to those of `against`.
    """
    started = time.monotonic()
    level, limits = level_name(level), make_limits(memory, timeout)
    options = ReadOptions.checked(reading)
    if frame_library(source):
        raise UsageError(
            "dedup copies files. For a frame, drop the rows whose canondb.keys repeat."
        )
    paths = expand([source] if isinstance(source, str | os.PathLike) else source, options)
    if not paths:
        raise UsageError("dedup needs at least one file to read.")
    target = Output(output, output_format)
    target.protect(paths)
    if target.format is None and is_misleading(target.name):
        raise UsageError(
            f"canondb does not write the format that the name {target.name} announces. Choose an "
            "extension such as .sdf, .csv or .xlsx, or give --output-format."
        )
    with ExitStack() as resources:
        db = _database(against, level, resources)
        if db is not None:
            options = ReadOptions.checked(db.reading_to_seek(reading))
        inputs = _Inputs(paths, options, resources)

        def report_progress(current: Source) -> None:
            if progress is not None:
                progress(sieve.report.read, inputs.done + current.progress()[0], inputs.total)

        seen = resources.enter_context(closing(Seen(parse_size(set_memory))))
        keyer = (Keyer() if db is None else db.keyer).within(*limits)
        sieve = Sieve(seen, level, db, workers, keyer, on_reject, report_progress, reject_warnings)
        resources.enter_context(closing(sieve))
        left_out = 0

        def skip(entry: Entry, refusal: Unwritable) -> None:
            nonlocal left_out
            left_out += 1
            if on_reject is not None:
                on_reject(Rejected(*entry.place, entry.name, entry.text, refusal.reason))

        convert = partial(
            writable, keyer=keyer, workers=workers, skip=skip if skip_unwritable else None
        )
        sources = inputs.each(sieve)
        sinks.write(inputs.shapes, sources, sieve, target, options.labels, convert)
    sieve.report.kept -= left_out
    sieve.report.rejected += left_out
    sieve.report.seconds = time.monotonic() - started
    return sieve.report


def _database(
    against: "Database | _Path | None", level: str, resources: ExitStack
) -> "Database | None":
    if against is None:
        return None
    from canondb.digests import key_of
    from canondb.opening import connect

    if isinstance(against, str | os.PathLike):
        against = resources.enter_context(connect(against, create=False, read_only=True))
    against.lookup(key_of(b""), level)  # A level without an index fails here, before any work.
    return against


class _Inputs:
    """The sources of one run. Each is looked at first, since all decide how the output is made."""

    def __init__(self, paths: list[str | Path], options: ReadOptions, resources: ExitStack) -> None:
        self._paths, self._options = paths, options
        self._open: dict[int, Source] = {}
        self.shapes: list[sinks.Shape] = []
        self.done = 0
        self.total: int | None = 0
        for index, path in enumerate(paths):
            with ExitStack() as own:
                source = own.enter_context(open_source(path, options))
                # An empty file has no say in the output's format.
                if source.input.is_folder or source.input.magic:
                    self.shapes.append((source.kind, source.frame()))
                size = source.progress()[1]
                self.total = None if size is None or self.total is None else self.total + size
                # A folder may have more files than can be open, but a pipe cannot be opened twice.
                if index == 0 or path == "-" or size is None:
                    self._open[index] = source
                    resources.push(own.pop_all())
        if not self.shapes:
            raise _empty()

    def each(self, sieve: Sieve) -> Iterator[Source]:
        """Yield each source, and then make sure that some record of it was read."""
        report = sieve.report
        for index, path in enumerate(self._paths):
            read, unread = report.read, sieve.unread
            with self._open.pop(index, None) or open_source(path, self._options) as source:
                yield source
                self.done += source.progress()[1] or 0
            # In a folder of one-record files, a bad one is a reject like any other.
            if sieve.unread - unread == report.read - read > 1:
                raise _unreadable(source.name)
        if report.read == sieve.unread:
            raise _unreadable("the input") if report.read else _empty()


def _empty() -> FormatError:
    return FormatError("The input holds no records, so nothing was written.")


def _unreadable(name: str) -> FormatError:
    return FormatError(
        f"No record of {name} could be read, so nothing was written. If it was taken for the wrong "
        "format or column, name the right one with --format or --column."
    )
