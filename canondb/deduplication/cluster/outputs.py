"""What several workers write together: a folder of parts, or one table."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Any

from canondb.errors import CanonDBError, UsageError, WorkerError
from canondb.formats import storage
from canondb.formats.listing import EachRow, Listing
from canondb.formats.output import Output
from canondb.formats.spans import Span
from canondb.workers.dask import Cluster

#: An empty file of this name says that a folder is complete, as it does for Spark and Hadoop.
MARK = "_SUCCESS"
# Also the scratch name that a worker leaves if it is killed while it writes.
_PART = re.compile(r"\.?part-\d{8}(?:\.\w+)+")
_ROWS_AT_ONCE = 1000


@dataclass(frozen=True)
class Folder:
    """Parts whose names sort in the order of their numbers."""

    place: str
    name: str

    def path(self, number: int, extension: str) -> str:
        return f"{self.place}/part-{number:08}{extension}"

    @contextmanager
    def filling(self, inputs: Sequence[Span]) -> Iterator[None]:
        """Make the folder, or empty it of what a killed run left. A failure empties it again."""
        if any(f"{span.path}/".startswith(f"{self.place}/") for span in inputs):
            raise UsageError(f"{self.name} holds an input. Write to another folder.")
        found = storage.names_in(self.place)
        if others := [name for name in found if not _PART.fullmatch(name)]:
            what = "a finished output" if MARK in others else f"other files, such as {others[0]}"
            raise UsageError(f"{self.name} holds {what}. Remove it, or name a new folder.")
        storage.remove(self.place, found)
        storage.make_folder(self.place)
        try:
            yield
        except BaseException:
            with suppress(CanonDBError):
                storage.remove(self.place, self._parts())
            raise

    def _parts(self) -> list[str]:
        return [name for name in storage.names_in(self.place) if _PART.fullmatch(name)]

    def complete(self, paths: Iterable[str]) -> None:
        """Mark the folder as complete, if it holds the parts that the workers say they wrote."""
        written, found = {path.rpartition("/")[2] for path in paths}, set(self._parts())
        if missing := written - found:
            raise WorkerError(
                f"A worker wrote {min(missing)}, but it is not in {self.name}. The client and all "
                "workers need that folder on shared storage, under the same path."
            )
        storage.remove(self.place, sorted(found - written))
        with storage.staged(f"{self.place}/{MARK}") as path, Output(path, None).file():
            pass


class Table:
    """A table that workers write in shards, which one of them then joins.

    A name that ends in a slash is a folder, where the shards stay as parts.
    """

    def __init__(
        self, target: str | os.PathLike[str], titles: Sequence[str], run: str, format: str | None
    ) -> None:
        name = os.fsdecode(target)
        if name == "-":
            raise UsageError("A cluster cannot write to standard output. Name a file.")
        self._place, self._titles, self._format = storage.absolute(name), titles, format
        self._in_parts = name.endswith("/") or os.path.isdir(name)
        parent, _, last = self._place.rpartition("/")
        scratch = f"{parent}/.{last[:50]}.{run[:8]}"
        self._folder = Folder(self._place if self._in_parts else scratch, name)

    @contextmanager
    def filling(self, inputs: Sequence[Span]) -> Iterator[None]:
        if not self._in_parts:
            Listing(self._place, self._format).protect(span.path for span in inputs)
            if any(span.path == self._place for span in inputs):
                raise UsageError(f"{self._folder.name} is also an input. Write to another file.")
        try:
            with self._folder.filling(inputs):
                yield
        finally:
            if not self._in_parts:
                with suppress(CanonDBError):
                    storage.remove(self._folder.place)

    def put(self, number: int, rows: Iterable[Sequence[Any]]) -> list[str]:
        """On a worker, write a shard unless it is empty. Return the paths that were written."""
        remaining = iter(rows)
        if not (block := list(islice(remaining, _ROWS_AT_ONCE))):
            return []
        if self._in_parts:
            return [self._part(number, lambda: chain(block, remaining))]
        place = self._folder.path(number, ".rows")
        with storage.staged(place) as path, Output(path, None).file() as file:
            while block:
                file.write(f"{json.dumps(block)}\n".encode())
                block = list(islice(remaining, _ROWS_AT_ONCE))
        return [place]

    def complete(self, cluster: Cluster, paths: Sequence[str]) -> None:
        """Finish the table, given all that `put` has returned."""
        if self._in_parts:
            self._folder.complete(paths or [self._part(0, list)])
        else:
            cluster.each(
                "join", [partial(self._write, self._place, partial(_shards, sorted(paths)))]
            )

    def _part(self, number: int, rows: EachRow) -> str:
        self._write(place := self._folder.path(number, f".{self._format or 'csv'}"), rows)
        return place

    def _write(self, place: str, rows: EachRow) -> None:
        with storage.staged(place) as path, Listing(path, self._format).writer() as write:
            write(self._titles, rows)


def _shards(paths: Sequence[str]) -> Iterator[Sequence[Any]]:
    for path in paths:
        with storage.opened(path, path) as file:
            yield from chain.from_iterable(map(json.loads, file))
