"""Identifying batches on a dask.distributed cluster. Reading and writing stay with the caller."""

import logging
import pickle
import time
import uuid
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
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
#: How often to submit a batch that Dask gave up on because workers died while they held it.
_SUBMISSIONS = 5
_SAME_INSTALLATION = "The scheduler and every worker need the same canondb and RDKit as the client."


def _without_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


class DaskPool:
    """Does on a cluster what `WorkerPool.map` does here. `cluster` is a Client or an address.

    A client that was passed in stays open.
    """

    def __init__(self, cluster: Any, work: Work) -> None:
        self._distributed = require("distributed", "dask", "Ingesting on a Dask cluster")
        self._run = dask_worker.Run(uuid.uuid4().hex, work.environment(), work, levels_here())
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
                    dask_worker.release, self._run.id, on_error="ignore", callback_timeout=5
                )
        if self._owns_client:
            # A client that is closed while it seeks a lost scheduler logs a long traceback.
            noisy = logging.getLogger("distributed.client")
            noisy.addFilter(_without_traceback)
            with suppress(Exception):
                self._client.close(timeout=_CONNECT_SECONDS)
            noisy.removeFilter(_without_traceback)

    def map(
        self, batches: Iterable[Batch], levels: Sequence[str], patience: float | None = None
    ) -> Generator[tuple[Batch, Identified], None, None]:
        """Yield each batch with its outcome, in input order, reading only a bounded way ahead.

        With `patience`, an empty part is yielded each time that many seconds pass in waiting.
        """

        def submit(batch: Batch) -> Any:
            # Dask would look for tasks in every element of a list, but leaves bytes alone.
            task = pickle.dumps((batch.bare(0, len(batch)), tuple(levels)))
            try:
                return self._client.submit(dask_worker.identify, self._run, task, pure=False)
            except Exception as error:
                raise self._failure(error) from error

        # Dask cancels the tasks of the futures that are dropped if the consumer stops early.
        for batch, future in in_flight(batches, submit, lambda f: f.done(), self._count_threads):
            submissions = 1
            while True:
                try:
                    answer = future.result(patience or _RECOUNT_SECONDS)
                    break
                except CanonDBError:
                    raise
                except TimeoutError:
                    self._count_threads()
                    if patience:
                        yield batch.slice(0, 0), Identified.blank(len(levels), 0)
                except self._distributed.KilledWorker as error:
                    # Records run in child processes, so none of them can be the cause.
                    if submissions == _SUBMISSIONS:
                        raise WorkerError(f"The cluster's workers keep dying: {error}") from error
                    future, submissions = submit(batch), submissions + 1
                except Exception as error:
                    raise self._failure(error) from error
            identified, log_records = pickle.loads(answer)
            for fields in log_records:
                log_here(fields)
            yield batch, identified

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
            found = self._client.run(dask_worker.environment, self._run)
        except Exception as error:
            raise self._failure(error) from error
        for address, theirs in sorted(found.items()):
            dask_worker.check(address, theirs, self._run.environment)

    def _count_threads(self) -> int:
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

    def _failure(self, error: Exception) -> WorkerError:
        if self._client.status != "running" or isinstance(error, OSError | CancelledError):
            return WorkerError(
                "The connection to the Dask cluster was lost. Is its scheduler running?"
            )
        return WorkerError(
            f"The Dask cluster cannot do the work ({type(error).__name__}: {error}). "
            + _SAME_INSTALLATION
        )
