"""Finding a table's header, its structures and its names, from its first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from canondb.errors import FormatError
from canondb.formats.input import Input
from canondb.formats.limits import shown
from canondb.formats.spelling import (
    is_attempt,
    is_unmistakable,
    looks_like_structure,
    starts_comment,
    syntax_of_cell,
)
from canondb.formats.titles import (
    DOUBTFUL,
    VAGUE,
    index_of,
    is_part,
    name_columns,
    name_rank,
    structure_rank,
)
from canondb.formats.values import unused

SAMPLE_ROWS = 100

_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?%?")
_PROSE = re.compile(r"(?:#+|//)\s|##")
_PUNCTUATION = re.compile(r"[,;] ")


class AmbiguityError(FormatError):
    """A table has structures, and the user has to say which."""


class Layout(NamedTuple):
    #: The index of the header among the rows, if there is one.
    header: int | None
    #: The index of the first row that is a record.
    start: int
    columns: tuple[str, ...]
    structure: int
    #: The column of the names, and then those that stand in where it is empty.
    names: tuple[int, ...]
    #: The other columns that hold structures.
    rivals: tuple[int, ...]

    @property
    def name(self) -> int | None:
        return self.names[0] if self.names else None


def is_comment(row: Sequence[str], structure: int, width: int = 0, line: str | None = None) -> bool:
    """Return whether a row is a comment, and no record whose first cell starts like one.

    A row with all the `width` cells of its table is a record, unless its `line` reads as prose.

    >>> is_comment(["#x3", ""], 1, 2, "#x3,"), is_comment(["# so", "what"], 1, 2, "# so, what")
    (False, True)
    """
    if not starts_comment(row[0]):
        return row[0] == "sep="
    cell = row[structure] if 0 < structure < len(row) else ""
    if _PROSE.match(row[0]):
        tabular = len(row) >= width > 1 and line is not None and not _PUNCTUATION.search(line)
        return not (tabular or looks_like_structure(cell))
    return not (len(row) >= width > 0 or row[0][1:2].isdigit() or is_attempt(cell))


def announce_choice(source: Input, taken: str, others: Sequence[str]) -> None:
    """Say which of several columns or keys with structures is read."""
    source.warn(
        f"{source.name}: the structures are taken from column {shown(taken)}, not from "
        f"{' or '.join(map(shown, others[:10]))}. Give --column to choose."
    )


def find_layout(rows: Sequence[Sequence[str]], source: Input, header: int | None = None) -> Layout:
    """Return the layout of a table whose first non-empty rows, with trimmed cells, are `rows`.

    `header` is the index of the header, where the format itself says so.
    """
    return _Sample(rows, source).layout(header)


class _Sample:
    def __init__(self, rows: Sequence[Sequence[str]], source: Input) -> None:
        self.rows = rows
        self.source = source
        self.options = source.options
        self.marks = [{i for i, c in enumerate(row) if looks_like_structure(c)} for row in rows]
        self.counts = Counter(i for marks in self.marks for i in marks)

    def layout(self, header: int | None) -> Layout:
        header = self._titled_header() if header is None else header
        titles = self._titles(header)
        row_names = header is not None and self._has_row_names(header)
        titles = [""] * row_names + titles
        structure = self._structure_column(titles, header)
        start = 0 if header is None else header + 1
        if header is None and self.options.header is not False:
            header, start = self._untitled_header(structure)
            titles = self._titles(header)
        body = [row for row in self.rows[start:] if not is_comment(row, structure)]
        if header is None:
            titles = [""] * max([structure + 1, *map(len, body)])
        columns: dict[str, None] = {}
        for number, title in enumerate(titles, 1):
            columns[unused(title or f"column {number}", columns)] = None
        rivals = [i for i in self._holding(titles, start) if i != structure]
        unique = tuple(columns)
        if rivals and self.options.column is None:
            announce_choice(self.source, unique[structure], [unique[i] for i in rivals])
        self._announce_skipped(self.rows[: start if header is None else header], structure)
        names = self._name_columns(titles, unique, structure, body, row_names)
        return Layout(header, start, unique, structure, tuple(names), tuple(rivals))

    def _has_row_names(self, header: int) -> bool:
        """Return whether the header lacks a title for the first column, as R writes it."""
        titles = self._titles(header)
        widths = Counter(len(r) for r, marks in zip(self.rows, self.marks, strict=True) if marks)
        if 2 * widths[len(titles) + 1] <= widths.total():
            return False
        asked = str(self.options.column).casefold()
        titled = [
            i
            for i, t in enumerate(titles)
            if structure_rank(t) is not None or t.casefold() == asked
        ]
        return sum(self.counts[i + 1] for i in titled) > 2 * sum(self.counts[i] for i in titled)

    def _holding(self, titles: Sequence[str], start: int) -> list[int]:
        """Return the columns that hold structures, rather than flags such as N or names."""
        held = []
        for i in sorted(i for i in self.counts if i < len(titles)):
            cells = [row[i] for row in self.rows[start:] if i < len(row) and row[i]]
            found = list(filter(looks_like_structure, cells))
            titled = structure_rank(titles[i]) not in (None, VAGUE)
            usual = 2 * len(found) > len(cells) and any(map(is_unmistakable, found))
            if found and (titled or usual):
                held.append(i)
        return held

    def _announce_skipped(self, rows: Sequence[Sequence[str]], structure: int) -> None:
        """Name the rows above the table, if they are more than a title."""
        rows = [row for row in rows if not is_comment(row, structure)]
        cells = [row[structure] for row in rows if len(row) > max(1, structure)]
        if len(rows) > 2 or any(is_attempt(cell) for cell in cells if len(cell) > 2):
            self.source.warn(
                f"{self.source.name}: what stands above the table is not read, from the row "
                f"{shown(', '.join(rows[0]))} on. If it has records, give --no-header."
            )

    def _titles(self, header: int | None) -> list[str]:
        if header is None:
            return []
        titles = list(self.rows[header])
        titles[0] = titles[0].lstrip("# ") or titles[0]
        return titles

    def _titled_header(self) -> int | None:
        """Return the last row before the data that has a title which we know or were given."""
        if self.options.header is False:
            return None
        named = {
            column.strip().casefold()
            for column in (self.options.column, self.options.name_column)
            if isinstance(column, str) and not column.isdecimal()
        }
        found = None
        for index, row in enumerate(self.rows):
            if named.intersection(cell.casefold() for cell in row):
                return index
            if self._is_data(index):
                break
            titles = self._titles(index)
            known = any(structure_rank(t) is not None or name_rank(t) is not None for t in titles)
            if known and self._can_head(index) and (found is None or self._outranks(index, found)):
                found = index
        if found is None and self.options.header:
            return next((i for i, row in enumerate(self.rows) if not is_comment(row, 0)), None)
        return found

    def _outranks(self, later: int, earlier: int) -> bool:
        """Return whether `earlier` is a title above the header, and `later` no bad first record."""

        def weight(index: int) -> tuple[bool, int, int]:
            ranks = [r for r in map(structure_rank, self._titles(index)) if r is not None]
            best = min(ranks, default=VAGUE)
            return best < VAGUE, sum(map(bool, self.rows[index])), -best

        return weight(later) > weight(earlier) or self.rows[earlier][0].startswith("#")

    def _is_data(self, index: int) -> bool:
        """Return whether a row has a structure where the others have theirs.

        Titles such as "N" and "CO" are molecules too, but the cells under them are not.
        """
        row, marks = self.rows[index], self.marks[index]
        if row[0].startswith("# "):
            return False
        ranks = map(structure_rank, self._titles(index))
        titled = [i for i, rank in enumerate(ranks) if rank is not None and rank < VAGUE]
        if any(self.counts[i] for i in titled):
            return False
        most = max(self.counts.values(), default=0)
        return any(2 * self.counts[i] >= most for i in marks)

    def _can_head(self, index: int) -> bool:
        """Return whether a row is as wide as those under it, unlike a title above the table."""
        row = self.rows[index]
        if self._has_row_names(index) and (len(row) > 1 or " " not in row[0]):
            return True
        below = [self.rows[i] for i in range(index + 1, len(self.rows)) if self.marks[i]]
        if row[0].startswith("#") and below and len(row) not in map(len, below):
            return False
        if sum(map(bool, row)) == 1 and 2 * sum(sum(map(bool, r)) > 1 for r in below) > len(below):
            # A lone title heads a wider table only if it stands right above the structures.
            column = next(i for i, cell in enumerate(row) if cell)
            if " " in row[column] or not self.counts[column]:
                return False
        if 2 * sum(not any(other[len(row) :]) for other in below) >= len(below):
            return True
        # Rows may be wider than their header, if a title stands right above the structures.
        return any(structure_rank(row[i]) is not None for i in self.counts if i < len(row))

    def _untitled_header(self, structure: int) -> tuple[int | None, int]:
        """Return the header, if a row of unknown titles is one, and the first row of data."""
        width = Counter(map(len, self.rows)).most_common(1)[0][0]
        rows = [(i, r) for i, r in enumerate(self.rows) if not is_comment(r, structure, width)]
        good = [(i, row) for i, row in rows if structure in self.marks[i]]
        if not good:
            return None, 0
        first, model = good[0]
        filled = sum(map(bool, model))
        for index, row in rows:
            if index >= first:
                break
            if filled > 1 and sum(map(bool, row)) == 1 and not any(map(is_attempt, row)):
                self.source.warn(
                    f"{self.source.name}: the row {shown(''.join(row))} is taken for a title above "
                    "the table. If it is a record, give --no-header."
                )
                continue
            if not _reads_as_header(row, model, structure):
                return None, index
            self.source.warn(
                f"{self.source.name}: the row {shown(', '.join(row))} is taken for the header. "
                "If it is a record, give --no-header."
            )
            return index, index + 1
        return None, first

    def _given(self, column: str | int, titles: Sequence[str], option: str) -> int:
        text = str(column).strip()
        if isinstance(column, str) and (index := index_of(text, titles)) is not None:
            return index
        width = max(map(len, self.rows))
        if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= (len(titles) or width):
            return int(text) - 1
        raise FormatError(
            f"{self.source.name} has no column {text!r}. {self._overview(titles)} "
            f"Give {option} a title, or a number from 1 to {len(titles) or width}."
        )

    def _overview(self, titles: Sequence[str]) -> str:
        if any(titles):
            return f"Its columns are {', '.join(shown(title, 30) for title in titles[:30])}."
        return f"Its first row is {', '.join(shown(cell, 30) for cell in self.rows[0][:30])}."

    def _structure_column(self, titles: Sequence[str], header: int | None) -> int:
        if self.options.column is not None:
            return self._given(self.options.column, titles, "--column")
        ranks = {i: rank for i, rank in enumerate(map(structure_rank, titles)) if rank is not None}
        # A title such as "has_smiles" is not enough where the cells say otherwise.
        filled = {i: rank for i, rank in ranks.items() if self.counts[i]}
        ranks = {i: r for i, r in ranks.items() if r == 0} | filled
        start = 0 if header is None else header + 1
        if whole := [i for i in self._holding(titles, start) if not is_part(titles[i])]:
            ranks = {i: rank for i, rank in ranks.items() if not is_part(titles[i])}
            if not ranks and len(whole) == 1:
                return whole[0]
        if not ranks and not self.counts and titles:
            ranks = {i: r for i, t in enumerate(titles) if (r := structure_rank(t)) is not None}
            ranks = {i: r for i, r in ranks.items() if r < VAGUE or header == len(self.rows) - 1}
        if not ranks:
            return self._structure_by_content(titles, start)
        best = [i for i, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1:
            raise self._ambiguous(best, titles)
        return best[0]

    def _structure_by_content(self, titles: Sequence[str], start: int) -> int:
        cells: dict[int, list[str]] = {}
        for row, marks in zip(self.rows[start:], self.marks[start:], strict=True):
            for i in marks:
                cells.setdefault(i, []).append(row[i])
        if len(cells) > 1:
            cells = _likeliest(cells)
            cells = {
                i: c for i, c in cells.items() if not is_part("".join(titles[i : i + 1]))
            } or cells
        if len(cells) > 1:
            raise self._ambiguous(sorted(cells), titles)
        if cells:
            return next(iter(cells))
        if max(map(len, self.rows)) == 1 and any(is_attempt(row[0]) for row in self.rows):
            return 0
        raise FormatError(
            f"{self.source.name}: no column holds SMILES or InChI. {self._overview(titles)} "
            "Name the column with --column. If the rows are edges, give --format edgelist."
        )

    def _ambiguous(self, indices: Sequence[int], titles: Sequence[str]) -> FormatError:
        named = [f"{i + 1} ({shown(titles[i])})" if titles[i:] else str(i + 1) for i in indices]
        return AmbiguityError(
            f"{self.source.name}: columns {' and '.join(named[:10])} all hold structures. "
            "Choose one with --column."
        )

    def _name_columns(
        self,
        titles: Sequence[str],
        columns: Sequence[str],
        structure: int,
        body: Sequence[Sequence[str]],
        row_names: bool,
    ) -> list[int]:
        if self.options.name_column is not None:
            return [self._given(self.options.name_column, titles, "--name-column")]
        titled = name_columns(titles, structure)
        ranks = {i: name_rank(titles[i]) or 0 for i in titled}
        if titled and ranks[titled[0]] < DOUBTFUL:
            self._announce_names([columns[i] for i in titled if ranks[i] == ranks[titled[0]]])
            return titled
        if row_names:
            return [0]
        values = {
            i: [row[i] for row in body if i < len(row) and row[i]]
            for i in titled or range(len(titles))
            if i != structure
        }
        if titled:
            # Names differ from row to row, which those of a plate or a target do not.
            found = sorted(titled, key=lambda i: (ranks[i], 2 * len(set(values[i])) <= len(body)))
        else:
            found = [
                i
                for i, cells in values.items()
                if 2 * sum(not _NUMBER.fullmatch(cell) for cell in cells) > len(cells)
                and (not any(titles) or 2 * len(set(cells)) > len(body))
                and structure_rank(titles[i]) in (None, VAGUE)
                and not is_part(titles[i])
            ]
        if any(titles):
            self._announce_names([columns[i] for i in found])
            return found[:1]
        return found[:1] or [i for i, cells in values.items() if cells][:1]

    def _announce_names(self, candidates: Sequence[str]) -> None:
        if len(candidates) > 1:
            self.source.warn(
                f"{self.source.name}: the names are taken from column {shown(candidates[0])}, not "
                f"from {' or '.join(map(shown, candidates[1:6]))}. Give --name-column to choose."
            )


def _is_molecule(cell: str) -> bool:
    """Return whether a cell that is spelled like a molecule follows the grammar too."""
    if syntax_of_cell(cell) != "smiles":
        return True
    from canondb.chem import is_smiles

    return is_smiles(cell[:2000])


def _likeliest(cells: dict[int, list[str]]) -> dict[int, list[str]]:
    """Drop the columns that only happen to hold molecules: flags such as N, names such as CO."""
    real = {i: list(filter(_is_molecule, found)) for i, found in cells.items()}
    cells = real if any(real.values()) else cells
    most = max(map(len, cells.values()))
    cells = {i: found for i, found in cells.items() if 2 * len(found) > most}
    cells = {i: found for i, found in cells.items() if max(map(len, found)) > 2} or cells
    return {i: found for i, found in cells.items() if not found[0].startswith("InChI=")} or cells


def _reads_as_header(row: Sequence[str], model: Sequence[str], structure: int) -> bool:
    if structure >= len(row) or not row[structure] or is_attempt(row[structure]):
        return False
    # Numbers, and names such as "mol1" above "mol2", make it a record.
    return not any(
        _NUMBER.fullmatch(cell)
        or (cell[-1:].isdigit() and below[-1:].isdigit() and cell[0] == below[0])
        for cell, below in zip(row, model, strict=False)
    )
