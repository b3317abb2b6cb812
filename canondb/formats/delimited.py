"""CSV and TSV.

The standard library's reader is not used: after a stray quote it swallows the rows that follow,
and it does not give a row's original text.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import IO, Any

from canondb.errors import LimitError
from canondb.formats.columns import SAMPLE_ROWS, structure_rank
from canondb.formats.decoding import split_lines
from canondb.formats.input import Input, Run
from canondb.formats.limits import MAX_MOLECULE_CHARS
from canondb.formats.spelling import is_cut_inchi, looks_like_structure, split_structure
from canondb.formats.table import Rows, TableWriter, read_table
from canondb.formats.values import as_text

DELIMITERS = "\t,;|"
# A spreadsheet computes a cell that starts so, unless it is a number or a bare sign.
_FORMULA = re.compile(r"'*+\s*+(?:=|[-+@](?![\d.,\s]*+(?:[eE][-+]?\d+)?%?\Z)(?=.*\w))", re.DOTALL)
_EXTENSION = re.compile(r"\s\|\S")
_MAYBE_FORMULA = re.compile(r"""(?:^|[\t,;|"])[ ']*+[-=+@]""")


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
            cells = [cell.strip() for cell in row.split(self.delimiter)]
        else:
            # The extra cell in front keeps an empty first cell from hiding the second.
            found = self._cell.findall("x" + self.delimiter + row)[1:]
            cells = [_trim(quoted.replace('""', '"')) or plain.strip() for quoted, plain in found]
        if "'" in row:
            return [c[1:] if c.startswith("'") and _FORMULA.match(c) else c for c in cells]
        return cells


def _trim(cell: str) -> str:
    """Trim a quoted cell, unless it is a mol block, whose first line may be empty."""
    return cell if "\nM  END" in cell else cell.strip()


def _rows(source: Input, splitter: _Splitter) -> Iterator[Rows]:
    number = 1
    joiner = _Joiner(splitter)
    for block in source.blocks:
        lines = split_lines(block)
        positions: Sequence[int] = range(number, number + len(lines))
        number += len(lines)
        if len(block) > MAX_MOLECULE_CHARS:
            for position, line in zip(positions, lines, strict=True):
                if len(line) > MAX_MOLECULE_CHARS:
                    raise LimitError(
                        f"{source.name}, line {position:,} has {len(line):,} characters, but the "
                        f"limit for a table's row is {MAX_MOLECULE_CHARS:,}."
                    )
        if joined := '"' in block or bool(joiner.held):
            positions, lines = joiner.feed(zip(positions, lines, strict=True))
        if _is_tidy(block, splitter.delimiter) and not joined:
            yield Rows(positions, [line.split(splitter.delimiter) for line in lines], lines)
        else:
            yield Rows(positions, list(map(splitter.split, lines)), lines)
    positions, lines = joiner.finish()
    yield Rows(positions, list(map(splitter.split, lines)), lines)


def _is_tidy(block: str, delimiter: str) -> bool:
    """Return whether no cell of a block can have white space or an apostrophe to take off."""
    marks = " '\t\v\f\x1c\x1d\x1e\x1f".replace(delimiter, "")
    return block.isascii() and not any(mark in block for mark in marks)


class _Joiner:
    """Joins the lines of rows that have line breaks inside quotes.

    Lines are held from the opening quote on. If the cell is not closed as a cell should be, the
    quote was a stray one, and each held line is a row of its own.
    """

    def __init__(self, splitter: _Splitter) -> None:
        self._splitter = splitter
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
                    rows.append((held[0][0], "\n".join([*(text for _, text in held), line])))
                    continue
                rows += held
            if '"' in line and not line.startswith("# ") and splitter.opens.fullmatch(line):
                self.held, self._length = [(position, line)], len(line)
            else:
                rows.append((position, line))
        return [position for position, _ in rows], [row for _, row in rows]

    def finish(self) -> tuple[list[int], list[str]]:
        return [position for position, _ in self.held], [line for _, line in self.held]


def format_row(cells: Iterable[Any], delimiter: str) -> str:
    """Return a row as text. An apostrophe, which the reader takes off again, disarms a formula.

    >>> format_row(["CCO", "a, b", "=1+1", -1.5], ",")
    'CCO,"a, b",\\'=1+1,-1.5'
    """
    texts = []
    for cell in cells:
        text = as_text(cell)
        if isinstance(cell, str) and _FORMULA.match(text):
            text = "'" + text
        # All delimiters are quoted, since a spreadsheet picks its own by the user's locale.
        if any(mark in text for mark in '\t,;"\n\r') or delimiter in text:
            text = '"' + text.replace('"', '""') + '"'
        texts.append(text)
    return delimiter.join(texts)


def disarmed(row: str, delimiter: str) -> str:
    """Return a row's original text, written anew only if a spreadsheet would compute a cell."""
    if not _MAYBE_FORMULA.search(row):
        return row
    cells = _Splitter(delimiter).split(row)
    return format_row(cells, delimiter) if any(map(_FORMULA.match, cells)) else row


def _writer(delimiter: str) -> TableWriter:
    def write(
        columns: Sequence[str], rows: Callable[[], Iterable[Sequence[Any]]], out: IO[bytes]
    ) -> None:
        for row in chain([columns], rows()):
            out.write(f"{format_row(row, delimiter)}\n".encode())

    return write


write_csv, write_tsv = _writer(","), _writer("\t")
