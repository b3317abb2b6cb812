"""The duplicate groups of a database as one page that needs no other file."""

import os
from dataclasses import dataclass

from canondb.database import Database
from canondb.display.templating import environment
from canondb.display.wording import short_location
from canondb.formats.output import Output
from canondb.levels import level_name
from canondb.results import DuplicateGroup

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


def write_report(db: Database, level: str, path: str | os.PathLike[str]) -> None:
    """Write every group of `level` to `path`, which appears whole or not at all."""
    level = level_name(level)
    output = Output(path, None)
    output.protect([db.path] if db.path else [])
    text = (
        environment()
        .get_template("report.html")
        .generate(
            database=short_location(db.location),
            stats=db.stats(),
            level=level,
            groups=db.each_duplicate(level),
            tally=_Tally(),
        )
    )
    with output.file(None) as file, output.compressed(file) as out:
        for piece in text:
            out.write(piece.encode())
