"""From the rows of any table to records."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO, Any, NamedTuple

from canondb._kernel import decoders
from canondb.batch import Batch
from canondb.errors import FormatError, LimitError
from canondb.formats.columns import SAMPLE_ROWS, Layout, find_layout, is_comment
from canondb.formats.input import Frame, Input, Run, spliced
from canondb.formats.limits import MAX_COLUMNS, MAX_MOLECULE_CHARS, shown, stump, too_long
from canondb.formats.lookahead import Lookahead
from canondb.formats.spelling import (
    is_attempt,
    is_cut_inchi,
    is_unmistakable,
    looks_like_structure,
    syntax_of_cell,
)
from canondb.formats.titles import VAGUE, name_rank, structure_rank
from canondb.formats.values import all_jsonable, as_name, as_text, jsonable, unused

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


def trimmed(cells: Iterable[Any]) -> list[Any]:
    """Take the blanks off text, except from a mol block, whose first lines may be empty."""
    return [c.strip() if type(c) is str and "\nM  END" not in c else c for c in cells]


def is_blank(cells: Sequence[Any]) -> bool:
    # No ==, since a frame's cell may be an array, or the NA of pandas.
    return all(cell is None or (isinstance(cell, str) and not cell) for cell in cells)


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
    maker = RecordMaker(source, layout, header[1] if header else None, typed=typed)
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
        self,
        source: Input,
        layout: Layout,
        header: Sequence[str] | None,
        *,
        typed: bool,
        strict: bool = False,
    ) -> None:
        self._source = source
        self._strict = strict
        self._layout = layout
        self._header = _folded(header or ())
        self._typed = typed
        self._fields = [
            (index, title)
            for index, title in enumerate(layout.columns)
            if index not in (layout.structure, layout.name)
        ]

    def runs(self, rows: Rows) -> Iterator[Run]:
        """Yield the records of a block. The kernel makes those that need no closer look."""
        layout = self._layout
        if self._typed and not (self._strict and rows.cells):
            yield from self._careful_runs(rows, range(len(rows.cells)))
            return
        cells = list(rows.cells)
        texts, names, data, declined = (
            self._by_columns(cells)
            if self._typed
            else decoders.row_records(
                cells, layout.columns, layout.structure, layout.names, MAX_MOLECULE_CHARS
            )
        )
        plain = Run(
            Batch("smiles", texts, names, data, list(rows.positions)), list(rows.raw), cells
        )
        yield from spliced(plain, declined, lambda span: self._careful_runs(rows, span))

    def _by_columns(
        self, rows: Sequence[Sequence[Any]]
    ) -> tuple[list[Any], list[str | None], list[dict[str, Any] | None], list[int]]:
        """Do what the kernel does for text, for typed rows that all have every cell."""
        columns = list(zip(*rows, strict=True))
        texts = list(columns[self._layout.structure])
        declined = [
            index
            for index, text in enumerate(texts)
            if type(text) is not str
            or not 0 < len(text) <= MAX_MOLECULE_CHARS
            or syntax_of_cell(text) != "smiles"
        ]
        names: list[str | None] = [None] * len(rows)
        for index in self._layout.names:
            names = [name or as_name(c) for name, c in zip(names, columns[index], strict=True)]
        data: list[dict[str, Any]] = [{} for _ in rows]
        for index, title in self._fields:
            for fields, value in zip(data, all_jsonable(columns[index]), strict=True):
                if value is not None and value != "":
                    fields[title] = value
        return texts, names, [fields or None for fields in data], declined

    def _careful_runs(self, rows: Rows, span: range) -> Iterator[Run]:
        run = Run(Batch("smiles"))
        for index in span:
            cells, raw, position = rows.cells[index], rows.raw[index], rows.positions[index]
            if not self._strict:
                if is_blank(cells) or self._is_comment(cells, raw):
                    continue
                if self._is_header(cells):
                    if _folded(cells) == self._header:
                        continue  # As in files that were joined end to end.
                    yield run
                    raise second_header(self._source, position, ", ".join(map(as_text, cells)))
            cells = [*cells, *[""] * (len(self._layout.columns) - len(cells))]
            text, data, error = self._record(cells, raw)
            if (syntax := syntax_of_cell(text)) != run.batch.syntax:
                yield run
                run = Run(Batch(syntax))
            name = next(filter(None, (as_name(cells[i]) for i in self._layout.names)), None)
            run.batch.append(text, name, data or None, position, error)
            run.raw.append(raw)
            run.cells.append(cells)
        yield run

    def _record(self, cells: list[Any], raw: Any) -> tuple[str, dict[str, Any], str | None]:
        """Return a row's structure, its data, and why it is a reject."""
        columns, structure = self._layout.columns, self._layout.structure
        text, error = as_text(cells[structure]), None
        values = ((title, jsonable(cells[i])) for i, title in self._fields)
        data = {title: value for title, value in values if value not in (None, "")}
        if not is_blank(extra := cells[len(columns) :]):
            for number, cell in enumerate(extra[:MAX_COLUMNS], len(columns) + 1):
                if cell not in (None, ""):
                    data[unused(f"column {number}", data)] = jsonable(cell)
            if self._header and not self._typed:
                error = self._surplus_error(cells)
        if error is None and not self._typed and _cuts_inchi(cells[structure:], raw):
            error = "The delimiter cuts the InChI. Put it in quotes."
        if error is not None:
            return stump(raw), data, error
        if len(text) > MAX_MOLECULE_CHARS:
            return stump(text), data, too_long(text)
        if not text:
            error = f"The row has no structure in {shown(columns[structure])}."
        return text, data, error

    def _surplus_error(self, cells: Sequence[str]) -> str | None:
        """Refuse a row whose surplus delimiters may have moved or cut its structure."""
        layout, tabbed = self._layout, self._source.frame.dialect == "\t"
        at, surplus = layout.structure, len(cells) - len(layout.columns)
        text = cells[at]
        cut = text.count("|") % 2 or (text.startswith("InChI=") and not tabbed)
        # A structure that has moved stands in one of the next cells.
        suspect = is_unmistakable if is_unmistakable(text) else looks_like_structure
        moved = at > 0 and (
            not looks_like_structure(text)
            or (not tabbed and any(at - surplus <= i < at for i in layout.rivals))
            or any(
                suspect(cells[i]) for i in range(at + 1, at + 1 + surplus) if i not in layout.rivals
            )
        )
        if cut or moved:
            return (
                f"The row has {len(cells)} cells, but the header has {len(layout.columns)}. "
                "Put quotes around a cell that holds the delimiter."
            )
        if not tabbed:
            self._source.warn(
                f"{self._source.name}: some rows have more cells than the header, which are kept "
                "as further columns. If a cell holds the delimiter, put quotes around it."
            )
        return None

    def _is_comment(self, cells: Sequence[Any], raw: Any) -> bool:
        structure = self._layout.structure
        row = [*map(as_text, cells[: structure + 1]), *cells[structure + 1 :]]
        if self._source.frame.dialect == " ":  # Any sentence has as many words as a row.
            return is_comment(row, structure)
        return is_comment(row, structure, len(self._layout.columns), "" if self._typed else raw)

    def _is_header(self, cells: Sequence[Any]) -> bool:
        """Return whether a row among the records is a header."""
        at = self._layout.structure
        own = as_text(cells[at]) if at < len(cells) else ""
        if is_unmistakable(own):
            return False
        titles = _folded(cells)
        if titles == self._header:
            return True
        ranks = {i: rank for i, t in enumerate(titles) if (rank := structure_rank(t)) is not None}
        sure = [i for i, rank in ranks.items() if rank < VAGUE and " " not in titles[i]]
        # A bad record may have a title in one cell, such as the name "smiles", but not in two.
        familiar = [
            i
            for i, title in enumerate(titles)
            if title and (i in ranks or title in self._header or name_rank(title) is not None)
        ]
        if not self._header:
            return len(familiar) > 1 and bool(sure) and at not in sure
        moved = bool(own) and not is_attempt(own) and bool(sure) and at not in sure
        return moved or (len(familiar) > 1 and (bool(ranks) or at in familiar))


def _folded(cells: Sequence[Any]) -> list[str]:
    titles = [as_text(cell).lstrip("# ").casefold() for cell in cells]
    while titles and not titles[-1]:
        titles.pop()
    return titles


def second_header(source: Input, position: int, row: str) -> FormatError:
    """Return the error for a header that changes the columns in the middle of a file."""
    return FormatError(
        f"{source.name}, row {position:,}: {shown(row)} is a header with other columns than the "
        "rows above it have. Split the file there, and give both parts."
    )


def _cuts_inchi(cells: Sequence[str], raw: str) -> bool:
    """Return whether the first two of `cells` are parts of one InChI that lacks its quotes."""
    if len(cells) < 2 or not is_cut_inchi(cells[0], cells[1]):
        return False
    return any(f"{cells[0]}{delimiter}{cells[1]}" in raw for delimiter in ",;")
