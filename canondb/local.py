"""The database that this process reaches through SQL."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from copy import copy
from functools import partial
from typing import TYPE_CHECKING, Any

from canondb import arguments
from canondb.arguments import NAMES, Correction, Formed, index_name, source_name_or_id
from canondb.attributes import LabelNames
from canondb.batch import DEFAULT_LABELS, Batch
from canondb.chem import flagged
from canondb.database import RECORDS_AT_HAND, Database
from canondb.errors import NotFoundError, UsageError
from canondb.identify.keyer import Keyer
from canondb.levels import EXACT, level_name
from canondb.limits import Limits
from canondb.questions import KEYS, Answer
from canondb.results import (
    CopyReport,
    DuplicateGroup,
    IndexReport,
    IngestReport,
    Mapped,
    Match,
    Matches,
    Progress,
    Reject,
    RemoveReport,
    ReplaceReport,
    Results,
    Stats,
    StoredRecord,
    StoredSource,
    UpgradeReport,
    VerifyReport,
)
from canondb.rules import Rules, Salt
from canondb.store import (
    adding,
    drafts,
    finding,
    labelling,
    names,
    probing,
    removal,
    schema,
    sources,
)
from canondb.store.adding import Identify, Part
from canondb.store.core import Store
from canondb.store.state import RulesChanged, Transaction
from canondb.store.targets import open_backend

if TYPE_CHECKING:
    from canondb.batch import Identified
    from canondb.store.maintenance.sweep import Sweep

_RETRY_MEMORY, _RETRY_TIMEOUT = 4, 10


class LocalDatabase(Database):
    """A SQLite or PostgreSQL database.

    Beyond the methods of `Database`, it takes work that the ingest pipeline or the server has
    already identified. There, `token` makes a repeated call change nothing and give the first
    result, and `identify` is called if a level was added since the work was identified.
    """

    _lookups_at_once = 4000

    def __init__(
        self,
        target: str | os.PathLike[str],
        *,
        create: bool = True,
        read_only: bool = False,
        limits: Limits | None = None,
        keyer: Keyer | None = None,
    ) -> None:
        self.keyer = copy(keyer) if keyer else Keyer(limits)
        self._store = Store(open_backend(target, create, read_only), self.keyer, create)
        self._target = target
        self.location = self._store.location
        self.path = self._store.backend.path
        self.read_only = self._store.backend.read_only
        # A guess that spares `add` a query; the write notices if it is out of date.
        self._likely_levels: Sequence[str] = (EXACT,)

    def close(self) -> None:
        self._closed = True
        self._store.backend.close()

    def _reopened(self) -> Database:
        if self.path is not None and not self.path.exists():
            return self  # A temporary database is gone, and says that it is closed.
        return LocalDatabase(self.path or self._target, read_only=True, keyer=self.keyer)

    def current_keyer(self) -> Keyer:
        # Each transaction gives the keyer the rules that another process may have changed.
        self._store.read(lambda tx: None, any_scheme=True, rekeying=True)
        return self.keyer

    # Writing

    def write_levels(self) -> tuple[str, ...]:
        """Return the levels at which a new record must be identified, the exact one first."""
        return self._store.read(adding.write_levels)

    def add(
        self,
        item: Any,
        name: str | None = None,
        data: dict[str, Any] | None = None,
        *,
        vertex_label: LabelNames = "label",
        edge_label: LabelNames = "label",
        chiral_flag: bool = False,
    ) -> Match:
        self._store.backend.require_writable()
        from canondb.formats import batch_of

        item = flagged(item) if chiral_flag else item
        batch = batch_of(item, (vertex_label, edge_label), name, data, self.keyer.limits)
        self.check_labels(batch)
        levels = self._likely_levels
        return self.add_identified(batch, self.keyer(batch, levels), levels)

    def add_identified(
        self,
        batch: Batch,
        identified: Identified,
        levels: Sequence[str],
        *,
        token: str | None = None,
        identify: Identify | None = None,
        most: int | None = RECORDS_AT_HAND,
    ) -> Match:
        """Do `add` for a batch of one record."""
        store, part = self._store, Part(None, batch, identified, levels)

        def insert(tx: Transaction) -> list[int]:
            self._likely_levels = adding.write_levels(tx)
            if part.identified.errors:
                raise part.identified.errors[0]
            (graph_id,), report = adding.add_records(store, tx, [part])
            return [graph_id, tx.state.last_record, report.new]

        insert_once = store.once(token, lambda: (batch.texts, batch.names, batch.data), insert)

        def insert_and_load(tx: Transaction) -> Match:
            graph_id, record_id, new = insert_once(tx)
            match = finding.get(store, tx, graph_id, self._cut(most))
            # A repeated call gives the class as it was after the first.
            records = match.records if match.excerpt is None else match.excerpt.first
            earlier = [record for record in records if record.id <= record_id]
            if match.excerpt is None or (records and records[-1].id >= record_id):
                return Match(match.id, match.key, earlier, bool(new))
            excerpt = match.excerpt._replace(last=record_id)
            return Match.deferred(match.id, match.key, excerpt, bool(new))

        return adding.write_parts(store, [part], identify or self.keyer, insert_and_load)

    def correct(
        self,
        asked: Correction,
        batch: Batch | None,
        identified: Identified | None = None,
        levels: Sequence[str] = (),
        *,
        token: str | None = None,
        identify: Identify | None = None,
    ) -> StoredRecord:
        from canondb.store.updating import correct

        store, identify, part = self._store, identify or self.keyer, None
        if isinstance(asked.record, str):
            names.build_if_due(store)
        if batch is not None:
            store.backend.require_writable()
            levels = levels or self.write_levels()
            part = Part(None, batch, identified or identify(batch, levels), levels)
        work = store.once(
            token,
            lambda: (asked, batch and batch.texts),
            lambda tx: correct(store, tx, asked, part).to_json(),
        )
        parts = [part] if part else []
        return StoredRecord.from_json(adding.write_parts(store, parts, identify, work))

    def writer(
        self,
        name: str,
        format: str,
        fingerprint: bytes | None,
        *,
        levels: Sequence[str] | None = None,
        identify: Identify | None = None,
    ) -> sources.SourceWriter:
        """Return a writer for the source with this fingerprint, or for a new one if it is None."""
        source = self.open_source(name, format, fingerprint)
        return sources.SourceWriter(
            self._store, source, levels or self.write_levels(), identify or self.keyer
        )

    def open_source(
        self, name: str, format: str, fingerprint: bytes | None, token: str | None = None
    ) -> StoredSource:
        """Return the source with this fingerprint, which is made if it is new or None."""
        return sources.open_source(self._store, name, format, fingerprint, token)

    def write_batch(
        self,
        source_id: int,
        start: int,
        batch: Batch,
        identified: Identified,
        levels: Sequence[str],
        *,
        token: str | None = None,
        identify: Identify | None = None,
    ) -> IngestReport:
        """Commit a batch that follows the first `start` records of a source."""
        parts = [Part(source_id, batch, identified, levels)]
        return sources.append(self._store, source_id, start, parts, identify or self.keyer, token)

    def find_files(self, contents: Sequence[bytes]) -> list[dict[str, Any]]:
        """Return the sources that have any of these contents, under whatever name."""
        from canondb.store import small_files

        return self._store.read(lambda tx: small_files.find(tx, contents))

    def open_files(self, files: Sequence[tuple[str, str, bytes]]) -> list[int]:
        """Do `open_source` for many files of one record each, and return the ids."""
        from canondb.store import small_files

        return self._store.write(lambda tx: small_files.open_all(tx, files))

    def write_files(
        self,
        sources: Sequence[int],
        batch: Batch,
        identified: Identified,
        levels: Sequence[str],
        *,
        token: str | None = None,
        identify: Identify | None = None,
    ) -> dict[str, Any]:
        """Commit each record of a batch as the whole of one source."""
        from canondb.store import small_files

        parts = [
            Part(source, batch.slice(i, i + 1), identified.slice(i, i + 1), levels)
            for i, source in enumerate(sources)
        ]
        return small_files.fill(self._store, parts, identify or self.keyer, token)

    def finish_source(self, source_id: int) -> None:
        """Note that all of a source is stored."""
        sources.finish(self._store, source_id)

    def count_rejects(self, source_id: int) -> int:
        """Return how many rejects a source has."""
        return self._store.read(lambda tx: sources.count_rejects(tx, source_id))

    # Replacing: see `canondb.ingest.target.Target`.

    def find_sources(self, endings: Sequence[str]) -> list[dict[str, Any]]:
        return self._store.read(lambda tx: sources.ending_in(tx, endings))

    def source_ids(self, source: int | str) -> list[int]:
        return self._store.read(lambda tx: sources.ids_of(self._store, tx, source))

    def open_draft(
        self,
        name: str,
        format: str,
        fingerprint: bytes | None,
        replaces: list[int],
        token: str | None = None,
    ) -> StoredSource:
        asked = name, format, fingerprint, replaces
        work = self._store.once(token, lambda: asked, lambda tx: drafts.begin(tx, *asked).to_json())
        return StoredSource.from_json(self._store.write(work))

    def draft_writer(
        self,
        name: str,
        format: str,
        fingerprint: bytes | None,
        replaces: list[int],
        *,
        levels: Sequence[str],
    ) -> sources.SourceWriter:
        draft = self.open_draft(name, format, fingerprint, replaces)
        return sources.SourceWriter(self._store, draft, levels, self.keyer)

    def publish_draft(
        self, id: int, progress: Progress | None, token: str | None = None
    ) -> ReplaceReport:
        from canondb.store.replacing import publish

        store = self._store
        work = store.once(
            token, lambda: id, lambda tx: publish(store, tx, id, self.keyer, progress).to_json()
        )
        return ReplaceReport.from_json(store.write(work))

    def discard_draft(self, id: int) -> None:
        self._store.write(lambda tx: drafts.discard(tx, id))

    def _ingest(self, source: Any, **options: Any) -> IngestReport:
        from canondb.ingest.pipeline import ingest

        return ingest(self, source, **options)

    # Looking up

    def stored_labels(self) -> tuple[str, str] | None:
        return self._store.read(labelling.chosen, any_scheme=True, rekeying=True)

    def require_level(self, level: str) -> None:
        """Raise `NotIndexedError` unless `level` answers lookups."""
        if (name := level_name(level)) != EXACT:
            self._store.read(lambda tx: self._store.level_id(tx, name), any_scheme=True)

    def answer(
        self,
        batch: Batch,
        level: str,
        identified: Identified | None = None,
        most: int | None = None,
    ) -> list[Answer]:
        if batch.syntax != KEYS:
            found = self.keyer(batch, (level,)) if identified is None else identified
            try:
                return self._answer_forms(found, level, most)
            except RulesChanged:
                return self.answer(batch, level, None, most)
        store, cut, keys = self._store, self._cut(most), list(map(arguments.key_parts, batch.texts))
        return store.read(
            lambda tx: [*finding.by_key(tx, level, store.level_id(tx, level), keys, cut)],
            any_scheme=True,
        )

    def _answer_objects(
        self, items: list[Any], level: str, labels: tuple[str, str], most: int | None
    ) -> list[Answer]:
        try:
            return self._answer_forms(self.keyer.objects(items, level, labels), level, most)
        except RulesChanged:
            return self._answer_objects(items, level, labels, most)

    def _identified(
        self, batches: Iterable[Batch], levels: Sequence[str], workers: int | None
    ) -> Iterator[tuple[Batch, Identified | None]]:
        from canondb.workers.pool import WorkerPool

        for level in levels:
            self.require_level(level)
        with WorkerPool(workers, self.keyer) as pool:
            yield from pool.map(batches, levels)

    def _answer_forms(self, identified: Identified, level: str, most: int | None) -> list[Answer]:
        digests: list[Any] = identified.digests[0]
        forms: list[Any] = identified.forms[0]
        if errors := identified.errors:
            digests, forms = ([v for v in column if v is not None] for column in (digests, forms))
        answers: list[Any] = self._by_form(level, digests, forms, identified.rules, most)
        if errors:
            found = iter(answers)
            answers = [errors[i] if i in errors else next(found) for i in range(len(identified))]
        for index in identified.warnings:
            if index not in errors:
                answers[index].warnings = identified.warnings[index]
        return answers

    def _by_form(
        self,
        level: str,
        digests: list[bytes],
        forms: list[bytes],
        rules: Rules | None,
        most: int | None,
    ) -> list[Matches]:
        store = self._store
        generation, known = store.edition
        is_current = (rules or known) == known and store.schema_version >= schema.OLDEST_USABLE
        if level == EXACT and is_current:
            if len(forms) == 1:
                single = probing.one(store, generation, digests[0], forms[0], most)
                if single is not None:
                    return [single]
            elif found := probing.many(store, generation, digests, forms, most):
                return found

        def find(tx: Transaction) -> list[Matches]:
            tx.require_rules(rules)
            return finding.by_form(tx, store.level_id(tx, level), digests, forms, self._cut(most))

        return store.read(find)

    def _cut(self, most: int | None, counted: bool = False) -> finding.Cut | None:
        return None if most is None else finding.Cut(most, self._read_records, counted)

    def get(self, id: int | str, *, most: int | None = None) -> Match:
        store, cut = self._store, self._cut(most)
        return store.read(lambda tx: finding.get(store, tx, id, cut), any_scheme=True)

    def find(
        self, name: str | None = None, *, id: int | str | None = None, record: int | None = None
    ) -> Matches:
        store = self._store
        name, id, record = arguments.search(name, id, record)
        if id is not None:
            try:
                return Matches([self.get(id)])
            except NotFoundError:
                return Matches()
        if name is not None:
            names.build_if_due(store)

        def load(tx: Transaction) -> Matches:
            if name is None:
                ids = names.graphs_of_record(tx, record or 0)
            else:
                ids = names.graphs_named(tx, name)
            return finding.gather(tx, [ids], None)[0]

        return store.read(load, any_scheme=True)

    # Listing

    def duplicates(
        self,
        level: str = EXACT,
        *,
        after: int = 0,
        limit: int | None = None,
        most: int | None = RECORDS_AT_HAND,
    ) -> Results[DuplicateGroup]:
        store, name, page = self._store, level_name(level), arguments.page(after, limit)
        cut = self._cut(most, counted=True)
        groups = store.read(
            lambda tx: finding.duplicates(tx, name, store.level_id(tx, name), *page, cut),
            any_scheme=True,
        )
        return Results.of(DuplicateGroup, groups)

    def records_page(
        self,
        after: int,
        limit: int,
        unique: bool = False,
        warned: bool = False,
        graph: int | None = None,
    ) -> list[StoredRecord]:
        page = arguments.page(after, limit)
        return self._store.read(
            lambda tx: finding.records(tx, *page, unique, warned, graph), any_scheme=True
        )

    def rejects(
        self,
        *,
        source: int | str | os.PathLike[str] | None = None,
        after: int = 0,
        limit: int | None = None,
    ) -> Results[Reject]:
        def load(tx: Transaction) -> Results[Reject]:
            ids = (
                None
                if source is None
                else sources.ids_of(self._store, tx, source_name_or_id(source))
            )
            return Results.of(Reject, finding.rejects(tx, *arguments.page(after, limit), ids))

        return self._store.read(load, any_scheme=True, rekeying=True)

    def sources(self, *, after: int = 0, limit: int | None = None) -> Results[StoredSource]:
        page = arguments.page(after, limit)
        found = self._store.read(lambda tx: sources.page(tx, *page), any_scheme=True, rekeying=True)
        return Results.of(StoredSource, found)

    def stats(self) -> Stats:
        return self._store.read(finding.stats, any_scheme=True, rekeying=True)

    # Removing

    def remove(
        self,
        *items: Any,
        record: int | None = None,
        name: str | None = None,
        source: int | str | os.PathLike[str] | None = None,
    ) -> RemoveReport:
        return self.remove_stored(items, record=record, name=name, source=source)

    def remove_stored(
        self,
        items: Sequence[Any] = (),
        *,
        record: int | None = None,
        name: str | None = None,
        source: int | str | os.PathLike[str] | None = None,
        token: str | None = None,
    ) -> RemoveReport:
        """Do `remove`. An item may also be `Formed`."""
        store = self._store
        store.backend.require_writable()
        arguments.check_removal(items, record, name, source)
        # Searches run before the transaction, so that they hold up no other writer.
        if items:
            store.read(lambda tx: None)  # The keyer follows another process's upgrade.
        targets = [
            self._formed(item) if (named := arguments.class_reference(item)) is None else named
            for item in items
        ]

        def delete(tx: Transaction) -> dict[str, Any]:
            if source is not None:
                return removal.remove_source(store, tx, source_name_or_id(source)).to_json()
            if name is not None:
                return removal.remove_named(store, tx, name).to_json()
            if record is not None:
                return removal.remove_record(store, tx, int(record)).to_json()
            return removal.remove_classes(store, tx, targets).to_json()

        work = store.once(token, lambda: (targets, record, name, source), delete)
        return RemoveReport.from_json(store.write(work))

    def _formed(self, item: Any) -> Formed:
        if isinstance(item, Formed):
            return item
        if isinstance(item, str):
            from canondb.formats import batch_of

            found = self.keyer(batch_of(item, DEFAULT_LABELS), [EXACT])
        else:
            found = self.keyer.objects([item], EXACT, self._labels_for([item]))
        digest, form = found.digests[0][0], found.forms[0][0]
        if digest is None or form is None:
            raise found.errors[0]
        return Formed(f"{item!r:.200}", digest, form)

    # Copying

    def dump(self, progress: Progress | None = None) -> Generator[bytes, None, None]:
        from canondb.store.copying.snapshot import frozen, snapshot_of, to_lines

        with frozen(self._store) as tx:
            yield from to_lines(snapshot_of(tx, self._store.backend.identity(tx.session)), progress)

    def load(self, lines: Iterable[bytes], progress: Progress, not_from: LocalDatabase) -> None:
        """Fill this new database from a `dump`, to check that before it goes on to `not_from`."""
        from canondb.store.copying.clone import clone, require_another
        from canondb.store.copying.snapshot import from_lines

        snapshot = from_lines(lines)
        require_another(not_from._store, snapshot.origin)
        clone(snapshot, self._store, progress)

    def take_in(
        self,
        source: Database,
        ids: Mapped,
        progress: Progress | None,
        work: dict[str, Any],
        *,
        relayed: bool = False,
        check: Callable[[], None] | None = None,
    ) -> CopyReport:
        from canondb.store.copying.receiving import receive, receive_lines

        job = self._sweep(progress=progress, **work)
        if isinstance(source, LocalDatabase):
            return receive(source._store, job, ids, relayed, check)
        with closing(source.dump()) as lines:
            return receive_lines(lines, job, ids)

    # Maintenance

    def _sweep(
        self,
        workers: int | None,
        memory: int | str | None,
        timeout: float | None,
        progress: Progress | None,
    ) -> Sweep:
        from canondb.store.maintenance.sweep import Sweep
        from canondb.workers.pool import WorkerPool

        # A job's first transaction may give the keyer other rules.
        keyer = partial(self.keyer.within, *self.keyer.within(memory, timeout).limits)

        def identify_all(
            batches: Iterable[Batch], levels: Sequence[str]
        ) -> Generator[Identified, None, None]:
            with WorkerPool(workers, keyer()) as pool:
                for _, identified in pool.map(batches, levels):
                    yield identified

        return Sweep(self._store, lambda *work: keyer()(*work), identify_all, progress)

    def retry_rejects(
        self,
        *,
        workers: int | None = None,
        memory: int | str | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> IngestReport:
        from canondb.store.maintenance.retry import retry

        started = time.monotonic()
        memory = self.keyer.limits.memory * _RETRY_MEMORY if memory is None else memory
        timeout = self.keyer.limits.timeout * _RETRY_TIMEOUT if timeout is None else timeout
        report = retry(self._sweep(workers, memory, timeout, progress))
        report.seconds = time.monotonic() - started
        return report

    def index(
        self,
        level: str,
        *,
        workers: int | None = None,
        memory: int | str | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> IndexReport:
        from canondb.store.maintenance.index import build

        if (name := index_name(level)) == EXACT:
            return IndexReport(EXACT, 0)
        if name == NAMES:
            return IndexReport(NAMES, names.build(self._store))
        return build(self._sweep(workers, memory, timeout, progress), name)

    def store_salts(
        self,
        salts: tuple[Salt, ...],
        *,
        workers: int | None = None,
        memory: int | str | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> IndexReport:
        from canondb.store.maintenance.salts import use_salts

        return use_salts(self._sweep(workers, memory, timeout, progress), salts)

    def drop_index(self, level: str) -> None:
        from canondb.store.maintenance.index import drop

        if (name := index_name(level)) == EXACT:
            raise UsageError("The exact level is the database itself, so it cannot be dropped.")
        if name == NAMES:
            names.drop(self._store)
        else:
            drop(self._store, name)

    def verify(
        self,
        *,
        workers: int | None = None,
        memory: int | str | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> VerifyReport:
        from canondb.store.maintenance.verify import verify

        return verify(self._sweep(workers, memory, timeout, progress))

    def upgrade(
        self,
        *,
        force: bool = False,
        reject: bool = False,
        workers: int | None = None,
        memory: int | str | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> UpgradeReport:
        from canondb.store.maintenance.upgrade import upgrade

        return upgrade(self._sweep(workers, memory, timeout, progress), force, reject)
