"""The shares of the input that one worker reads, and how it reads them."""

import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import NamedTuple

from canondb.deduplication.sides import StoredReader
from canondb.formats import ReadOptions, Source
from canondb.formats.input import Run, quietly
from canondb.formats.spans import OpenSpan, Span
from canondb.formats.steady import changed
from canondb.opening import connect

_AT_ONCE = 2000


class Piece(NamedTuple):
    """What can be read by itself: a span of a file, several small files, or a database."""

    spans: tuple[Span, ...]
    #: The database's path or URL, if it is one.
    database: str | None = None


class Chunk(NamedTuple):
    """Consecutive records of a piece, few enough for their forms to fit in memory."""

    #: Which chunk of the job this is, and the number of its first record.
    place: int
    start: int
    #: How many records of its piece come before it.
    skip: int
    size: int
    characters: int
    checksum: int
    is_last: bool


class Read(NamedTuple):
    """Some records, and where they are from. A database has no `source`."""

    name: str
    source: Source | None
    run: Run


def read(
    piece: Piece,
    options: ReadOptions,
    warn: Callable[[str], None] = quietly,
    ended: Callable[[OpenSpan], None] = lambda _: None,
) -> Generator[Read, None, None]:
    """Yield all records of a piece, in the same runs every time."""
    if piece.database is not None:
        with connect(piece.database, create=False, read_only=True) as db:
            reader = StoredReader(db)
            yield from (Read(reader.name, None, Run(batch)) for batch in reader.batches(_AT_ONCE))
    for span in piece.spans:
        with closing(OpenSpan(span, options, warn)) as opened:
            source = opened.source
            yield from (Read(source.name, source, run) for run in opened.runs(_AT_ONCE))
            ended(opened)


def checksum_of(run: Run, so_far: int) -> int:
    return zlib.crc32("\0".join(run.batch.texts).encode(errors="replace"), so_far)


class Cursor:
    """Reads the chunks of a piece, forwards only, and sees to it that they have not changed."""

    def __init__(self, piece: Piece, options: ReadOptions) -> None:
        self._reads = read(piece, options)
        self._name = piece.spans[0].name if piece.spans else "The database"
        self.passed = 0

    def close(self) -> None:
        self._reads.close()

    def take(self, chunk: Chunk) -> Iterator[Read]:
        checksum = 0
        while self.passed < chunk.skip + chunk.size and (each := next(self._reads, None)):
            self.passed += len(each.run.batch)
            if self.passed > chunk.skip + chunk.size:
                break
            if self.passed > chunk.skip:
                checksum, self._name = checksum_of(each.run, checksum), each.name
                yield each
        same = (self.passed, checksum) == (chunk.skip + chunk.size, chunk.checksum)
        if not same or (chunk.is_last and next(self._reads, None)):
            raise changed(self._name)
