"""Opening a file of any format, and reading it as batches."""

import dataclasses
import hashlib
import os
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from typing import IO, Self

from canondb.batch import Batch
from canondb.errors import CanonDBError
from canondb.formats.input import Frame, Input, Run
from canondb.formats.limits import MAX_BATCH_CHARS
from canondb.formats.lookahead import Lookahead
from canondb.formats.options import ReadOptions
from canondb.formats.steady import ChangedError
from canondb.syntaxes import with_flag


class Source:
    """An open file, stream or data set. Its records can be read once."""

    def __init__(self, input: Input) -> None:
        # Not at the top: a lookup of one SMILES should not pay for importing every format.
        from canondb.formats.registry import detect

        self.input = input
        self.kind = detect(input)
        self._reader = self.kind.read(input)
        self._runs = Lookahead(
            with_flags(self._reader) if input.options.chiral_flag else self._reader
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        if isinstance(self._reader, Generator):
            self._reader.close()
        self.input.close()

    @property
    def name(self) -> str:
        return self.input.name

    @property
    def format(self) -> str:
        return self.kind.name

    @property
    def unit(self) -> str:
        """What the records' positions count: "line", "row", "record" or "graph"."""
        return self.kind.unit

    def fingerprint(self) -> bytes | None:
        """Return a digest of the stored bytes and the options, or None for a pipe.

        Two sources with one fingerprint yield the same records.
        """
        if self.input.size is None and not self.input.is_folder:
            return None
        # Options that were left alone are left out, so that a new option changes no fingerprint.
        options = self.input.options
        chosen = {
            field.name: str(value)
            for field in dataclasses.fields(options)
            if (value := getattr(options, field.name)) != field.default and field.name != "format"
        }
        digest = hashlib.sha256(repr((self.format, sorted(chosen.items()))).encode())
        for chunk in self._stored_folder() if self.input.is_folder else self.input.stored_chunks():
            digest.update(chunk)
        return digest.digest()

    def _stored_folder(self) -> Iterator[bytes]:
        from canondb.formats import tu

        for files in tu.data_sets(self.input).values():
            for part, path in files.items():
                with closing(self.input.part(path)) as file:
                    yield f"{part} {file.size}\n".encode()
                    yield from file.stored_chunks()

    def only_record(self) -> Batch | None:
        """Return the record of a whole, regular file that has exactly one. It is not used up."""
        if self.input.path is None or self.input.size is None:
            return None
        try:
            batches = [run.batch for run in self._runs.peek(2, lambda run: len(run.batch))]
        except ChangedError:
            raise
        except CanonDBError:
            return None  # The reading will meet this again.
        lone = sum(map(len, batches)) == 1 and not self._runs.ends_badly
        return next(filter(None, batches)) if lone else None

    def progress(self) -> tuple[int, int | None]:
        """Return how much has been read and, if known, how much there is, in bytes."""
        return self.input.done, self.input.size

    def batches(self, size: int, skip: int = 0) -> Iterator[Batch]:
        """Yield the records after the first `skip`, at most `size` at a time.

        If the file turns out to be damaged, the records before the damage are yielded first.
        """
        for run in self.runs(size, skip):
            yield run.batch

    def runs(self, size: int, skip: int = 0) -> Iterator[Run]:
        """Yield what `batches` does, along with each record as the file has it."""
        return regroup(self._runs, size, skip)

    def frame(self) -> Frame:
        """Return what surrounds the records, such as a table's header."""
        if self.kind.framed:
            self._runs.peek(1)
        return self.input.frame


def with_flags(runs: Iterable[Run]) -> Iterator[Run]:
    """Yield the runs, in the syntaxes that read the chiral flag."""
    for run in runs:
        run.batch.syntax = with_flag(run.batch.syntax)
        yield run


def regroup(runs: Iterable[Run], size: int, skip: int = 0) -> Iterator[Run]:
    """Cut and join runs into ones of `size` records, or fewer where the records are large."""
    held: Run | None = None
    chars = 0
    try:
        for run in runs:
            start, count = min(skip, len(run.batch)), len(run.batch)
            skip -= start
            while start < count:
                if held and (held.batch.syntax, held.batch.labels) != (
                    run.batch.syntax,
                    run.batch.labels,
                ):
                    full, held = held, None
                    yield full
                stop = min(count, start + size - (len(held.batch) if held else 0))
                part = run if (start, stop) == (0, count) else run.slice(start, stop)
                start = stop
                if held is None:
                    held, chars = part, 0
                else:
                    held.extend(part)
                chars += part.weight()
                if len(held.batch) == size or chars > MAX_BATCH_CHARS:
                    full, held = held, None
                    yield full
    except CanonDBError:
        if held:
            yield held
        raise
    if held:
        yield held


def open_source(
    path: str | os.PathLike[str],
    options: ReadOptions | None = None,
    name: str | None = None,
    warn: Callable[[str], None] | None = None,
    file: IO[bytes] | None = None,
) -> Source:
    """Open a file, a TU data set's folder, or "-" for standard input.

    `name` stands for the path in messages, and `warn` takes the warnings in place of Python.
    `file` is read in place of what the path names.
    """
    input = Input(path, options or ReadOptions(), name, file, warn)
    try:
        return Source(input)
    except BaseException:
        input.close()
        raise
