"""Reading records once, and telling afterwards which of them are the same."""

import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from itertools import compress, repeat
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from canondb.batch import Batch, Identified
from canondb.deduplication.files import BATCH_RECORDS
from canondb.deduplication.members import Members, packed_members
from canondb.deduplication.report import Counts, Rejected, check_readable, rejects_of
from canondb.deduplication.sides import Side
from canondb.files import temporary_file
from canondb.identify.keyer import Keyer
from canondb.ingest.inputs import Estimate, Reader
from canondb.results import Progress
from canondb.seen import Seen
from canondb.workers.pool import WorkerPool

_FLAGS_AT_ONCE = 2**22

Numbers = NDArray[np.int64]
#: Sees each batch as it is read, with its reader.
Watcher = Callable[[Reader, Batch], None]


def batches_of(
    sides: Sequence[Side], progress: Progress | None, watch: Watcher | None = None
) -> Generator[tuple[int, str, Batch], None, None]:
    """Yield all batches, each after the index of its side and the name of its source."""
    estimate, read = Estimate(each for side in sides for each in side.inputs), 0
    for index, side in enumerate(sides):
        for source in side.inputs:
            before = read
            with source.open() as reader:
                for batch in reader.batches(BATCH_RECORDS):
                    read += len(batch)
                    estimate.reading(source, read - before, *reader.progress())
                    if progress is not None:
                        unread = estimate.unread()
                        progress(read, None if unread is None else read + unread)
                    if watch is not None:
                        watch(reader, batch)
                    yield index, reader.name, batch
            estimate.passed(source)


class Census:
    """Each record's first at each level, and on request the record itself, in temporary files."""

    def __init__(
        self, levels: Sequence[str], set_memory: int, keeps_records: bool, resources: ExitStack
    ) -> None:
        self.levels = levels
        #: The number of records, rejects included.
        self.size = 0
        self._memory = set_memory
        self._resources = resources
        self._firsts = resources.enter_context(temporary_file())
        self._records = resources.enter_context(temporary_file()) if keeps_records else None

    def take(
        self,
        sides: Sequence[Side],
        batches: Iterator[tuple[int, str, Batch]],
        keyer: Keyer,
        workers: int | None,
        on_reject: Callable[[Rejected], None],
    ) -> list[Counts]:
        """Read what `batches_of` gives for `sides`, and return the counts of each."""
        counts = [Counts() for _ in sides]
        origins: deque[tuple[int, str]] = deque()

        def noted() -> Iterator[Batch]:
            for side, source, batch in batches:
                origins.append((side, source))
                yield batch

        with ExitStack() as stack:
            share = self._memory // len(self.levels)
            sets = [stack.enter_context(closing(Seen(share))) for _ in self.levels]
            pool = stack.enter_context(WorkerPool(workers, keyer))
            for batch, found in pool.map(noted(), self.levels):
                side, source = origins.popleft()
                firsts = [s.firsts(f, self.size) for s, f in zip(sets, found.forms, strict=True)]
                pickle.dump((self.size, np.array(firsts, np.int64)), self._firsts)
                if self._records is not None:
                    kept = Identified([], found.digests, warnings=found.warnings)
                    pickle.dump((source, batch, kept), self._records)
                self.size += len(batch)
                counts[side].add(batch, found)
                for reject in rejects_of(source, batch, found):
                    on_reject(reject)
        for each, its in zip(sides, counts, strict=True):
            is_file = bool(each.paths) and each.db is None
            check_readable(each.title, its.read, its.rejected, may_be_empty=not is_file)
        return counts

    def each(self) -> Iterator[tuple[Numbers, Numbers]]:
        """Yield the numbers of each batch's records, and their firsts by level."""
        for start, firsts in _loaded(self._firsts):
            yield np.arange(start, start + firsts.shape[1]), firsts

    def flags(self) -> NDArray[np.bool_]:
        """Return a flag for each level and record. The last of a level stands for any reject."""
        shape = len(self.levels), self.size + 1
        if shape[0] * shape[1] <= self._memory // 4:
            return np.zeros(shape, bool)
        file = self._resources.enter_context(temporary_file())
        # Written out, since a full disk would kill the process at a hole in a mapped file.
        for _ in range(0, shape[0] * shape[1], _FLAGS_AT_ONCE):
            file.write(bytes(_FLAGS_AT_ONCE))
        file.flush()
        return np.memmap(file, bool, "r+", shape=shape)

    def members(
        self, wanted: NDArray[np.bool_], part_of: Callable[[Numbers, Numbers], NDArray[Any]]
    ) -> Members:
        """Gather the records whose first is flagged. `part_of` takes what `each` yields."""
        assert self._records is not None
        members = self._resources.enter_context(closing(Members(self._memory // 8)))
        for (numbers, firsts), records in zip(self.each(), _loaded(self._records), strict=True):
            chosen = np.take_along_axis(wanted, firsts, axis=1)
            indices = np.flatnonzero(chosen.any(axis=0))
            source, batch, found = records
            packed = packed_members(source, int(numbers[0]), batch, found, indices.tolist())
            parts = part_of(numbers, firsts)[indices].tolist()
            for level, (its, flags) in enumerate(zip(firsts, chosen, strict=True)):
                rows = zip(repeat(level), its[indices].tolist(), parts, packed)
                members.add(compress(rows, flags[indices].tolist()))
        return members


def _loaded(file: IO[bytes]) -> Iterator[Any]:
    file.seek(0)
    with suppress(EOFError):
        while True:
            yield pickle.load(file)
