"""Picking the first record of each structure."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING

from canondb._kernel import decoders
from canondb.batch import FOR_WARNING, Batch, Identified
from canondb.deduplication.dropped import Dropped, Place
from canondb.deduplication.files import BATCH_RECORDS, Files, identified_runs
from canondb.deduplication.report import Counts, DedupReport, Rejected, rejects_of
from canondb.errors import CanonDBError, TimeLimitError
from canondb.formats import graph6
from canondb.formats.input import Run
from canondb.formats.source import Source, regroup
from canondb.identify.keyer import Keyer
from canondb.limits import default_options
from canondb.seen import ADDED, FAILED, KNOWN, Seen
from canondb.workers.pool import WorkerPool, default_workers

if TYPE_CHECKING:
    from canondb.database import Database

_NOWHERE: Place = None, None, None, None


def stored_places(
    db: "Database", level: str, batch: Batch, found: Identified, indices: list[int], named: bool
) -> dict[int, Place]:
    """Return those of `indices` that a database holds, and if `named` its first such record.

    This asks by form, not by key. A server takes no form on trust, so it gets the text.
    """
    places = {}
    answers = db.answer(batch.take(indices), level, found.take(indices), most=int(named))
    for index, answer in zip(indices, answers, strict=True):
        if isinstance(answer, CanonDBError):
            raise answer
        if answer:
            its = next(answer[0].each_record(), None) if named else None
            places[index] = (its.name, its.source, its.position, its.id) if its else _NOWHERE
    return places


class Sieve:
    """Lets through what is new in any number of files, and keeps the counts."""

    def __init__(
        self,
        files: Files,
        seen: Seen,
        level: str,
        against: "Database | None",
        dropped: Dropped | None,
        workers: int | None,
        keyer: Keyer,
        on_reject: Callable[[Rejected], None],
        progress: Callable[[int, int, int | None], None] | None,
        reject_warnings: bool,
    ) -> None:
        self.report = DedupReport()
        # Here only those records count as rejected that have no key, and not those with a warning.
        self._readable = Counts()
        self._reject_warnings = reject_warnings
        self._files = files
        self._seen = seen
        self._level = level
        self._against = against
        self._dropped = dropped
        self._workers = default_workers() if workers is None else workers
        self._keyer = keyer
        self._on_reject = on_reject
        self._progress = progress
        self._pool = WorkerPool(self._workers, keyer)

    def close(self) -> None:
        self._pool.close()

    def runs(self) -> Iterator[tuple[Source, Run]]:
        """Yield the new records."""
        for source in self._files.each(self._readable):
            for run in self._firsts(source, source.runs(BATCH_RECORDS)):
                yield source, run

    def raw(self) -> Iterator[list[str]]:
        """Yield the new records as their files have them."""
        for source in self._files.each(self._readable):
            if source.kind.read is graph6.read and not (self._against or self._dropped):
                yield from self._first_lines(source)
            else:
                yield from (run.raw for run in self._firsts(source, source.runs(BATCH_RECORDS)))

    def _firsts(self, source: Source, runs: Iterable[Run]) -> Iterator[Run]:
        for run, found in identified_runs(runs, self._pool, [self._level]):
            yield self._sift(source, run, found)

    def _sift(self, source: Source, run: Run, found: Identified) -> Run:
        batch, report, start = run.batch, self.report, self.report.read
        batch.reject_warnings = self._reject_warnings
        found.reject_warned(batch)
        firsts = self._seen.firsts(found.forms[0], start)
        new = kept = [index for index, first in enumerate(firsts) if first == start + index]
        stored = {}
        if self._against is not None and new:
            named = self._dropped is not None
            stored = stored_places(self._against, self._level, batch, found, new, named)
            kept = [index for index in new if index not in stored]
        if self._dropped is not None:
            self._dropped.note(source.name, batch, start, firsts, stored)
        report.kept += len(kept)
        report.known += len(stored)
        report.duplicates += len(batch) - len(new) - len(found.errors)
        report.warnings += len(found.warnings)
        self._count(source, len(batch), rejects_of(source.name, batch, found))
        return run.take(kept)

    def _count(self, source: Source, read: int, rejects: Iterable[Rejected]) -> None:
        self.report.read = self._readable.read = self.report.read + read
        for reject in rejects:
            self.report.rejected += 1
            self._readable.rejected += not reject.reason.startswith(FOR_WARNING)
            self._on_reject(reject)
        if self._progress is not None:
            self._progress(self.report.read, *self._files.progress(source))

    def _first_lines(self, source: Source) -> Iterator[list[str]]:
        """Yield the new lines of a graph6, sparse6 or digraph6 file, several to a string.

        Small graphs take about a microsecond each, far less than a trip to a worker process. So
        whole blocks of them go through the kernel, in threads, until a larger graph turns up.
        """
        line = 1
        blocks, options = source.input.blocks, default_options(self._keyer.limits)
        waiting: deque[tuple[int, Run | str, Future[decoders.Graph6Block]]] = deque()
        with ThreadPoolExecutor(max(1, self._workers), "canondb-dedup") as threads:
            while ahead := blocks.peek(1):
                if not decoders.has_only_small_graphs(ahead[0]):
                    break
                block = lines = next(blocks)
                run = None if graph6.is_bare(block) else graph6.records(block, line)
                if run is not None:
                    lines = "".join(f"{text}\n" for text in run.batch.texts)
                work = threads.submit(decoders.Graph6Block, lines, options)
                waiting.append((line, block if run is None else run, work))
                line += decoders.count_lines(block)
                if len(waiting) > self._workers:
                    yield self._sift_block(source, *waiting.popleft())
            while waiting:
                yield self._sift_block(source, *waiting.popleft())
        for rest in self._firsts(source, regroup(graph6.read(source.input, line), BATCH_RECORDS)):
            yield rest.raw

    def _sift_block(
        self, source: Source, line: int, given: Run | str, work: Future[decoders.Graph6Block]
    ) -> list[str]:
        block, start = work.result(), self.report.read
        outcomes = self._seen.settle(block.offer(self._seen.in_memory, start), block.form, start)
        rejects: Iterable[Rejected] = ()
        if FAILED in outcomes:
            batch = (graph6.records(given, line) if isinstance(given, str) else given).batch
            failed = batch.take(i for i, outcome in enumerate(outcomes) if outcome == FAILED)
            found = self._keyer(failed, [self._level])
            # Only a search that ran out of time may go differently when it is repeated.
            for index in range(len(failed)):
                found.errors.setdefault(index, TimeLimitError("It ran out of time."))
            rejects = rejects_of(source.name, failed, found)
        self.report.kept += outcomes.count(ADDED)
        self.report.duplicates += outcomes.count(KNOWN)
        self._count(source, len(outcomes), rejects)
        if isinstance(given, Run):
            return [
                raw for raw, outcome in zip(given.raw, outcomes, strict=True) if outcome == ADDED
            ]
        return [block.added_lines(outcomes)[:-1]] if ADDED in outcomes else []
