"""canondb export"""

from typing import Any

import click

from canondb.cli import options
from canondb.cli.output import count, emit, emit_json, note, route_rdkit_logs
from canondb.cli.progress import ProgressBar
from canondb.levels import EXACT
from canondb.limits import DEFAULT_TIMEOUT


@click.command()
@options.database_argument
@click.argument("path", metavar="[OUT]", required=False)
@click.option("-o", "--output", metavar="OUT", help="Another way to give OUT.")
@click.option("--format", metavar="FORMAT", help="The format, if OUT's extension does not tell.")
@click.option("--unique", is_flag=True, help="Write only the first record of each structure.")
@click.option("--keys", is_flag=True, help="Add the fields canondb_id and canondb_key.")
@options.standardize_option
@click.option(
    "--level",
    type=options.LEVEL,
    default=EXACT,
    help="With --standardize, the level of the structures, also for --unique. It needs no index.",
)
@click.option(
    "--timeout",
    type=options.SECONDS,
    default=f"{DEFAULT_TIMEOUT:g}",
    show_default=True,
    help="Time for converting one molecule; inf for no limit.",
)
@options.skip_unwritable_option
@options.json_option
def command(
    target: str,
    path: str | None,
    output: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Write the records of DB to the file OUT, or else to stdout as JSON Lines.

    The file is read back before it appears. It gives the same keys, or nothing is written. With
    --standardize, these are the keys at --level, by the database's rules and salts.

    \b
    Example:
      canondb export compounds.db compounds.sdf.gz --unique
    """
    if path is not None and output is not None:
        raise click.UsageError("Give OUT once, with or without -o.")
    path = path or output or "-"
    with options.open_database(target) as db, ProgressBar("Exporting") as bar:
        if db.stats().rdkit_version:
            route_rdkit_logs()

        def progress(done: int, total: int | None) -> None:
            bar.counted(done, total)
            if done == total:
                bar.update(done, label="Checking")

        written = db.export(path, progress=progress, **settings)
    if as_json and path != "-":
        emit_json({"records": written})
    else:
        where = "" if path == "-" else f" to {path}"
        (note if path == "-" else emit)(f"Wrote {count(written, 'record')}{where}.")
