"""The client's side of a dask.distributed cluster: running tasks, and identifying batches."""

import dataclasses
import logging
import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from canondb.batch import Batch, Identified
from canondb.errors import CanonDBError, UsageError, WorkerError
from canondb.extras import require
from canondb.workers import dask_worker
from canondb.workers.logs import levels_here, log_here
from canondb.workers.window import in_flight
from canondb.workers.work import Work

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0
_TICK_SECONDS = 0.5
_PURPOSE = "Working on a Dask cluster"
#: How often to submit a task that Dask gave up on because workers died while they held it.
_SUBMISSIONS = 5
_SAME_INSTALLATION = "The scheduler and every worker need the same canondb and RDKit as the client."


def _without_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


class Cluster:
    """One run of `work` on a cluster, given as a Client or an address.

    A client that was passed in stays open.
    """

    def __init__(self, cluster: Any, work: Work) -> None:
        self._distributed = require("distributed", "dask", _PURPOSE)
        self.run = dask_worker.Run(
            uuid.uuid4().hex, dask_worker.describe(work), work, levels_here()
        )
        self._owns_client = not isinstance(cluster, self._distributed.Client)
        self._client = self._connect(cluster) if self._owns_client else cluster
        self._threads = -1
        self._counted = 0.0
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """End this run's processes on the cluster."""
        # Processes that cannot be reached now end by themselves once they have been idle.
        with suppress(Exception):
            if self._client.status == "running":
                self._client.run(
                    dask_worker.release, self.run.id, on_error="ignore", callback_timeout=5
                )
        if self._owns_client:
            # A client that is closed while it seeks a lost scheduler logs a long traceback.
            noisy = logging.getLogger("distributed.client")
            noisy.addFilter(_without_traceback)
            with suppress(Exception):
                self._client.close(timeout=_CONNECT_SECONDS)
            noisy.removeFilter(_without_traceback)

    def delayed(self, name: str, function: Callable[..., Any], *inputs: Any) -> Any:
        """Return a task that is not started yet. `inputs` are other such tasks."""
        delayed = require("dask", "dask", _PURPOSE).delayed
        # Inside a partial, Dask does not search the function's arguments for tasks.
        task = delayed(partial(dask_worker.call, self.run, function), name=name, pure=False)
        return task(*inputs, dask_key_name=f"{name}-{uuid.uuid4().hex}")

    def each(self, name: str, functions: Sequence[Callable[[], Any]]) -> list[Any]:
        """Return what each function gives on some worker."""
        tasks = [self.delayed(name, function) for function in functions]
        return list(self.compute(self.delayed("gather", _listed, *tasks))) if tasks else []

    def compute(self, task: Any, waiting: Callable[[], object] = lambda: None) -> Any:
        """Return the result of a `delayed` task. `waiting` is called now and then meanwhile."""
        return self.result(lambda: self._client.compute(task), waiting)

    @contextmanager
    def hearing(self, hear: Callable[[Any], None]) -> Iterator[None]:
        """Have `hear` take, in another thread, what tasks `announce`."""
        self._client.subscribe_topic(self.run.id, lambda event: hear(event[1]))
        try:
            yield
        finally:
            with suppress(Exception):
                self._client.unsubscribe_topic(self.run.id)

    def result(self, submit: Callable[[], Any], waiting: Callable[[], object]) -> Any:
        """Return the result of the future that `submit` gives."""
        future = self._submitted(submit)
        try:
            for done in self._awaited(future, submit, _TICK_SECONDS):
                waiting()
                if done:
                    return done[0]
        finally:
            with suppress(Exception):
                future.release()  # The traceback of an error would keep the tasks running.

    def _submitted(self, submit: Callable[[], Any]) -> Any:
        try:
            return submit()
        except Exception as error:
            raise self._failure(error) from error

    def _awaited(
        self, future: Any, submit: Callable[[], Any], seconds: float
    ) -> Iterator[list[Any]]:
        """Yield an empty list each time that `seconds` pass, and at last one with the result."""
        submissions = 1
        while True:
            try:
                answer = future.result(seconds)
                break
            except CanonDBError:
                raise
            except TimeoutError:
                self.threads()
                yield []
            except Exception as error:
                if not self._is_due_to_a_loss(error):
                    raise self._failure(error) from error
                if submissions == _SUBMISSIONS:
                    raise WorkerError(f"The cluster's workers keep dying: {error}") from error
                future.release()
                future, submissions = self._submitted(submit), submissions + 1
        yield [answer]

    def _connect(self, address: object) -> Any:
        if not isinstance(address, str) and not hasattr(address, "scheduler_address"):
            raise UsageError(f"dask takes a Client or a scheduler's address, not {address!r}.")
        try:
            return self._distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise WorkerError(
                f"Cannot reach a Dask scheduler at {address}: {error}. Give the address that "
                "`dask scheduler` printed, such as tcp://127.0.0.1:8786."
            ) from error

    def _check_workers(self) -> None:
        """Refuse an unfit cluster before any work. Tasks check the workers that join later."""
        try:
            found = self._client.run(dask_worker.environment, self.run)
        except Exception as error:
            raise self._failure(error) from error
        for address, theirs in sorted(found.items()):
            dask_worker.check(address, theirs, self.run.environment)

    def threads(self) -> int:
        """Return how many tasks the cluster runs at once, which changes as workers come and go."""
        if self._threads < 0 or time.monotonic() - self._counted > _RECOUNT_SECONDS:
            try:
                threads = sum(self._client.nthreads().values())
            except Exception as error:
                raise self._failure(error) from error
            if self._threads and not threads:
                log.warning("The Dask cluster has no workers. Waiting for one to join.")
            self._threads, self._counted = threads, time.monotonic()
        return max(1, self._threads)

    def _is_due_to_a_loss(self, error: Exception) -> bool:
        """Tell whether a task failed for a lost worker. Records run in children, and kill none."""
        # A shuffle may give up on a silent worker before the scheduler has noticed its death.
        in_shuffle = isinstance(error, RuntimeError) and "P2P" in repr(error)
        return in_shuffle or isinstance(error, self._distributed.KilledWorker)

    def _failure(self, error: Exception) -> WorkerError:
        if type(error).__name__ == "P2POutOfDiskError":
            return WorkerError(
                "A Dask worker's disk is full. Add workers, or start them with a --local-directory "
                "that has more room."
            )
        if self._client.status != "running" or isinstance(error, OSError | CancelledError):
            return WorkerError(
                "The connection to the Dask cluster was lost. Is its scheduler running?"
            )
        return WorkerError(
            f"The Dask cluster cannot do the work ({type(error).__name__}: {error}). "
            + _SAME_INSTALLATION
        )


def _listed(*values: Any) -> tuple[Any, ...]:
    return values


@dataclass(slots=True)
class Keyed(Batch):
    """A batch that a worker has read itself, and so has identified already."""

    identified: Identified | None = None

    @classmethod
    def of(cls, batch: Batch, identified: Identified) -> Self:
        values = {field.name: getattr(batch, field.name) for field in dataclasses.fields(batch)}
        return cls(**values, identified=identified)


class DaskPool(Cluster):
    """Does on a cluster what `WorkerPool.map` does here."""

    def map(
        self, batches: Iterable[Batch], levels: Sequence[str], patience: float | None = None
    ) -> Generator[tuple[Batch, Identified], None, None]:
        """Yield each batch with its outcome, in input order, reading only a bounded way ahead.

        With `patience`, an empty part is yielded each time that many seconds pass in waiting.
        """

        def submit(batch: Batch) -> Any:
            if isinstance(batch, Keyed):
                return None
            # Dask would look for tasks in every element of a list, but leaves bytes alone.
            task = pickle.dumps((batch.bare(0, len(batch)), tuple(levels)))
            return self.submit(partial(dask_worker.identify, self.run, task))

        # Dask cancels the tasks of the futures that are dropped if the consumer stops early.
        for batch, future in in_flight(batches, submit, lambda f: not f or f.done(), self.threads):
            if isinstance(batch, Keyed) and batch.identified is not None:
                yield batch, batch.identified
                continue
            for done in self._awaited(future, partial(submit, batch), patience or _RECOUNT_SECONDS):
                if not done and patience:
                    yield batch.slice(0, 0), Identified.blank(len(levels), 0)
            identified, log_records = pickle.loads(done[0])
            for fields in log_records:
                log_here(fields)
            yield batch, identified

    def in_order(self, functions: Iterable[Callable[[], Any]]) -> Iterator[Any]:
        """Yield what each function gives on some worker, and start only a few ahead."""
        remaining = iter(functions)
        started: deque[tuple[Callable[[], Any], Any]] = deque()
        while True:
            while len(started) <= self.threads() and (function := next(remaining, None)):
                started.append((function, self.submit(function)))
            if not started:
                return
            function, future = started.popleft()
            *_, (answer,) = self._awaited(future, partial(self.submit, function), _RECOUNT_SECONDS)
            yield answer

    def submit(self, function: Callable[[], Any]) -> Any:
        """Start a function on some worker, and return its future."""
        task = partial(dask_worker.call, self.run, function)
        return self._submitted(lambda: self._client.submit(task, key=f"keys-{uuid.uuid4().hex}"))
