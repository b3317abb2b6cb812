"""Giving records that were read another structure, and leaving all else about them as it is."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from canondb.formats import delimited, parquet
from canondb.formats.input import Frame, Run
from canondb.formats.registry import Format


def can_restate(format: Format) -> bool:
    """Return whether a record of this format is a line or a row that can hold a SMILES."""
    return format.syntax == "smiles"


def restated(run: Run, smiles: list[str], frame: Frame) -> Run:
    """Return a run with these structures, as batch and cells. `frame` is that of its file."""
    at = frame.structure
    cells = [[*row[:at], new, *row[at + 1 :]] for row, new in zip(run.cells, smiles, strict=False)]
    return Run(replace(run.batch, syntax="smiles", texts=smiles), cells=[*cells])


def restated_raw(run: Run, smiles: list[str], frame: Frame) -> list[object]:
    """Return the same records as their file would have them, if its format `can_restate`."""
    if frame.dialect is not None and not isinstance(frame.dialect, str):
        return [*parquet.with_column(frame.dialect, frame.structure, run.raw, smiles)]
    if frame.dialect not in (None, " "):
        return [*map(partial(_in_row, frame), run.raw, run.cells, smiles)]
    before = [row[: frame.structure] for row in run.cells] or [()] * len(smiles)
    return [*map(_in_line, run.raw, before, run.batch.texts, smiles)]


def _in_row(frame: Frame, row: str, cells: Sequence[str], new: str) -> str:
    """Replace one cell. The others keep their very text, unless quotes hide where they end."""
    at, delimiter = frame.structure, frame.dialect
    parts = row.split(delimiter)
    if '"' in row or delimiter in new or [*map(str.strip, parts[: at + 1])] != [*cells[: at + 1]]:
        return delimited.format_row([*cells[:at], new, *cells[at + 1 :]], delimiter)
    return str(delimiter).join([*parts[:at], new, *parts[at + 1 :]])


def _in_line(line: str, before: Sequence[str], old: str, new: str) -> str:
    """Replace the structure that follows some cells. The reader may have changed the blanks.

    >>> _in_line("OC  OC  7", ["OC"], "OC", "CO")
    'OC  CO  7'
    """
    start = 0
    for word in chain.from_iterable(map(str.split, before)):
        start = line.index(word, start) + len(word)
    words = old.split()
    start = stop = line.index(words[0], start)
    for word in words:
        stop = line.index(word, stop) + len(word)
    return line[:start] + new + line[stop:]
