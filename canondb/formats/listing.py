"""Tables that a job writes about records, such as the pairs of `compare`."""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any

from canondb.errors import UsageError
from canondb.formats.output import Output
from canondb.formats.registry import FORMATS, Format, is_misleading
from canondb.syntaxes import without_flag

#: Gives a table's rows each time that it is called.
EachRow = Callable[[], Iterable[Sequence[Any]]]


class Listing(Output):
    """A table in `format`, or else in that of its name's extension, or else in the `usual` one."""

    format: Format

    def __init__(
        self, path: str | os.PathLike[str], format: str | None = None, usual: str = "csv"
    ) -> None:
        super().__init__(path, format)
        self.format = self.format or FORMATS[usual]
        if (format is None and is_misleading(self.name)) or not (
            self.format.write_rows or self.format.name == "jsonl"
        ):
            raise UsageError(
                f"{self.name} is to hold a table, so name it .csv, .tsv, .xlsx, .parquet or .jsonl."
            )

    @contextmanager
    def writer(self) -> Iterator[Callable[[Sequence[str], EachRow], None]]:
        """Yield a function to call once, with titles and rows. A bad path fails before any work."""
        write = self.format.write_rows or write_objects
        with self.file(self.format) as file, self.compressed(file) as out:
            yield lambda titles, rows: write(titles, rows, out)


def write_objects(titles: Sequence[str], rows: EachRow, out: IO[bytes]) -> None:
    """Write a table as JSON Lines."""
    for row in rows():
        out.write(f"{json.dumps(dict(zip(titles, row, strict=True)), default=str)}\n".encode())


def one_line_text(text: str, syntax: str) -> str | None:
    """Return a structure's text if it is of a kind that fits in a cell."""
    return text if without_flag(syntax) in ("smiles", "inchi", "graph6") else None


def check_apart(**files: str | os.PathLike[str] | None) -> None:
    """Refuse two files of one job, of which one is written, that are the same."""
    taken: dict[str, str] = {}
    for name, path in files.items():
        if not isinstance(path, str | os.PathLike):
            continue
        if (other := taken.setdefault(os.path.realpath(path), name)) != name:
            raise UsageError(f"--{other} and --{name} must name different files.")
