"""Several server processes, which accept connections from one socket."""

import logging
import multiprocessing
import os
import signal
import socket
import time
from collections.abc import Callable
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

from canondb.errors import CanonDBError
from canondb.files import temporary_folder
from canondb.server import metrics
from canondb.workers.processes import describe_exit

log = logging.getLogger(__name__)

_STOPS = (signal.SIGINT, signal.SIGTERM)
#: A process that cannot start, because the database is down, must not be forked without a pause.
_RESTART_SECONDS = 1.0


def supervise(
    count: int, serve: Callable[[], None], listener: socket.socket, ready: Callable[[], object]
) -> None:
    """Keep `count` forks of this process in `serve`, and pass SIGTERM and Ctrl-C on to them.

    This process must have no threads and no open database.
    """
    children: dict[int, BaseProcess] = {}
    stopping = False

    def stop(number: int, _: object) -> None:
        nonlocal stopping
        stopping = True
        listener.close()
        for child in children.values():
            if child.pid and child.is_alive():
                os.kill(child.pid, number)

    for number in _STOPS:
        signal.signal(number, stop)
    with temporary_folder() as folder:
        metrics.share_through(folder)
        ready()
        while children or not stopping:
            # A signal must find each child in `children`, and never run `stop` in a child.
            signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
            while len(children) < count and not stopping:
                child = multiprocessing.get_context("fork").Process(target=_child, args=(serve,))
                child.start()
                children[child.sentinel] = child
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)
            ended = wait(list(children)) if children else []
            for sentinel in [each for each in children if each in ended]:
                lost = children.pop(sentinel)
                lost.join()
                metrics.forget(lost.pid or 0)
                if not stopping:
                    fate = describe_exit(lost.exitcode)
                    log.warning("A server process %s. Another takes its place.", fate)
                    time.sleep(_RESTART_SECONDS)


def _child(serve: Callable[[], None]) -> None:
    os.setpgid(0, 0)  # Or else one Ctrl-C would arrive twice, and count as two.
    for number in _STOPS:
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)
    try:
        serve()
    except CanonDBError as error:
        log.error("%s", error)
        raise SystemExit(2) from None
