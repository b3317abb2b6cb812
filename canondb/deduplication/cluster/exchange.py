"""The two shuffles: forms go to where their equals are, and findings to where they are written.

Everything that a chunk's later steps need travels through the shuffles too, as a row that is a
note. So the job is one straight chain of frames, which Dask can repeat when a worker is lost.
"""

import pickle
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from canondb.batch import Batch, Identified
from canondb.deduplication.cluster.pieces import Chunk, Cursor, Piece
from canondb.deduplication.cluster.planning import Plan
from canondb.errors import WorkerError
from canondb.extras import require
from canondb.formats import ReadOptions
from canondb.seen import Seen
from canondb.workers import dask_worker
from canondb.workers.dask import Cluster

if TYPE_CHECKING:
    from canondb.deduplication.census import Numbers

#: The level and the number of a row that is a note.
NOTE = -1
_PARTITION_ROWS = 500_000
_PARTITION_CHARACTERS = 2**25
_AT_ONCE = 2**15
_MOST_LOGGED = 100
_FORMS = {"hash": "int64", "level": "int8", "number": "int64", "form": bytes, "extra": bytes}
_FINDINGS = {"address": "int64", "number": "int64", "extra": bytes}


@dataclass(frozen=True)
class Job:
    """What every task of a job knows."""

    run: dask_worker.Run
    levels: Sequence[str]
    options: ReadOptions
    set_memory: int
    #: How many of the first rejects the caller wants to hear of. None is all.
    most_rejects: int | None
    reject_warnings: bool


def _frame(types: dict[str, Any], *columns: Any) -> Any:
    pandas, arrow = (require(name, "dask", "Dask's shuffle") for name in ("pandas", "pyarrow"))
    made = {}
    for (title, kind), values in zip(types.items(), columns or [()] * len(types), strict=True):
        if kind is bytes:
            values = pandas.arrays.ArrowExtensionArray(arrow.array(values, arrow.large_binary()))
        made[title] = values if kind is bytes else np.asarray(values, kind)
    return pandas.DataFrame(made)


def _joined(frames: Sequence[Any]) -> Any:
    return require("pandas", "dask", "Dask's shuffle").concat(frames, ignore_index=True)


def blobs(column: Any) -> list[Any]:
    """Return a frame's column of bytes as a list."""
    return list(column.array.__arrow_array__().to_pylist())


def notes_in(frame: Any) -> list[Any]:
    """Return the notes among findings."""
    return [*map(pickle.loads, blobs(frame["extra"][frame["number"] == NOTE]))]


def findings(addresses: Any, numbers: Any, extras: list[Any]) -> Any:
    """Return rows for the second shuffle, which takes each to the partition of its address."""
    return _frame(_FINDINGS, addresses, numbers, extras)


class Sifting:
    """Computes the forms of a chunk, and gathers its rows for the first shuffle."""

    def __init__(self, job: Job, piece: Piece, chunk: Chunk) -> None:
        self._job, self._piece, self._chunk = job, piece, chunk
        self._frames: list[Any] = []
        self._rows: list[list[Any]] = [[] for _ in _FORMS]
        self._rejected = 0
        self.log_records: list[dict[str, Any]] = []

    def __iter__(self) -> Iterator[tuple[str, int, Batch, Identified]]:
        """Yield each batch with its source's name, its first record's number and its forms."""
        job, chunk = self._job, self._chunk
        names: deque[str] = deque()
        with dask_worker.hosted(job.run) as host:
            # A piece that cannot be cut has many chunks. Each goes on where the last one ended.
            cursor = host.take_back((self._piece, chunk.start - chunk.skip))
            if cursor is None or cursor.passed > chunk.skip:
                cursor = Cursor(self._piece, job.options)

            def batches() -> Iterator[Batch]:
                for name, _, run in cursor.take(chunk):
                    names.append(name)
                    yield run.batch

            start = chunk.start
            for batch, found in host.pool.map(batches(), job.levels):
                batch.reject_warnings = job.reject_warnings
                found.reject_warned(batch)
                yield names.popleft(), start, batch, found
                places = np.array(sorted(found.errors), np.int64) + start
                self._rejected = zlib.crc32(places.tobytes(), self._rejected)
                start += len(batch)
            self.log_records = host.drain_logs()[:_MOST_LOGGED]
            if not chunk.is_last:
                host.keep((self._piece, chunk.start - chunk.skip), cursor)

    def send(
        self, level: int, start: int, found: Identified, indices: list[int], extras: list[Any]
    ) -> None:
        """Add some records of a batch, each with bytes that go along with its form, or None."""
        hashes, levels, numbers, forms, all_extras = self._rows
        digests: list[Any] = found.digests[level]
        hashes += np.frombuffer(b"".join([digests[i] for i in indices]), np.int64)[::2].tolist()
        levels += [level] * len(indices)
        numbers += [start + index for index in indices]
        forms += map(found.forms[level].__getitem__, indices)
        all_extras += extras
        if len(hashes) > _AT_ONCE:
            self._frames.append(_frame(_FORMS, *self._rows))
            self._rows = [[] for _ in _FORMS]

    def finish(self, address: int, note: object) -> Any:
        """Return the rows, with a note that is bound for `address`."""
        dask_worker.announce(self._job.run, (self._chunk.place, self._rejected))
        last = _frame(_FORMS, [self._chunk.place], [NOTE], [address], [None], [pickle.dumps(note)])
        return _joined([*self._frames, _frame(_FORMS, *self._rows), last])


def firsts_in(job: Job, frame: Any, level: int) -> tuple[Any, "Numbers"]:
    """Return a partition's rows of one level in input order, and for each the row of its first."""
    rows = frame[frame["level"] == level].sort_values("number")
    firsts = np.empty(len(rows), np.int64)
    with closing(Seen(job.set_memory)) as seen:
        for start in range(0, len(rows), _AT_ONCE):
            some = slice(start, start + _AT_ONCE)
            firsts[some] = seen.firsts(blobs(rows["form"].iloc[some]), start)
    return rows, firsts


def _match(match: Callable[[Any], Iterable[Any]], frame: Any) -> Any:
    notes = frame[frame["level"] == NOTE]
    passed = findings(notes["number"], notes["level"], blobs(notes["extra"]))
    return _joined([passed, *match(frame)])


def _sift(sift: Callable[[Piece, Chunk], Any], piece: Piece, chunk: Chunk, before: Any) -> Any:
    return sift(piece, chunk)


def exchange(
    cluster: Cluster,
    job: Job,
    plan: Plan,
    sift: Callable[[Piece, Chunk], Any],
    match: Callable[[Any], Iterable[Any]],
    divisions: list[int],
) -> list[Any]:
    """Return a delayed frame of findings for the addresses between each two `divisions`.

    `sift` gives a chunk's `Sifting.finish`, and `match` the `findings` in a partition of forms.
    """
    frames = require("dask.dataframe", "dask", "Dask's shuffle")
    sifted = []
    for piece, chunks in plan.pieces:
        before = None  # Only orders the chunks of a piece, and draws them to one worker.
        for chunk in chunks:
            before = cluster.delayed("keys", partial(_sift, sift, piece, chunk), before)
            sifted.append(before)
    loads = sum(chunk.characters for chunk in plan.chunks) / _PARTITION_CHARACTERS
    loads = max(loads, sum(plan.sizes) / _PARTITION_ROWS) * len(job.levels)
    partitions = max(int(loads) + 1, min(len(sifted), cluster.threads()))
    forms = frames.from_delayed(sifted, _frame(_FORMS), verify_meta=False).shuffle(
        "hash", npartitions=partitions, ignore_index=True, shuffle_method="p2p"
    )
    step = partial(dask_worker.call, job.run, partial(_match, match))
    found = forms.map_partitions(step, meta=_frame(_FINDINGS), enforce_metadata=False)
    return list(found.set_index("address", divisions=divisions, shuffle_method="p2p").to_delayed())


def finished(
    cluster: Cluster, plan: Plan, last: Any, progress: Callable[[int, int], None] | None
) -> Any:
    """Run the job to its `last` step, and return what that gives."""
    sizes = [chunk.size for chunk in plan.chunks]
    heard: dict[int, int] = {}
    done, wavering = 0, False

    def hear(message: Sequence[int]) -> None:
        nonlocal done, wavering
        place, rejected = message
        done += 0 if place in heard else sizes[place]
        wavering |= heard.setdefault(place, rejected) != rejected

    with cluster.hearing(hear):
        result = cluster.compute(last, lambda: progress and progress(done, sum(sizes)))
    if wavering:
        # Parts from before and after the loss could then disagree on which record is a first.
        raise WorkerError(
            "Work was repeated after the loss of a worker, and a record got its key in only one of "
            "the tries, so the output was not completed. Run this again with a higher --timeout."
        )
    return result
