"""The one place where canondb opens a file, other than through SQLite.

POSIX ties a lock to the process and the file, so closing any descriptor of an open database, its
log or its index drops SQLite's locks. Another process then takes itself for the last user and
deletes the log, with every later commit. So such a file is recognized before it is opened.
"""

import errno
import io
import os
import stat
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, TYPE_CHECKING, Self

from canondb.errors import FormatError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, StrPath

#: A disk with fewer free bytes than this is the one that a write has filled.
NO_ROOM = 2**20

_COMPANIONS = ("-wal", "-shm", "-journal")
_SQLITE_MAGIC = b"SQLite format 3\0"
_FLAGS = {
    "rb": os.O_RDONLY,
    "wb": os.O_WRONLY | os.O_CREAT | os.O_TRUNC,
    "x+b": os.O_RDWR | os.O_CREAT | os.O_EXCL,
}

#: A regular file's device and inode, which are the same under all its names.
Identity = tuple[int, int]


def identity(where: "StrPath | int") -> Identity | None:
    """Return what identifies the regular file at a path or descriptor, if there is one."""
    try:
        status = os.stat(where)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


class Reservation:
    """Keeps `open_file` away from a SQLite database's files, until it is released or collected."""

    #: How many there have ever been.
    made = 0

    def __init__(self, path: "StrPath") -> None:
        self._path = os.path.realpath(os.path.expanduser(path))
        #: Still tells the file after it is renamed.
        self.main = identity(self._path)
        #: Descriptors that were opened just before the database was, and so must not be closed yet.
        self._parked: list[int] = []
        with _changing:
            Reservation.made += 1
            _reservations.append(weakref.ref(self, _reservations.remove))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    def release(self) -> None:
        self._path, self.main = "", None
        while self._parked:
            _close(self._parked.pop())

    def covers(self, file: Identity) -> bool:
        # The companions come and go, and their inodes are used again, so they are looked up anew.
        return bool(self._path) and (
            file == self.main
            or any(file == identity(self._path + suffix) for suffix in ("", *_COMPANIONS))
        )


_reservations: list[weakref.ref[Reservation]] = []
_changing = threading.RLock()


def _holder(file: Identity | None) -> Reservation | None:
    for reference in _reservations.copy():
        if file and (reservation := reference()) and reservation.covers(file):
            return reservation
    return None


def _main_file(path: str) -> str:
    return path.rpartition("-")[0] if path.endswith(_COMPANIONS) else path


def is_reserved(path: "StrPath") -> bool:
    """Tell whether `path` is a file of a database that this process has open, or its name."""
    name = os.fspath(path)
    if not _reservations:
        return False
    with suppress(OSError, ValueError):
        # A file with only this name is a companion only if the name says so.
        status = os.lstat(name)
        alone = stat.S_ISREG(status.st_mode) and status.st_nlink == 1
        if alone and not name.lower().endswith(_COMPANIONS):
            file = status.st_dev, status.st_ino
            return any((each := ref()) and each.main == file for ref in _reservations.copy())
    return any(_holder(identity(each)) for each in {name, _main_file(name)})


def is_database(path: "StrPath") -> bool:
    """Tell whether `path` is any SQLite database, or a companion of one."""
    main = _main_file(os.path.realpath(path))
    # One with a log is not looked into: the application may have opened it without canondb.
    if is_reserved(path) or (identity(main) and os.path.exists(f"{main}-wal")):
        return True
    with suppress(OSError):
        if identity(main):
            with open_file(main) as file:
                return file.read(len(_SQLITE_MAGIC)) == _SQLITE_MAGIC
    return False


def _close(descriptor: int, checked_at: int = -1) -> None:
    # Another thread may have connected to this very file since it was opened.
    with _changing:
        if checked_at != Reservation.made and (holder := _holder(identity(descriptor))):
            holder._parked.append(descriptor)
        else:
            os.close(descriptor)


class _File(io.FileIO):
    """Leaves the closing of its descriptor to `_close`."""

    checked_at = -1

    def close(self) -> None:
        if not self.closed:
            descriptor = self.fileno()
            super().close()
            _close(descriptor, self.checked_at)


def open_file(path: "StrPath", mode: str = "rb") -> IO[bytes]:
    """Open a file as "rb", "wb" or "x+b". One of an open database raises OSError."""
    checked_at = Reservation.made
    if is_reserved(path):
        raise OSError(errno.EBUSY, "it belongs to an open database", os.fspath(path))
    descriptor = os.open(path, _FLAGS[mode] | getattr(os, "O_BINARY", 0), 0o666)
    try:
        raw = _File(descriptor, mode, closefd=False)
    except OSError:
        os.close(descriptor)
        raise
    raw.checked_at = checked_at
    if "+" in mode:
        return io.BufferedRandom(raw)
    return io.BufferedReader(raw) if "r" in mode else io.BufferedWriter(raw)


def nameless_file(folder: "StrPath") -> IO[bytes] | None:
    """Return a new file in `folder` that can get a name later, where the system has such files."""
    try:
        return open(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "r+b")
    except (AttributeError, OSError):
        return None


def no_temporary_room(cause: object, folder: str | None = None) -> str:
    """Return the message for a temporary file that cannot be written."""
    import tempfile

    with suppress(OSError):
        folder = folder or tempfile.gettempdir()
    return (
        f"The temporary folder{f' {folder}' if folder else ''} is full or cannot be written "
        f"({getattr(cause, 'strerror', None) or cause}). Free some space there, or set TMPDIR to "
        "a folder with more room."
    )


class _Temporary(io.FileIO):
    def write(self, data: "ReadableBuffer", /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            raise FormatError(no_temporary_room(error)) from error


def temporary_file() -> IO[bytes]:
    """Return a file that not even a kill leaves behind. Its errors name the temporary folder."""
    import tempfile

    try:
        with tempfile.TemporaryFile(buffering=0) as file:
            return io.BufferedRandom(_Temporary(os.dup(file.fileno()), "r+b"))
    except OSError as error:
        raise FormatError(no_temporary_room(error)) from error


@contextmanager
def temporary_folder() -> Iterator[str]:
    """Yield a folder for a library that needs one, and name it if the library fills it."""
    import shutil
    import tempfile

    with tempfile.TemporaryDirectory(prefix="canondb-") as folder:
        try:
            yield folder
        except OSError as error:
            if shutil.disk_usage(folder).free < NO_ROOM:
                raise FormatError(no_temporary_room(error)) from error
            raise


def _unlock_in_child() -> None:
    global _changing
    _changing = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_unlock_in_child)
