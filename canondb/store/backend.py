"""Connections and transactions: what SQLite and PostgreSQL have in common."""

import logging
import os
import threading
import time
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import ClassVar, TypeVar

from sqlalchemy.exc import DBAPIError

from canondb.errors import DatabaseError, ReadOnlyError
from canondb.store.session import Session

T = TypeVar("T")

MAX_READERS = 8
#: How long a writer waits for its turn.
LOCK_SECONDS = 600
_QUIET_SECONDS = 5

logger = logging.getLogger("canondb.store")


class _Pool:
    """At most `size` connections, of which the one used last is used next."""

    def __init__(self, size: int) -> None:
        self._size = size
        self.reset()

    def reset(self) -> None:
        self.idle: list[Session] = []
        self.open: set[Session] = set()
        self.turns: SimpleQueue[None] = SimpleQueue()
        for _ in range(self._size):
            self.turns.put(None)

    def discard(self, session: Session) -> None:
        self.open.discard(session)
        with suppress(Exception):
            session.close()

    def close_idle(self) -> None:
        with suppress(IndexError):
            while True:
                self.discard(self.idle.pop())


class Backend(ABC):
    """Runs units of work in transactions, again if the fault that stopped one may pass.

    A unit of work may therefore run more than once, and must have no effect outside the database.
    """

    begin_read: ClassVar[str]
    begin_write: ClassVar[str]
    #: Whether a commit can succeed although its caller sees an error.
    commits_in_doubt: ClassVar[bool] = False
    #: The file that holds the database, if it is one.
    path: Path | None = None

    def __init__(self, location: str, read_only: bool, driver_error: type[Exception]) -> None:
        self.location = location
        self.read_only = read_only
        self._errors = (driver_error, DBAPIError)
        self._readers = _Pool(MAX_READERS)
        self._writers = _Pool(1)
        self._closed = False
        # Also for a database that is never closed, SQLite's log must end up in the main file.
        for pool in (self._readers, self._writers):
            weakref.finalize(self, pool.close_idle)
        with _registry_lock:
            _backends.add(self)

    @abstractmethod
    def _connect(self, writing: bool) -> Session:
        """Open a connection."""

    @abstractmethod
    def _patience(self, error: BaseException) -> float:
        """Return for how many seconds work that meets this driver's error is tried again."""

    @abstractmethod
    def _explain(self, error: BaseException, writing: bool) -> DatabaseError:
        """Return the error that users see for a driver's error."""

    @abstractmethod
    def table_names(self, session: Session) -> list[str]:
        """Return the tables that the database holds, ours or not."""

    @abstractmethod
    def claim(self, session: Session) -> None:
        """In a write transaction that may create the schema, shut out others that would."""

    def tune(self) -> None:  # noqa: B027
        """Make the lasting settings of a new database, which no transaction may hold."""

    def damage(self) -> list[str]:
        """Return the faults that the backend finds in its own storage."""
        return []

    def query(self, work: Callable[[Session], T]) -> T:
        """Run work that needs no transaction, such as a single statement."""
        return self._run(self._readers, None, work)

    def read(self, work: Callable[[Session], T]) -> T:
        """Run `work` on one snapshot of the database."""
        return self._run(self._readers, self.begin_read, work)

    def write(self, work: Callable[[Session], T]) -> T:
        """Run `work` in a transaction, and commit it."""
        self.require_writable()
        return self._run(self._writers, self.begin_write, work)

    def require_writable(self) -> None:
        if self.read_only:
            raise ReadOnlyError(f"{self.location} is read-only, so it only serves lookups.")

    def _run(self, pool: _Pool, begin: str | None, work: Callable[[Session], T]) -> T:
        first_failure = None
        announced = False
        while True:
            try:
                return self._attempt(pool, begin, work)
            except self._errors as wrapped:
                error = getattr(wrapped, "orig", None) or wrapped
                patience = self._patience(error)
                explained = self._explain(error, pool is self._writers)
            # Outside the handler, so that no traceback shows the driver's own words.
            if first_failure is None:
                first_failure = time.monotonic()
            waited = time.monotonic() - first_failure
            if waited >= patience:
                raise explained
            if waited > _QUIET_SECONDS and not announced:
                logger.warning("%s Still trying, for up to %d seconds.", explained, patience)
                announced = True
            self._pause(waited)

    def _pause(self, waited: float) -> None:
        time.sleep(min(0.5, 0.01 + waited / 4))

    def _attempt(self, pool: _Pool, begin: str | None, work: Callable[[Session], T]) -> T:
        session, reusable = None, False
        pool.turns.get()
        try:
            session = self._take(pool)
            if begin is not None:
                session.driver.execute(begin)
            result = work(session)
            if begin is not None:
                session.driver.commit()
            reusable = True
            return result
        except BaseException:
            if session is not None:
                with suppress(*self._errors):
                    session.driver.rollback()
                    reusable = True
            raise
        finally:
            # Only a connection that is known to be outside a transaction is used again.
            if session is not None:
                (pool.idle.append if reusable else pool.discard)(session)
            pool.turns.put(None)
            if self._closed:
                pool.close_idle()

    def _take(self, pool: _Pool) -> Session:
        if self._closed:
            raise DatabaseError(f"{self.location} is closed. Call connect to open it again.")
        with suppress(IndexError):
            while (session := pool.idle.pop()).is_stale():
                pool.discard(session)
            return session
        session = self._connect(pool is self._writers)
        pool.open.add(session)
        return session

    def close(self) -> None:
        self._closed = True
        self._close_idle()

    def _close_idle(self) -> None:
        self._readers.close_idle()
        self._writers.close_idle()

    def _disown(self) -> None:
        """In a forked child, neither use nor close the parent's connections."""
        _inherited.extend(self._readers.open | self._writers.open)
        self._readers.reset()
        self._writers.reset()


_backends: weakref.WeakSet[Backend] = weakref.WeakSet()
_registry_lock = threading.RLock()
_inherited: list[Session] = []


def _before_fork() -> None:
    # A child that held a copy of a connection would keep its locks alive, or, in SQLite, believe
    # that it holds locks which it does not.
    _registry_lock.acquire()
    for backend in _backends:
        backend._close_idle()


def _in_child() -> None:
    global _registry_lock
    _registry_lock = threading.RLock()
    for backend in _backends:
        backend._disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork,
        after_in_parent=lambda: _registry_lock.release(),
        after_in_child=_in_child,
    )
