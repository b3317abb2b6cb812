"""The three ways in which kept records reach the output.

They are copied as they are if all inputs have the output's format and one header. Tables of
other kinds keep their cells. Anything else is converted, as by `export`.
"""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain
from typing import IO, Any

from canondb.deduplication.sieve import Sieve
from canondb.formats import delimited, graph6, jsonfile, parquet
from canondb.formats.entries import Entry
from canondb.formats.export import write_entries
from canondb.formats.graphml.write import DECLARATION
from canondb.formats.input import Frame
from canondb.formats.output import Output
from canondb.formats.registry import FORMATS, Format
from canondb.formats.source import Source
from canondb.formats.spool import spooled

#: What is known of an input before any of its records is sifted.
Shape = tuple[Format, Frame]


def write(
    shapes: Sequence[Shape],
    sources: Iterable[Source],
    sieve: Sieve,
    output: Output,
    labels: tuple[str, str],
    convert: Callable[[Iterable[Entry], Format], Generator[Entry, None, None]],
) -> None:
    """Send the new records of `sources` to `output`."""
    first, frame = shapes[0]
    format = output.format or (_holding_many(first) if first.writable else FORMATS["jsonl"])

    if format.name not in ("mol", "tu", "xlsx") and all(
        _holding_many(other) is format and _fits(own, frame, format) for other, own in shapes
    ):
        raw = chain.from_iterable(_raw(source, sieve) for source in sources)
        with output.file(format, streamed=True) as file, output.compressed(file) as out:
            _copy(raw, out, format, frame)
    elif format.write_rows is not None and all(other.columns for _, other in shapes):
        titles = _union([other for _, other in shapes])
        rows = chain.from_iterable(_rows(s, sieve, titles, frame) for s in sources)
        with output.file(format) as file, spooled(rows) as again, output.compressed(file) as out:
            format.write_rows(titles, again, out)
    else:
        entries = chain.from_iterable(_entries(source, sieve) for source in sources)
        with closing(convert(entries, format)) as converted:
            write_entries(converted, output, format, labels)


def _fits(frame: Frame, first: Frame, format: Format) -> bool:
    """Return whether records can be copied from one frame into the first input's."""
    # Lines of a structure and a name mean the same under any header, or none.
    return frame == first or (format.holds == "molecules" and not frame.columns + first.columns)


def _holding_many(format: Format) -> Format:
    return FORMATS["sdf"] if format.name == "mol" else format


def _raw(source: Source, sieve: Sieve) -> Iterator[list[Any]]:
    if source.kind.read is graph6.read:
        return sieve.first_lines(source)
    return (run.raw for run in sieve.records(source))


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


def _rows(source: Source, sieve: Sieve, titles: list[str], lead: Frame) -> Iterator[list[Any]]:
    for run in sieve.records(source):
        own = {title: index for index, title in enumerate(_titles(source.input.frame, lead))}
        order = [own.get(title) for title in titles]
        for cells in run.cells:
            yield [None if index is None or cells[index] == "" else cells[index] for index in order]


def _entries(source: Source, sieve: Sieve) -> Iterator[Entry]:
    for run in sieve.records(source):
        batch = run.batch
        columns = batch.texts, batch.names, batch.data, batch.positions
        for text, name, data, position in zip(*columns, strict=True):
            origin = f"{source.unit} {position:,} of {source.name}"
            yield Entry(
                batch.syntax, text, name, data, origin, batch.labels, place=(source.name, position)
            )
