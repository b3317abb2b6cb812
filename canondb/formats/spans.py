"""Cutting a large plain file into spans that different machines can read.

A span is read as a file of its own, with the head of the whole file in front. So its reader finds
the same format, header and columns, and no reader needs to know of spans. A cut is made after a
line end, on trust. Whether a quoted cell runs across it shows when the span before it is read.
"""

import codecs
import hashlib
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from typing import IO, NamedTuple, cast

from canondb._kernel import decoders
from canondb.errors import CanonDBError, FormatError
from canondb.formats import jsontext, storage
from canondb.formats.columns import SAMPLE_ROWS
from canondb.formats.input import HEAD_CHARS, Input, Run, quietly
from canondb.formats.lookahead import Lookahead
from canondb.formats.options import ReadOptions
from canondb.formats.source import Source
from canondb.formats.steady import changed

_LINE_END = re.compile(rb"\n")
_RECORD_ENDS = dict.fromkeys(
    ("smiles", "inchi", "csv", "tsv", "jsonl", "graph6", "sparse6", "digraph6"), _LINE_END
) | {"sdf": re.compile(rb"\n\$\$\$\$[ \t]*\r?\n")}
#: In these, a line end is one byte that means the same wherever the reading began.
_PLAIN_ENCODINGS = ("utf-8", "ascii", "cp125", "iso8859-")
_HEAD_SIZES = (2**17, 2**20, 2**23)
_SEARCHED = (2**14, 2**20)
_AT_ONCE = 2000


class Head(NamedTuple):
    """The start of a file, from which its reader learns all that holds for the whole."""

    size: int = 0
    records: int = 0
    #: How far the positions count in it: its lines, or for SDF its records.
    extent: int = 0


class Span(NamedTuple):
    """A file, or with a `stop` some of its bytes. `name` stands for the path in messages."""

    path: str
    name: str
    file_size: int
    start: int = 0
    stop: int | None = None
    head: Head = Head()
    #: The extent of all spans before it, once they have been read.
    before: int = 0

    @property
    def size(self) -> int:
        return (self.file_size if self.stop is None else self.stop) - self.start

    @property
    def ends_file(self) -> bool:
        return self.stop in (None, self.file_size)


class OpenSpan:
    """Reads a span. Once `runs` has ended, `extent`, `is_whole` and `digest` are known."""

    def __init__(
        self, span: Span, options: ReadOptions, warn: Callable[[str], None] = quietly
    ) -> None:
        self._span = span
        self._lines = self._records = 0
        with ExitStack() as resources:
            file = None
            if span.stop is not None or storage.is_url(span.path):
                file = resources.enter_context(storage.opened(span.path, span.name))
            if span.stop is not None and file is not None:
                self._ranges = _Ranges(file, span)
                file = cast(IO[bytes], self._ranges)
            input = Input(span.path, options, span.name, file, warn)
            resources.callback(input.close)
            if span.stop is not None:
                input.blocks = Lookahead(self._counting(input.blocks))
            self.source = resources.enter_context(Source(input))
            self._resources = resources.pop_all()

    def close(self) -> None:
        self._resources.close()

    def _counting(self, blocks: Iterator[str]) -> Iterator[str]:
        for block in blocks:
            self._lines += decoders.count_lines(block)
            yield block

    def runs(self, size: int = _AT_ONCE) -> Iterator[Run]:
        """Yield the span's own records, with the positions that they have in the whole file."""
        head = self._span.head
        shift = self._span.before - head.extent
        for run in self.source.runs(size, head.records):
            self._records += len(run.batch)
            if shift:
                run.batch.positions = [position + shift for position in run.batch.positions]
            yield run

    @property
    def extent(self) -> int:
        by_line = self.source.unit == "line"
        return self._lines - self._span.head.extent if by_line else self._records

    @property
    def is_whole(self) -> bool:
        """Whether the span ends between two records."""
        return self._span.ends_file or not self.source.input.ends_in_quotes

    @property
    def digest(self) -> bytes:
        """The SHA-256 of the head's bytes and the span's."""
        return self._ranges.hash.digest()


class _Ranges(io.RawIOBase):
    """The head of a file, and then a span of it."""

    def __init__(self, file: IO[bytes], span: Span) -> None:
        self._file, self._span = file, span
        self._left = [(span.start, span.size), (0, span.head.size)]
        self.hash = hashlib.sha256()

    def read(self, size: int = -1) -> bytes:
        while self._left and not self._left[-1][1]:
            self._left.pop()
        if not self._left:
            if storage.size_of(self._span.path) != self._span.file_size:
                raise changed(self._span.name)
            return b""
        start, count = self._left.pop()
        self._file.seek(start)
        if not (data := self._file.read(count if size < 0 else min(size, count))):
            raise changed(self._span.name)
        self._left.append((start + len(data), count - len(data)))
        self.hash.update(data)
        return data


def cut(whole: Span, options: ReadOptions, size: int) -> list[Span]:
    """Return spans of about `size` bytes, or the file as it is if it cannot be cut."""
    with closing(OpenSpan(whole, options)) as file:
        end = _record_end(file.source)
    if end is None:
        return [whole]
    with storage.opened(whole.path, whole.name) as stored:
        try:
            if b"\0" in stored.read(512) or not (head := _head(whole, options, stored, end)):
                return [whole]  # Zeros are a sign of UTF-16.
            aims = range(max(size, head.size), whole.file_size - size // 4, size)
            cuts = sorted({_next_cut(stored, at, end) or 0 for at in aims} - {0, whole.file_size})
        except OSError as error:
            raise FormatError(f"Cannot read {whole.name}: {error.strerror or error}.") from error
    return [
        whole._replace(start=start, stop=stop, head=head if start else Head())
        for start, stop in zip([0, *cuts], [*cuts, whole.file_size], strict=True)
    ]


def digest_of(file: IO[bytes], span: Span) -> bytes:
    """Return the `digest` that a span has if it is read from this content."""
    ranges = _Ranges(file, span)
    while ranges.read(_SEARCHED[-1]):
        pass
    return ranges.hash.digest()


def joined(spans: Sequence[Span]) -> Span:
    """Return consecutive spans of a file as one."""
    return spans[0]._replace(stop=spans[-1].stop)


def _record_end(source: Source) -> re.Pattern[bytes] | None:
    input = source.input
    if input.is_folder or source.format not in _RECORD_ENDS or input.is_compressed:
        return None
    if not codecs.lookup(input.options.encoding or "utf-8").name.startswith(_PLAIN_ENCODINGS):
        return None
    if source.format == "jsonl" and not (input.head_lines and jsontext.is_json_lines(input)):
        return None
    return _RECORD_ENDS[source.format]


def _head(
    whole: Span, options: ReadOptions, file: IO[bytes], end: re.Pattern[bytes]
) -> Head | None:
    """Return a start of the file that is longer than anything that a reader looks at first."""
    for size in _HEAD_SIZES:
        if (stop := _next_cut(file, size, end)) is None:
            return None
        try:
            with closing(OpenSpan(whole._replace(stop=stop), options)) as start:
                records = sum(len(run.batch) for run in start.runs())
                sampled = records > 2 * SAMPLE_ROWS or not start.source.kind.framed
                if start.is_whole and sampled and len(start.source.input.head) == HEAD_CHARS:
                    return Head(stop, records, start.extent)
        except CanonDBError:
            return None  # Reading the whole file will tell where the fault is.
    return None


def _next_cut(file: IO[bytes], at: int, end: re.Pattern[bytes]) -> int | None:
    for size in _SEARCHED:
        file.seek(at)
        if found := end.search(file.read(size)):
            return at + found.end()
    return None
