"""A pool of worker processes that survives whatever happens to any of them."""

import logging
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, InvalidStateError, wait
from contextlib import suppress
from typing import Self

from canondb.batch import Batch, Identified
from canondb.errors import CanonDBError, TimeLimitError, UsageError, WorkerError
from canondb.workers.logs import THIS_PROCESS, LogTarget
from canondb.workers.pieces import Assignment, Pace, Piece
from canondb.workers.processes import Processes, Worker, describe_exit
from canondb.workers.window import in_flight
from canondb.workers.work import Work

log = logging.getLogger(__name__)

#: More workers than this only wait for the one writer.
_MOST_BY_DEFAULT = 16
#: The kernel keeps to its own deadline. Only a worker that is this much later counts as hung.
_GRACE_SECONDS = 2.0
#: Parsing comes on top of the search's time, and is far faster than this.
_CHARACTERS_PER_SECOND = 500_000
#: A record is rejected at its second hang, the second one being alone.
_HANGS = 2
#: A death is cheap to repeat, and may be the work of an operator or the out-of-memory killer.
_DEATHS_ALONE = 3
#: A request has no history to tell its pace, and too short a life to learn it from one record up.
_FIRST_PIECE_OF_REQUEST = 16


def default_workers() -> int:
    """Return the number of workers to use when the user names none."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_BY_DEFAULT)


def check_alone(workers: int | None, dask: object) -> None:
    """Refuse a number of workers together with a cluster."""
    if dask is not None and workers is not None:
        raise UsageError("Give either workers or dask: a cluster brings its own workers.")


class WorkerPool:
    """Runs `work` over batches in `workers` processes: one a core for None, and none for 0.

    Each worker is served by a thread of the caller's process, which gives it one piece of a batch
    at a time. A worker that dies or overruns the timeout is replaced, and the records that it held
    are tried again one by one; one that is alone at its `hangs`-th overrun is rejected. Any
    thread may use the pool.
    """

    def __init__(
        self,
        workers: int | None,
        work: Work,
        logs: LogTarget = THIS_PROCESS,
        hangs: int = _HANGS,
        niceness: int = 0,
    ) -> None:
        if workers is None:
            workers = default_workers()
        if not isinstance(workers, int) or workers < 0:
            raise UsageError(f"The number of workers must be 0 or more, not {workers!r}.")
        if workers and (not hasattr(os, "fork") or getattr(sys, "frozen", False)):
            log.warning("This Python cannot start workers, so all work is done in one process.")
            workers = 0
        self.workers = workers
        self._hangs = hangs
        self._niceness = niceness
        #: A pool may be started early, and be told later what exactly to run.
        self.work = work
        self._changed = threading.Condition()
        # Jobs with waiting pieces. Requests take turns, and come before the batches of streams.
        self._requests: deque[Assignment] = deque()
        self._streams: deque[Assignment] = deque()
        self._closed = False
        self._processes = Processes(work, logs) if workers else None
        self._threads = [
            threading.Thread(target=self._serve, name=f"canondb-pool-{number}", daemon=True)
            for number in range(workers)
        ]
        for thread in self._threads:
            thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the workers at once. Unfinished work fails with WorkerError."""
        with self._changed:
            self._closed = True
            abandoned = [*self._requests, *self._streams]
            self._changed.notify_all()
        for job in abandoned:
            _settle(job, WorkerError("The worker pool is closed."))
        if self._processes:
            self._processes.close()
        for thread in self._threads:
            thread.join(_GRACE_SECONDS)  # Not for ever: Ctrl-C can leave a lock held.

    def submit(
        self, batch: Batch, levels: Sequence[str], work: Work | None = None
    ) -> Future[Identified]:
        """Start on a batch, ahead of those from `map`. Cancelling the future drops what is left."""
        job = Assignment(batch, levels, work or self.work, Pace(_FIRST_PIECE_OF_REQUEST))
        return self._enqueue(job, self._requests).future

    def map(
        self, batches: Iterable[Batch], levels: Sequence[str], patience: float | None = None
    ) -> Iterator[tuple[Batch, Identified]]:
        """Yield each batch with its outcome, in input order, reading only a bounded way ahead.

        With `patience`, a batch that takes more seconds than that is yielded in consecutive parts,
        which may be empty. If `batches` raises, all that it gave before is yielded first.
        """
        if not self.workers:
            for batch in batches:
                yield batch, self.work(batch, levels)
            return
        pace = Pace(1)
        unfinished: deque[Assignment] = deque()

        def start(batch: Batch) -> Assignment:
            unfinished.append(
                self._enqueue(Assignment(batch, levels, self.work, pace), self._streams)
            )
            return unfinished[-1]

        try:
            for _, job in in_flight(
                batches, start, lambda j: j.future.done(), lambda: self.workers
            ):
                yield from self._outcomes(job, patience)
                unfinished.popleft()
        finally:
            for job in unfinished:
                job.future.cancel()

    def _outcomes(
        self, job: Assignment, patience: float | None
    ) -> Iterator[tuple[Batch, Identified]]:
        given, size = 0, len(job.batch)
        while not wait([job.future], patience).done:
            with self._changed:
                ready = job.ready
                if ready == size:
                    break
                part = job.result.slice(given, ready)
                # Slow records have large forms, and a whole batch of them need not fit in memory.
                job.result.fill(given, Identified.blank(len(job.levels), ready - given))
            yield job.batch.slice(given, ready), part
            given = ready
        result = job.future.result()
        if given:
            yield job.batch.slice(given, size), result.slice(given, size)
        else:
            yield job.batch, result

    def _enqueue(self, job: Assignment, queue: deque[Assignment]) -> Assignment:
        if not self.workers or not job.batch:
            _settle(job, job.work(job.batch, job.levels) if job.batch else job.result)
            return job
        with self._changed:
            if self._closed:
                raise WorkerError("The worker pool is closed.")
            queue.append(job)
            self._changed.notify()
        return job

    def _next_piece(self) -> tuple[Assignment, Piece, deque[Assignment]] | None:
        """Wait for a piece of work. Return it with its job's queue, or None if the pool closes."""
        with self._changed:
            while not self._closed:
                queue = self._requests or self._streams
                if not queue:
                    self._changed.wait()
                    continue
                job = queue.popleft()
                if job.future.done():
                    continue
                piece = job.take()
                if job.waiting:
                    (queue.append if queue is self._requests else queue.appendleft)(job)
                    self._changed.notify()
                return job, piece, queue
        return None

    def _serve(self) -> None:
        """Keep one worker busy, starting it when it is first needed and after each loss."""
        processes = self._processes
        assert processes is not None
        worker = None
        while work := self._next_piece():
            job, piece, queue = work
            try:
                worker = worker or _lowered(processes.start(), self._niceness)
                try:
                    outcome = _exchange(worker, job, piece)
                except OSError as loss:
                    lost, worker = worker, None
                    code = processes.stop(lost)
                    self._recover(job, piece, queue, isinstance(loss, TimeoutError), code)
                else:
                    self._finish(job, piece, outcome)
            except Exception as error:
                _settle(job, error)
        if worker:
            processes.stop(worker)

    def _finish(self, job: Assignment, piece: Piece, outcome: Identified | CanonDBError) -> None:
        if isinstance(outcome, CanonDBError):
            raise outcome
        with self._changed:
            complete = job.finish(piece, outcome)
        if complete:
            _settle(job, job.result)

    def _recover(
        self, job: Assignment, piece: Piece, queue: deque[Assignment], hung: bool, code: int | None
    ) -> None:
        """Deal with a piece whose worker is gone: try its records again, or reject the culprit."""
        if self._closed:
            raise WorkerError("The worker pool is closed.")
        alone = piece.size == 1
        # With no exit code it was the supervisor that died, which no record can have caused.
        died_alone = alone and not hung and code is not None
        piece = piece._replace(hangs=piece.hangs + hung, deaths=piece.deaths + died_alone)
        reason: CanonDBError
        if alone and piece.hangs >= self._hangs:
            reason = TimeLimitError(
                "This record kept a worker busy past the timeout of "
                f"{job.work.limits.timeout:g} s, also when tried alone. "
                "A higher timeout may let it finish."
            )
        elif piece.deaths >= _DEATHS_ALONE:
            reason = WorkerError(
                f"This record crashes its worker, also when tried alone: it {describe_exit(code)}."
            )
        else:
            level = logging.INFO if piece.hangs + piece.deaths > hung else logging.WARNING
            fate = "did not answer in time" if hung else describe_exit(code)
            log.log(level, "A worker %s. Another takes over its records, one at a time.", fate)
            with self._changed:
                if self._closed:
                    raise WorkerError("The worker pool is closed.")
                if not job.waiting:
                    queue.appendleft(job)
                job.put_back(piece)
                self._changed.notify()
            return
        reject = Identified.blank(len(job.levels), 1)
        reject.errors[0] = reason
        self._finish(job, piece, reject)


def _lowered(worker: Worker, niceness: int) -> Worker:
    """Give a worker a priority so much below this process's."""
    if niceness:
        with suppress(OSError):
            own = os.getpriority(os.PRIO_PROCESS, 0)
            os.setpriority(os.PRIO_PROCESS, worker.pid, own + niceness)
    return worker


def _exchange(worker: Worker, job: Assignment, piece: Piece) -> Identified | CanonDBError:
    """Have a worker do a piece. Raise TimeoutError if it hangs, and another OSError if it dies."""
    batch = job.batch.bare(piece.start, piece.stop)
    parsing = sum(map(len, batch.texts)) / _CHARACTERS_PER_SECOND
    worker.channel.set_timeout(job.work.limits.timeout * len(job.levels) + parsing + _GRACE_SECONDS)
    started = time.monotonic()
    try:
        worker.channel.send((job.work, batch, job.levels))
        outcome: Identified | CanonDBError = worker.channel.receive()
    finally:
        job.pace.observe(piece.size, time.monotonic() - started)
    return outcome


def _settle(job: Assignment, outcome: Identified | Exception) -> None:
    # The future may have been cancelled, or have failed through another of its pieces.
    with suppress(InvalidStateError):
        if isinstance(outcome, Exception):
            job.future.set_exception(outcome)
        else:
            job.future.set_result(outcome)
