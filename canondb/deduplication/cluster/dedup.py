"""`dedup` on a cluster."""

import os
import pickle
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from canondb.deduplication import dropped as dropping
from canondb.deduplication.cluster import exchange, planning
from canondb.deduplication.cluster.exchange import NOTE, Job, Sifting, blobs
from canondb.deduplication.cluster.outcome import Outcome, most_rejects
from canondb.deduplication.cluster.outputs import Folder, Table
from canondb.deduplication.cluster.pieces import Chunk, Cursor, Piece
from canondb.deduplication.report import DedupReport, Rejected, check_readable, rejects_of
from canondb.deduplication.sieve import stored_places
from canondb.deduplication.sinks import Sink, output_for
from canondb.errors import UsageError
from canondb.formats import ReadOptions, Source, compression, storage
from canondb.formats.input import Run
from canondb.formats.output import Output
from canondb.identify.keyer import Keyer
from canondb.opening import connect
from canondb.seen import Seen
from canondb.workers.dask import Cluster

_Path = str | os.PathLike[str]


@dataclass(frozen=True)
class _Dedup(Job):
    against: str | None
    rejects: Table | None
    dropped: Table | None


@dataclass
class _Note:
    """What is known of a chunk before it meets the others. An index counts from its start."""

    #: For each record, the index of its first within the chunk, or -1 for a reject.
    firsts: list[Any] = field(default_factory=list)
    #: Those of these firsts that the database holds.
    stored: dict[int, Any] = field(default_factory=dict)
    #: For the table of dropped records, the `cells` of all.
    cells: list[tuple[Any, ...]] = field(default_factory=list)
    rejects: list[Rejected] = field(default_factory=list)
    outcome: Outcome = field(default_factory=Outcome)


def dedup(
    dask: Any,
    source: Any,
    output: _Path,
    *,
    keyer: Keyer,
    level: str,
    options: ReadOptions,
    against: str | None,
    set_memory: int,
    output_format: str | None,
    skip_unwritable: bool,
    standard: str | None,
    reject_warnings: bool,
    rejects: _Path | None,
    dropped: _Path | None,
    on_reject: Callable[[Rejected], None] | None,
    progress: Callable[[int, int, int | None], None] | None,
) -> DedupReport:
    """Do the work of `dedup`. `against` is a database's address."""
    if output == "-":
        raise UsageError("A cluster writes a folder of parts. Name it with -o.")
    files = planning.files_of(source, options)
    folder = Folder(storage.absolute(output), os.fsdecode(output))
    asked = output_for(folder.place, output_format).format
    with ExitStack() as resources:
        cluster = resources.enter_context(Cluster(dask, keyer))
        run, titles = cluster.run, dropping.titles(against is not None)
        job = _Dedup(
            *(run, [level], options, set_memory, most_rejects(on_reject), reject_warnings, against),
            None if rejects is None else Table(rejects, Rejected._fields, run.id, "jsonl"),
            None if dropped is None else Table(dropped, titles, run.id, None),
        )
        resources.enter_context(folder.filling(files))
        for each in filter(None, (job.rejects, job.dropped)):
            resources.enter_context(each.filling(files))
        plan = planning.plan(cluster, [files], options)
        check_readable("the input", total := plan.sizes[0], 0)
        chosen = Sink(plan.shapes, asked, options.labels, keyer, 0, skip_unwritable, standard)
        if chosen.format.name in ("tu", "mol"):
            raise UsageError(f"The format {chosen.format.name} has no parts. Choose another.")
        codec = compression.split_suffix(folder.place)[1]
        extension = chosen.format.extensions[0] + (codec.suffixes[0] if codec else "")

        divisions = [*(chunk.start for chunk in plan.chunks), total]
        steps = partial(_sift, job), partial(_match, job)
        found = exchange.exchange(cluster, job, plan, *steps, divisions)
        parts = []
        for number, (piece, chunks) in enumerate(plan.pieces):
            settled = [
                cluster.delayed("settle", partial(_settle, job, chunk), found[chunk.place])
                for chunk in chunks
            ]
            write = partial(_write, job, chosen, folder.path(number, extension), piece, chunks)
            parts.append(cluster.delayed("write", write, *settled))
        last = cluster.delayed("sum", partial(Outcome.sum, job.most_rejects), *parts)
        outcome: Outcome = exchange.finished(
            cluster, plan, last, progress and (lambda done, of: progress(done, done, of))
        )

        outcome.tell(on_reject)
        for name, read in outcome.read.items():
            if read > 1:
                check_readable(name, read, outcome.rejected[name])
        check_readable("the input", total, outcome.rejected.total())
        for name, table in ("rejects", job.rejects), ("dropped", job.dropped):
            if table is not None:
                table.complete(cluster, outcome.paths[name])
        folder.complete(outcome.paths["parts"])
    return DedupReport(total, **outcome.counts)


def _sift(job: _Dedup, piece: Piece, chunk: Chunk) -> Any:
    """Send only the chunk's own firsts, so that no structure can swamp a partition."""
    note, sifting = _Note(), Sifting(job, piece, chunk)
    with ExitStack() as resources:
        seen = resources.enter_context(closing(Seen(job.set_memory)))
        db = job.against and resources.enter_context(
            connect(job.against, create=False, read_only=True)
        )
        for source, start, batch, found in sifting:
            at = start - chunk.start
            firsts = np.array(seen.firsts(found.forms[0], at), np.int32)
            own = (firsts == np.arange(at, at + len(batch))).nonzero()[0].tolist()
            note.firsts.append(firsts)
            note.rejects += rejects_of(source, batch, found)
            note.outcome.count(source, batch, found)
            if db:
                held = stored_places(db, job.levels[0], batch, found, own, bool(job.dropped))
                note.stored |= {at + index: place for index, place in held.items()}
            places: list[Any] = [None] * len(own)
            if job.dropped:
                note.cells += (dropping.cells(source, batch, i) for i in range(len(batch)))
                places = [pickle.dumps(note.cells[at + index][:3]) for index in own]
            sifting.send(0, start, found, own, places)
    note.outcome.log_records = sifting.log_records
    return sifting.finish(chunk.start, note)


def _match(job: _Dedup, frame: Any) -> Iterator[Any]:
    """Tell each record that is not the first of its form so, with the place of the one that is."""
    rows, firsts = exchange.firsts_in(job, frame, 0)
    repeats = firsts != np.arange(len(rows))
    numbers = rows["number"].to_numpy()[repeats]
    yield exchange.findings(numbers, numbers, blobs(rows["extra"].iloc[firsts[repeats]]))


def _settle(job: _Dedup, chunk: Chunk, frame: Any) -> tuple[bytes, Outcome]:
    """Return a bit for each record of a chunk that says whether it is kept, and the counts."""
    note: _Note
    (note,) = exchange.notes_in(frame)
    outcome, repeats = note.outcome, frame[frame["number"] != NOTE]
    repeated = repeats["number"].to_numpy() - chunk.start
    firsts = np.concatenate(note.firsts)
    is_first = firsts == np.arange(chunk.size)
    is_first[repeated] = False
    kept = is_first.copy()
    kept[list(note.stored)] = False
    outcome.counts += Counter(
        kept=int(kept.sum()),
        rejected=len(note.rejects),
        known=int((is_first & ~kept).sum()),
        duplicates=int((~is_first & (firsts >= 0)).sum()),
    )
    outcome.rejects = note.rejects[: job.most_rejects]
    if job.rejects:
        outcome.paths["rejects"] += job.rejects.put(2 * chunk.place, note.rejects)
    if job.dropped:
        earlier = dict(zip(repeated.tolist(), blobs(repeats["extra"]), strict=True))

        def row(index: int, first: int) -> Sequence[Any]:
            if is_first[index]:
                return (*note.cells[index], *note.stored[index])
            place = pickle.loads(earlier[first]) if first in earlier else note.cells[first][:3]
            return (*note.cells[index], *place, *[None] * bool(job.against))

        (indices,) = (~kept & (firsts >= 0)).nonzero()
        rows = map(row, indices.tolist(), firsts[indices].tolist())
        outcome.paths["dropped"] += job.dropped.put(chunk.place, rows)
    return np.packbits(kept).tobytes(), outcome


class _Kept:
    """Reads a piece again, and gives a sink the records whose bits are set."""

    def __init__(self, cursor: Cursor, chunks: list[Chunk], bits: Sequence[bytes]) -> None:
        self._cursor, self._chunks, self._bits = cursor, chunks, bits

    def runs(self) -> Iterator[tuple[Source, Run]]:
        for chunk, bits in zip(self._chunks, self._bits, strict=True):
            kept = np.unpackbits(np.frombuffer(bits, np.uint8))
            for _, source, run in self._cursor.take(chunk):
                assert source is not None
                own, kept = np.split(kept, [len(run.batch)])
                yield source, run.take(own.nonzero()[0].tolist())

    def raw(self) -> Iterator[list[Any]]:
        return (run.raw for _, run in self.runs())


def _write(
    job: _Dedup,
    sink: Sink,
    place: str,
    piece: Piece,
    chunks: list[Chunk],
    *settled: tuple[bytes, Outcome],
) -> Outcome:
    bits, outcomes = zip(*settled, strict=True)
    last = Outcome()
    # The first part is always there, so that even an output without records has its header.
    if chunks[0].place == 0 or any(each.counts["kept"] for each in outcomes):
        with closing(Cursor(piece, job.options)) as cursor, storage.staged(place) as path:
            sink.write(
                _Kept(cursor, chunks, bits), Output(path, sink.format.name), last.rejects.append
            )
        last.paths["parts"].append(place)
        last.counts.update(rejected=len(last.rejects), kept=-len(last.rejects))
        if job.rejects:
            last.paths["rejects"] += job.rejects.put(2 * chunks[-1].place + 1, last.rejects)
    return Outcome.sum(job.most_rejects, *outcomes, last)
