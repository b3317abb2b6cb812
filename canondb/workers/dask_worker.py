"""What runs on the workers of a Dask cluster.

Dask cannot stop a task that hangs, and a crash would take its worker down. So each worker hosts a
WorkerPool with a process for each of its threads, and records fare exactly as in a local run.
"""

import pickle
import threading
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import canondb
from canondb.errors import WorkerError
from canondb.workers.logs import LogTarget
from canondb.workers.pool import WorkerPool
from canondb.workers.work import Work

#: A client that is killed cannot release its pools, so they end after this long without a task.
_IDLE_SECONDS = 30.0


@dataclass(frozen=True)
class Run:
    """What all tasks of one job share."""

    id: str
    environment: str
    work: Work
    log_levels: dict[str, int]


class _Host:
    """The pool that one Dask worker keeps for one run."""

    def __init__(self, run: Run, threads: int) -> None:
        self.log_records: deque[dict[str, Any]] = deque()
        target = LogTarget(lambda: run.log_levels, self.log_records.append)
        self.pool = WorkerPool(threads, run.work, target)
        self.tasks = 0
        self.timer: threading.Timer | None = None
        self._kept: dict[Hashable, Any] = {}

    def keep(self, key: Hashable, value: Any) -> None:
        """Hold something that has a `close`, in case a later task of the run comes here."""
        self._kept[key] = value

    def take_back(self, key: Hashable) -> Any:
        return self._kept.pop(key, None)

    def close(self) -> None:
        self.pool.close()
        while self._kept:
            self._kept.popitem()[1].close()

    def drain_logs(self) -> list[dict[str, Any]]:
        with _lock:
            return [self.log_records.popleft() for _ in range(len(self.log_records))]


_lock = threading.Lock()
_hosts: dict[tuple[str, str], _Host] = {}
#: The latest runs that are over. A task of theirs that was already on its way starts no new pool.
_released: deque[str] = deque(maxlen=64)


def environment(run: Run) -> str:
    """Describe the installation of this worker."""
    return describe(run.work)


def describe(work: Work) -> str:
    return f"canondb {canondb.__version__} with {work.environment()}"


def check(address: str, theirs: str, ours: str) -> None:
    """Refuse a worker whose keys could differ from the client's."""
    if theirs != ours:
        raise WorkerError(
            f"The Dask worker {address} has {theirs}, but the "
            f"client has {ours}, so their keys could differ. "
            "Install the same canondb and RDKit on both, or stop that worker."
        )


def call(run: Run, function: Callable[..., Any], *arguments: Any) -> Any:
    """Do one task of a run, unless this worker is unfit. It may have joined late."""
    check(_worker().address, environment(run), run.environment)
    return function(*arguments)


def _worker() -> Any:
    from distributed import get_worker

    return get_worker()


def announce(run: Run, message: Any) -> None:
    """Send a few numbers to the client at once, whatever becomes of the task's result."""
    _worker().log_event(run.id, message)


@contextmanager
def hosted(run: Run) -> Iterator[_Host]:
    """Yield what this worker keeps for a run."""
    worker = _worker()
    key = (run.id, worker.address)
    with _lock:
        if run.id in _released:
            raise WorkerError("The job that this task belongs to is over.")
        host = _hosts[key] = _hosts.get(key) or _Host(run, worker.state.nthreads)
        host.tasks += 1
        if host.timer:
            host.timer.cancel()
    try:
        yield host
    finally:
        with _lock:
            host.tasks -= 1
            if not host.tasks and key in _hosts:
                host.timer = threading.Timer(_IDLE_SECONDS, _close, (key, True))
                host.timer.daemon = True
                host.timer.start()


def identify(run: Run, task: bytes) -> bytes:
    """Return a batch's outcome, and the log records that have gathered, as a pickle."""
    with hosted(run) as host:
        identified = host.pool.submit(*pickle.loads(task)).result()
    return pickle.dumps((identified, host.drain_logs()))


def release(run_id: str) -> None:
    """End the processes that this worker keeps for a run."""
    with _lock:
        _released.append(run_id)
        keys = [key for key in _hosts if key[0] == run_id]
    for key in keys:
        _close(key, only_if_idle=False)


def _close(key: tuple[str, str], only_if_idle: bool) -> None:
    with _lock:
        host = _hosts.get(key)
        if host is None or (only_if_idle and host.tasks):
            return
        del _hosts[key]
        if host.timer:
            host.timer.cancel()
    host.close()
