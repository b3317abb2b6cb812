"""canondb copy"""

import itertools
import os

import click

from canondb.cli import options
from canondb.cli.output import count, emit, emit_json, note, resumable
from canondb.cli.progress import ProgressBar


@click.command()
@click.argument("source")
@click.argument("target")
@click.option(
    "--map",
    "map_path",
    metavar="FILE",
    help="Where a merge writes the old and new ids, as CSV.  [default: a new canondb-ids.csv]",
)
@options.workers_option
@options.limit_options
@options.json_option
def command(
    source: str,
    target: str,
    map_path: str | None,
    workers: int | None,
    memory: int,
    timeout: float,
    as_json: bool,
) -> None:
    """Copy the database SOURCE, as it is at this moment, to TARGET.

    A TARGET that is new or empty gets all ids, former ids and keys, rejects, indexes and settings.
    Any other gets the records that it lacks, under new ids. SOURCE may be in use meanwhile. After
    an interruption, the same command resumes.

    \b
    Example:
      canondb copy compounds.db backup.db
      canondb copy compounds.db postgresql:///compounds
      canondb copy acquired.db compounds.db --map ids.csv
    """
    if map_path is None:
        numbered = (f"canondb-ids-{n}.csv" for n in itertools.count(2))
        choices = itertools.chain(["canondb-ids.csv"], numbered)
        map_path = next(path for path in choices if not os.path.lexists(path))
    with (
        options.open_database(source, read_only=True, memory=memory, timeout=timeout) as db,
        resumable(),
        ProgressBar("Copying") as bar,
    ):
        report = db.copy(target, map=map_path, workers=workers, progress=bar.counted)
    held = (
        f"{count(report.records, 'record')}, {count(report.graphs, 'structure')} and "
        f"{count(report.rejects, 'reject')}"
    )
    skipped = f" Skipped {count(report.skipped, 'record')} already there." * bool(report.skipped)
    if as_json:
        fields = {name: value for name, value in report.to_json().items() if name != "ids"}
        emit_json(fields | {"map": map_path if report.merged else None})
    elif report.merged:
        emit(f"Merged: added {held}.{skipped} The old and new ids are in {map_path}.")
    else:
        emit(f"Copied {held}, with the same ids.{skipped}")
    if report.rekeyed:
        note(
            f"The target gives another key to {count(report.rekeyed, 'record')}, since its rules "
            "differ. The old keys still find them."
        )
    if report.rejected:
        note(
            f"The target has no key for {count(report.rejected, 'record')}, now among its rejects."
        )
    if report.namesakes:
        note(
            f"Warning: The target now has two editions of {count(len(report.namesakes), 'file')}, "
            f"such as {report.namesakes[0]}. To keep only one, find the other with canondb stats "
            "--sources, and delete it with canondb remove --source."
        )
