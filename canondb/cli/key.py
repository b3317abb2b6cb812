"""canondb key"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from canondb.cli import options
from canondb.cli.output import count, emit, emit_json, note
from canondb.cli.progress import ProgressBar
from canondb.cli.queries import Queries, label_of, query_options, warning_fields
from canondb.cli.summaries import note_left_out, note_reject
from canondb.levels import EXACT
from canondb.limits import Limits

if TYPE_CHECKING:
    from canondb.identify.keyer import Keyer


@click.command()
@query_options
@click.option(
    "--level",
    "levels",
    type=options.LEVEL,
    multiple=True,
    help="Give the key at this level, and not the exact one. May be repeated.",
)
@click.option("--smiles", is_flag=True, help="After each key, give the standardized structure.")
@options.salts_option
@click.option("-o", "--output", metavar="OUT", help="Write the files as a table with key columns.")
@options.workers_option
@options.limit_options
@options.json_option
def command(
    texts: tuple[str, ...],
    files: tuple[str, ...],
    reading: dict[str, Any],
    levels: tuple[str, ...],
    smiles: bool,
    salts: str | None,
    output: str | None,
    workers: int | None,
    memory: int,
    timeout: float,
    as_json: bool,
) -> None:
    """Print the key of each structure, in order. Equal keys mean the same structure.

    QUERY is SMILES, InChI or a mol block, or with --format graph6 a graph. The keys of a file's
    records are followed by their names. An input that has no key gets a dash.

    \b
    Example:
      canondb key 'OCC' 'C(C)O'
      canondb key --file assay.csv -o keyed.csv --level exact --level parent --smiles
    """
    from canondb.identify.keyer import Keyer
    from canondb.standardizing import columns_of, work_for
    from canondb.workers.pool import WorkerPool

    levels, keyer = tuple(dict.fromkeys(levels or [EXACT])), Keyer(Limits(memory, timeout))
    if salts is not None:
        from canondb.deduplication.rules import keyer_for
        from canondb.formats.listing import check_apart

        check_apart(output=output, salts=salts)
        keyer = keyer_for([], levels, keyer.limits, salts)
    if output is not None:
        if texts or not files:
            raise click.UsageError("-o writes the records of --file, and takes no QUERY.")
        if as_json and output == "-":
            raise click.UsageError("With --json the counts go to stdout, so name a file with -o.")
        _write_table(files, output, levels, smiles, keyer, workers, reading, as_json)
        return
    queries, (work, asked) = Queries(texts, files, reading), work_for(keyer, levels, smiles)
    step, lacking = 2 if smiles else 1, 0
    with (
        ProgressBar("Computing keys", streaming=True) as bar,
        WorkerPool(queries.workers(workers), work) as pool,
    ):
        for batch, identified in pool.map(queries.batches(bar), asked):
            for index, cells in enumerate(zip(*columns_of(identified, smiles), strict=True)):
                fields = queries.fields(batch, index)
                if error := identified.errors.get(index):
                    fields["error"] = queries.failure(batch, index, error, quiet=as_json)
                else:
                    fields |= _by_level("key", "keys", levels, cells[::step])
                    if smiles:
                        fields |= _by_level("smiles", "smiles_by_level", levels, cells[1::2])
                        lacking += None in cells
                fields |= warning_fields(
                    batch, index, identified.warnings.get(index, ()), quiet=as_json
                )
                if as_json:
                    emit_json(fields)
                else:
                    label = [label_of(batch, index)] if files else []
                    emit(*(cell or "-" for cell in cells), *label)
    _note_without_smiles(lacking)
    queries.conclude()


def _by_level(
    first: str, every: str, levels: Sequence[str], values: Sequence[str | None]
) -> dict[str, Any]:
    by_level = dict(zip(levels, values, strict=True))
    return {first: values[0], every: by_level} if len(levels) > 1 else {first: values[0]}


def _note_without_smiles(number: int) -> None:
    if number:
        note(
            f"{count(number, 'record')} had a key but no standardized SMILES. A graph has none, "
            "and neither has a molecule that no SMILES states, such as one with a haptic bond."
        )


def _write_table(
    files: Sequence[str],
    output: str,
    levels: Sequence[str],
    smiles: bool,
    keyer: "Keyer",
    workers: int | None,
    reading: dict[str, Any],
    as_json: bool,
) -> None:
    from canondb.deduplication.key_table import write_key_table
    from canondb.deduplication.report import FirstRejects
    from canondb.formats import ReadOptions

    with ProgressBar("Computing keys", streaming=output == "-") as bar:
        how = keyer, workers, ReadOptions.checked(reading), FirstRejects(note_reject), bar.update
        counts = write_key_table(files, output, levels, smiles, *how)
    if as_json:
        emit_json(counts.to_json())
    elif output != "-":
        emit(f"Wrote {count(counts.read, 'record')} to {output}.")
    note_left_out(counts, fate="had no key, which leaves those cells empty")
    _note_without_smiles(counts.without_smiles)
