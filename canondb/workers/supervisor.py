"""The process that forks a pool's workers, and the workers' own loop.

Forking the application would be unsafe if it has threads, and multiprocessing's other start
methods run its main module again, which needs a `__main__` guard. So a pool starts this module in
a fresh interpreter. It loads what the work needs, forks a worker in milliseconds whenever it is
asked, and kills them all when the application ends, however that happens.

multiprocessing-logging needs fork, so its handlers live here, and pass on what they receive.
"""

import ctypes
import gc
import logging
import multiprocessing
import os
import signal
import socket
import sys
import time
import traceback
import warnings
from contextlib import suppress
from multiprocessing.connection import wait
from typing import NoReturn

from multiprocessing_logging import MultiProcessingHandler

from canondb.errors import CanonDBError, WorkerError
from canondb.workers.channel import Channel
from canondb.workers.work import Work

_PR_SET_PDEATHSIG = 1
#: How long idle workers get to deliver their last log records.
_EXIT_SECONDS = 0.25


class _Relay(logging.Handler):
    """Passes log records on to the application, from the receiving thread of any worker."""

    def __init__(self, channel: Channel) -> None:
        super().__init__()
        self.channel = channel

    def emit(self, record: logging.LogRecord) -> None:
        assert self.lock is not None
        with self.lock, suppress(OSError):
            self.channel.send(vars(record))


class _Worker:
    """A forked worker with a log queue of its own: one that dies in mid-record jams no other."""

    def __init__(self, control: Channel, relay: _Relay, log_levels: dict[str, int]) -> None:
        self.handler = MultiProcessingHandler("worker-log", relay)
        with control.receive_socket() as sock:
            self.process = multiprocessing.Process(
                target=_work,
                args=(sock, (control, relay.channel), self.handler, log_levels, os.getpid()),
                name="canondb-worker",
            )
            self.process.start()
        # The worker now holds the only writing end, so its death ends the handler's thread at once,
        # even in mid-record. Otherwise closing the handler would wait for up to five seconds.
        self.handler.queue._writer.close()

    def stop(self) -> int | None:
        """Kill the worker if it still runs, deliver its logs, and return its exit code."""
        self.process.kill()
        self.process.join()
        code = self.process.exitcode
        self.process.close()
        self.handler.close()
        return code


def main(control_fd: int, log_fd: int, application: int) -> NoReturn:
    """Serve the pool of the process `application` until it hangs up or dies."""
    control = Channel(socket.socket(fileno=control_fd))
    relay = _Relay(Channel(socket.socket(fileno=log_fd)))
    multiprocessing.set_start_method("fork")
    # The only threads here are the log receivers, whose locks no worker touches.
    warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
    workers: dict[int | None, _Worker] = {}
    with suppress(ConnectionError):
        work: Work = control.receive()
        work.prepare()
        gc.freeze()
        gc.enable()
        control.send(work.name)
        # A fork of the application could keep the channel open after the application's death.
        while os.getppid() == application:
            if not wait([control.fileno()], timeout=0.5):
                continue
            match control.receive():
                case "start", log_levels:
                    worker = _Worker(control, relay, log_levels)
                    workers[worker.process.pid] = worker
                    control.send(worker.process.pid)
                case "stop", pid:
                    control.send(workers.pop(pid).stop())
    deadline = time.monotonic() + _EXIT_SECONDS
    for worker in workers.values():
        worker.process.join(max(0.0, deadline - time.monotonic()))
        worker.stop()
    os._exit(0)  # The application is waiting, and there is nothing left to clean up.


def _work(
    sock: socket.socket,
    inherited: tuple[Channel, ...],
    handler: logging.Handler,
    log_levels: dict[str, int],
    supervisor: int,
) -> None:
    for channel in inherited:
        channel.close()
    _die_with(supervisor)
    _log_to(handler, log_levels)
    channel = Channel(sock)
    with suppress(ConnectionError):
        while True:
            work, batch, levels = channel.receive()
            try:
                answer: object = work(batch, levels)
            except CanonDBError as error:
                answer = error
            except Exception:
                answer = WorkerError(f"A worker failed:\n{traceback.format_exc()}")
            channel.send(answer)


def _die_with(supervisor: int) -> None:
    """Have the system kill this worker with its supervisor, even if it is stuck in native code."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != supervisor:
        os._exit(1)


def _log_to(handler: logging.Handler, log_levels: dict[str, int]) -> None:
    logging.captureWarnings(True)
    for name, level in log_levels.items():
        logger = logging.getLogger(name)
        logger.handlers.clear()
        logger.propagate = True
        logger.setLevel(level)
    logging.getLogger().addHandler(handler)
