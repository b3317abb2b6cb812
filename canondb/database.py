"""The methods that a local and a remote database share."""

from __future__ import annotations

import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from itertools import islice
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, overload

from canondb import frames
from canondb.arguments import KEEP, Correction, correction, is_key
from canondb.attributes import LabelNames, specs_of
from canondb.batch import DEFAULT_LABELS, Batch, Identified
from canondb.chem import flagged
from canondb.errors import CanonDBError, CanonDBWarning, UsageError
from canondb.graph_objects import library_of
from canondb.levels import EXACT, level_name
from canondb.near import combined, finest_first
from canondb.questions import Answer, Questions, Written, are_smiles
from canondb.results import (
    Answers,
    CopyReport,
    DuplicateGroup,
    IndexReport,
    IngestReport,
    Mapped,
    Match,
    Matches,
    Near,
    Progress,
    Records,
    Reject,
    RemoveReport,
    Results,
    Stats,
    StoredRecord,
    StoredSource,
    UpgradeReport,
    VerifyReport,
)

if TYPE_CHECKING:
    from pathlib import Path

    from canondb.identify.keyer import Keyer
    from canondb.limits import Limits
    from canondb.rules import Salt

RECORDS_PER_PAGE = 1000
#: How many records of a structure `add` and `duplicates` read before they are asked for.
RECORDS_AT_HAND = 100
_GROUPS_PER_PAGE = 200
#: Up to this many come with the one statement that finds them, for less than a second one costs.
_RECORDS_FOR_IN = 8


class Database(ABC):
    """A set of distinct structures, each with the records that state it.

    Get one from `connect`. Any number of threads may share it, and any number of processes may
    have the same database open. Each write is one transaction, durable when its method returns.

    An item is a `Graph`, an RDKit `Mol`, a graph of networkx, igraph or rustworkx, or text: SMILES,
    CXSMILES, InChI or a mol block. `vertex_label` and `edge_label` name the attributes that count
    in another library's graph. Lookups default to those that the database was filled with, and a
    write with others gives a warning.

    Methods that run many searches take `workers` (one a core by default; 0 runs them in
    this process), and `memory` and `timeout` to override those given to `connect`.
    """

    #: The path or URL, without any password: safe to print.
    location: str
    #: The file of a SQLite database.
    path: Path | None = None
    #: Computes keys within the limits given to `connect`. For the rules, see `current_keyer`.
    keyer: Keyer
    _lookups_at_once: ClassVar[int]
    _closed = False

    @property
    def limits(self) -> Limits:
        """The limits given to `connect`."""
        return self.keyer.limits

    @abstractmethod
    def current_keyer(self) -> Keyer:
        """Return `keyer`, with the rules and the house list that the database has now."""

    @abstractmethod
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
        """Store `item` as a record, and return its structure, whose last record it is.

        An item that has no key raises `ItemError` or `LimitError`, and nothing is stored.
        """

    def ingest(
        self,
        source: Any,
        *,
        workers: int | None = None,
        memory: int | str | None = None,
        timeout: float | None = None,
        index: str | Iterable[str] = (),
        dask: Any = None,
        progress: Progress | None = None,
        name: str | None = None,
        reject_warnings: bool = False,
        replace: bool | int | str | os.PathLike[str] | Sequence[int | str] = False,
        salts: str | os.PathLike[str] | None = None,
        **reading: Any,
    ) -> IngestReport:
        """Store every record of a file, a folder, a list of paths, a frame or an iterable of items.

        A frame of pandas, polars or Arrow is read as a table file is. An iterable may also give
        `(item, name)` or `(item, name, data)`. `name` is the name of such a source.

        An input that has no key is stored as a reject. A file is known by its
        content, so ingesting it again resumes it. `index` names levels to index, and `dask` a
        cluster's client or address. `reading` says how to read a file, where that is not evident:
        `format`, `column`, `name_column`, `header`, `sheet`, `encoding`, `directed`,
        `vertex_label` and `edge_label`. With `reject_warnings`, a record that would be stored with
        a warning, or a graph whose key would leave something out, is a reject. `salts` is a file
        of counter-ions and solvents, which the level `parent` also removes from now on.

        With `replace`, each file is a new edition of the source with its name, or of the sources
        that `replace` names by id or name. It takes their place all at once, and the result is a
        `ReplaceReport`. Structures and records that remain keep their ids.
        """
        return self._ingest(
            source,
            workers=workers,
            memory=memory,
            timeout=timeout,
            index=index,
            dask=dask,
            progress=progress,
            name=name,
            reject_warnings=reject_warnings,
            replace=replace,
            salts=salts,
            **reading,
        )

    @abstractmethod
    def _ingest(self, source: Any, **options: Any) -> IngestReport:
        """Run the ingest pipeline, which lies above this module."""

    @abstractmethod
    def answer(
        self,
        batch: Batch,
        level: str,
        identified: Identified | None = None,
        most: int | None = None,
    ) -> list[Answer]:
        """Answer each record of a batch. Every lookup of text, from anywhere, ends here.

        `level` is a `level_name`. `identified` is what `keyer` made of the batch at that level, if
        the caller has it; a server takes none on trust. A structure with more than `most` records
        is `Match.deferred`.
        """

    @abstractmethod
    def _answer_objects(
        self, items: list[Any], level: str, labels: tuple[str, str], most: int | None
    ) -> list[Answer]:
        """Do the same for items that are not text."""

    def _identified(
        self, batches: Iterable[Batch], levels: Sequence[str], workers: int | None
    ) -> Iterator[tuple[Batch, Identified | None]]:
        """Yield each batch with the forms that `answer` can use."""
        return ((batch, None) for batch in batches)

    def answer_all(
        self, batches: Iterable[Batch], level: str, workers: int | None
    ) -> Iterator[tuple[Batch, list[Answer]]]:
        """Yield each batch from a reader with its answers. A file may list keys too."""
        level = level_name(level)
        for batch, identified in self._identified(batches, [level], workers):
            yield batch, self._answer_read(batch, level, identified)

    def _answer_read(self, batch: Batch, level: str, identified: Identified | None) -> list[Answer]:
        answers = self.answer(batch, level, identified)
        failed = (i for i, answer in enumerate(answers) if isinstance(answer, CanonDBError))
        if keys := {i: batch.texts[i] for i in failed if is_key(batch.texts[i])}:
            for index, answer in zip(keys, self._ask([*keys.values()], level), strict=True):
                answers[index] = answer
        return answers

    @abstractmethod
    def stored_labels(self) -> tuple[str, str] | None:
        """Return the attributes that the database's graphs took their labels from, if any did."""

    def _labels_for(
        self, items: Iterable[Any], given: Sequence[LabelNames | None] = (None, None)
    ) -> tuple[str, str]:
        """Return the attributes by which to seek `items`. The database is asked only if need be."""
        if not any(map(library_of, items)):
            return DEFAULT_LABELS
        return specs_of(given, self.stored_labels() if None in given else None)

    def reading_to_seek(self, reading: Mapping[str, Any]) -> dict[str, Any]:
        """Return options for reading queries, with the database's labels where none are given."""
        names = "vertex_label", "edge_label"
        labels = specs_of([reading.get(name) for name in names], self.stored_labels())
        return {**reading, **dict(zip(names, labels, strict=True))}

    def check_labels(self, batch: Batch, warn: Callable[[str], None] | None = None) -> None:
        """Warn if a batch that is about to be stored has other label attributes than the rest."""
        stored = self.stored_labels() if batch.uses_labels else None
        if stored is None or stored == batch.labels:
            return
        old, new = (f"vertex_label={v!r}, edge_label={e!r}" for v, e in (stored, batch.labels))
        message = (
            f"The database was filled with {old}, which its lookups use, but these graphs are "
            f"stored with {new}. Unless both hold the same values, duplicates will be missed or "
            "wrongly found. To choose, give --vertex-label and --edge-label."
        )
        if warn is None:
            warnings.warn(message, CanonDBWarning, stacklevel=3)
        else:
            warn(message)

    def _ask(
        self,
        items: list[Any],
        level: str,
        labels: Sequence[LabelNames | None] = (None, None),
        most: int | None = None,
    ) -> list[Answer]:
        if are_smiles(items):
            return self.answer(Batch("smiles", items, [], [], [], {}), level, None, most)
        questions = Questions(items)
        objects = list(questions.objects.values())
        return questions.in_order(
            [self.answer(batch, level, None, most) for batch in questions.batches],
            self._answer_objects(objects, level, self._labels_for(objects, labels), most)
            if objects
            else (),
        )

    def lookup(
        self,
        item: Any,
        level: str = EXACT,
        *,
        vertex_label: LabelNames | None = None,
        edge_label: LabelNames | None = None,
        chiral_flag: bool = False,
    ) -> Matches:
        """Return the structures that are the same at `level` as an item or a key, by id."""
        item = flagged(item) if chiral_flag else item
        (answer,) = self._ask([item], level_name(level), (vertex_label, edge_label))
        if isinstance(answer, CanonDBError):
            raise answer
        return answer

    @overload
    def lookup_many(
        self,
        items: Iterable[Any],
        level: str = ...,
        *,
        errors: Literal["raise"] = ...,
        vertex_label: LabelNames | None = ...,
        edge_label: LabelNames | None = ...,
        chiral_flag: bool = ...,
    ) -> Answers[Matches]: ...

    @overload
    def lookup_many(
        self,
        items: Iterable[Any],
        level: str = ...,
        *,
        errors: Literal["return"],
        vertex_label: LabelNames | None = ...,
        edge_label: LabelNames | None = ...,
        chiral_flag: bool = ...,
    ) -> Answers[Answer]: ...

    def lookup_many(
        self,
        items: Iterable[Any],
        level: str = EXACT,
        *,
        errors: str = "raise",
        vertex_label: LabelNames | None = None,
        edge_label: LabelNames | None = None,
        chiral_flag: bool = False,
    ) -> Answers[Matches] | Answers[Answer]:
        """Return what `lookup` gives for each of `items`, in order, and faster.

        With `errors="return"`, an item that has no key gets its error in place of its matches.
        """
        _check_many("lookup", items, errors)
        level, labels = level_name(level), (vertex_label, edge_label)
        remaining = map(flagged, frames.plain(items)) if chiral_flag else iter(frames.plain(items))
        # Also for no items at all, a level without an index is an error.
        answers = Answers(self._ask(list(islice(remaining, self._lookups_at_once)), level, labels))
        answers._index = frames.index_of(items)
        while chunk := list(islice(remaining, self._lookups_at_once)):
            answers += self._ask(chunk, level, labels)
        if errors == "raise":
            _raise_first(answers)
        return answers

    def near_levels(self) -> list[str]:
        """Return the levels that answer lookups, finest first."""
        return finest_first(self.stats().levels)

    def near(
        self,
        item: Any,
        *,
        vertex_label: LabelNames | None = None,
        edge_label: LabelNames | None = None,
        chiral_flag: bool = False,
    ) -> Near:
        """Return an item's matches at all indexed levels, as a dict from level to matches.

        The finest level comes first, and one without matches is left out. A structure is listed
        once, at the finest level that finds it: under "exact" if it is the item itself.
        """
        item = flagged(item) if chiral_flag else item
        found: Near = self.near_many([item], vertex_label=vertex_label, edge_label=edge_label)[0]
        return found

    def near_many(
        self,
        items: Iterable[Any],
        *,
        errors: Literal["raise", "return"] = "raise",
        vertex_label: LabelNames | None = None,
        edge_label: LabelNames | None = None,
        chiral_flag: bool = False,
    ) -> Answers[Any]:
        """Return what `near` gives for each of `items`. `errors` is as for `lookup_many`."""
        _check_many("near", items, errors)
        levels, labels = self.near_levels(), (vertex_label, edge_label)
        remaining = map(flagged, frames.plain(items)) if chiral_flag else iter(frames.plain(items))
        answers = Answers[Near | CanonDBError]()
        answers._index, answers._near = frames.index_of(items), True
        while chunk := list(islice(remaining, self._lookups_at_once)):
            columns = [self._ask(chunk, level, labels) for level in levels]
            answers += (combined(levels, row) for row in zip(*columns, strict=True))
        if errors == "raise":
            _raise_first(answers)
        return answers

    def near_all(
        self, batches: Iterable[Batch], workers: int | None
    ) -> Iterator[tuple[Batch, list[Near | CanonDBError]]]:
        """Do `answer_all` for near matches."""
        levels = self.near_levels()
        for batch, found in self._identified(batches, levels, workers):
            columns = [
                self._answer_read(batch, level, found and found.at_level(place))
                for place, level in enumerate(levels)
            ]
            yield batch, [combined(levels, row) for row in zip(*columns, strict=True)]

    @abstractmethod
    def find(
        self, name: str | None = None, *, id: int | str | None = None, record: int | None = None
    ) -> Matches:
        """Return the structures that have a record with this `name`, by id; none if there is none.

        Or else return the structure with this `id` or key, or that of the `record` with this id.
        The first search by name in a large database indexes the names, if it may write.
        """

    def update(
        self,
        record: int | str | StoredRecord,
        *,
        name: str | None = KEEP,
        data: Mapping[str, Any] | None = KEEP,
        fields: Mapping[str, Any] | None = None,
        item: Any = None,
        vertex_label: LabelNames | None = None,
        edge_label: LabelNames | None = None,
        chiral_flag: bool = False,
    ) -> StoredRecord:
        """Correct a record, given as itself, its id or its name, and return it as it is now.

        `data` replaces all of its data; `fields` sets some fields, and deletes those that are None.
        With `item`, it moves to that item's structure, and one that it leaves empty goes.
        The record keeps its id. An item that has no key raises, and nothing changes.
        """
        from canondb.formats import batch_of
        from canondb.formats.values import jsonable

        asked = correction(record, name, data, fields)
        for what in {"data", "fields"} & asked.changes.keys():
            asked.changes[what] = jsonable(dict(asked.changes[what] or {}))
        batch = None
        if isinstance(item, Written):
            batch = item.batch()
        elif item is not None:
            item = flagged(item) if chiral_flag else item
            labels = self._labels_for([item], (vertex_label, edge_label))
            batch = batch_of(item, labels, None, None, self.keyer.limits)
        if batch is not None:
            self.check_labels(batch)
        return self.correct(asked, batch)

    @abstractmethod
    def correct(self, asked: Correction, batch: Batch | None) -> StoredRecord:
        """Do `update`. `batch` holds the new structure."""

    @abstractmethod
    def get(self, id: int | str) -> Match:
        """Return the structure with this id or exact key, or raise `NotFoundError`."""

    @abstractmethod
    def duplicates(
        self, level: str = EXACT, *, after: int = 0, limit: int | None = None
    ) -> Results[DuplicateGroup]:
        """Return the groups of two or more records that are the same at `level`.

        To page, give a `limit`, and as `after` the id of the last group of the page before.
        """

    def each_duplicate(self, level: str) -> Iterator[DuplicateGroup]:
        """Yield all groups, holding only a page of them."""
        after = 0
        while page := self.duplicates(level, after=after, limit=_GROUPS_PER_PAGE):
            yield from page
            after = page[-1].id

    @abstractmethod
    def records_page(
        self,
        after: int,
        limit: int,
        unique: bool = False,
        warned: bool = False,
        graph: int | None = None,
    ) -> list[StoredRecord]:
        """Return the first `limit` records with an id above `after`; fewer only at the end.

        `graph` keeps only those of the structure with that id.
        """

    @abstractmethod
    def _reopened(self) -> Database:
        """Connect again, to read."""

    def _read_records(self, graph: int, after: int, last: int) -> Iterator[StoredRecord]:
        """Yield the records that a `Match.deferred` lacks. It may outlive the connection."""
        while after < last:
            with self._reopened() if self._closed else nullcontext(self) as db:
                page = db.records_page(after, RECORDS_PER_PAGE, graph=graph)
            yield from (record for record in page if record.id <= last)
            after = page[-1].id if len(page) == RECORDS_PER_PAGE else last

    def records(self, *, unique: bool = False, warned: bool = False, after: int = 0) -> Records:
        """Iterate over the records with an id above `after`, oldest first.

        `unique` keeps only the first record of each structure, and `warned` those with warnings.
        """
        return Records(self._each_record(unique, warned, after))

    def _each_record(
        self, unique: bool, warned: bool, after: int
    ) -> Generator[StoredRecord, None, None]:
        while True:
            page = self.records_page(after, RECORDS_PER_PAGE, unique, warned)
            yield from page
            if len(page) < RECORDS_PER_PAGE:
                return
            after = page[-1].id

    def export(
        self,
        path: str | os.PathLike[str],
        *,
        format: str | None = None,
        unique: bool = False,
        keys: bool = False,
        standardize: bool = False,
        level: str = EXACT,
        timeout: float | None = None,
        skip_unwritable: bool = False,
        progress: Progress | None = None,
    ) -> int:
        """Write the records to a file that ingests to the same keys, and return their number.

        The file's extension gives its format, unless `format` does. `unique` keeps only the first
        record of each structure, and `keys` adds the fields `canondb_id` and `canondb_key`.
        A record that the format cannot hold, or whose conversion takes over `timeout` seconds, is
        an error. With `skip_unwritable`, it is left out and named in a warning.

        With `standardize`, each molecule is written as its standardized structure at `level`, by
        this database's rules and salts. It then has the same key at that level, at which `unique`
        works too. A graph has no such structure, and so cannot be written.
        """
        from canondb.exporting import export_records
        from canondb.standardizing import standard_level

        if (level := level_name(level)) != EXACT and not standardize:
            raise UsageError("--level is that of the standardized structures. Add --standardize.")

        def counted(tell: Progress) -> Iterator[StoredRecord]:
            stats, done = self.stats(), 0
            for done, record in enumerate(self.records(unique=unique), 1):
                if done % RECORDS_PER_PAGE == 1:
                    tell(done - 1, max(done, stats.graphs if unique else stats.records))
                yield record
            tell(done, done)

        keyer = self.current_keyer() if standardize else self.keyer
        return export_records(
            self.records(unique=unique) if progress is None else counted(progress),
            path,
            format,
            keys=keys,
            protect=[] if self.path is None else [self.path],
            keyer=keyer.within(timeout=timeout),
            standard=standard_level(standardize, level),
            unique=unique,
            skip_unwritable=skip_unwritable,
        )

    @abstractmethod
    def rejects(
        self,
        *,
        source: int | str | os.PathLike[str] | None = None,
        after: int = 0,
        limit: int | None = None,
    ) -> Results[Reject]:
        """Return the inputs that have no key, oldest first. Page as with `duplicates`.

        `source`, an id or a name from `sources`, keeps only the rejects of that one.
        """

    @abstractmethod
    def sources(self, *, after: int = 0, limit: int | None = None) -> Results[StoredSource]:
        """Return the files and streams that were ingested. Page as with `duplicates`."""

    @abstractmethod
    def remove(
        self,
        *items: Any,
        record: int | None = None,
        name: str | None = None,
        source: int | str | os.PathLike[str] | None = None,
    ) -> RemoveReport:
        """Delete whole structures, by id, key or item; or else the records that a keyword picks.

        `record` is a record's id. `name` and `source` (an id or a name from `sources`) pick
        rejects too. A structure goes with its last record, and its id is never used again. A source
        that was removed can be ingested anew. If anything named is not there, `NotFoundError`
        is raised and nothing is deleted.
        """

    @abstractmethod
    def stats(self) -> Stats:
        """Return the counts, the indexed levels and the versions."""

    @abstractmethod
    def retry_rejects(
        self,
        *,
        workers: int | None = None,
        memory: int | str | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> IngestReport:
        """Try the rejects again. Each becomes a record, or stays with its new reason.

        The limits default to 4 times the memory and 10 times the timeout given to `connect`.
        """

    @abstractmethod
    def index(
        self,
        level: str,
        *,
        workers: int | None = None,
        memory: int | str | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> IndexReport:
        """Make `level` an indexed lookup, which later writes keep current. Resumable.

        "name" in place of a level indexes the records' names, for `find`.
        """

    @abstractmethod
    def store_salts(
        self,
        salts: tuple[Salt, ...],
        *,
        workers: int | None = None,
        memory: int | str | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> IndexReport:
        """Replace the house list by a checked one, and rebuild the indexes that depend on it."""

    @abstractmethod
    def drop_index(self, level: str) -> None:
        """Delete the index of `level`, finished or not."""

    @abstractmethod
    def verify(
        self,
        *,
        workers: int | None = None,
        memory: int | str | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> VerifyReport:
        """Compute every key again from its original, and check all counts and references."""

    @abstractmethod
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
        """Migrate the schema, and re-key if the rules or RDKit's version changed. Resumable.

        `force` re-keys regardless. A record that no longer has a key stops the upgrade, unless
        `reject` is true: then it becomes a reject. Old ids and old keys still resolve afterwards.
        """

    def copy(
        self,
        target: str | os.PathLike[str] | Database,
        *,
        map: str | os.PathLike[str] | None = None,
        workers: int | None = None,
        memory: int | str | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> CopyReport:
        """Copy this database, as it is at this moment, to another one or to its path or URL.

        A target that is new or has never held anything gets all ids, former ids and keys, rejects,
        indexes and settings. Any other gets the records and rejects that it lacks, with keys by its
        own rules and under new ids. Such a merge writes the old and new ids to the CSV file `map`,
        or else gives those of the structures in its report. Resumable.
        """
        from canondb.id_map import IdMap
        from canondb.opening import connect

        limits = self.keyer.within(memory, timeout).limits
        self.records_page(0, 1)  # No target is made for a database that cannot be read.
        with (
            IdMap(map) as ids,
            nullcontext(target) if isinstance(target, Database) else connect(target) as other,
        ):
            report = other.take_in(self, ids, progress, {"workers": workers, **limits._asdict()})
        report.ids = ids.structures
        return report

    @abstractmethod
    def dump(self, progress: Progress | None = None) -> Generator[bytes, None, None]:
        """Yield all that is stored at this moment, as lines that another database can take in."""

    @abstractmethod
    def take_in(
        self, source: Database, ids: Mapped, progress: Progress | None, work: dict[str, Any]
    ) -> CopyReport:
        """Be the target of `copy`. `work` has its `workers`, `memory` and `timeout`."""

    @abstractmethod
    def close(self) -> None:
        """Release the connections. Closing twice is harmless."""

    def __contains__(self, item: Any) -> bool:
        (answer,) = self._ask([item], EXACT, most=_RECORDS_FOR_IN)
        if isinstance(answer, CanonDBError):
            raise answer
        return bool(answer)

    def __len__(self) -> int:
        """Return the number of structures."""
        return self.stats().graphs

    def __bool__(self) -> bool:
        """Return True: an empty database is still a database."""
        return True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<canondb.Database {self.location}>"


def _check_many(method: str, items: object, errors: str) -> None:
    if errors not in ("raise", "return"):
        raise UsageError(f"errors is 'raise' or 'return', not {errors!r}.")
    if isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise UsageError(f"{method}_many takes a list of items. For one item, use {method}.")
    if frames.frame_library(items):
        raise UsageError(f"{method}_many takes one column of a frame, not the whole frame.")


def _raise_first(answers: Sequence[object]) -> None:
    for index, answer in enumerate(answers):
        if isinstance(answer, CanonDBError):
            if len(answers) > 1:
                raise type(answer)(f"Item {index} (counting from 0): {answer}")
            raise answer


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Keep `from canondb.database import connect` working."""
        if name != "connect":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from canondb.opening import connect

        return connect
