"""Computing keys for requests, so that no kind of work waits behind a slower kind.

There are three worker pools. Single items have the first, and batches the second; both give a
search only a moment. What needs longer starts again in the third, under the full time limit.
Forms do not depend on limits, so the detour changes no key.
"""

import asyncio
from collections.abc import Sequence

from canondb.batch import Batch, Identified
from canondb.database import Database
from canondb.errors import TimeLimitError
from canondb.limits import Limits
from canondb.server.metrics import Metrics
from canondb.server.responses import overloaded
from canondb.workers.pool import WorkerPool, default_workers

_MOMENT_SECONDS = 0.1
#: More text than this takes over a moment just to parse.
_SHORT_TEXT = 20_000
#: Requests that may wait for each worker of the third pool.
_HARD_REQUESTS = 8


def is_short(text: str) -> bool:
    """Tell whether a structure may go to the pool for single items."""
    return len(text) <= _SHORT_TEXT


def _brief(limits: Limits) -> Limits:
    return limits._replace(timeout=min(limits.timeout, _MOMENT_SECONDS))


class Lanes:
    """The server's worker pools. Only the event loop's thread may use it."""

    def __init__(self, workers: int | None, db: Database, metrics: Metrics) -> None:
        # Two at least, so that one worker which hangs in RDKit does not stop its lane.
        self.workers = max(2, default_workers()) if workers is None else workers
        # Its keyer is fetched for each request, since a database may replace it.
        self._db = db
        self._metrics = metrics
        self._pools: dict[str, WorkerPool] = {}
        self._hard_requests = 0

    def close(self) -> None:
        for pool in self._pools.values():
            pool.close()

    async def warm_up(self) -> None:
        """Start a worker, so that the first request does not wait and a broken pool shows now."""
        if self.workers:
            await self._run("single", Batch("smiles", ["C"]), ["exact"], self._db.limits)

    async def identify(self, batch: Batch, levels: Sequence[str], limits: Limits) -> Identified:
        """Return the forms of a batch, or for each record the reason why it has none."""
        if not self.workers:
            return await asyncio.to_thread(self._db.keyer.within(*limits), batch, levels)
        single = len(batch) == 1 and is_short(batch.texts[0])
        result = await self._run("single" if single else "batch", batch, levels, _brief(limits))
        late = [i for i, error in result.errors.items() if isinstance(error, TimeLimitError)]
        if late and limits.timeout > _MOMENT_SECONDS:
            second = await self._identify_hard(batch, late, levels, limits)
            for place, index in enumerate(late):
                del result.errors[index]
                result.fill(index, second.slice(place, place + 1))
        return result

    def identify_briefly(self, batch: Batch, levels: Sequence[str]) -> asyncio.Future[Identified]:
        """Give each of some short single items a moment. A TimeLimitError is then not final."""
        return self._run("single", batch, levels, _brief(self._db.limits))

    async def _identify_hard(
        self, batch: Batch, indices: list[int], levels: Sequence[str], limits: Limits
    ) -> Identified:
        if self._hard_requests >= _HARD_REQUESTS * self.workers:
            raise overloaded("too many hard searches are waiting")
        self._metrics.hard.inc(len(indices))
        self._hard_requests += 1
        try:
            hard = Batch(batch.syntax, [batch.texts[i] for i in indices], labels=batch.labels)
            return await self._run("hard", hard, levels, limits)
        finally:
            self._hard_requests -= 1

    def _run(
        self, lane: str, batch: Batch, levels: Sequence[str], limits: Limits
    ) -> asyncio.Future[Identified]:
        if lane not in self._pools:
            self._pools[lane] = WorkerPool(self.workers, self._db.keyer)
        keyer = self._db.keyer.within(*limits)
        return asyncio.wrap_future(self._pools[lane].submit(batch, levels, keyer))
