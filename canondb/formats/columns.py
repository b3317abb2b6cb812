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
    looks_like_structure,
    starts_comment,
    syntax_of_cell,
)
from canondb.formats.values import unused

SAMPLE_ROWS = 100

_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
# Best first. PubChem's "canonical" and "connectivity" SMILES have no stereo, so they come late.
_STRUCTURE_TITLES = tuple(
    re.compile(pattern)
    for pattern in (
        r"smiles",
        r"cxsmiles",
        r".*iso(meric)?smiles.*|smilesiso(meric)?",
        r"smiles?|smi|canonicalsmiles",
        r"(?!connectivity).*smiles.*",
        r"(std|standard|iupac)?inchi(string|code)?",
        r"connectivitysmiles",
        r"structures?|mol|molecules?|molblock|molfile|ctab",
    )
)
# Titles from this rank on may as well stand above names or pictures.
_VAGUE = len(_STRUCTURE_TITLES) - 1
# What a failed export has in place of a molecule, as in "not_a_smiles".
_DISCLAIMER = re.compile(
    r"(?i)(?:not?|bad|invalid|broken|wrong|missing|this|has|is)[\W_]|nota|invalid|bad"
)
_THING = r"(compound|cmpd|cpd|molecule|mol|drug|chemical|substance|ligand|sample|product|pref)"
_NAME_TITLES = tuple(
    re.compile(pattern)
    for pattern in (
        r"names?",
        rf"{_THING}name|title",
        rf"{_THING}?(id|identifier)|idnumber",
        rf"{_THING}|.*(?<!file)name",
        r"[cs]id|.*(chembl|zinc|pubchem|drugbank|catalog|reg)c?id|regno",
    )
)
_ID_TITLE = re.compile(r"(?i:.*[\W_]id)|.*[a-z]I[Dd]")
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?%?")


class Layout(NamedTuple):
    #: The index of the header among the rows, if there is one.
    header: int | None
    #: The index of the first row that is a record.
    start: int
    columns: tuple[str, ...]
    structure: int
    name: int | None


def structure_rank(title: str) -> int | None:
    """Return how surely a title announces structures, 0 being surest."""
    return None if _DISCLAIMER.match(title) else _rank(title, _STRUCTURE_TITLES)


def name_rank(title: str) -> int | None:
    """Return how surely a title announces names, 0 being surest."""
    rank = _rank(title, _NAME_TITLES)
    if rank is None and len(title) < 80 and _ID_TITLE.fullmatch(title):
        return len(_NAME_TITLES)
    return rank


def best_name(titles: Sequence[str], but: int | None = None) -> int | None:
    """Return the index of the title that most surely announces names."""
    ranks = [(name_rank(title), i) for i, title in enumerate(titles) if i != but]
    return min(((r, i) for r, i in ranks if r is not None), default=(0, None))[1]


def index_of(title: str, titles: Sequence[str]) -> int | None:
    """Return where a title that the user gave stands, in that letter case if possible."""
    if title in titles:
        return titles.index(title)
    return next((i for i, other in enumerate(titles) if other.casefold() == title.casefold()), None)


def _rank(title: str, patterns: Sequence[re.Pattern[str]]) -> int | None:
    if len(title) > 80:
        return None
    plain = _NOT_ALPHANUMERIC.sub("", title).lower()
    return next((rank for rank, pattern in enumerate(patterns) if pattern.fullmatch(plain)), None)


def is_comment(row: Sequence[str], structure: int) -> bool:
    """Return whether a row is a comment. One that starts with a name such as "#12" is not."""
    if not starts_comment(row[0]):
        return row[0] == "sep="
    if structure == 0 or structure >= len(row):
        return True
    if row[0].startswith(("# ", "// ")):
        return not looks_like_structure(row[structure])
    return not (row[0][1:2].isdigit() or is_attempt(row[structure]))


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
        name = self._name_column(titles, structure, body)
        return Layout(header, start, tuple(columns), structure, name)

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
            best = min(ranks, default=_VAGUE)
            return best < _VAGUE, sum(map(bool, self.rows[index])), -best

        return weight(later) > weight(earlier) or self.rows[earlier][0].startswith("#")

    def _is_data(self, index: int) -> bool:
        """Return whether a row has a structure where the others have theirs.

        Titles such as "N" and "CO" are molecules too, but the cells under them are not.
        """
        row, marks = self.rows[index], self.marks[index]
        if row[0].startswith("# "):
            return False
        ranks = map(structure_rank, self._titles(index))
        titled = [i for i, rank in enumerate(ranks) if rank is not None and rank < _VAGUE]
        if any(self.counts[i] for i in titled):
            return False
        most = max(self.counts.values(), default=0)
        return any(2 * self.counts[i] >= most for i in marks)

    def _can_head(self, index: int) -> bool:
        """Return whether a row is as wide as those under it, unlike a title above the table."""
        row = self.rows[index]
        below = [self.rows[i] for i in range(index + 1, len(self.rows)) if self.marks[i]]
        if row[0].startswith("#") and below and len(row) not in map(len, below):
            return False
        if sum(map(bool, row)) == 1 and 2 * sum(sum(map(bool, r)) > 1 for r in below) > len(below):
            # A lone title heads a wider table only if it stands right above the structures.
            column = next(i for i, cell in enumerate(row) if cell)
            if " " in row[column] or not self.counts[column]:
                return False
        return 2 * sum(not any(other[len(row) :]) for other in below) >= len(below)

    def _untitled_header(self, structure: int) -> tuple[int | None, int]:
        """Return the header, if a row of unknown titles is one, and the first row of data."""
        rows = [(i, row) for i, row in enumerate(self.rows) if not is_comment(row, structure)]
        good = [(i, row) for i, row in rows if structure in self.marks[i]]
        if not good:
            return None, 0
        first, model = good[0]
        filled = sum(map(bool, model))
        for index, row in rows:
            if index >= first:
                break
            if filled > 1 and sum(map(bool, row)) == 1 and not any(map(is_attempt, row)):
                continue  # A title above the table.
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
        if not ranks and not self.counts and titles:
            ranks = {i: r for i, t in enumerate(titles) if (r := structure_rank(t)) is not None}
            ranks = {i: r for i, r in ranks.items() if r < _VAGUE or header == len(self.rows) - 1}
        if not ranks:
            return self._structure_by_content(titles, header)
        best = [i for i, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1:
            raise self._ambiguous(best, titles)
        if others := [titles[i] for i in filled if i != best[0] and "smiles" in titles[i].lower()]:
            self.source.warn(
                f"{self.source.name}: the structures are taken from column {titles[best[0]]!r}, "
                f"not from {' or '.join(map(repr, others))}. Give --column to choose."
            )
        return best[0]

    def _structure_by_content(self, titles: Sequence[str], header: int | None) -> int:
        start = 0 if header is None else header + 1
        cells: dict[int, list[str]] = {}
        for row, marks in zip(self.rows[start:], self.marks[start:], strict=True):
            for i in marks:
                cells.setdefault(i, []).append(row[i])
        if len(cells) > 1:
            cells = _likeliest(cells)
        if len(cells) > 1:
            raise self._ambiguous(sorted(cells), titles)
        if cells:
            return next(iter(cells))
        if max(map(len, self.rows)) == 1 and any(is_attempt(row[0]) for row in self.rows):
            return 0
        raise FormatError(
            f"{self.source.name}: no column holds SMILES or InChI. {self._overview(titles)} "
            "Name the column with --column."
        )

    def _ambiguous(self, indices: Sequence[int], titles: Sequence[str]) -> FormatError:
        named = [f"{i + 1} ({shown(titles[i])})" if titles[i:] else str(i + 1) for i in indices]
        return FormatError(
            f"{self.source.name}: columns {' and '.join(named[:10])} all hold structures. "
            "Choose one with --column."
        )

    def _name_column(
        self, titles: Sequence[str], structure: int, body: Sequence[Sequence[str]]
    ) -> int | None:
        if self.options.name_column is not None:
            return self._given(self.options.name_column, titles, "--name-column")
        if (titled := best_name(titles, structure)) is not None:
            return titled
        others = {
            i: values
            for i in range(len(titles))
            if i != structure and (values := [row[i] for row in body if i < len(row) and row[i]])
        }
        for i, values in others.items():
            wordy = 2 * sum(not _NUMBER.fullmatch(value) for value in values) > len(values)
            varied = not any(titles) or 2 * len(set(values)) > len(body)
            if wordy and varied and structure_rank(titles[i]) in (None, _VAGUE):
                return i
        return None if any(titles) else next(iter(others), None)


def _likeliest(cells: dict[int, list[str]]) -> dict[int, list[str]]:
    """Drop the columns that only happen to hold molecules: flags such as N, names such as CO."""
    from canondb.chem import is_smiles

    real = {
        i: [cell for cell in found if syntax_of_cell(cell) != "smiles" or is_smiles(cell[:2000])]
        for i, found in cells.items()
    }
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
