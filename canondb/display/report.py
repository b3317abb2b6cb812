"""Duplicate groups, or what two sides share, as one page that needs no other file."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from canondb.database import Database
from canondb.display.templating import environment
from canondb.display.wording import counted, short_location
from canondb.formats.output import Output
from canondb.levels import level_name
from canondb.results import DuplicateGroup, StoredRecord

if TYPE_CHECKING:
    from canondb.deduplication.conflicts import Field

_Path = str | os.PathLike[str]

#: A drawing takes about 10 kB, and a browser gives up on a page of gigabytes.
MOST_DRAWINGS = 5000


@dataclass
class _Tally:
    groups: int = 0
    records: int = 0
    drawings: int = 0
    drawn_groups: int = 0

    def admit(self, group: DuplicateGroup) -> bool:
        """Count a group, and tell whether there is still room to draw it."""
        self.groups += 1
        self.records += group.total
        if self.drawings >= MOST_DRAWINGS:
            return False
        self.drawings += len(group.matches)
        self.drawn_groups += 1
        return True


class Shared(NamedTuple):
    """A structure that both sides have: for each side, how many records, and the first few."""

    level: str
    key: str
    sides: list[tuple[int, list[StoredRecord]]]


@contextmanager
def page_writer(path: _Path, inputs: Iterable[_Path]) -> Iterator[Callable[..., None]]:
    """Yield a function that takes a template and its values. The page appears whole, or not."""
    output = Output(path, None)
    output.protect(inputs)
    with output.file(None) as file, output.compressed(file) as out:

        def write(template: str, **values: Any) -> None:
            for piece in environment().get_template(template).generate(**values):
                out.write(piece.encode())

        yield write


def write_groups(
    path: _Path,
    inputs: Iterable[_Path],
    title: str,
    about: str,
    level: str,
    groups: Iterable[DuplicateGroup],
    field: "Field | None" = None,
) -> None:
    """Write groups to `path`. With a `field`, they are those that disagree in it."""
    with page_writer(path, inputs) as write:
        facts = {"title": title, "about": about, "level": level, "field": field}
        write("report.html", groups=groups, tally=_Tally(), **facts)


def size_of(db: Database) -> str:
    stats = db.stats()
    return f"{counted(stats.graphs, 'structure')} · {counted(stats.records, 'record')}"


def write_report(db: Database, level: str, path: _Path) -> None:
    """Write every group of `level` to `path`, which appears whole or not at all."""
    level, title = level_name(level), short_location(db.location)
    write_groups(
        path, [db.path] if db.path else [], title, size_of(db), level, db.each_duplicate(level)
    )
