"""canondb index"""

import click

from canondb.cli import options
from canondb.cli.output import count, emit, emit_json, resumable
from canondb.cli.progress import ProgressBar


@click.command()
@options.database_argument
@click.argument("level", type=options.INDEX)
@click.option("--drop", is_flag=True, help="Delete the level's index instead.")
@options.workers_option
@options.limit_options
@options.json_option
def command(
    target: str,
    level: str,
    drop: bool,
    workers: int | None,
    memory: int,
    timeout: float,
    as_json: bool,
) -> None:
    """Make LEVEL available for `lookup` and `duplicates` in DB.

    LEVEL is no-stereo, parent, tautomer, wide-tautomer, no-isotope or topology, or several joined
    by commas. Later ingests
    keep the index current. After an interruption, the same command resumes. The word name, in
    place of a level, indexes the records' names.

    \b
    Example:
      canondb index compounds.db parent,no-stereo
    """
    with options.open_database(target) as db:
        if drop:
            db.drop_index(level)
            fields, summary = {"level": level, "dropped": True}, f"Dropped the index of {level}."
        else:
            with resumable(), ProgressBar("Indexing", unit="graphs") as bar:
                report = db.index(
                    level,
                    workers=workers,
                    memory=memory,
                    timeout=timeout,
                    progress=bar.counted,
                )
            fields = report.to_json()
            summary = f"Indexed {count(report.indexed, 'graph')}. The {level} level is ready."
            if level == "name":
                summary = "The names are indexed."
    if as_json:
        emit_json(fields)
    else:
        emit(summary)
