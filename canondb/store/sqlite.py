"""The SQLite backend."""

import hashlib
import os
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing, suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, ClassVar

from sqlalchemy import ClauseElement, Connection, NullPool, Table, create_engine
from sqlalchemy.dialects.sqlite import dialect

from canondb._kernel import rows
from canondb.errors import DatabaseError, ReadOnlyError
from canondb.files import NO_ROOM, Reservation, no_temporary_room
from canondb.store.backend import LOCK_SECONDS, Backend
from canondb.store.pool import lost_files
from canondb.store.session import Row, Session, Values

APPLICATION_ID = int.from_bytes(b"cndb")
MEMORY = ":memory:"

_Signature = list[tuple[int, int, int]]

#: SQLite lowers this to what it was built for, often 2 GB.
_MAPPED_BYTES = 1 << 40
_ROWS_PER_INSERT = 128
# SQLite does not answer Ctrl-C while it waits, and its waits grow; we wait in short turns.
_BUSY_SECONDS = 0.008
_NO_SPACE = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
_FAILED_WRITE = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE)
# Also for readers, since whoever closes last moves the log into the file. On macOS, a plain fsync
# leaves the data in the drive's cache.
_DURABLE = ("PRAGMA synchronous = FULL", "PRAGMA fullfsync = ON")
# The last only reads, which makes SQLite open the log now.
_READER_SETTINGS = (*_DURABLE, "PRAGMA query_only = ON", "PRAGMA schema_version")
# In this mode SQLite keeps the log's index in its own memory, and needs no -shm file.
_PRIVATE_INDEX = "PRAGMA locking_mode = EXCLUSIVE"
_WRITER_SETTINGS = (
    *_DURABLE,
    "PRAGMA cache_size = -32768",
    # Pages that many commits rewrite reach the main file once for each 32 MB of log.
    "PRAGMA wal_autocheckpoint = 8192",
    "PRAGMA journal_size_limit = 67108864",
)


@lru_cache(maxsize=256)
def _insert_sql(table: str, shared: tuple[str, ...], own: tuple[str, ...], count: int) -> str:
    """Return a statement that takes the values that all rows share, and then each row's own."""
    values = ",".join([f"({','.join('?' * len(own))})"] * count)
    source = (
        f"SELECT {'?,' * len(shared)}* FROM (VALUES {values})" if shared else f"VALUES {values}"
    )
    # OR FAIL spares SQLite a journal for each statement; any failure ends the transaction anyway.
    return f"INSERT OR FAIL INTO {table} ({','.join(shared + own)}) {source}"


class _Session(Session):
    dialect = dialect(paramstyle="named")
    buffers_digests = True
    #: Whether to map the file into memory for lookups, which spares a system call for each page.
    _to_map = True

    def probe(self, statement: ClauseElement, values: dict[str, Any]) -> list[Row]:
        # Not from the start: a scan gains little, and would count the whole file as its memory.
        if self._to_map:
            self.driver.execute(f"PRAGMA mmap_size = {_MAPPED_BYTES}").fetchall()
            self._to_map = False
        found: list[Row] = self._execute(statement, values).fetchall()
        return found

    def _insert(self, table: Table, count: int, columns: dict[str, Values]) -> None:
        shared = {name: each for name, each in columns.items() if isinstance(each, int)}
        ids = columns.get("id")
        numbered = isinstance(ids, range) and count > 1 and len(table.primary_key) == 1
        own = {
            name: each if isinstance(each, list) else list(each)
            for name, each in columns.items()
            if isinstance(each, list | range) and not (numbered and name == "id")
        }
        if not (numbered and isinstance(ids, range)):
            self._insert_rows(table, shared, own, 0, count)
            return
        # SQLite is quickest when it numbers the rows itself, going on from the highest id.
        self._insert_rows(table, shared | {"id": ids[0]}, own, 0, 1)
        self._insert_rows(table, shared, own, 1, count)
        if self.driver.execute("SELECT last_insert_rowid()").fetchone()[0] != ids[-1]:
            raise DatabaseError(
                f"The database is damaged: {table.name} has ids that were never given. "
                f"Run canondb verify on it."
            )

    def _insert_rows(
        self, table: Table, shared: dict[str, int], own: dict[str, list[Any]], start: int, stop: int
    ) -> None:
        head, columns = tuple(shared.values()), list(own.values())
        variables = self.driver.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER) - len(head)
        for count in (min(_ROWS_PER_INSERT, variables // len(own)), 8, 1):
            if starts := range(start, stop - count + 1, count):
                self.driver.executemany(
                    _insert_sql(table.name, tuple(shared), tuple(own), count),
                    map(partial(rows.parameters, head, columns, count=count), starts),
                )
                start = starts[-1] + count

    def has_index(self, name: str) -> bool:
        query = "SELECT 1 FROM sqlite_master WHERE type = 'index' AND name = ?"
        return bool(self.driver.execute(query, [name]).fetchall())

    def _list_literal(self, numbers: list[int]) -> str:
        return str(numbers)


class _FrozenSession(_Session):
    """Reads a file without locks, which is sound only while nobody writes to it."""

    # Without locks the file may shrink, and reading a mapping past its end kills the process.
    _to_map = False

    def __init__(self, connection: Connection, path: Path, signature: _Signature) -> None:
        self._path = path
        self._signature = signature
        super().__init__(connection)

    def is_stale(self) -> bool:
        return _sign(self._path) != self._signature


class _FrozenLogSession(_FrozenSession):
    """Reads a file and its log, past SQLite's own table of this process's locks."""

    _kept: ClassVar[list[Session]] = []

    def close(self) -> None:
        # Once there is a -shm file, other connections may hold locks, which closing would release.
        if os.path.exists(f"{self._path}-shm"):
            self._kept.append(self)
        else:
            super().close()


def _sign(path: Path) -> _Signature:
    """Return what changes whenever somebody writes to a database."""
    signature = []
    for file in (path, f"{path}-wal"):
        with suppress(OSError):
            if (status := os.stat(file)).st_size:
                signature.append((status.st_ino, status.st_size, status.st_mtime_ns))
    return signature


def _has_log(path: Path) -> bool:
    """Return whether the file's write-ahead log may hold something that the file does not."""
    try:
        return os.path.getsize(f"{path}-wal") > 0
    except OSError:
        return False


def _code(error: BaseException) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


class SQLiteBackend(Backend):
    """A database file in WAL mode: one writer at a time, and readers that never wait for it."""

    begin_read = "BEGIN"
    begin_write = "BEGIN IMMEDIATE"

    def __init__(self, path: str, create: bool, read_only: bool) -> None:
        self.location = path
        self._scratch = None
        if path == MEMORY:
            # A file, because SQLite's own in-memory databases cannot be read during a write.
            self._scratch = tempfile.TemporaryDirectory(prefix="canondb-")
            path = os.path.join(self._scratch.name, "memory.db")
        try:
            self.path = self._path = Path(os.path.realpath(os.path.expanduser(path)))
            self._check_file(create and not read_only)
            self._reservation = Reservation(self._path)
        except (OSError, ValueError) as error:
            why = getattr(error, "strerror", None) or error
            raise DatabaseError(f"{self.location} cannot be opened: {why}.") from None
        self._protected = not all(os.access(p, os.W_OK) for p in (self._path, self._path.parent))
        super().__init__(self.location, read_only or self._protected, sqlite3.Error)

    def _check_file(self, create: bool) -> None:
        """Refuse another program's file before SQLite has a chance to lock or recover it.

        Only SQLite ever opens the file: closing any other descriptor of it would release the
        locks of this process's other connections.
        """
        if not self._path.exists():
            if not create:
                raise DatabaseError(
                    f"There is no database at {self.location}. Check the path, or make one with "
                    f"canondb ingest."
                )
            if not self._path.parent.is_dir():
                raise DatabaseError(f"{self.location} cannot be made: its folder does not exist.")
        elif not self._path.is_file():
            kind = "a folder" if self._path.is_dir() else "not a regular file"
            raise DatabaseError(f"{self.location} is {kind}, so it cannot be a canondb database.")
        try:
            if not self._path.exists():
                self._open("mode=rwc").close()
            elif self._is_foreign():
                raise self._not_ours()
        except sqlite3.Error as error:
            # Read without locks, a file that is being written can look damaged.
            if _code(error) != sqlite3.SQLITE_CORRUPT:
                raise self._explain(error, writing=False) from None

    def _is_foreign(self) -> bool:
        # Ours gets its mark before it gets a log, so the order of these two looks matters.
        logged = _has_log(self._path)
        with closing(self._open("mode=ro&immutable=1")) as peek:
            (mark,) = peek.execute("PRAGMA application_id").fetchone()
            (pages,) = peek.execute("PRAGMA page_count").fetchone()
        if mark == 0 and pages == 0:
            # SQLite takes a file of one byte for an empty database.
            return self._path.stat().st_size == 1
        return bool(mark != APPLICATION_ID and (mark != 0 or pages > 1 or logged))

    def _not_ours(self) -> DatabaseError:
        return DatabaseError(
            f"{self.location} is not a canondb database, and was left as it is. "
            f"In a command, the database comes before any input file."
        )

    def _open(self, options: str) -> sqlite3.Connection:
        return sqlite3.connect(
            f"{self._path.as_uri()}?{options}",
            uri=True,
            timeout=_BUSY_SECONDS,
            isolation_level=None,
            check_same_thread=False,
        )

    def _connect(self, writing: bool) -> Session:
        if self._path in lost_files:
            raise DatabaseError(
                f"{self.location} cannot be used in this process, which was forked in the middle "
                f'of a transaction on it. Start the process with multiprocessing\'s "spawn" method.'
            )
        settings = _WRITER_SETTINGS if writing else _READER_SETTINGS
        signature = _sign(self._path)
        # Without write access SQLite cannot make the log files, or would leave ones behind that
        # the owner cannot use. On a full disk it cannot make them either.
        if not self._protected or _has_log(self._path):
            options = "mode=ro" if self._protected else "mode=rw"
            try:
                return _Session(self._prepare(options, settings))
            except sqlite3.Error as error:
                if _code(error) == sqlite3.SQLITE_CANTOPEN and self._log_lacks_index():
                    connection = self._prepare("mode=ro&vfs=unix-none", (_PRIVATE_INDEX, *settings))
                    return _FrozenLogSession(connection, self._path, signature)
                if writing or _code(error) not in _NO_SPACE or _has_log(self._path):
                    raise
        return _FrozenSession(self._prepare("mode=ro&immutable=1", settings), self._path, signature)

    def _log_lacks_index(self) -> bool:
        """Return whether a log was copied without its -shm file, to where none can be made."""
        return (
            os.name == "posix"
            and not os.access(self._path.parent, os.W_OK)
            and not os.path.exists(f"{self._path}-shm")
        )

    def _prepare(self, options: str, settings: tuple[str, ...]) -> Connection:
        driver = self._open(options)
        try:
            for setting in settings:
                driver.execute(setting).fetchall()
            engine = create_engine(
                "sqlite://", creator=lambda: driver, poolclass=NullPool, pool_reset_on_return=None
            )
            return engine.connect()
        except BaseException:
            driver.close()
            raise

    def _patience(self, error: BaseException) -> float:
        return LOCK_SECONDS if _code(error) in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_PROTOCOL) else 0

    def _pause(self, waited: float) -> None:
        # A busy writer leaves only short gaps, so backing off would mean never getting a turn.
        time.sleep(0.001)

    def _explain(self, error: BaseException, writing: bool) -> DatabaseError:
        where, code = self.location, _code(error)
        if code == sqlite3.SQLITE_NOTADB:
            return self._not_ours()
        if code == sqlite3.SQLITE_READONLY:
            return ReadOnlyError(f"{where} is read-only, so it only serves lookups ({error}).")
        if code == sqlite3.SQLITE_BUSY:
            return DatabaseError(f"{where} is locked by another process's transaction.")
        if code == sqlite3.SQLITE_CANTOPEN:
            return DatabaseError(
                f"{where} cannot be opened. Check its and its folder's permissions."
            )
        if code == sqlite3.SQLITE_CORRUPT:
            return DatabaseError(f"{where} is damaged ({error}). Restore it from a backup.")
        if code in _NO_SPACE and (folder := self._full_temporary_folder(error, writing)):
            return DatabaseError(no_temporary_room(error, folder))
        if code in _NO_SPACE:
            return DatabaseError(
                f"{where} cannot be {'written' if writing else 'read'}: its disk is full or "
                f"failing ({error}). All that was committed is safe. Free some space, then run "
                f"the same command again to resume."
            )
        return DatabaseError(f"SQLite failed on {where}: {error}.")

    def _full_temporary_folder(self, error: BaseException, writing: bool) -> str | None:
        """SQLite sorts in temporary files, and has one error for those and for the database."""
        if self._scratch is not None:
            return os.path.dirname(self._scratch.name)
        choices = *map(os.environ.get, ("SQLITE_TMPDIR", "TMPDIR")), "/var/tmp", "/tmp"
        folder = next((c for c in choices if c and os.access(c, os.W_OK)), None)
        if folder is None or getattr(error, "sqlite_errorcode", 0) not in _FAILED_WRITE:
            return None
        with suppress(OSError):
            apart = os.stat(folder).st_dev != self._path.stat().st_dev
            filled = apart and _code(error) == sqlite3.SQLITE_FULL
            if not writing or (filled and shutil.disk_usage(self._path).free >= NO_ROOM):
                return folder
        return None

    def table_names(self, session: Session) -> list[str]:
        query = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"
        return [name for (name,) in session.driver.execute(query)]

    def claim(self, session: Session) -> None:
        session.driver.execute(f"PRAGMA application_id = {APPLICATION_ID}")

    def identity(self, session: Session) -> str:
        _, inode = self._reservation.main or (0, 0)
        return hashlib.sha256(ascii((str(self._path), inode)).encode()).hexdigest()[:32]

    def tune(self) -> None:
        def logs(session: Session) -> bool:
            # Only a file in WAL mode is ever frozen for want of space.
            mode = session.driver.execute("PRAGMA journal_mode").fetchall()
            return mode == [("wal",)] or isinstance(session, _FrozenSession)

        def start_log(session: Session) -> None:
            session.driver.execute("PRAGMA journal_mode = WAL").fetchall()

        if not self.query(logs):
            self._run(self._writers, None, start_log)

    def damage(self) -> list[str]:
        def check(session: Session) -> list[str]:
            try:
                return [line for (line,) in session.driver.execute("PRAGMA integrity_check(20)")]
            except sqlite3.DatabaseError as error:
                if _code(error) != sqlite3.SQLITE_CORRUPT:
                    raise
                return [str(error)]

        return [f"The file is damaged: {line}" for line in self.query(check) if line != "ok"]

    def close(self) -> None:
        super().close()
        self._reservation.release()
        if self._scratch is not None:
            self._scratch.cleanup()
