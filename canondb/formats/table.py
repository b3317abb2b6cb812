"""From the rows of any table to records."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import IO, Any, NamedTuple

from canondb.batch import Batch
from canondb.errors import LimitError
from canondb.formats.columns import SAMPLE_ROWS, Layout, find_layout, is_comment
from canondb.formats.input import Frame, Input, Run
from canondb.formats.limits import MAX_COLUMNS, MAX_MOLECULE_CHARS, shown, stump, too_long
from canondb.formats.lookahead import Lookahead
from canondb.formats.spelling import is_cut_inchi, syntax_of_cell
from canondb.formats.values import as_name, as_text, jsonable, unused

_ROW_WEIGHT = 20
_SAMPLE_WEIGHT = SAMPLE_ROWS * _ROW_WEIGHT

#: Takes the columns' titles, a function that gives the rows each time it is called, and the file.
TableWriter = Callable[[Sequence[str], Callable[[], Iterable[Sequence[Any]]], IO[bytes]], None]


class Rows(NamedTuple):
    """Consecutive rows of a table."""

    positions: Sequence[int]
    #: Text cells are trimmed. A workbook and Parquet also have numbers, dates and None.
    cells: Sequence[Sequence[Any]]
    raw: Sequence[Any]


def sample_of(blocks: Lookahead[Rows]) -> list[tuple[int, list[str], Any]]:
    """Return the position, the cells as text and the raw form of the first non-empty rows."""
    room = _SAMPLE_WEIGHT
    sample: list[tuple[int, list[str], Any]] = []
    for block in blocks.peek(room, lambda rows: sum(map(_weight, rows.cells[:_SAMPLE_WEIGHT]))):
        for position, cells, raw in zip(*block, strict=True):
            if room <= 0:
                return sample
            room -= _weight(cells)
            if not is_blank(cells):
                sample.append((position, [as_text(cell) for cell in cells], raw))
    return sample


def _weight(cells: Sequence[Any]) -> int:
    """Return a row's share of the sample: little for a comment or a gap, more for a huge row."""
    size = sum(len(cell) + 1 if isinstance(cell, str) else 1 for cell in cells) // 1024
    is_record = not is_blank(cells) and not str(cells[0]).startswith("#")
    return size + (_ROW_WEIGHT if is_record else 1)


def is_blank(cells: Sequence[Any]) -> bool:
    return all(cell is None or cell == "" for cell in cells)


def read_table(
    source: Input, rows: Iterable[Rows], dialect: Any = None, *, typed: bool = False
) -> Iterator[Run]:
    """Find the table's layout and yield its records. `typed` cells may be other than text."""
    blocks = Lookahead(block for block in rows if not all(map(is_blank, block.cells)))
    sample = sample_of(blocks)
    if not sample:
        return
    for position, cells, _ in sample:
        check_width(len(cells), f"{source.name}, row {position}")
    layout = find_layout([cells for _, cells, _ in sample], source)
    header = None if layout.header is None else sample[layout.header]
    source.frame = Frame(
        header=header[2] + "\n" if header and isinstance(header[2], str) else "",
        columns=layout.columns,
        structure=layout.structure,
        name=layout.name,
        dialect=dialect,
    )
    skipped = sample[layout.start - 1][0] if layout.start else 0
    maker = RecordMaker(layout, header[1] if header else None, typed=typed)
    for block in blocks:
        if block.positions[0] <= skipped:
            start = sum(position <= skipped for position in block.positions)
            block = Rows(block.positions[start:], block.cells[start:], block.raw[start:])
        yield from maker.runs(block)


def check_width(width: int, where: str) -> None:
    if width > MAX_COLUMNS:
        raise LimitError(f"{where} has {width:,} columns, but the limit is {MAX_COLUMNS:,}.")


class RecordMaker:
    """Turns rows into records, by a known layout. A `strict` table has no comments or gaps."""

    def __init__(
        self, layout: Layout, header: Sequence[str] | None, *, typed: bool, strict: bool = False
    ) -> None:
        self._strict = strict
        self._layout = layout
        self._header = header
        self._typed = typed
        self._name: Callable[[Any], str | None] = as_name if typed else lambda cell: cell or None
        self._fields = [
            (index, title)
            for index, title in enumerate(layout.columns)
            if index not in (layout.structure, layout.name)
        ]

    def runs(self, rows: Rows) -> Iterator[Run]:
        if not rows.cells:
            return
        run = self._plain(rows) or self._row_by_row(rows)
        texts = run.batch.texts
        joined = "\n".join(texts)
        if "InChI=" not in joined and "M  END" not in joined:
            yield run
            return
        start = 0
        for syntax, group in groupby(map(syntax_of_cell, texts)):
            part = run.slice(start, start := start + len(list(group)))
            part.batch.syntax = syntax
            yield part

    def _data(self, cells: Sequence[Any]) -> dict[str, Any] | None:
        if not self._typed:
            return {title: cells[i] for i, title in self._fields if cells[i]} or None
        values = ((title, jsonable(cells[i])) for i, title in self._fields)
        return {title: value for title, value in values if value not in (None, "")} or None

    def _plain(self, rows: Rows) -> Run | None:
        """Convert a block column by column, if none of its rows needs a closer look."""
        _, _, columns, structure, name = self._layout
        if self._typed or set(map(len, rows.cells)) != {len(columns)}:
            return None
        texts = [cells[structure] for cells in rows.cells]
        starts = "\n" + "\n".join([cells[0] for cells in rows.cells])
        if (
            not all(texts)
            or "\n#" in starts
            or "\n//" in starts
            or "\nsep=" in starts
            or (self._header and self._header[structure] in texts)
            or max(map(len, texts)) > MAX_MOLECULE_CHARS
        ):
            return None
        nothing = [None] * len(texts)
        batch = Batch(
            "smiles",
            texts,
            list(nothing) if name is None else [cells[name] or None for cells in rows.cells],
            list(map(self._data, rows.cells) if self._fields else nothing),
            list(rows.positions),
        )
        return Run(batch, list(rows.raw), list(rows.cells))

    def _row_by_row(self, rows: Rows) -> Run:
        _, _, columns, structure, name = self._layout
        run = Run(Batch("smiles"))
        for position, cells, raw in zip(*rows, strict=True):
            if is_blank(cells) and not self._strict:
                continue
            cells = [*cells, *[""] * (len(columns) - len(cells))]
            lead = [as_text(cell) for cell in cells[: structure + 1]]
            text = lead[structure]
            if self._header and self._repeats_header(cells):
                continue
            if is_comment(lead, structure) and not self._strict:
                continue
            data, error = self._data(cells), None
            if not is_blank(extra := cells[len(columns) :]):
                data = data or {}
                for number, cell in enumerate(extra[:MAX_COLUMNS], len(columns) + 1):
                    if cell not in (None, ""):
                        data[unused(f"column {number}", data)] = jsonable(cell)
                if self._header and not self._typed and not _is_safe(text, structure):
                    text = stump(raw)
                    error = (
                        f"The row has {len(cells)} cells, but the header has {len(columns)}. "
                        "Put quotes around a cell that holds the delimiter."
                    )
            if not (self._header or self._typed) and _cuts_inchi(cells[structure:], raw):
                text, error = stump(raw), "The delimiter cuts the InChI. Put it in quotes."
            if len(text) > MAX_MOLECULE_CHARS:
                text, error = stump(text), too_long(text)
            elif not text:
                error = f"The row has no structure in {shown(columns[structure])}."
            label = None if name is None else self._name(cells[name])
            run.batch.append(text, label, data, position, error)
            run.raw.append(raw)
            run.cells.append(cells)
        return run

    def _repeats_header(self, cells: Sequence[Any]) -> bool:
        """Return whether a row is the header again, as in files that were joined end to end."""
        return all(cell == title for cell, title in zip(cells, self._header or (), strict=False))


def _is_safe(text: str, structure: int) -> bool:
    """Return whether a surplus delimiter can have neither moved nor cut the structure cell."""
    return structure == 0 and not text.startswith("InChI=") and text.count("|") % 2 == 0


def _cuts_inchi(cells: Sequence[str], raw: str) -> bool:
    """Return whether the first two of `cells` are parts of one InChI that lacks its quotes."""
    if len(cells) < 2 or not is_cut_inchi(cells[0], cells[1]):
        return False
    return any(f"{cells[0]}{delimiter}{cells[1]}" in raw for delimiter in ",;")
