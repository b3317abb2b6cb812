"""The database that is behind a canondb server."""

from __future__ import annotations

import os
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future
from contextlib import closing
from functools import partial
from typing import Any, TypeVar
from urllib.parse import quote

from canondb import arguments
from canondb.attributes import LabelNames
from canondb.background import in_background
from canondb.batch import Batch, Identified
from canondb.chem import flagged
from canondb.client import remote_files, wire
from canondb.client.remote_writer import RemoteWriter, labels_of
from canondb.database import RECORDS_AT_HAND, Database
from canondb.errors import (
    CanonDBError,
    CanonDBWarning,
    DatabaseError,
    ItemError,
    LimitError,
    ReadOnlyError,
)
from canondb.extras import require
from canondb.files import temporary_file
from canondb.identify.keyer import Keyer
from canondb.levels import EXACT, level_name
from canondb.limits import Limits
from canondb.questions import KEYS, Answer, are_smiles
from canondb.results import (
    CopyReport,
    DuplicateGroup,
    Excerpt,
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
from canondb.rules import NEWEST_REVISION, Rules, Salt

Row = TypeVar("Row", DuplicateGroup, StoredRecord, Reject, StoredSource)
#: An item as JSON holds it, or why it cannot be sent.
Query = str | dict[str, str] | CanonDBError

_IN_ONE_REQUEST = 1000
#: The server's workers go on with one request while the other is in SQL or on the wire.
_IN_FLIGHT = 2


class RemoteDatabase(Database):
    """Items travel as text, and the server computes every key. Its limits are the highest."""

    _lookups_at_once = 20 * _IN_ONE_REQUEST

    def __init__(
        self,
        url: str,
        *,
        token: str | None = None,
        read_only: bool = False,
        limits: Limits | None = None,
    ) -> None:
        require("httpx", "service", "Connecting to a server")
        from canondb.client.transport import Transport

        self._transport = Transport(url, token)
        self._call = self._transport.call
        self.location = self._transport.location
        self.read_only = read_only
        self.keyer = Keyer(limits)
        self._chosen = wire.limits_to_json(self.keyer.limits)

    def close(self) -> None:
        self._closed = True
        self._transport.close()

    def _reopened(self) -> Database:
        return RemoteDatabase(self.location, token=self._transport.token, read_only=True)

    def current_keyer(self) -> Keyer:
        stats = self.stats()
        if stats.rules > NEWEST_REVISION:
            raise DatabaseError(
                f"{self.location} has revision {stats.rules} of the rules, and this release only "
                f"{NEWEST_REVISION}, so their keys could differ. Install the server's release here."
            )
        entries = self._call("GET", "/salts")["salts"] if stats.salts else ()
        salts = tuple(Salt(entry["text"], entry["is_solvent"]) for entry in entries)
        self.keyer.rules = Rules(stats.rules, salts)
        return self.keyer

    def _require_writable(self) -> None:
        if self.read_only:
            raise ReadOnlyError(
                f"{self.location} was opened read-only, so it only answers lookups."
            )

    # Writing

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
        self._require_writable()
        from canondb.formats import batch_of

        item = flagged(item) if chiral_flag else item
        batch = batch_of(item, (vertex_label, edge_label), name, data, self.keyer.limits)
        structure = _structure(batch.syntax, batch.texts[0]) | labels_of(batch)
        fields = {"item": structure, "name": batch.names[0], "data": batch.data[0]}
        added = self._call("POST", "/records", fields | self._chosen | self._cut(RECORDS_AT_HAND))
        for warning in added.get("warnings", ()):
            warnings.warn(warning, CanonDBWarning, stacklevel=2)
        return self._match(added)

    def correct(self, asked: arguments.Correction, batch: Batch | None) -> StoredRecord:
        self._require_writable()
        fields = {"record": asked.record, **asked.changes, **self._chosen}
        if batch is not None:
            fields["item"] = _structure(batch.syntax, batch.texts[0]) | labels_of(batch)
        return StoredRecord.from_json(self._call_new("POST", "/update", fields))

    def _call_new(self, method: str, path: str, body: object) -> dict[str, Any]:
        self._transport.require_protocol(wire.REGISTRY)
        return self._call(method, path, body)

    def _ingest(self, source: Any, **options: Any) -> IngestReport:
        from canondb.ingest.pipeline import ingest

        return ingest(self, source, **options)

    def write_levels(self) -> tuple[str, ...]:
        """Return no levels, which tells an ingest to leave the keys to the server."""
        return ()

    def writer(
        self,
        name: str,
        format: str,
        fingerprint: bytes | None,
        *,
        levels: object = None,
        limits: Limits | None = None,
    ) -> RemoteWriter:
        """Return a writer for the source with this fingerprint, or for a new one if it is None."""
        self._require_writable()
        return RemoteWriter(self._transport, name, format, fingerprint, limits or self.keyer.limits)

    def find_sources(self, endings: Sequence[str]) -> list[dict[str, Any]]:
        found: list[dict[str, Any]] = []
        if self._transport.protocol >= wire.REGISTRY:
            for start in range(0, len(endings), wire.LARGEST_BATCH):
                asked = {"endings": endings[start : start + wire.LARGEST_BATCH]}
                found += self._call("POST", "/sources/find", asked)["sources"]
        return found

    def source_ids(self, source: int | str) -> list[int]:
        return list(self._call_new("POST", "/sources/find", {"source": source})["ids"])

    def draft_writer(
        self,
        name: str,
        format: str,
        fingerprint: bytes | None,
        replaces: list[int],
        *,
        limits: Limits,
    ) -> RemoteWriter:
        self._require_writable()
        self._transport.require_protocol(wire.REGISTRY)
        return RemoteWriter(self._transport, name, format, fingerprint, limits, replaces)

    def publish_draft(self, id: int, progress: Progress | None) -> ReplaceReport:
        report = self._transport.follow("POST", f"/drafts/{id}/publish", None, progress)
        return ReplaceReport.from_json(report)

    def discard_draft(self, id: int) -> None:
        self._call("DELETE", f"/drafts/{id}")

    def find_files(self, contents: Sequence[bytes]) -> list[dict[str, Any]]:
        """Return the sources that have any of these contents, under whatever name."""
        return remote_files.find(self._transport, contents)

    def open_files(self, files: Sequence[tuple[str, str, bytes]]) -> list[int]:
        """Return the id of each file's source, which is made if it is new."""
        self._require_writable()
        return remote_files.open_all(self._transport, files)

    def write_files(
        self, sources: Sequence[int], batch: Batch, identified: object, *, limits: Limits
    ) -> dict[str, Any]:
        """Commit each record of a batch as the whole of one source."""
        return remote_files.fill(self._transport, sources, batch, limits)

    def remove(
        self,
        *items: Any,
        record: int | None = None,
        name: str | None = None,
        source: int | str | os.PathLike[str] | None = None,
    ) -> RemoveReport:
        self._require_writable()
        arguments.check_removal(items, record, name, source)
        labels = self._labels_for(items)
        fields = {
            "items": [
                self._item(item, labels)
                if (named := arguments.class_reference(item)) is None
                else named
                for item in items
            ],
            "record": None if record is None else int(record),
            "name": name,
            "source": None if source is None else arguments.source_name_or_id(source),
        }
        return RemoveReport.from_json(self._call("POST", "/remove", fields | self._chosen))

    # Looking up

    def stored_labels(self) -> tuple[str, str] | None:
        stats = self.stats()
        if stats.vertex_label is None or stats.edge_label is None:
            return None
        return stats.vertex_label, stats.edge_label

    def answer(
        self,
        batch: Batch,
        level: str,
        identified: Identified | None = None,
        most: int | None = None,
    ) -> list[Answer]:
        queries: list[Query] = [*batch.texts]
        if batch.syntax != KEYS and not (batch.syntax == "smiles" and are_smiles(queries)):
            queries = [_structure(batch.syntax, text) | labels_of(batch) for text in batch.texts]
        for index, reason in batch.errors.items():
            queries[index] = ItemError(reason)
        return self._send_all(queries, level, most)

    def _answer_objects(
        self, items: list[Any], level: str, labels: tuple[str, str], most: int | None
    ) -> list[Answer]:
        def query(item: Any) -> Query:
            try:
                return self._item(item, labels)
            except CanonDBError as error:
                return error

        return self._send_all(list(map(query, items)), level, most)

    def _item(self, item: Any, labels: tuple[str, str]) -> str | dict[str, str]:
        """Return an item as JSON holds it."""
        if isinstance(item, str):
            return item
        from canondb.formats import original_of

        return _structure(*original_of(item, labels, self.keyer.limits))

    def _send_all(self, queries: list[Query], level: str, most: int | None) -> list[Answer]:
        if len(queries) <= _IN_ONE_REQUEST:
            return self._send(queries, level, most)
        answers: list[Answer] = []
        asked: deque[Future[list[Answer]]] = deque()
        for start in range(0, len(queries), _IN_ONE_REQUEST):
            if len(asked) == _IN_FLIGHT:
                answers += asked.popleft().result()
            chunk = queries[start : start + _IN_ONE_REQUEST]
            asked.append(in_background(partial(self._send, chunk, level, most)))
        return answers + [answer for future in asked for answer in future.result()]

    def _send(self, queries: list[Query], level: str, most: int | None) -> list[Answer]:
        sendable = [query for query in queries if not isinstance(query, CanonDBError)]
        body = wire.dumps({"items": sendable, "level": level, **self._chosen, **self._cut(most)})
        if len(body) > self._transport.max_body and len(queries) > 1:
            half = len(queries) // 2
            return self._send(queries[:half], level, most) + self._send(queries[half:], level, most)
        try:
            results = map(self._answer, self._call("POST", "/lookup/batch", body)["results"])
        except LimitError as error:
            return [error] * len(queries)
        return [query if isinstance(query, CanonDBError) else next(results) for query in queries]

    def _cut(self, most: int | None) -> dict[str, int]:
        """Ask for only `most` records of each class, if the server knows how."""
        knows = self._transport.protocol >= wire.PAGES_RECORDS
        return {"records": most} if knows and most is not None else {}

    def _answer(self, fields: dict[str, Any]) -> Answer:
        if "error" in fields:
            return wire.error_from_json(fields)
        found = Matches(map(self._match, fields["matches"]))
        if "warnings" in fields:
            found.warnings = tuple(fields["warnings"])
        return found

    def _match(self, fields: dict[str, Any]) -> Match:
        match = Match.from_json(fields)
        if not (more := fields.get("more")):
            return match
        excerpt = Excerpt(match.records, more["last"], more["total"], self._read_records)
        return Match.deferred(match.id, match.key, excerpt, match.new)

    def _group(self, fields: dict[str, Any]) -> DuplicateGroup:
        matches = list(map(self._match, fields["matches"]))
        return DuplicateGroup(fields["id"], fields["key"], fields["level"], matches)

    def get(self, id: int | str) -> Match:
        if isinstance(id, str):
            arguments.key_parts(id)
        else:
            id = arguments.integer(id, "An id")
        return Match.from_json(self._call("GET", f"/graphs/{quote(str(id).strip())}"))

    def find(
        self, name: str | None = None, *, id: int | str | None = None, record: int | None = None
    ) -> Matches:
        fields = zip(("name", "id", "record"), arguments.search(name, id, record), strict=True)
        return Matches(map(self._match, self._call_new("POST", "/find", dict(fields))["matches"]))

    # Listing

    def _list(
        self,
        read: Callable[[dict[str, Any]], Row],
        path: str,
        after: int,
        limit: int | None,
        **query: object,
    ) -> list[Row]:
        after, limit = arguments.page(after, limit)
        rows: list[Row] = []
        while True:
            size = max(1, min(limit - len(rows), wire.LARGEST_PAGE))
            page = self._call("GET", path, after=after, limit=size, **query)
            rows += map(read, page["results"])
            if page["next"] is None or len(rows) >= limit:
                return rows[:limit]
            after = page["next"]

    def duplicates(
        self, level: str = EXACT, *, after: int = 0, limit: int | None = None
    ) -> Results[DuplicateGroup]:
        query = {"level": level_name(level), **self._cut(RECORDS_AT_HAND)}
        groups = self._list(self._group, "/duplicates", after, limit, **query)
        return Results.of(DuplicateGroup, groups)

    def records_page(
        self,
        after: int,
        limit: int,
        unique: bool = False,
        warned: bool = False,
        graph: int | None = None,
    ) -> list[StoredRecord]:
        flags = {"unique": bool(unique), "warned": bool(warned), "graph": graph}
        return self._list(StoredRecord.from_json, "/records", after, limit, **flags)

    def rejects(
        self,
        *,
        source: int | str | os.PathLike[str] | None = None,
        after: int = 0,
        limit: int | None = None,
    ) -> Results[Reject]:
        chosen = None if source is None else arguments.source_name_or_id(source)
        field = "source" if isinstance(chosen, str) else "source_id"
        rejects = self._list(Reject.from_json, "/rejects", after, limit, **{field: chosen})
        return Results.of(Reject, rejects)

    def sources(self, *, after: int = 0, limit: int | None = None) -> Results[StoredSource]:
        sources = self._list(StoredSource.from_json, "/sources", after, limit)
        return Results.of(StoredSource, sources)

    def stats(self) -> Stats:
        return Stats.from_json(self._call("GET", "/stats"))

    # Copying

    def dump(self, progress: Progress | None = None) -> Generator[bytes, None, None]:
        self._transport.require_protocol(wire.REGISTRY)
        return self._transport.lines("/database")

    def take_in(
        self, source: Database, ids: Mapped, progress: Progress | None, work: dict[str, Any]
    ) -> CopyReport:
        self._require_writable()
        self._transport.require_protocol(wire.REGISTRY)
        if self._holds_anything():
            ids.begin()  # This will be a merge, so a map that cannot be written must fail first.
        limits = wire.limits_to_json(Limits(work["memory"], work["timeout"]))
        # Through a file, so that a request can be repeated, and refused by its size at once.
        with temporary_file() as file, closing(source.dump(progress)) as lines:
            file.writelines(lines)
            fields = self._transport.follow("POST", "/database", file, progress, **limits)
        if fields["merged"]:
            ids.begin()
            for kind, pairs in fields["map"].items():
                ids(kind, pairs)
        return CopyReport.from_json(fields)

    def _holds_anything(self) -> bool:
        try:
            stats = self.stats()
        except DatabaseError:
            return False  # An unfinished copy answers nothing, but can be resumed.
        return bool(stats.records or stats.rejected)

    # Maintenance. The server uses its own workers.

    def _job(
        self,
        path: str,
        memory: int | str | None,
        timeout: float | None,
        progress: Progress | None,
        **fields: object,
    ) -> dict[str, Any]:
        fields |= wire.limits_to_json(self.keyer.within(memory, timeout).limits)
        return self._transport.follow("POST", path, fields, progress)

    def retry_rejects(
        self,
        *,
        workers: int | None = None,
        memory: int | str | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> IngestReport:
        self._require_writable()
        return IngestReport.from_json(self._job("/rejects/retry", memory, timeout, progress))

    def index(
        self,
        level: str,
        *,
        workers: int | None = None,
        memory: int | str | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> IndexReport:
        self._require_writable()
        name = arguments.index_name(level)
        return IndexReport.from_json(self._job("/indexes", memory, timeout, progress, level=name))

    def store_salts(
        self,
        salts: tuple[Salt, ...],
        *,
        workers: int | None = None,
        memory: int | str | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> IndexReport:
        self._require_writable()
        entries = [salt._asdict() for salt in salts]
        return IndexReport.from_json(self._job("/salts", memory, timeout, progress, salts=entries))

    def drop_index(self, level: str) -> None:
        self._require_writable()
        self._call("DELETE", f"/indexes/{arguments.index_name(level)}")

    def verify(
        self,
        *,
        workers: int | None = None,
        memory: int | str | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> VerifyReport:
        return VerifyReport.from_json(self._job("/verify", memory, timeout, progress))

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
        self._require_writable()
        flags = {"force": bool(force), "reject": bool(reject)}
        return UpgradeReport.from_json(self._job("/upgrade", memory, timeout, progress, **flags))


def _structure(syntax: str, text: str) -> dict[str, str]:
    return {"syntax": syntax, "text": text}
