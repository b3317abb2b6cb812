"""A pool of connections, and what becomes of it when the process forks.

SQLite keeps a table of the locks that a process holds on each file. A child inherits the table
but not the locks, so it would wait for a writer that it does not have, or read without a lock.
A fork therefore waits until no connection to a file is in use, and closes them all.
"""

import os
import threading
import time
import weakref
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue

from canondb.store.session import Session

#: How long a fork waits for the transactions of other threads.
FORK_SECONDS = 30.0

#: The files that this process cannot use, because it was forked during a transaction on them.
lost_files: set[Path] = set()


class Pool:
    """At most `size` connections, of which the one used last is used next."""

    def __init__(self, size: int, file: Path | None) -> None:
        self._size = size
        self._file = file
        self._reset()
        with _registry_lock:
            _pools.add(self)

    def _reset(self) -> None:
        self.idle: list[Session] = []
        self.open: set[Session] = set()
        self._gate = threading.RLock()
        self._withheld = 0
        self._turns: SimpleQueue[None] = SimpleQueue()
        for _ in range(self._size):
            self._turns.put(None)

    def await_turn(self) -> None:
        """Wait until the caller may take a connection."""
        # Without the gate, a busy thread could take each free turn before a fork gets it.
        with self._gate:
            pass
        self._turns.get()

    def end_turn(self) -> None:
        self._turns.put(None)

    def discard(self, session: Session) -> None:
        with suppress(Exception):
            session.close()
        self.open.discard(session)

    def close_idle(self) -> None:
        with self._gate, suppress(IndexError):
            while True:
                self.discard(self.idle.pop())

    def _pause(self, deadline: float) -> None:
        self._gate.acquire()
        with suppress(Empty):
            while self._file is not None and self._withheld < self._size:
                self._turns.get(timeout=max(0, deadline - time.monotonic()))
                self._withheld += 1
        self.close_idle()

    def _resume(self) -> None:
        while self._withheld:
            self._withheld -= 1
            self.end_turn()
        # Ctrl-C may have stopped the pause before it reached this pool.
        with suppress(RuntimeError):
            self._gate.release()

    def _disown(self) -> None:
        """In a forked child, neither use nor close the parent's connections."""
        if self._file is not None and (self.open or self._withheld < self._size):
            lost_files.add(self._file)
        for session in self.open:
            session.disown()
        _inherited.extend(self.open)
        self._reset()


_pools: weakref.WeakSet[Pool] = weakref.WeakSet()
_registry_lock = threading.RLock()
_inherited: list[Session] = []


def _before_fork() -> None:
    _registry_lock.acquire()
    deadline = time.monotonic() + FORK_SECONDS
    # Writers come first, since one may need a reader's turn to finish.
    for pool in sorted(_pools, key=lambda pool: pool._size):
        pool._pause(deadline)


def _in_parent() -> None:
    for pool in _pools:
        pool._resume()
    _registry_lock.release()


def _in_child() -> None:
    global _registry_lock
    _registry_lock = threading.RLock()
    for pool in _pools:
        pool._disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_in_parent, after_in_child=_in_child)
