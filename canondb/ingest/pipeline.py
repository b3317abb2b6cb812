"""The ingest: inputs are read, identified by workers, and stored in input order by one writer."""

import logging
import os
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

from canondb.arguments import index_name
from canondb.batch import Batch, Identified
from canondb.errors import CanonDBWarning, FormatError, LimitError, NotFoundError, UsageError
from canondb.ingest.editions import Editions, EditionWriter
from canondb.ingest.inputs import Estimate, Input, Reader, inputs_of
from canondb.ingest.small_files import Bundle, Gatherer, SmallFile
from canondb.ingest.target import Outcome, Target, Writer
from canondb.ingest.workforce import Reading, Workforce, read_here
from canondb.results import IngestReport, ReplaceReport

if TYPE_CHECKING:
    from canondb.database import Database
    from canondb.results import Progress

log = logging.getLogger(__name__)

BATCH_RECORDS = 2000
#: While workers are slow, whatever they have finished is committed and reported this often.
_PATIENCE_SECONDS = 1.0
_MOST_WARNINGS = 10


@dataclass
class _Open:
    """An input, or a bundle of them, that has been read from and is not yet stored completely."""

    outcomes: list[Outcome]
    writer: Writer | Bundle | None = None
    exits: ExitStack = field(default_factory=ExitStack)
    unwritten: int = 0
    exhausted: bool = False


class Pipeline:
    """One ingest. Its inputs form a single stream, so workers never idle between small files.

    `progress` gets the records that this run has handled, their estimated total, and the name of
    the current input. `finished` gets each input's outcome, and `warn` takes warnings in place of
    Python.
    """

    def __init__(
        self,
        db: "Database",
        inputs: Sequence[Input],
        progress: Callable[[int, int | None, str], None] | None = None,
        finished: Callable[[Outcome], None] | None = None,
        warn: Callable[[str], None] | None = None,
    ) -> None:
        self._db = db
        self._target = cast(Target, db)
        self._inputs = inputs
        self._progress = progress
        self._finished = finished
        self._warn = warn
        self._labels_checked = False
        self._batches_of: Reading = read_here
        self._estimate = Estimate(inputs)
        self._open: deque[_Open] = deque()
        self._read = self._handled = self._warned = 0
        #: What is committed so far. It is up to date even after `run` has raised.
        self.report = IngestReport()
        #: The inputs that could not be read to their end.
        self.failures: list[Outcome] = []

    @property
    def errors(self) -> list[Exception]:
        return [outcome.error for outcome in self.failures if outcome.error]

    def run(
        self,
        force: Workforce,
        *,
        memory: int | str | None = None,
        timeout: float | None = None,
        index: str | Iterable[str] = (),
        reject_warnings: bool = False,
        replace: Any = False,
    ) -> None:
        """Store all inputs. One that cannot be read adds to `failures`, and the run goes on."""
        started = time.monotonic()
        self._reject_warnings = bool(reject_warnings)
        self._replacing = not (replace is False or replace is None)
        self._editions = Editions(self._target, self._inputs, replace if self._replacing else False)
        if self._replacing:
            self.report = ReplaceReport()
            self._inputs = list({each.name: each for each in self._inputs}.values())
        keyer = self._db.keyer.within(memory, timeout)
        for level in [index_name(each) for each in ([index] if isinstance(index, str) else index)]:
            self._db.index(level, workers=force.workers, memory=memory, timeout=timeout)
        levels = self._target.write_levels()
        # A server computes the keys itself, so it is told the limits instead of the levels.
        terms = {"levels": levels} if levels else {"limits": keyer.limits}
        try:
            with closing(self._batches(terms)) as batches:
                if levels:
                    with force.pool(keyer) as running:
                        self._batches_of = force.reading(running, levels)
                        self._store(running.map(batches, levels, _PATIENCE_SECONDS))
                elif force.dask is None:
                    self._store((batch, None) for batch in batches)
                else:
                    raise UsageError(
                        "A canondb server computes every key itself. To ingest with Dask, "
                        "connect to the server's database by its path or SQL URL."
                    )
        except BaseException as error:
            self._abandon(error)
            raise
        finally:
            self.report.seconds = time.monotonic() - started

    def _batches(self, terms: Mapping[str, Any]) -> Generator[Batch, None, None]:
        """Yield every record that is not stored yet. This runs ahead of `_store`, in its thread."""
        gatherer = Gatherer(self._target, (each.name for each in self._inputs), BATCH_RECORDS)
        for source in self._inputs:
            with ExitStack() as resources:
                reader = small = failure = None
                try:
                    reader = resources.enter_context(source.open())
                    small = self._as_small_file(source, reader)
                except (FormatError, LimitError) as error:
                    failure = error
                if not (small and gatherer.has_room(small)):
                    yield from self._bundled(gatherer.take(terms))
                if small:
                    gatherer.add(small)
                    self._estimate.reading(source, 1, 1, 1)
                else:
                    entry = _Open([Outcome(reader.name if reader else source.name, error=failure)])
                    self._open.append(entry)
                    try:
                        if reader and not failure:
                            yield from self._read_one(source, reader, entry, terms)
                    except (FormatError, LimitError) as error:
                        entry.outcomes[0].error = error
                    entry.exhausted = True
            self._estimate.passed(source)
            self._close_stored()
        yield from self._bundled(gatherer.take(terms))

    def _as_small_file(self, source: Input, reader: Reader) -> SmallFile | None:
        record = reader.only_record() if source.among_others and not self._replacing else None
        content = reader.fingerprint() if record and self._takes_small_files else None
        if record is None or content is None:
            return None
        return SmallFile(reader.name, reader.format, content, source.weight or 0, record)

    @cached_property
    def _takes_small_files(self) -> bool:
        try:
            self._target.find_files([])
        except NotFoundError:
            log.warning("This server is too old to tell apart files that hold the same bytes.")
            return False
        return True

    def _bundled(self, bundle: Bundle | None) -> Iterator[Batch]:
        if bundle is not None:
            count = len(bundle.batch)
            self._open.append(_Open(bundle.outcomes, bundle, unwritten=count, exhausted=True))
            self._read += count
            if count:
                yield bundle.batch
            self._close_stored()

    def _read_one(
        self, source: Input, reader: Reader, entry: _Open, terms: Mapping[str, Any]
    ) -> Iterator[Batch]:
        (outcome,) = entry.outcomes
        if self._replacing:
            writer = self._editions.writer(source, reader, terms, self._publishing)
        else:
            writer = self._target.writer(reader.name, reader.format, reader.fingerprint(), **terms)
        entry.writer = entry.exits.enter_context(writer)
        outcome.source_id, outcome.was_finished = writer.source_id, writer.finished
        if writer.finished:
            log.info("%s is already in the database.", source.name)
            return
        records = writer.committed
        if records:
            log.info("%s: resuming after %d records.", source.name, records)
        for batch in filter(None, self._batches_of(reader, BATCH_RECORDS, records)):
            records += len(batch)
            entry.unwritten += len(batch)
            self._read += len(batch)
            self._estimate.reading(source, records, *reader.progress())
            yield batch

    def _publishing(self, done: int, total: int | None) -> None:
        if self._progress:
            self._progress(done, total, "Replacing")

    def _store(self, results: Iterable[tuple[Batch, Identified | None]]) -> None:
        for batch, identified in results:
            entry = self._open[0]
            assert entry.writer is not None
            if batch.uses_labels and not self._labels_checked:
                self._labels_checked = True
                self._db.check_labels(batch, self._warn)
            if batch:
                batch.reject_warnings = self._reject_warnings
                entry.writer.write(batch, identified)
            else:
                entry.writer.flush()
            entry.unwritten -= len(batch)
            self._handled += len(batch)
            if self._progress:
                unread = self._estimate.unread()
                total = None if unread is None else self._read + unread
                self._progress(self._handled, total, entry.outcomes[-1].name)
            self._close_stored()

    def _close_stored(self) -> None:
        """Finish the oldest inputs that have nothing in flight, so that the next one is first."""
        while self._open and self._open[0].exhausted and not self._open[0].unwritten:
            entry = self._open[0]
            writer, first = entry.writer, entry.outcomes[0]
            if writer and not (isinstance(writer, Bundle) or first.error or first.was_finished):
                try:
                    writer.finish()
                except FormatError as error:
                    first.error = error
            entry.exits.close()
            self._tally(self._open.popleft())
            self._remark_on(entry)
            if first.error:
                self.failures.append(first)
            if self._finished:
                for outcome in entry.outcomes:
                    self._finished(outcome)

    def _remark_on(self, entry: _Open) -> None:
        """Say where an input has not taken the place of an earlier edition."""
        for outcome in entry.outcomes:
            message = None
            if isinstance(entry.writer, EditionWriter):
                if entry.writer.is_first and outcome.read:
                    message = f"No source was named {outcome.name}, so it has replaced nothing."
            elif outcome.read and not self._replacing:
                message = self._editions.doubling(outcome.name, outcome.source_id)
            self._warned += bool(message)
            if message and self._warned <= _MOST_WARNINGS:
                if self._warned == _MOST_WARNINGS:
                    message += " Further such files are not named."
                if self._warn is None:
                    warnings.warn(message, CanonDBWarning, stacklevel=2)
                else:
                    self._warn(message)

    def _abandon(self, error: BaseException) -> None:
        """Let the writers commit what they hold, if they still can."""
        while self._open:
            entry = self._open.popleft()
            try:
                entry.exits.__exit__(type(error), error, error.__traceback__)
            except Exception as second:
                name = entry.outcomes[0].name
                log.info("The last records of %s were not stored: %s", name, second)
            self._tally(entry)

    def _tally(self, entry: _Open) -> None:
        if writer := entry.writer:
            self.report += writer.report
            if not isinstance(writer, Bundle):
                (outcome,) = entry.outcomes
                outcome.read, outcome.skipped = writer.report.read, writer.report.skipped
                outcome.rejected = writer.rejected
                outcome.source_id = writer.source_id


def ingest(
    db: "Database",
    source: Any,
    *,
    workers: int | None = None,
    memory: int | str | None = None,
    timeout: float | None = None,
    index: str | Iterable[str] = (),
    dask: Any = None,
    progress: "Progress | None" = None,
    name: str | None = None,
    reject_warnings: bool = False,
    replace: Any = False,
    salts: str | os.PathLike[str] | None = None,
    **reading: Any,
) -> IngestReport:
    """Do the work of `Database.ingest`."""
    given = {k: v for k, v in reading.items() if v is not None}
    inputs = inputs_of(source, name, given, db.keyer.within(memory, timeout).limits)
    if salts is not None:
        from canondb.identify.salts import read_salts

        db.store_salts(read_salts(salts), workers=workers, memory=memory, timeout=timeout)
    pipeline = Pipeline(db, inputs, progress and (lambda done, total, _: progress(done, total)))
    pipeline.run(
        Workforce(workers, dask),
        memory=memory,
        timeout=timeout,
        index=index,
        reject_warnings=reject_warnings,
        replace=replace,
    )
    if pipeline.errors:
        first, *others = pipeline.errors
        for other in others:
            first.add_note(str(other))
        for outcome in pipeline.failures:
            if outcome.read + outcome.skipped:
                first.add_note(
                    f"Ingest a changed or mended {outcome.name} with replace=True, or first take "
                    f"out its first records with remove(source={outcome.source_id})."
                )
        first.add_note(f"All that could be read is stored: {pipeline.report}")
        raise first
    return pipeline.report
