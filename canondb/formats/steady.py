"""Reading a regular file so that it cannot change unnoticed.

An ingest reads a file twice: for its fingerprint, and for its records. Each block is compared
with its first reading before anything sees it, so every record that is stored under a
fingerprint comes from the very bytes that gave the fingerprint.
"""

import io
import os
from collections.abc import Iterator
from itertools import count
from typing import IO, TYPE_CHECKING

from canondb.errors import FormatError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

BLOCK = 2**18


class ChangedError(FormatError):
    """A file that was cut, extended or rewritten while it was read."""


def changed(name: str) -> ChangedError:
    return ChangedError(
        f"{name} changed while it was being read. Wait until nothing writes to it, and run this "
        "again."
    )


class Steady:
    """The `size` bytes of a file from `start` on. `seen` has a hash of each block read so far."""

    def __init__(
        self, file: IO[bytes], start: int, size: int, name: str, seen: dict[int, int]
    ) -> None:
        self._file, self._start, self._name, self._seen = file, start, name, seen
        self.size = size
        self._last = -1, b""

    def block(self, index: int) -> bytes:
        """Return a block. The first one that is short, or empty, is the last."""
        if self._last[0] != index:
            try:
                self._file.seek(self._start + index * BLOCK)
                data = self._file.read(BLOCK)
                resized = len(data) < BLOCK and self._size_now() != self.size
            except OSError as error:
                raise FormatError(f"Cannot read {self._name}: {error.strerror}.") from error
            if resized or self._seen.setdefault(index, hash(data)) != hash(data):
                raise changed(self._name)
            self._last = index, data
        return self._last[1]

    def _size_now(self) -> int:
        return os.fstat(self._file.fileno()).st_size - self._start

    def chunks(self, most: int = BLOCK) -> Iterator[bytes]:
        """Yield all bytes, at `most` that many at a time."""
        for data in map(self.block, count()):
            for offset in range(0, len(data), most):
                yield data[offset : offset + most]
            if len(data) < BLOCK:
                return

    def as_file(self) -> IO[bytes]:
        return io.BufferedReader(_View(self))


class _View(io.RawIOBase):
    def __init__(self, content: Steady) -> None:
        self._content = content
        self._at = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if (target := offset + (0, self._at, self._content.size)[whence]) < 0:
            raise OSError("The position is before the start of the file")
        self._at = target
        return target

    def readinto(self, buffer: "WriteableBuffer") -> int:
        if self._at >= self._content.size:
            return 0
        room = memoryview(buffer)
        index, offset = divmod(self._at, BLOCK)
        data = self._content.block(index)[offset : offset + len(room)]
        room[: len(data)] = data
        self._at += len(data)
        return len(data)
