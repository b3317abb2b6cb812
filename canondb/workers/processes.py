"""The application's side of a pool's processes: starting, stopping and hearing them."""

import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any, NamedTuple

from canondb.errors import WorkerError
from canondb.workers.channel import Channel
from canondb.workers.logs import LogTarget
from canondb.workers.work import Work

# The supervisor gets the application's import path, so that it finds the same canondb. It turns
# the collector back on after its imports.
_BOOT = (
    "import gc, sys; gc.disable(); sys.path[:] = sys.argv[4:]; "
    "from canondb.workers.supervisor import main; main(*map(int, sys.argv[1:4]))"
)
#: Importing large libraries from a cold network file system can be this slow.
_START_SECONDS = 120.0
_ANSWER_SECONDS = 15.0
_EXIT_SECONDS = 3.0
_START_TRIES = 10


def describe_exit(code: int | None) -> str:
    """Say how a process ended.

    >>> describe_exit(-11)
    'was ended by SIGSEGV'
    """
    if code is None:
        return "was lost"
    if code >= 0:
        return f"exited with status {code}"
    try:
        return f"was ended by {signal.Signals(-code).name}"
    except ValueError:
        return f"was ended by signal {-code}"


class _Supervisor:
    """One run of canondb.workers.supervisor."""

    def __init__(self, work: Work, target: LogTarget) -> None:
        self._name = work.name
        self._deliver = target.deliver
        control, far_control = socket.socketpair()
        logs, far_logs = socket.socketpair()
        self._control, self._logs = Channel(control), Channel(logs)
        with far_control, far_logs:
            shared = (far_control.fileno(), far_logs.fileno())
            arguments = [*map(str, (*shared, os.getpid())), *map(str, sys.path)]
            try:
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _BOOT, *arguments],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    pass_fds=shared,
                    # Ctrl-C is for the application to handle, and must not reach the workers.
                    process_group=0,
                    # numpy would otherwise start a spinning thread for every core.
                    env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                )
            except OSError as error:
                control.close()
                logs.close()
                raise WorkerError(f"Cannot start worker processes: {error}") from error
        self._ready = False
        self._listener = threading.Thread(target=self._listen, name="canondb-logs", daemon=True)
        self._listener.start()
        with suppress(OSError):  # A supervisor that is dead already shows in `ask`.
            self._control.set_timeout(_START_SECONDS)
            self._control.send(work)

    def ask(self, request: tuple[str, object], sock: socket.socket | None = None) -> Any:
        """Return the answer to a request. OSError means that the supervisor is of no more use."""
        if not self._ready:
            name = self._control.receive()
            self._control.set_timeout(_ANSWER_SECONDS)
            self._ready = True
            if name != self._name:
                raise WorkerError(
                    f"The workers compute {name} keys, but this process uses {self._name}. "
                    "If canondb was upgraded while it ran, start it again."
                )
        self._control.send(request)
        if sock is not None:
            self._control.send_socket(sock)
        return self._control.receive()

    def hang_up(self) -> None:
        self._control.hang_up()

    def stop(self) -> int:
        """End the supervisor and its workers, deliver their last logs, and return its exit code."""
        self.hang_up()
        if self._ready:
            # The log channel closes when the supervisor exits. Unlike wait(), join() does not poll.
            self._listener.join(_EXIT_SECONDS)
        # Until it is reaped, the supervisor's id cannot belong to any other process group.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        code = self._process.wait()
        self._logs.hang_up()
        self._control.close()
        return code

    def _listen(self) -> None:
        with suppress(OSError):
            while True:
                fields = self._logs.receive()
                # If a faulty handler ended this thread, the workers' logs would pile up for ever.
                with suppress(Exception):
                    self._deliver(fields)
        self._logs.close()


class Worker(NamedTuple):
    """A worker process, and the channel that carries its tasks and results."""

    pid: int
    channel: Channel
    supervisor: _Supervisor


class Processes:
    """Starts and stops workers for any thread, and replaces the supervisor if that dies."""

    def __init__(self, work: Work, logs: LogTarget) -> None:
        self._work = work
        self._logs = logs
        self._lock = threading.Lock()
        self._closed = False
        self._workers: set[Worker] = set()
        self._supervisor: _Supervisor | None = _Supervisor(work, logs)

    def start(self) -> Worker:
        """Return a new worker."""
        log_levels = self._logs.levels()
        with self._lock:
            for _ in range(_START_TRIES):
                if self._closed:
                    raise WorkerError("The worker pool is closed.")
                supervisor = self._supervisor or _Supervisor(self._work, self._logs)
                self._supervisor = supervisor
                near, far = socket.socketpair()
                try:
                    with far:
                        pid = supervisor.ask(("start", log_levels), far)
                except WorkerError:
                    near.close()
                    self._stop_supervisor()
                    raise
                except OSError:
                    near.close()
                    code = self._stop_supervisor()
                    if code is not None and code > 0:
                        break  # A Python error, which another try would only repeat.
                else:
                    worker = Worker(pid, Channel(near), supervisor)
                    self._workers.add(worker)
                    return worker
        raise WorkerError(
            f"Cannot start worker processes: their supervisor {describe_exit(code)}. Its "
            "error, if any, went to stderr. Ask for 0 workers to do the work in this process."
        )

    def stop(self, worker: Worker) -> int | None:
        """Kill a worker if it still runs. Return its exit code, or None if that is not known."""
        with self._lock:
            self._workers.discard(worker)
            worker.channel.close()
            if self._closed or worker.supervisor is not self._supervisor:
                return None
            try:
                code: int | None = worker.supervisor.ask(("stop", worker.pid))
            except OSError:
                self._stop_supervisor()
                return None
            return code

    def close(self) -> None:
        """End every process. Threads that wait for a worker get a ConnectionError."""
        self._closed = True
        if supervisor := self._supervisor:
            supervisor.hang_up()  # Wakes a thread that holds the lock while it waits for an answer.
        with self._lock:
            for worker in self._workers:
                worker.channel.hang_up()
            self._stop_supervisor()

    def _stop_supervisor(self) -> int | None:
        supervisor, self._supervisor = self._supervisor, None
        return supervisor.stop() if supervisor else None
