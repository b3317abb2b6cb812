"""Computing keys for requests, so that no kind of work waits behind a slower kind.

A single short molecule gets an instant in the server's own process, where only the kernel reads it.
All else goes to three worker pools. Single items have the first, and batches the second; both give
a search only a moment. What needs longer starts again in the third, under the full time limit.
Forms do not depend on limits, so the detours change no key.
"""

import asyncio
from collections.abc import Sequence

from canondb.batch import Batch, Identified
from canondb.database import Database
from canondb.errors import TimeLimitError
from canondb.limits import Limits
from canondb.server.metrics import Metrics
from canondb.server.responses import overloaded
from canondb.server.settings import Settings
from canondb.workers.pool import WorkerPool, default_workers

_INSTANT_SECONDS = 0.002
#: The syntaxes of the kernel's readers, with the lengths that they read in far less than that.
_QUICK_TEXT = {"smiles": 1000, "molblock": 20_000}
_MOMENT_SECONDS = 0.1
#: More text than this takes over a moment just to parse.
_SHORT_TEXT = 20_000
#: Requests that may wait for each worker of the third pool.
_HARD_REQUESTS = 8
#: Where cores are short, long work gives way to the requests that somebody is waiting for.
_NICENESS = {"single": 0, "batch": 5, "hard": 5}


def is_quick(text: str, syntax: str) -> bool:
    """Tell whether a structure may be tried in the server's own process."""
    return len(text) <= _QUICK_TEXT.get(syntax, -1)


def _brief(limits: Limits) -> Limits:
    return limits._replace(timeout=min(limits.timeout, _MOMENT_SECONDS))


class Lanes:
    """The server's worker pools. Only the event loop's thread may reach them."""

    def __init__(self, settings: Settings, db: Database, metrics: Metrics) -> None:
        # Two at least, so that one worker which hangs in RDKit does not stop its lane.
        share = max(2, default_workers() // settings.processes)
        self.workers = share if settings.workers is None else settings.workers
        # Its keyer is fetched for each request, since a database may replace it.
        self._db = db
        self._metrics = metrics
        self._pools: dict[str, WorkerPool] = {}
        self._hard_requests = 0

    def close(self) -> None:
        for pool in self._pools.values():
            pool.close()

    async def identify(self, batch: Batch, levels: Sequence[str], limits: Limits) -> Identified:
        """Return the forms of a batch, or for each record the reason why it has none."""
        if len(batch) == 1 and is_quick(batch.texts[0], batch.syntax):
            result = self.identify_here(batch, levels, limits.timeout)
            if not result.errors:
                return result
        if not self.workers:
            return await asyncio.to_thread(self._db.keyer.within(*limits), batch, levels)
        single = len(batch) == 1 and len(batch.texts[0]) <= _SHORT_TEXT
        result = await self._run("single" if single else "batch", batch, levels, _brief(limits))
        late = [i for i, error in result.errors.items() if isinstance(error, TimeLimitError)]
        if late and limits.timeout > _MOMENT_SECONDS:
            second = await self._identify_hard(batch, late, levels, limits)
            for place, index in enumerate(late):
                del result.errors[index]
                result.fill(index, second.slice(place, place + 1))
        return result

    def identify_here(self, batch: Batch, levels: Sequence[str], timeout: float) -> Identified:
        """Give each of some quick records an instant, in this thread. No error is final."""
        keyer = self._db.keyer.within(timeout=min(timeout, _INSTANT_SECONDS))
        keyer.native_only = True
        return keyer(batch, levels)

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
            self._pools[lane] = WorkerPool(self.workers, self._db.keyer, niceness=_NICENESS[lane])
        keyer = self._db.keyer.within(*limits)
        return asyncio.wrap_future(self._pools[lane].submit(batch, levels, keyer))
