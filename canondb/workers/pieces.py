"""A batch on its way through a pool: cut into pieces for the workers, and put together again."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from typing import NamedTuple

from canondb.batch import Batch, Identified
from canondb.workers.work import Work

#: How long a piece should keep a worker busy. Shorter ones cost more messages. Longer ones leave
#: workers idle at the end of a run, and keep a server's requests waiting.
_PIECE_SECONDS = 0.1


class Pace:
    """How many records to give a worker at once. One record takes from microseconds to minutes."""

    def __init__(self, records: int) -> None:
        self.records = records

    def observe(self, records: int, seconds: float) -> None:
        """Learn from the time of a piece. Growth is gradual, since later records may be hard."""
        ideal = int(records * _PIECE_SECONDS / max(seconds, 1e-6))
        self.records = max(1, min(ideal, max(self.records, 4 * records)))


class Piece(NamedTuple):
    """A range of a batch's records, and how often workers were lost while they held it."""

    start: int
    stop: int
    hangs: int = 0
    #: Counts only deaths with a single record, which say something about that record.
    deaths: int = 0

    @property
    def size(self) -> int:
        return self.stop - self.start


class Assignment:
    """One batch to identify. The pool's lock guards every method that changes it."""

    def __init__(self, batch: Batch, levels: Sequence[str], work: Work, pace: Pace) -> None:
        self.batch = batch
        self.levels = tuple(levels)
        self.work = work
        self.pace = pace
        self.future: Future[Identified] = Future()
        self.result = Identified.blank(len(levels), len(batch))
        #: The pieces that no worker has yet.
        self.waiting = deque([Piece(0, len(batch))])
        #: How many of the first records have their outcome in `result`.
        self.ready = 0
        self._finished: dict[int, int] = {}

    def take(self) -> Piece:
        """Remove a worker's next share from the waiting pieces."""
        piece = self.waiting.popleft()
        if piece.size <= self.pace.records:
            return piece
        # Equal shares, since a remnant of a few records would cost as many messages as a full one.
        shares = -(-piece.size // self.pace.records)
        middle = piece.start + piece.size // shares
        self.waiting.appendleft(piece._replace(start=middle))
        return piece._replace(stop=middle)

    def put_back(self, piece: Piece) -> None:
        """Have each record of a piece tried again, alone."""
        self.waiting.extendleft(
            piece._replace(start=i, stop=i + 1) for i in reversed(range(piece.start, piece.stop))
        )

    def finish(self, piece: Piece, part: Identified) -> bool:
        """Keep the outcome of a piece, and tell whether the batch is complete."""
        self.result.fill(piece.start, part)
        self._finished[piece.start] = piece.stop
        while self.ready in self._finished:
            self.ready = self._finished.pop(self.ready)
        return self.ready == len(self.batch)
