"""Connections and transactions: what SQLite and PostgreSQL have in common."""

import logging
import time
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import ClassVar, TypeVar

from sqlalchemy.exc import DBAPIError

from canondb.errors import DatabaseError, ReadOnlyError
from canondb.store.pool import Pool
from canondb.store.session import Session

T = TypeVar("T")

MAX_READERS = 8
#: How long a writer waits for its turn.
LOCK_SECONDS = 600
_QUIET_SECONDS = 5

logger = logging.getLogger("canondb.store")


class Backend(ABC):
    """Runs units of work in transactions, again if the fault that stopped one may pass.

    A unit of work may therefore run more than once, and must have no effect outside the database.
    """

    begin_read: ClassVar[str]
    begin_write: ClassVar[str]
    #: Whether a commit can succeed although its caller sees an error.
    commits_in_doubt: ClassVar[bool] = False
    #: Whether another process does the work of a transaction, while this one only waits.
    is_remote: ClassVar[bool] = False
    #: The file that holds the database, if it is one.
    path: Path | None = None

    def __init__(self, location: str, read_only: bool, driver_error: type[Exception]) -> None:
        self.location = location
        self.read_only = read_only
        self._errors = (driver_error, DBAPIError)
        self._readers = Pool(MAX_READERS, self.path)
        self._writers = Pool(1, self.path)
        self._closed = False
        # Also for a database that is never closed, SQLite's log must end up in the main file.
        for pool in (self._readers, self._writers):
            weakref.finalize(self, pool.close_idle)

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

    @abstractmethod
    def identity(self, session: Session) -> str:
        """Return a digest that tells this database from others, under any of its names."""

    def tune(self) -> None:  # noqa: B027
        """Make the lasting settings, which no transaction may hold, and which a copy may lack."""

    def damage(self) -> list[str]:
        """Return the faults that the backend finds in its own storage."""
        return []

    def query(self, work: Callable[[Session], T]) -> T:
        """Run work that needs no transaction, such as a single statement."""
        return self._run(self._readers, None, work)

    def read(self, work: Callable[[Session], T]) -> T:
        """Run `work` on one snapshot of the database."""
        return self._run(self._readers, self.begin_read, work)

    @contextmanager
    def snapshot(self) -> Iterator[Session]:
        """Do `read` for work that cannot be repeated, so that any fault ends it."""
        pool, session, failure = self._readers, None, None
        pool.await_turn()
        try:
            session = self._take(pool)
            session.driver.execute(self.begin_read)
            yield session
        except self._errors as wrapped:
            failure = self._explain(getattr(wrapped, "orig", None) or wrapped, writing=False)
        finally:
            if session is not None:
                pool.discard(session)
            pool.end_turn()
        if failure is not None:
            raise failure

    def write(self, work: Callable[[Session], T]) -> T:
        """Run `work` in a transaction, and commit it."""
        self.require_writable()
        return self._run(self._writers, self.begin_write, work)

    def require_writable(self) -> None:
        if self.read_only:
            raise ReadOnlyError(f"{self.location} is read-only, so it only serves lookups.")

    def _run(self, pool: Pool, begin: str | None, work: Callable[[Session], T]) -> T:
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

    def _attempt(self, pool: Pool, begin: str | None, work: Callable[[Session], T]) -> T:
        session, reusable = None, False
        pool.await_turn()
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
                session.screen = None
                with suppress(*self._errors):
                    session.driver.rollback()
                    reusable = True
            raise
        finally:
            # Only a connection that is known to be outside a transaction is used again.
            if session is not None:
                (pool.idle.append if reusable else pool.discard)(session)
            pool.end_turn()
            if self._closed:
                pool.close_idle()

    def _take(self, pool: Pool) -> Session:
        if self._closed:
            raise DatabaseError(f"{self.location} is closed. Call connect to open it again.")
        try:
            while (session := pool.idle.pop()).is_stale():
                pool.discard(session)
            return session
        except IndexError:
            pass
        session = self._connect(pool is self._writers)
        pool.open.add(session)
        return session

    def close(self) -> None:
        self._closed = True
        self._readers.close_idle()
        self._writers.close_idle()
