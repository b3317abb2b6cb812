"""`key --file TABLE -o OUT`: the records of files as a table, with their keys beside them."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from canondb.batch import Batch
from canondb.deduplication.files import BATCH_RECORDS, Files, identified_runs
from canondb.deduplication.report import Counts, Rejected, rejects_of
from canondb.formats import ReadOptions, Source, expand, parquet
from canondb.formats.input import Run
from canondb.formats.listing import Listing, one_line_text
from canondb.formats.spool import spooled
from canondb.formats.values import unused
from canondb.identify.keyer import Keyer
from canondb.levels import EXACT
from canondb.standardizing import columns_of, work_for
from canondb.syntaxes import without_flag
from canondb.workers.pool import WorkerPool

#: A run of records, and the columns that it gets.
_Keyed = tuple[Source, Run, list[list[str | None]]]


@dataclass(slots=True)
class KeyCounts(Counts):
    """`without_smiles` counts records that have a key, but lack a SMILES that was asked for."""

    without_smiles: int = 0


def write_key_table(
    sources: Sequence[str],
    output: str | os.PathLike[str],
    levels: Sequence[str],
    smiles: bool,
    keyer: Keyer,
    workers: int | None,
    options: ReadOptions,
    on_reject: Callable[[Rejected], None],
    progress: Callable[[int, int, int | None], None],
) -> KeyCounts:
    """Write every record with a key for each level. One that has no key gets empty cells.

    With `smiles`, each key is followed by the standardized structure at its level.
    """
    paths, counts = expand(sources, options), KeyCounts()
    stems = ["key", "standard_smiles"] if smiles else ["key"]
    added = [_title(stem, level) for level in levels for stem in stems]
    work, asked = work_for(keyer, levels, smiles)
    with ExitStack() as resources:
        files = Files(paths, options, resources)
        first, frame = files.shapes[0]
        listing = Listing(output, usual=first.name if first.write_rows else "csv")
        listing.protect(paths)
        pool = resources.enter_context(WorkerPool(workers, work))

        def keyed() -> Iterator[_Keyed]:
            for source in files.each(counts):
                for run, found in identified_runs(source.runs(BATCH_RECORDS), pool, asked):
                    counts.add(run.batch, found)
                    for reject in rejects_of(source.name, run.batch, found):
                        on_reject(reject)
                    progress(counts.read, *files.progress(source))
                    columns = columns_of(found, smiles)
                    if smiles:
                        lacking = sum(None in row for row in zip(*columns, strict=True))
                        counts.without_smiles += lacking - len(found.errors)
                    yield source, run, columns

        if listing.format.name == "parquet" and all(
            s == (listing.format, frame) for s in files.shapes
        ):
            runs = ((run.raw, columns) for _, run, columns in keyed())
            with listing.file(listing.format) as file, listing.compressed(file) as out:
                parquet.extend_rows(frame.dialect, _apart(added, frame.columns), runs, out)
        else:
            write = resources.enter_context(listing.writer())
            titles: dict[str, int] = {}
            rows = resources.enter_context(spooled(_rows(keyed(), titles)))
            blank = [None] * len(titles)
            write(
                [*titles, *_apart(added, list(titles))],
                lambda: ([*cells, *blank[len(cells) :], *keys] for cells, keys in rows()),
            )
    return counts


def _title(stem: str, level: str) -> str:
    return stem if level == EXACT else f"{stem}_{level.replace(',', '_').replace('-', '_')}"


def _apart(added: Sequence[str], titles: Sequence[str]) -> list[str]:
    return [unused(title, titles) for title in added]


def _rows(keyed: Iterator[_Keyed], titles: dict[str, int]) -> Iterator[tuple[list[Any], Any]]:
    """Yield each record's cells and its keys. `titles` grows by each column that comes up."""
    for source, run, columns in keyed:
        own = source.input.frame.columns
        places = [titles.setdefault(title, len(titles)) for title in own]
        in_place = places == list(range(len(own)))
        for index, keys in enumerate(zip(*columns, strict=True)):
            if in_place and run.cells and len(cells := run.cells[index]) <= len(own):
                yield [None if cell == "" else cell for cell in cells], keys
                continue
            fields = _cells(run.cells[index], own) if run.cells else _fields(run.batch, index)
            placed = {titles.setdefault(t, len(titles)): value for t, value in fields.items()}
            yield [placed.get(place) for place in range(len(titles))], keys


def _cells(cells: Sequence[Any], titles: Sequence[str]) -> dict[str, Any]:
    """Return a row by title, also where it has more cells than its table has columns."""
    return {
        titles[i] if i < len(titles) else unused(f"column {i + 1}", titles): cell
        for i, cell in enumerate(cells)
        if cell != ""
    }


def _fields(batch: Batch, index: int) -> dict[str, Any]:
    """Return the cells for a record of a file that is no table."""
    fields: dict[str, Any] = {"name": batch.names[index]}
    if (text := one_line_text(batch.texts[index], batch.syntax)) is not None:
        fields = {without_flag(batch.syntax): text} | fields
    else:
        fields["position"] = batch.positions[index]
    for title, value in (batch.data[index] or {}).items():
        fields[unused(title, fields)] = value
    return fields
