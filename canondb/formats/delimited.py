"""CSV and TSV.

The standard library's reader is not used: after a stray quote it swallows the rows that follow,
and it does not give a row's original text.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import IO, Any

from canondb._kernel import decoders
from canondb.errors import LimitError
from canondb.formats.columns import SAMPLE_ROWS
from canondb.formats.input import Input, Run
from canondb.formats.limits import MAX_MOLECULE_CHARS
from canondb.formats.spelling import (
    is_cut_inchi,
    is_unmistakable,
    looks_like_structure,
    split_structure,
)
from canondb.formats.table import Rows, TableWriter, read_table
from canondb.formats.titles import structure_rank
from canondb.formats.values import as_text

DELIMITERS = "\t,;|"
# A spreadsheet computes a cell that starts so, unless it is a number or a bare sign.
_FORMULA = re.compile(r"'*+\s*+(?:=|[-+@](?![\d.,\s]*+(?:[eE][-+]?\d+)?%?\Z)(?=.*\w))", re.DOTALL)
_NEEDS_CARE = re.compile(r"""[\t,;"\n\r]|\0['\s]*+[-=+@]""")
_EXTENSION = re.compile(r"\s\|\S")
_MAYBE_FORMULA = re.compile(r"""(?:^|[\t,;|"]) *+[-=+@]""")


def sniff_csv(source: Input) -> bool:
    """Return whether the text is a table with structures, or with a header that promises them."""
    lines = source.head_lines[:SAMPLE_ROWS]
    if (delimiter := find_delimiter(lines, ",")) is None:
        return False
    rows = list(map(_Splitter(delimiter).split, lines))
    found = sum(map(_has_structure, rows))
    titled = any(structure_rank(title) == 0 for row in rows[:5] for title in row)
    return 2 * found >= len(rows) or titled or source.options.column is not None


def sniff_tsv(source: Input) -> bool:
    return find_delimiter(source.head_lines[:SAMPLE_ROWS], ",") == "\t" and sniff_csv(source)


def read(source: Input, delimiter: str) -> Iterator[Run]:
    return read_table(source, _rows(source, _Splitter(delimiter)), delimiter)


def find_delimiter(lines: Sequence[str], usual: str | None) -> str | None:
    """Return the delimiter that best cuts `lines` into whole structures and even rows.

    Return None where the lines have one cell each, or only spaces between their cells.
    """
    heads = [split_structure(line) for line in lines]
    leading = [looks_like_structure(head) for head, _ in heads]
    spaced = sum(found and bool(rest) for found, (_, rest) in zip(leading, heads, strict=True))

    def merit(delimiter: str) -> tuple[int, int, bool]:
        rows = list(map(_Splitter(delimiter).split, lines))
        celled = sum(len(row) > 1 and _has_structure(row, delimiter) for row in rows)
        # Commas, semicolons and bars also occur inside InChI, CXSMILES and names.
        widths = Counter(
            len(row)
            for row, found in zip(rows, leading, strict=True)
            if len(row) > 1 and (celled or not found)
        )
        return celled, max(widths.values(), default=0), delimiter == usual

    merits = {d: merit(d) for d in DELIMITERS if any(d in line for line in lines)}
    if any(_EXTENSION.search(line) for line in lines):
        merits.pop("|", None)
    if not merits:
        return None
    best = max(merits, key=merits.__getitem__)
    celled, even, is_usual = merits[best]
    if _is_announced(lines, best):
        return best
    if not spaced:
        # Whole structures outweigh other lines that have commas, as an InChI's AuxInfo does.
        return best if even and (celled or even > sum(leading)) else None
    convincing = 2 * celled >= spaced if best == "\t" else celled + is_usual > spaced
    return best if celled and convincing else None


def _is_announced(lines: Sequence[str], delimiter: str) -> bool:
    """Return whether the first line is a header with this delimiter, and most rows are as wide."""
    titles, *rows = map(_Splitter(delimiter).split, lines)
    return (
        len(titles) > 1
        and not _has_structure(titles)
        and any(structure_rank(title) == 0 for title in titles)
        and 2 * sum(len(row) == len(titles) for row in rows) > len(rows)
    )


def _has_structure(row: Sequence[str], delimiter: str = "\t") -> bool:
    """Return whether a row has a cell with a structure that the delimiter did not cut."""
    return any(
        looks_like_structure(cell)
        and cell.count("|") % 2 == 0
        and (delimiter == "\t" or not is_cut_inchi(cell, following))
        for cell, following in zip(row, [*row[1:], ""], strict=True)
    )


class _Splitter:
    def __init__(self, delimiter: str) -> None:
        self.delimiter = delimiter
        d = re.escape(delimiter)
        inside = r'[^"]*+(?:""[^"]*+)*+'
        quoted = rf' *+"{inside}" *+(?={d}|\Z)'
        self._cell = re.compile(rf'(?:\A|{d})(?: *+"({inside})" *+(?={d}|\Z)|([^{d}]*+))')
        cells = rf'(?:(?:{quoted}|(?! *")[^{d}]*+){d})*+'
        #: A line that ends inside a quoted cell; one that stays inside; one that leaves it.
        self.opens = re.compile(rf'{cells} *+"{inside}')
        self.stays = re.compile(rf'{inside}(?:" *+{d}{cells} *+"{inside})?')
        self.closes = re.compile(rf'{inside}" *+(?:{d}.*)?')

    def split(self, row: str) -> list[str]:
        """Return a row's cells. A quote that does not enclose a whole cell is plain text."""
        if '"' not in row:
            return [cell.strip() for cell in row.split(self.delimiter)]
        # The extra cell in front keeps an empty first cell from hiding the second.
        found = self._cell.findall("x" + self.delimiter + row)[1:]
        cells = [quoted.replace('""', '"') or plain for quoted, plain in found]
        if "\"'" in row:
            # Only a row that is spelled exactly as canondb would write it has its apostrophes.
            bare = [
                cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell for cell in cells
            ]
            if format_row(bare, self.delimiter) == row:
                cells = bare
        return list(map(_trim, cells))


def _trim(cell: str) -> str:
    """Trim a quoted cell, unless it is a mol block, whose first line may be empty."""
    return cell if "\nM  END" in cell else cell.strip()


def _rows(source: Input, splitter: _Splitter) -> Iterator[Rows]:
    number = 1
    joiner = _Joiner(splitter, source)
    for block in source.blocks:
        lines, cells, declined = decoders.table_rows(block, splitter.delimiter)
        positions: Sequence[int] = range(number, number + len(lines))
        number += len(lines)
        if len(block) > MAX_MOLECULE_CHARS:
            for position, line in zip(positions, lines, strict=True):
                if len(line) > MAX_MOLECULE_CHARS:
                    raise LimitError(
                        f"{source.name}, line {position:,} has {len(line):,} characters, but the "
                        f"limit for a table's row is {MAX_MOLECULE_CHARS:,}."
                    )
        if joiner.held or any(splitter.opens.fullmatch(lines[index]) for index in declined):
            known = dict(zip(lines, cells, strict=True))
            positions, lines = joiner.feed(zip(positions, lines, strict=True))
            cells = [known.get(line) or splitter.split(line) for line in lines]
        else:
            for index in declined:
                cells[index] = splitter.split(lines[index])
        yield Rows(positions, cells, lines)
    source.ends_in_quotes = bool(joiner.held)
    positions, lines = joiner.finish()
    yield Rows(positions, list(map(splitter.split, lines)), lines)


class _Joiner:
    """Joins the lines of rows that have line breaks inside quotes.

    Lines are held from the opening quote on. If the cell is not closed as a cell should be, or if
    the lines are rows themselves, the quote was a stray one, and each held line is a row.
    """

    def __init__(self, splitter: _Splitter, source: Input) -> None:
        self._splitter = splitter
        self._source = source
        self.held: list[tuple[int, str]] = []
        self._length = 0

    def feed(self, lines: Iterable[tuple[int, str]]) -> tuple[list[int], list[str]]:
        splitter = self._splitter
        rows: list[tuple[int, str]] = []
        for position, line in lines:
            if self.held:
                self._length += len(line) + 64  # With what it costs to hold a line.
                if self._length <= MAX_MOLECULE_CHARS and splitter.stays.fullmatch(line):
                    self.held.append((position, line))
                    continue
                held, self.held = self.held, []
                if splitter.closes.fullmatch(line):
                    texts = [*(text for _, text in held), line]
                    if not self._are_rows(texts):
                        rows.append((held[0][0], "\n".join(texts)))
                        continue
                    self._source.warn(
                        f"{self._source.name}: quotes that would join rows with structures of "
                        "their own into one cell are read as plain text."
                    )
                rows += held
            if '"' in line and not line.startswith("# ") and splitter.opens.fullmatch(line):
                self.held, self._length = [(position, line)], len(line)
            else:
                rows.append((position, line))
        return [position for position, _ in rows], [row for _, row in rows]

    def _are_rows(self, lines: Sequence[str]) -> bool:
        """Return whether one of the lines that a quote would swallow is a record."""
        first, *others = (
            [cell.strip('" ') for cell in line.split(self._splitter.delimiter)] for line in lines
        )
        own = [i for i, cell in enumerate(first) if looks_like_structure(cell)]
        for row in others:
            even = len(row) == len(first) > 1
            if any(
                is_unmistakable(row[i]) or (even and looks_like_structure(row[i]))
                for i in own
                if i < len(row)
            ):
                return True
            # The last line of a real cell is followed by the rest of its row.
            if even and row is not others[-1] and any(map(is_unmistakable, row)):
                return True
        return False

    def finish(self) -> tuple[list[int], list[str]]:
        return [position for position, _ in self.held], [line for _, line in self.held]


def format_row(cells: Iterable[Any], delimiter: str) -> str:
    """Return a row as text. An apostrophe, which the reader takes off again, disarms a formula.

    >>> format_row(["CCO", "a, b", "=1+1", -1.5], ",")
    'CCO,"a, b","\\'=1+1",-1.5'
    """
    cells = list(cells)
    texts = [str(c) if type(c) in (str, int) else "" if c is None else as_text(c) for c in cells]
    if not _NEEDS_CARE.search("\0" + "\0".join(texts)) and delimiter in ",\t;":
        return delimiter.join(texts)
    texts = []
    for cell in cells:
        text = as_text(cell)
        # All delimiters are quoted, since a spreadsheet picks its own by the user's locale.
        quoted = any(mark in text for mark in '\t,;"\n\r') or delimiter in text
        # What stands between apostrophes, as ChEMBL's '=' does, is text to a spreadsheet already.
        enclosed = not quoted and text[:1] == text[-1:] == "'"
        if isinstance(cell, str) and _FORMULA.match(text) and not enclosed:
            text, quoted = "'" + text, True
        if quoted:
            text = '"' + text.replace('"', '""') + '"'
        texts.append(text)
    return delimiter.join(texts)


def disarmed(row: str, delimiter: str) -> str:
    """Return a row's original text, written anew only if a spreadsheet would compute a cell."""
    if not _MAYBE_FORMULA.search(row):
        return row
    cells = _Splitter(delimiter).split(row)
    live = any(_FORMULA.match(cell) for cell in cells if not cell.startswith("'"))
    return format_row(cells, delimiter) if live else row


def _writer(delimiter: str) -> TableWriter:
    def write(
        columns: Sequence[str], rows: Callable[[], Iterable[Sequence[Any]]], out: IO[bytes]
    ) -> None:
        for row in chain([columns], rows()):
            out.write(f"{format_row(row, delimiter)}\n".encode())

    return write


write_csv, write_tsv = _writer(","), _writer("\t")
