"""`dedup`, from paths to an output file."""

import json
import os
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from canondb.deduplication.dropped import Dropped
from canondb.deduplication.files import Files
from canondb.deduplication.report import DedupReport, Rejected
from canondb.deduplication.rules import keyer_for
from canondb.deduplication.sieve import Sieve
from canondb.deduplication.sinks import Sink, output_for
from canondb.errors import UsageError
from canondb.formats import ReadOptions, expand
from canondb.formats.listing import Listing, check_apart
from canondb.formats.output import Output
from canondb.frames import frame_library
from canondb.levels import EXACT, level_name
from canondb.limits import DEFAULT_MEMORY, DEFAULT_TIMEOUT, make_limits, parse_size
from canondb.seen import DEFAULT_SET_MEMORY, Seen
from canondb.standardizing import standard_level
from canondb.workers.pool import check_alone

if TYPE_CHECKING:
    from canondb.database import Database

_Path = str | os.PathLike[str]


def dedup(
    source: _Path | Iterable[_Path],
    output: _Path,
    *,
    level: str = EXACT,
    against: "Database | _Path | None" = None,
    salts: _Path | None = None,
    standardize: bool = False,
    workers: int | None = None,
    memory: int | str = DEFAULT_MEMORY,
    timeout: float | None = DEFAULT_TIMEOUT,
    set_memory: int | str = DEFAULT_SET_MEMORY,
    output_format: str | None = None,
    skip_unwritable: bool = False,
    reject_warnings: bool = False,
    dask: Any = None,
    dropped: _Path | None = None,
    rejects: _Path | None = None,
    on_reject: Callable[[Rejected], None] | None = None,
    progress: Callable[[int, int, int | None], None] | None = None,
    **reading: Any,
) -> DedupReport:
    """Copy the first record of each structure from files or folders to `output`, in input order.

    "-" is standard input, or standard output. The output has `output_format`, or else the format
    of its extension, or else that of the first input. It appears whole or not at all.

    With `standardize`, each molecule is written as its standardized structure at `level`, and a
    record that has none counts as one that the output cannot hold. `salts` is a file of
    counter-ions and solvents, which the level `parent` also removes.

    Structures that the database `against` holds are left out too, and its rules and salts then
    apply to all records.

    `memory` and `timeout` limit the search for one key, and `timeout` also the conversion of one
    molecule. The structures seen so far take `set_memory`, and then go to a temporary file. A
    record that the output cannot hold is an error, or with `skip_unwritable` a reject. `dropped`
    names a table that says which record each dropped one repeats, and `rejects` a file that lists
    the rejects. `on_reject` is called with each reject, and `progress` with the records so far,
    the bytes read, and the bytes in all.
    `reject_warnings` and the options that say how to read are as for `ingest`; labels default to
    those of `against`.

    With `dask`, a cluster's client or address, its workers do all reading and writing. The inputs
    may then be fsspec URLs too, and `output` is a folder that gets the records in parts.
    """
    started = time.monotonic()
    level, limits = level_name(level), make_limits(memory, timeout)
    options, room = ReadOptions.checked(reading), parse_size(set_memory)
    if frame_library(source):
        raise UsageError(
            "dedup copies files. For a frame, drop the rows whose canondb.keys repeat."
        )
    check_alone(workers, dask)
    check_apart(output=output, dropped=dropped, rejects=rejects, salts=salts)
    with ExitStack() as resources:
        db = _database(against, level, resources)
        if db is not None:
            options = ReadOptions.checked(db.reading_to_seek(reading))
        keyer = keyer_for([db], [level], limits, salts, by_index=True)
        standard = standard_level(standardize, level)
        if dask is not None:
            from canondb.deduplication.cluster import dedup as on_cluster
            from canondb.deduplication.cluster.planning import address_of

            report = on_cluster.dedup(
                dask,
                source,
                output,
                keyer=keyer,
                level=level,
                options=options,
                against=None if db is None else address_of(against, db),
                set_memory=room,
                output_format=output_format,
                skip_unwritable=skip_unwritable,
                standard=standard,
                reject_warnings=reject_warnings,
                rejects=rejects,
                dropped=dropped,
                on_reject=on_reject,
                progress=progress,
            )
            return replace(report, seconds=time.monotonic() - started)
        paths = expand([source] if isinstance(source, str | os.PathLike) else source, options)
        if not paths:
            raise UsageError("dedup needs at least one file to read.")
        target = output_for(output, output_format)
        target.protect(paths)
        reject = _listing_rejects(rejects, paths, on_reject, resources)
        repeats = None
        if dropped is not None:
            listing = Listing(dropped)
            listing.protect(paths)
            write_dropped = resources.enter_context(listing.writer())
            repeats = resources.enter_context(closing(Dropped(db is not None)))
        files = Files(paths, options, resources)
        seen = resources.enter_context(closing(Seen(room)))
        sieve = Sieve(
            files, seen, level, db, repeats, workers, keyer, reject, progress, reject_warnings
        )
        resources.enter_context(closing(sieve))
        skipped = 0

        def skip(record: Rejected) -> None:
            nonlocal skipped
            skipped += 1
            reject(record)

        sink = Sink(
            files.shapes, target.format, options.labels, keyer, workers, skip_unwritable, standard
        )
        sink.write(sieve, target, skip)
        if repeats is not None:
            write_dropped(repeats.titles, repeats.rows)
    report = sieve.report
    report.kept, report.rejected = report.kept - skipped, report.rejected + skipped
    report.seconds = time.monotonic() - started
    return report


def _listing_rejects(
    path: _Path | None,
    inputs: Sequence[str | Path],
    on_reject: Callable[[Rejected], None] | None,
    resources: ExitStack,
) -> Callable[[Rejected], None]:
    """Return what takes each reject. Their list gets the care that the output does."""
    tell = on_reject or (lambda _: None)
    if path is None:
        return tell
    listing = Output(path, "jsonl")
    listing.protect(inputs)
    out = resources.enter_context(listing.compressed(resources.enter_context(listing.file())))

    def list_and_tell(reject: Rejected) -> None:
        out.write(f"{json.dumps(reject._asdict())}\n".encode())
        tell(reject)

    return list_and_tell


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
