"""A database as the event loop uses it: keys come from workers, and SQL runs in threads."""

import asyncio
import re
import shlex
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple, ParamSpec, TypeVar

from canondb.arguments import Correction, Formed, is_key
from canondb.batch import Batch, Identified
from canondb.client import wire
from canondb.digests import format_key
from canondb.errors import CanonDBError, ReadOnlyError
from canondb.levels import EXACT, level_name
from canondb.limits import Limits
from canondb.local import LocalDatabase
from canondb.near import combined
from canondb.questions import KEYS, Answer, Questions, Written
from canondb.results import IngestReport, Match, Matches, Near, RemoveReport, Stats, StoredRecord
from canondb.server.artist import Artist
from canondb.server.gathering import Gatherer
from canondb.server.lanes import Lanes, is_quick
from canondb.server.metrics import Metrics
from canondb.server.schemas import Addition, Item, Removal
from canondb.server.settings import Settings
from canondb.server.structures import lacks_labels, question_of, written
from canondb.syntaxes import syntax_of

P = ParamSpec("P")
T = TypeVar("T")

#: The store tries a lost connection for much longer than a monitor waits.
_STATUS_SECONDS = 5.0


class Keyed(NamedTuple):
    key: str
    warnings: tuple[str, ...]


class Threads:
    """A few threads for one kind of call, so that it cannot hold up the other kinds."""

    def __init__(self, name: str, count: int) -> None:
        self._executor = ThreadPoolExecutor(count, f"canondb-{name}")

    def __call__(
        self, function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs
    ) -> asyncio.Future[T]:
        call = partial(function, *args, **kwargs)
        return asyncio.get_running_loop().run_in_executor(self._executor, call)

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


class Backend:
    """What the API and the page ask of the database."""

    def __init__(self, db: LocalDatabase, settings: Settings) -> None:
        self.db = db
        self.settings = settings
        self.metrics = Metrics()
        self.lanes = Lanes(settings, db, self.metrics)
        #: For gathered and other single lookups, longer reads, single writes, ingests and pages.
        self._gathered = Threads("gathered", 1)
        self.probe = Threads("probe", 2)
        self.read = Threads("read", 4)
        self.write = Threads("write", 2)
        self._bulk = Threads("bulk", 1)
        self.draw = Threads("draw", 1)
        self._status = Threads("status", 1)
        self.gatherer = Gatherer(db, self.lanes, self._gathered)
        #: Only for the thread of `draw`.
        self.artist = Artist(self.lanes.workers)
        #: The requests under way, and the uploads and maintenance among them.
        self.requests = self.jobs = 0
        self._batches: defaultdict[int, dict[asyncio.Event, int]] = defaultdict(dict)
        # A message starts with the location, or quotes it in a command to run.
        plain, quoted = re.escape(db.location), re.escape(shlex.quote(db.location))
        self._location = re.compile(rf"^{plain}(?=[ :])|(?<= ){quoted}(?![\w/-])")

    def close(self) -> None:
        """Wait for the calls that have begun, and stop the workers."""
        self.lanes.close()
        for threads in vars(self).values():
            if isinstance(threads, Threads):
                threads.close()
        self.artist.close()

    def require_writable(self) -> None:
        if self.db.read_only:
            raise ReadOnlyError("This server is read-only: it only answers lookups.")

    def describe(self, error: CanonDBError, url: str) -> dict[str, str]:
        """Return an error for a client, which knows the database by `url` and not by its path."""
        fields = wire.error_to_json(error)
        # The connection that the server has lost is not the client's.
        lost = f"connection to {self.db.location}"
        message = fields["error"].replace(lost, "connection from the server to its database")
        return fields | {"error": self._location.sub(lambda _: url, message)}

    async def counts(self) -> Stats | None:
        """Return what the database holds, or None if it does not say so promptly."""
        try:
            return await asyncio.wait_for(self._status(self.db.stats), _STATUS_SECONDS)
        except (CanonDBError, TimeoutError):
            return None

    async def lookup(
        self,
        items: Sequence[Item | Written],
        level: str,
        limits: Limits | None = None,
        most: int | None = None,
    ) -> list[Answer]:
        """Answer each item or key, with up to `most` records of each class."""
        level, limits = level_name(level), limits or self.db.limits
        quick = None
        if len(items) == 1 and limits == self.db.limits:
            quick = await self._look_up_gathered(items[0], level, most)
        answers = await self._look_up(items, level, limits, most) if quick is None else [quick]
        errors = sum(isinstance(answer, CanonDBError) for answer in answers)
        missing = answers.count(Matches())
        counts = {"found": len(answers) - errors - missing, "missing": missing, "error": errors}
        for outcome, count in counts.items():
            if count:
                self.metrics.lookups(outcome).inc(count)
        return answers

    async def _look_up_gathered(self, item: object, level: str, most: int | None) -> Answer | None:
        if not isinstance(item, str) or not is_quick(item, syntax_of(item)):
            return None
        future: asyncio.Future[Matches | None] = asyncio.get_running_loop().create_future()

        def take(answer: Matches | None) -> None:
            if not future.cancelled():
                future.set_result(answer)

        self.gatherer.ask(item, level, take, most)
        return await future

    async def _look_up(
        self, items: Sequence[Item | Written], level: str, limits: Limits, most: int | None
    ) -> list[Answer]:
        sql = self.probe if len(items) == 1 else self.read
        if level != EXACT:
            await sql(self.db.require_level, level)
        stored = await self.stored_labels(items)
        questions = Questions([question_of(item, stored) for item in items])
        of_batches = []
        for batch in questions.batches:
            identified = None
            if batch.syntax != KEYS:
                identified = await self.lanes.identify(batch, [level], limits)
            of_batches.append(await sql(self.db.answer, batch, level, identified, most))
        return questions.in_order(of_batches)

    async def near(
        self, items: Sequence[Item | Written], limits: Limits | None = None, most: int | None = None
    ) -> list[Near | CanonDBError]:
        """Do `Database.near_many`."""
        levels = await self.read(self.db.near_levels)
        columns = [await self.lookup(items, level, limits, most) for level in levels]
        return [combined(levels, row) for row in zip(*columns, strict=True)]

    async def keys(
        self, items: Sequence[Item | Written], level: str, limits: Limits | None = None
    ) -> list[Keyed | CanonDBError]:
        """Return each structure's key at a level, which needs no index."""
        await self.read(self.db.write_levels)  # Another process may have changed the rules.
        stored = await self.stored_labels(items)
        keys: dict[int, Keyed | CanonDBError] = {}
        for batch in Questions([written(item, stored) for item in items]).batches:
            found = await self.lanes.identify(batch, [level], limits or self.db.limits)
            for index, digest in enumerate(found.digests[0]):
                key = digest and format_key(digest, self.db.keyer.name)
                keyed = Keyed(key, found.warnings.get(index, ())) if key else found.errors[index]
                keys[batch.positions[index]] = keyed
        return [keys[place] for place in range(len(items))]

    async def stored_labels(self, items: Sequence[object]) -> tuple[str, str] | None:
        """Return the database's label attributes, if any of the items is to be sought by them."""
        return await self.read(self.db.stored_labels) if any(map(lacks_labels, items)) else None

    async def add(
        self, addition: Addition, token: str | None, warn: Callable[[str], None]
    ) -> Match:
        batch = written(addition.item).batch(addition.name, addition.data)
        if batch.uses_labels:
            await self.read(self.db.check_labels, batch, warn)
        levels = await self.read(self.db.write_levels)
        identified = await self.lanes.identify(batch, levels, addition.limits(self.db.limits))
        match = await self.write(
            self.db.add_identified,
            batch,
            identified,
            levels,
            token=token,
            identify=self._again(),
            most=addition.records,
        )
        self.metrics.writes("new" if match.new else "duplicate").inc()
        return match

    async def write_batch(
        self, source: int, start: int, batch: Batch, limits: Limits, token: str | None
    ) -> IngestReport:
        """Store records of a source. Its batches are identified together, and written in order."""
        stored = asyncio.Event()
        under_way = self._batches[source]
        under_way[stored] = start
        try:
            levels = await self.read(self.db.write_levels)
            identified = await self.lanes.identify(batch, levels, limits)
            while earlier := [event for event, first in under_way.items() if first < start]:
                await earlier[0].wait()
            write = partial(self.db.write_batch, token=token, identify=self._again())
            report = await self._bulk(write, source, start, batch, identified, levels)
        finally:
            stored.set()
            del under_way[stored]
            if not under_way:
                del self._batches[source]
        self.metrics.count_writes(report)
        return report

    async def write_files(
        self, sources: list[int], batch: Batch, limits: Limits, token: str | None
    ) -> dict[str, Any]:
        """Store each record of a batch as the whole of one source."""
        levels = await self.read(self.db.write_levels)
        identified = await self.lanes.identify(batch, levels, limits)
        write = partial(self.db.write_files, token=token, identify=self._again())
        answer = await self._bulk(write, sources, batch, identified, levels)
        self.metrics.count_writes(IngestReport.from_json(answer["report"]))
        return answer

    async def update(
        self, asked: Correction, batch: Batch | None, limits: Limits, token: str | None
    ) -> StoredRecord:
        correct = partial(self.db.correct, asked, batch, token=token, identify=self._again())
        if batch is None:
            return await self.write(correct)
        levels = await self.read(self.db.write_levels)
        return await self.write(correct, await self.lanes.identify(batch, levels, limits), levels)

    async def remove(self, removal: Removal, token: str | None) -> RemoveReport:
        items: list[object] = []
        structures = []
        stored = await self.stored_labels(removal.items)
        for item in removal.items:
            if isinstance(item, int) or is_key(item):
                items.append(item)
            else:
                structures.append(written(item, stored))
        for batch in Questions(structures).batches:
            identified = await self.lanes.identify(batch, [EXACT], removal.limits(self.db.limits))
            if identified.errors:
                raise identified.errors[min(identified.errors)]
            given = (f"{text!r:.200}" for text in batch.texts)
            digests, forms = filter(None, identified.digests[0]), filter(None, identified.forms[0])
            items += map(Formed, given, digests, forms)
        remove = partial(self.db.remove_stored, items, token=token)
        return await self.write(
            remove, record=removal.record, name=removal.name, source=removal.source
        )

    def _again(self) -> Callable[[Batch, Sequence[str]], Identified]:
        """Return how a writing thread gets forms at a level that was indexed meanwhile."""
        loop = asyncio.get_running_loop()
        return lambda batch, levels: asyncio.run_coroutine_threadsafe(
            self.lanes.identify(batch, levels, self.db.limits), loop
        ).result()
