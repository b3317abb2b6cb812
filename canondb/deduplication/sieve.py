"""Picking the first record of each class."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import compress
from typing import TYPE_CHECKING, cast

from canondb._kernel import decoders
from canondb.batch import FOR_WARNING, Batch, Identified
from canondb.deduplication.report import DedupReport, Rejected
from canondb.deduplication.seen import ADDED, FAILED, KNOWN, Seen
from canondb.errors import CanonDBError
from canondb.formats import graph6
from canondb.formats.input import Run
from canondb.formats.source import Source, regroup
from canondb.identify.keyer import Keyer
from canondb.limits import default_options
from canondb.workers.pool import WorkerPool, default_workers

if TYPE_CHECKING:
    from canondb.database import Database

_BATCH_SIZE = 2000


class Sieve:
    """Lets through what is new, across any number of sources, and keeps the counts."""

    def __init__(
        self,
        seen: Seen,
        level: str,
        against: "Database | None",
        workers: int | None,
        keyer: Keyer,
        on_reject: Callable[[Rejected], None] | None,
        on_progress: Callable[[Source], None],
        reject_warnings: bool = False,
    ) -> None:
        self.report = DedupReport()
        #: The rejects that have no key, unlike those that only have a warning.
        self.unread = 0
        self._reject_warnings = reject_warnings
        self._seen = seen
        self._level = level
        self._against = against
        self._workers = default_workers() if workers is None else workers
        self._keyer = keyer
        self._on_reject = on_reject
        self._on_progress = on_progress
        self._pool = WorkerPool(self._workers, keyer)

    def close(self) -> None:
        self._pool.close()

    def firsts(self, source: Source, runs: Iterable[Run]) -> Iterator[Run]:
        """Yield those records of `runs` whose class has not been seen."""
        waiting: deque[Run] = deque()

        def batches() -> Iterator[Batch]:
            for run in runs:
                waiting.append(run)
                yield run.batch

        for _, identified in self._pool.map(batches(), [self._level]):
            yield self._sift(source, waiting.popleft(), identified)

    def _sift(self, source: Source, run: Run, identified: Identified) -> Run:
        batch, report = run.batch, self.report
        batch.reject_warnings = self._reject_warnings
        identified.reject_warned(batch)
        forms = identified.forms[0]
        good = [index for index, form in enumerate(forms) if form is not None]
        outcomes = self._seen.offer(cast(list[bytes], [forms[index] for index in good]))
        first = kept = list(compress(good, outcomes))
        if self._against is not None and first:
            kept = self._not_stored(self._against, first, batch, identified)
        for index, error in sorted(identified.errors.items()):
            self._reject(source, batch, index, str(error))
        report.read += len(batch)
        report.kept += len(kept)
        report.known += len(first) - len(kept)
        report.duplicates += len(good) - len(first)
        report.warnings += len(identified.warnings)
        self._on_progress(source)
        return run.take(kept)

    def _not_stored(
        self, db: "Database", indices: list[int], batch: Batch, identified: Identified
    ) -> list[int]:
        """Ask by form, not by key. A server takes no form on trust, so it gets the text."""
        answers = db.answer(batch.take(indices), self._level, identified.take(indices), most=0)
        for answer in answers:
            if isinstance(answer, CanonDBError):
                raise answer
        return [index for index, found in zip(indices, answers, strict=True) if not found]

    def _reject(self, source: Source, batch: Batch, index: int, reason: str) -> None:
        self.report.rejected += 1
        self.unread += not reason.startswith(FOR_WARNING)
        position, name, text = batch.positions[index], batch.names[index], batch.texts[index]
        if self._on_reject is not None:
            self._on_reject(Rejected(source.name, position, name, text, reason))

    def first_lines(self, source: Source) -> Iterator[list[str]]:
        """Yield the new lines of a graph6, sparse6 or digraph6 file, several to a string.

        Small graphs take about a microsecond each, far less than a trip to a worker process. So
        whole blocks of them go through the kernel, in threads, until a larger graph turns up.
        """
        line = 1
        blocks, options = source.input.blocks, default_options(self._keyer.limits)
        waiting: deque[tuple[int, Run | str, Future[decoders.Graph6Block]]] = deque()
        with ThreadPoolExecutor(max(1, self._workers), "canondb-dedup") as threads:
            while self._against is None and (ahead := blocks.peek(1)):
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
        for rest in self.firsts(source, regroup(graph6.read(source.input, line), _BATCH_SIZE)):
            yield rest.raw

    def _sift_block(
        self, source: Source, line: int, given: Run | str, work: Future[decoders.Graph6Block]
    ) -> list[str]:
        block = work.result()
        outcomes = self._seen.settle(block.offer(self._seen.in_memory), block.form)
        if FAILED in outcomes:
            batch = (graph6.records(given, line) if isinstance(given, str) else given).batch
            failed = batch.take(i for i, outcome in enumerate(outcomes) if outcome == FAILED)
            # Only a search that ran out of time may go differently when it is repeated.
            errors = self._keyer(failed, [self._level]).errors
            for index in range(len(failed)):
                self._reject(source, failed, index, str(errors.get(index, "It ran out of time.")))
        self.report.read += len(outcomes)
        self.report.kept += outcomes.count(ADDED)
        self.report.duplicates += outcomes.count(KNOWN)
        self._on_progress(source)
        if isinstance(given, Run):
            return [
                raw for raw, outcome in zip(given.raw, outcomes, strict=True) if outcome == ADDED
            ]
        return [block.added_lines(outcomes)[:-1]] if ADDED in outcomes else []

    def records(self, source: Source) -> Iterator[Run]:
        """Yield the new records of a source."""
        return self.firsts(source, source.runs(_BATCH_SIZE))
