"""Reading a frame of pandas, polars or Arrow as a table."""

import io
import sys
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from itertools import chain
from typing import Any

from canondb.batch import Batch
from canondb.chem import flagged
from canondb.errors import CanonDBWarning, FormatError, UsageError
from canondb.formats.columns import SAMPLE_ROWS, Layout, find_layout
from canondb.formats.input import STDIN, Input, Run
from canondb.formats.limits import shown
from canondb.formats.lookahead import Lookahead
from canondb.formats.objects import batches_of, is_object
from canondb.formats.options import ReadOptions
from canondb.formats.parquet import arrow_values
from canondb.formats.source import regroup, with_flags
from canondb.formats.table import RecordMaker, Rows, check_width, sample_of, trimmed
from canondb.formats.values import as_text
from canondb.frames import frame_library
from canondb.limits import Limits

_ROWS_AT_ONCE = 2048
_OPTIONS = ("column", "name_column", "vertex_label", "edge_label", "chiral_flag")
#: Stands for a Mol or a graph while the columns are found, and marks its column as structures.
_STAND_IN = "c1ccccc1"
#: The advice on tables is worded for the command line, where there are no frames.
_ADVICE = {
    " If the rows are edges, give --format edgelist.": "",
    "--name-column": "name_column=",
    "--column": "column=",
}

#: The titles, the number of rows if it is known, and the columns of one block of rows at a time.
_Table = tuple[list[Any], int | None, Iterator[list[list[Any]]]]


class FrameReader:
    """The rows of a frame as records. It has no fingerprint, so it is a new source every time."""

    format = "frame"
    unit = "row"

    def __init__(self, frame: Any, options: ReadOptions, name: str, limits: Limits) -> None:
        """Find the columns, so that a frame without structures is refused before any work."""
        for field in fields(options):
            if field.name not in _OPTIONS and getattr(options, field.name) != field.default:
                raise UsageError(f"{field.name} says how to read a file, but this is a frame.")
        self.name, self._limits, self._done = name, limits, 0
        opener = {"pandas": _pandas, "polars": _polars, "pyarrow": _arrow}
        titles, self.total, blocks = opener[frame_library(frame) or ""](frame)
        check_width(len(titles), name)
        for option in "column", "name_column":
            # The titles of pandas may be numbers, which go before a column's number from 1.
            if type(given := getattr(options, option)) is int and given in titles:
                options = replace(options, **{option: str(given)})  # type: ignore[arg-type]
        self._input = Input(STDIN, options, name, io.BytesIO(), _warn)
        self._blocks = Lookahead(_numbered(blocks))
        self.layout = self._find_layout([_title(title) for title in titles])

    def _find_layout(self, titles: list[str]) -> Layout | None:
        first = self._blocks.peek(1)
        if not titles or not first:
            return None
        masked = (
            Rows(rows.positions, [_masked(row, _STAND_IN) for row in rows.cells], rows.raw)
            for rows in first
        )
        sample = [cells for _, cells, _ in sample_of(Lookahead(masked))][:SAMPLE_ROWS]
        try:
            return find_layout([titles, *sample], self._input, header=0)
        except FormatError as error:
            raise type(error)(_reworded(str(error))) from None

    def fingerprint(self) -> None:
        return None

    def only_record(self) -> None:
        return None

    def progress(self) -> tuple[int, int | None]:
        return self._done, self.total

    def batches(self, size: int, skip: int = 0) -> Iterator[Batch]:
        for run in regroup(self._runs(), size, skip):
            self._done += len(run.batch)
            yield run.batch

    def _runs(self) -> Iterator[Run]:
        if (layout := self.layout) is None:
            return
        maker = RecordMaker(self._input, layout, None, typed=True, strict=True)
        for rows in self._blocks:
            # One cell of each type tells whether the block needs a closer look.
            cells = list(chain.from_iterable(rows.cells))
            kinds = dict(zip(map(type, cells), cells, strict=True))
            if any(map(is_object, kinds.values())):
                yield from self._with_objects(rows, layout, maker)
            else:
                yield from self._made(maker, rows)

    def _made(self, maker: RecordMaker, rows: Rows) -> Iterator[Run]:
        runs = maker.runs(rows)
        return with_flags(runs) if self._input.options.chiral_flag else runs

    def _with_objects(self, rows: Rows, layout: Layout, maker: RecordMaker) -> Iterator[Run]:
        labels = self._input.options.labels
        for position, cells in zip(rows.positions, rows.cells, strict=True):
            for index, cell in enumerate(cells):
                if index != layout.structure and is_object(cell):
                    self._input.warn(
                        f"{self.name}: the Mols or graphs in column {shown(layout.columns[index])} "
                        "are not stored, since a record's data is only text and numbers."
                    )
            for run in self._made(maker, Rows([position], [_masked(cells, None)], [""])):
                if run.batch and is_object(item := cells[layout.structure]):
                    item = flagged(item) if self._input.options.chiral_flag else item
                    record = item, run.batch.names[0], run.batch.data[0]
                    (run.batch,) = batches_of([record], 1, labels, self._limits)
                    run.batch.positions[0] = position
                yield run


def _masked(cells: Sequence[Any], stand_in: str | None) -> list[Any]:
    return [stand_in if is_object(cell) else cell for cell in cells]


def _numbered(blocks: Iterator[list[list[Any]]]) -> Iterator[Rows]:
    done = 0
    for columns in blocks:
        if cells := list(zip(*columns, strict=True)):
            yield Rows(range(done + 1, done + len(cells) + 1), cells, [""] * len(cells))
            done += len(cells)


def _title(title: Any) -> str:
    """Return a title as text. The parts of a pandas MultiIndex are joined."""
    parts = title if isinstance(title, tuple) else (title,)
    return " ".join(map(as_text, parts)).strip()


def _reworded(message: str) -> str:
    for old, new in _ADVICE.items():
        message = message.replace(old, new)
    return message


def _warn(message: str) -> None:
    warnings.warn(_reworded(message), CanonDBWarning, stacklevel=1)


def _pandas(frame: Any) -> _Table:
    """Take the index too, as last columns, unless it is unnamed and only numbers the rows."""
    titles = list(frame.columns)
    columns = [frame.iloc[:, number].array for number in range(len(titles))]
    for number, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(number)
        repeats = name in titles and list(level) == list(columns[titles.index(name)])
        if not repeats and (name is not None or level.dtype.kind not in "iu"):
            titles.append("index" if name is None else name)
            columns.append(level.array)
    blocks = (
        [trimmed(column[start : start + _ROWS_AT_ONCE].to_numpy(object)) for column in columns]
        for start in range(0, len(frame), _ROWS_AT_ONCE)
    )
    return titles, len(frame), blocks


def _polars(frame: Any) -> _Table:
    def values(column: Any) -> list[Any]:
        if getattr(column.dtype, "time_unit", None) == "ns":
            column = column.dt.to_string()  # Python's times stop at microseconds.
        return trimmed(column.to_list())

    frame = frame.collect() if hasattr(frame, "collect") else frame
    blocks = (list(map(values, part.get_columns())) for part in frame.iter_slices(_ROWS_AT_ONCE))
    return frame.columns, len(frame), blocks


def _arrow(frame: Any) -> _Table:
    arrow: Any = sys.modules["pyarrow"]
    is_stream = isinstance(frame, arrow.RecordBatchReader)
    if isinstance(frame, arrow.RecordBatch):
        frame = arrow.Table.from_batches([frame])
    blocks = (
        [arrow_values(column, arrow) for column in batch.slice(start, _ROWS_AT_ONCE).columns]
        for batch in (frame if is_stream else frame.to_batches())
        for start in range(0, len(batch), _ROWS_AT_ONCE)
    )
    return frame.schema.names, None if is_stream else len(frame), blocks
