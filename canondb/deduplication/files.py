"""The files of a job that writes their records out again."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from canondb.batch import Batch, Identified
from canondb.deduplication.report import Counts, check_readable
from canondb.formats import ReadOptions, Source, open_source
from canondb.formats.input import Frame, Run
from canondb.formats.registry import Format
from canondb.workers.pool import WorkerPool

BATCH_RECORDS = 2000

#: What is known of an input before any of its records is read.
Shape = tuple[Format, Frame]


def shape_of(source: Source) -> Shape | None:
    """Return None for an empty file, which has no say in how the output is made."""
    return (source.kind, source.frame()) if source.input.is_folder or source.input.magic else None


def identified_runs(
    runs: Iterable[Run], pool: WorkerPool, levels: Sequence[str]
) -> Iterator[tuple[Run, Identified]]:
    """Yield each run with its forms, in order."""
    waiting: deque[Run] = deque()

    def batches() -> Iterator[Batch]:
        for run in runs:
            waiting.append(run)
            yield run.batch

    return ((waiting.popleft(), found) for _, found in pool.map(batches(), levels))


class Files:
    """The sources of one run. Each is looked at first, since all decide how the output is made."""

    def __init__(
        self, paths: Sequence[str | Path], options: ReadOptions, resources: ExitStack
    ) -> None:
        self._paths, self._options = paths, options
        self._open: dict[int, Source] = {}
        self.shapes: list[Shape] = []
        self._done = 0
        self._total: int | None = 0
        for index, path in enumerate(paths):
            with ExitStack() as own:
                source = own.enter_context(open_source(path, options))
                if shape := shape_of(source):
                    self.shapes.append(shape)
                size = source.progress()[1]
                self._total = None if size is None or self._total is None else self._total + size
                # A folder may have more files than can be open, but a pipe cannot be opened twice.
                if index == 0 or path == "-" or size is None:
                    self._open[index] = source
                    resources.push(own.pop_all())
        check_readable("the input", len(self.shapes), 0)

    def progress(self, current: Source) -> tuple[int, int | None]:
        """Return the bytes that have been read, and those in all if that is known."""
        return self._done + current.progress()[0], self._total

    def each(self, counts: Counts) -> Iterator[Source]:
        """Yield each source, and then make sure that some record of it was read."""
        for index, path in enumerate(self._paths):
            read, rejected = counts.read, counts.rejected
            with self._open.pop(index, None) or open_source(path, self._options) as source:
                yield source
                self._done += source.progress()[1] or 0
            # In a folder of one-record files, a bad one is a reject like any other.
            if counts.read - read > 1:
                check_readable(source.name, counts.read - read, counts.rejected - rejected)
        check_readable("the input", counts.read, counts.rejected)
