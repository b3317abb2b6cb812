"""What an ingest needs of a database, here or on a server, and what it learns of each input."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

from canondb.batch import Batch, Identified
from canondb.results import IngestReport, Progress, ReplaceReport


class Writer(Protocol):
    """Stores the records of one source with its checkpoint, here or on a server."""

    @property
    def source_id(self) -> int: ...
    @property
    def committed(self) -> int: ...
    @property
    def finished(self) -> bool: ...
    @property
    def rejected(self) -> int: ...
    @property
    def report(self) -> IngestReport: ...
    def write(self, batch: Batch, identified: Identified | None) -> None: ...
    def flush(self) -> None: ...
    def finish(self) -> None: ...
    def __enter__(self) -> Self: ...
    def __exit__(self, *exception: Any) -> bool | None: ...


class Target(Protocol):
    """What an ingest needs of a database beyond its public methods."""

    def write_levels(self) -> tuple[str, ...]:
        """Return the levels that each record needs; none if a server computes the keys."""

    def writer(self, name: str, format: str, fingerprint: bytes | None, **terms: Any) -> Writer: ...

    def find_sources(self, endings: Sequence[str]) -> list[dict[str, Any]]:
        """Return the id, name, fingerprint and checkpoint of the sources with these file names."""

    def source_ids(self, source: int | str) -> list[int]:
        """Return the id of each source that has this id or name; there is at least one."""

    # New editions: see `canondb.store.drafts`.
    def draft_writer(
        self, name: str, format: str, fingerprint: bytes | None, replaces: list[int], **terms: Any
    ) -> Writer: ...
    def publish_draft(self, id: int, progress: Progress | None) -> ReplaceReport: ...
    def discard_draft(self, id: int) -> None: ...

    # Files of one record each: see `canondb.store.small_files`.
    def find_files(self, contents: Sequence[bytes]) -> list[dict[str, Any]]: ...
    def open_files(self, files: Sequence[tuple[str, str, bytes]]) -> list[int]: ...
    def write_files(
        self, sources: Sequence[int], batch: Batch, identified: Identified | None, **terms: Any
    ) -> dict[str, Any]: ...


@dataclass(slots=True)
class Outcome:
    """How one input fared."""

    name: str
    #: None if the input could not even be opened.
    source_id: int | None = None
    #: How many of its records this run has stored, and how many another had.
    read: int = 0
    skipped: int = 0
    #: The source's rejects, those of earlier runs included.
    rejected: int = 0
    #: Whether an earlier run had stored all of it.
    was_finished: bool = False
    #: Why it could not be read to its end. What came before is stored.
    error: Exception | None = None
