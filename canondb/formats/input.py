"""What a reader is given, and what it gives back."""

import os
import re
import stat
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import IO, Any

from canondb.attributes import Omissions
from canondb.batch import Batch
from canondb.errors import CanonDBWarning, FormatError, LimitError
from canondb.files import open_file, temporary_file
from canondb.formats import compression
from canondb.formats.decoding import text_blocks
from canondb.formats.limits import MAX_UNPACK_BYTES, MIB
from canondb.formats.lookahead import Lookahead
from canondb.formats.options import ReadOptions
from canondb.formats.steady import Steady
from canondb.formats.values import printable

STDIN = "-"
HEAD_CHARS = 2**16
# A row may start with a name such as "#12". An empty row still has its delimiters, and Excel's
# first line may name them.
_COMMENT = re.compile(r"\s*+(?:#(?!\d+[\t,;])|//|sep=.$|[\s,;]*+$)")


@dataclass(slots=True)
class Run:
    """Records as a reader yields them: a batch, and beside it what `dedup` copies out."""

    batch: Batch
    #: Each record as its file has it, which for text is without the last newline.
    raw: list[Any] = field(default_factory=list)
    #: For a table, each record's cells.
    cells: list[Sequence[Any]] = field(default_factory=list)

    def slice(self, start: int, stop: int) -> "Run":
        return Run(self.batch.slice(start, stop), self.raw[start:stop], self.cells[start:stop])

    def take(self, indices: Sequence[int]) -> "Run":
        cells = [self.cells[i] for i in indices] if self.cells else []
        return Run(self.batch.take(indices), [self.raw[i] for i in indices], cells)

    def weight(self) -> int:
        """Return roughly how many characters the records hold, data fields included."""
        weight = sum(map(len, self.batch.texts))
        if self.raw and isinstance(self.raw[0], str):
            return max(weight, sum(map(len, self.raw)))
        return weight + 16 * sum(map(len, self.cells))

    def extend(self, other: "Run") -> None:
        self.batch.extend(other.batch)
        self.raw += other.raw
        self.cells += other.cells


def spliced(
    plain: Run, declined: Sequence[int], careful: Callable[[range], Iterator[Run]]
) -> Iterator[Run]:
    """Yield what the kernel cut, with what `careful` makes of each span that it declined."""
    if not declined:
        yield plain
        return
    done = 0
    for _, group in groupby(enumerate(declined), lambda pair: pair[1] - pair[0]):
        indices = [index for _, index in group]
        yield plain.slice(done, indices[0])
        done = indices[-1] + 1
        yield from careful(range(indices[0], done))
    yield plain.slice(done, len(plain.batch))


@dataclass(frozen=True, slots=True)
class Frame:
    """What surrounds a file's records. Raw records can move between files with equal frames."""

    header: str = ""
    footer: str = ""
    #: For a table: its columns' titles, and which of them hold the structure and the name.
    columns: tuple[str, ...] = ()
    structure: int = 0
    name: int | None = None
    #: For a table, how its cells are laid out: the delimiter, or Parquet's schema.
    dialect: Any = None


class Input:
    """One opened file, stream or data set folder, as bytes or as text."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        options: ReadOptions,
        name: str | None = None,
        file: IO[bytes] | None = None,
        warn: Callable[[str], None] | None = None,
    ) -> None:
        """Open `path`, or take `file` as its content. `name` stands for the path in messages.

        `warn` takes the warnings, which otherwise go through Python's `warnings`.
        """
        self._warn = warn or _warn
        self.path = None if path == STDIN else path if isinstance(path, Path) else Path(path)
        self.name = printable(name or ("<stdin>" if self.path is None else str(self.path)))
        self.options = options
        #: The reader sets this before it yields its first run.
        self.frame = Frame()
        #: Bytes read, of the file as it is on disk.
        self.done = 0
        #: Whether the text ended inside a quoted cell, so that more of it could change the rows.
        self.ends_in_quotes = False
        self.omissions = Omissions(options.labels)
        self._warned: set[object] = set()
        self._resources = ExitStack()
        self.is_folder = file is None and self.path is not None and os.path.isdir(self.path)
        self.size: int | None = None
        #: For a folder, its data sets, once they have been listed.
        self.data_sets: dict[str, dict[str, Path]] | None = None
        self._seen: dict[Path | None, dict[int, int]] = {}
        if not self.is_folder:
            self._file = self._open() if file is None else file
            self._start, self.size = _extent(self._file)

    def _open(self) -> IO[bytes]:
        if self.path is None:
            if sys.stdin is None:
                raise FormatError("Standard input is closed. Name a file instead.")
            return sys.stdin.buffer
        try:
            return self._resources.enter_context(open_file(self.path))
        except OSError as error:
            raise FormatError(f"Cannot open {self.name}: {error.strerror}.") from error

    def close(self) -> None:
        self._resources.close()

    @property
    def stem(self) -> str | None:
        """The file's name without folder and extensions: the name of a record that has none."""
        if self.path is None or self.size is None:
            return None
        return printable(Path(compression.split_suffix(self.path.name)[0]).stem)

    def part(self, path: Path) -> "Input":
        """Open a file of this folder. It has to hold the same bytes each time."""
        part = Input(path, self.options, warn=quietly)
        part._seen = self._seen
        return part

    @cached_property
    def _stored(self) -> Steady:
        seen = self._seen.setdefault(self.path, {})
        return Steady(self._file, self._start, self.size or 0, self.name, seen)

    def stored_chunks(self) -> Iterator[bytes]:
        """Yield a regular file's bytes as they are on disk, without disturbing the reading."""
        return self._stored.chunks()

    def _read(self) -> Iterator[bytes]:
        if self.size is None:
            read = getattr(self._file, "read1", self._file.read)
            chunks = iter(lambda: read(compression.CHUNK), b"")
        else:
            # Small pieces, so that the progress through an archive follows its records.
            chunks = self._stored.chunks(max(2**14, self.size // 100))
        try:
            for chunk in chunks:
                self.done += len(chunk)
                yield chunk
        except OSError as error:
            raise FormatError(f"Cannot read {self.name}: {error.strerror}.") from error

    @cached_property
    def _content(self) -> tuple[Lookahead[bytes], bool]:
        return compression.unpack(self._read(), self.name)

    @property
    def is_compressed(self) -> bool:
        return self._content[1]

    @cached_property
    def magic(self) -> bytes:
        """The first bytes of the unpacked content."""
        return b"".join(self._content[0].peek(512, len))[:512]

    @cached_property
    def blocks(self) -> Lookahead[str]:
        """The text, in blocks of whole lines."""
        return Lookahead(text_blocks(self._content[0], self.name, self.options.encoding, self.warn))

    @cached_property
    def head(self) -> str:
        """The first text. It may stop within a line."""
        return "".join(b[:HEAD_CHARS] for b in self.blocks.peek(HEAD_CHARS, len))[:HEAD_CHARS]

    @cached_property
    def head_lines(self) -> list[str]:
        """The lines of `head` that are neither blank nor comments."""
        lines = self.head.split("\n")
        if len(lines) > 2:
            lines.pop()
        return [line for line in lines if not _COMMENT.match(line)]

    def seekable(self) -> IO[bytes]:
        """Return the unpacked content as a file, for formats that are read from their end."""
        chunks, compressed = self._content
        if self.size is not None and not compressed:
            return self._stored.as_file()
        copy = self._resources.enter_context(temporary_file())
        for chunk in chunks:
            copy.write(chunk)
            if compressed and copy.tell() > MAX_UNPACK_BYTES:
                raise LimitError(
                    f"{self.name} unpacks to more than {MAX_UNPACK_BYTES // MIB} MiB, the "
                    "limit for a compressed workbook or Parquet file. Unpack it first."
                )
        copy.seek(0)
        return copy

    def advance(self, fraction: float) -> None:
        """Report progress, for a reader that does not take the bytes in order."""
        if self.size is not None:
            self.done = int(self.size * fraction)

    def first_time(self, topic: object) -> bool:
        """Return whether `topic` comes up for the first time in this input."""
        fresh = topic not in self._warned
        self._warned.add(topic)
        return fresh

    def warn(self, message: str) -> None:
        if self.first_time(message):
            self._warn(message)


def _warn(message: str) -> None:
    warnings.warn(message, CanonDBWarning, stacklevel=1)


def quietly(message: str) -> None:
    """Drop a warning."""


def _extent(file: IO[bytes]) -> tuple[int, int | None]:
    """Return where a regular file's unread part starts and its size, or no size for a pipe."""
    try:
        status = os.fstat(file.fileno())
        if stat.S_ISREG(status.st_mode):
            return file.tell(), status.st_size - file.tell()
    except OSError:
        pass
    return 0, None
