"""The three ways in which kept records reach the output.

They are copied as they are if all inputs have the output's format and one header. Tables of
other kinds keep their cells. Anything else is converted, as by `export`.
"""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from typing import IO, Any, Protocol

from canondb.conversion import Skip, writable
from canondb.deduplication.files import Shape
from canondb.deduplication.report import Rejected
from canondb.errors import UsageError
from canondb.formats import delimited, jsonfile, parquet
from canondb.formats.entries import Entry, Unwritable
from canondb.formats.export import write_entries
from canondb.formats.graphml.write import DECLARATION
from canondb.formats.input import Frame, Run
from canondb.formats.output import Output
from canondb.formats.registry import FORMATS, Format, is_misleading
from canondb.formats.restating import can_restate, restated, restated_raw
from canondb.formats.source import Source
from canondb.formats.spool import spooled
from canondb.formats.values import unused
from canondb.identify.keyer import Keyer
from canondb.standardizing import refuse, standardized


class Kept(Protocol):
    """The records to write. A sink asks for them once, in one of two ways."""

    def runs(self) -> Iterator[tuple[Source, Run]]: ...
    def raw(self) -> Iterator[list[Any]]: ...


def output_for(path: str | os.PathLike[str], format: str | None) -> Output:
    """Return the output, unless its name would promise another format than it gets."""
    output = Output(path, format)
    if output.format is None and is_misleading(output.name):
        raise UsageError(
            f"canondb does not write the format that the name {output.name} announces. Choose an "
            "extension such as .sdf, .csv or .xlsx, or give --output-format."
        )
    return output


@dataclass(frozen=True)
class Sink:
    """How the records of inputs with these `shapes` are written, to one file or to each part."""

    shapes: Sequence[Shape]
    #: The format that the user has named, if any.
    asked: Format | None
    labels: tuple[str, str]
    #: These two convert molecules.
    keyer: Keyer
    workers: int | None
    skip_unwritable: bool
    #: The level of the standardized structures to write in place of the originals, if any.
    standard: str | None

    @property
    def format(self) -> Format:
        first = self.shapes[0][0]
        return self.asked or (_holding_many(first) if first.writable else FORMATS["jsonl"])

    def write(self, kept: Kept, output: Output, on_skip: Callable[[Rejected], None]) -> None:
        """Send records to `output`. With `skip_unwritable`, `on_skip` takes those left out."""

        def tell(entry: Entry, refusal: Unwritable) -> None:
            on_skip(Rejected(*entry.place, entry.name, entry.text, refusal.reason))

        skip = tell if self.skip_unwritable else None
        if self.standard is None:
            self._write(kept, output, skip)
            return
        with closing(_Standardized(kept, self.standard, self.keyer, self.workers, skip)) as new:
            self._write(new, output, skip)

    def _write(self, kept: Kept, output: Output, skip: Skip | None) -> None:
        shapes, format, frame = self.shapes, self.format, self.shapes[0][1]
        copies = format.name not in ("mol", "tu", "xlsx")
        if (
            copies
            and (self.standard is None or can_restate(format))
            and all(
                _holding_many(other) is format and _fits(own, frame, format)
                for other, own in shapes
            )
        ):
            with output.file(format, streamed=True) as file, output.compressed(file) as out:
                _copy(kept.raw(), out, format, frame)
        elif format.write_rows is not None and all(other.columns for _, other in shapes):
            titles = _union([other for _, other in shapes])
            rows = _rows(kept.runs(), titles, frame)
            with (
                output.file(format) as file,
                spooled(rows) as again,
                output.compressed(file) as out,
            ):
                blank = [None] * len(titles)
                format.write_rows(titles, lambda: (row + blank[len(row) :] for row in again()), out)
        else:
            how = format, self.keyer, self.workers, skip
            with closing(writable(_entries(kept.runs()), *how)) as converted:
                write_entries(converted, output, format, self.labels)


class _Standardized:
    """The kept records, each with its standardized structure in place of its own."""

    def __init__(
        self, kept: Kept, level: str, keyer: Keyer, workers: int | None, skip: Skip | None
    ) -> None:
        batches = (((source, run), run.batch) for source, run in kept.runs())
        self._outcomes = standardized(batches, level, keyer, workers)
        self._skip = skip

    def close(self) -> None:
        self._outcomes.close()

    def _each(self) -> Iterator[tuple[Source, Run, list[str]]]:
        for (source, run), texts, errors in self._outcomes:
            if errors:
                failed = sorted(errors)
                for index, entry in zip(
                    failed, _entries([(source, run.take(failed))]), strict=True
                ):
                    refuse(entry, errors[index], self._skip)
                run = run.take([index for index in range(len(texts)) if index not in errors])
            yield source, run, [text for text in texts if text is not None]

    def runs(self) -> Iterator[tuple[Source, Run]]:
        for source, run, smiles in self._each():
            yield source, restated(run, smiles, source.input.frame)

    def raw(self) -> Iterator[list[Any]]:
        for source, run, smiles in self._each():
            yield restated_raw(run, smiles, source.input.frame)


def _fits(frame: Frame, first: Frame, format: Format) -> bool:
    """Return whether records can be copied from one frame into the first input's."""
    # Lines of a structure and a name mean the same under any header, or none.
    return frame == first or (format.holds == "molecules" and not frame.columns + first.columns)


def _holding_many(format: Format) -> Format:
    return FORMATS["sdf"] if format.name == "mol" else format


def _copy(raw: Iterable[list[Any]], out: IO[bytes], format: Format, frame: Frame) -> None:
    if format.name == "parquet":
        parquet.copy_rows(frame.dialect, chain.from_iterable(raw), out)
        return
    if format.name == "json":
        jsonfile.write_array(chain.from_iterable(raw), out)
        return
    header, footer = frame.header, frame.footer
    if format.name in ("csv", "tsv") and frame.dialect not in (None, " "):
        header = header and delimited.disarmed(header[:-1], frame.dialect) + "\n"
        raw = ([delimited.disarmed(row, frame.dialect) for row in rows] for rows in raw)
    elif format.name == "jsonl":
        raw = ([text.replace("\n", " ") for text in texts] for texts in raw)
    elif format.name == "graphml":
        header, footer = DECLARATION + (header or "\n<graphml>"), footer or "</graphml>\n"
    out.write(header.encode())
    for texts in raw:
        out.write("\n".join([*texts, ""]).encode())
    out.write(footer.encode())


def _titles(frame: Frame, lead: Frame) -> list[str]:
    """Return a table's titles, with its structures and names under those of the first table."""
    titles = list(frame.columns)
    roles = {frame.structure: (lead.structure, "smiles"), frame.name: (lead.name, "name")}
    for index, (model, usual) in roles.items():
        if index is not None and model is not None:
            title = lead.columns[model]
            titles = [f"{t} (2)" if t == title and i != index else t for i, t in enumerate(titles)]
            titles[index] = usual if title == f"column {model + 1}" else title
    return titles


def _union(frames: Sequence[Frame]) -> list[str]:
    return list(dict.fromkeys(title for frame in frames for title in _titles(frame, frames[0])))


def _rows(
    runs: Iterable[tuple[Source, Run]], titles: list[str], lead: Frame
) -> Iterator[list[Any]]:
    """Yield each row under `titles`, which grows where a row has more cells than its header."""
    for source, run in runs:
        own = {title: index for index, title in enumerate(_titles(source.input.frame, lead))}
        width = len(source.input.frame.columns)
        surplus = {
            i for row in run.cells for i in range(width, len(row)) if row[i] not in ("", None)
        }
        for index in sorted(surplus):
            own[title := unused(f"column {index + 1}", own)] = index
            titles += [] if title in titles else [title]
        order = [own.get(title, sys.maxsize) for title in titles]
        for cells in run.cells:
            # A row may end early.
            yield [cells[i] if i < len(cells) and cells[i] != "" else None for i in order]


def _entries(runs: Iterable[tuple[Source, Run]]) -> Iterator[Entry]:
    for source, run in runs:
        batch = run.batch
        columns = batch.texts, batch.names, batch.data, batch.positions
        for text, name, data, position in zip(*columns, strict=True):
            origin = f"{source.unit} {position:,} of {source.name}"
            yield Entry(
                batch.syntax, text, name, data, origin, batch.labels, place=(source.name, position)
            )
