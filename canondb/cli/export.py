"""canondb export"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from canondb.cli import options
from canondb.cli.output import count, emit, emit_json, note, route_rdkit_logs
from canondb.cli.progress import ProgressBar
from canondb.limits import DEFAULT_TIMEOUT

if TYPE_CHECKING:
    from canondb.results import StoredRecord

_PROGRESS_EVERY = 256


@click.command()
@options.database_argument
@click.argument("path", metavar="[OUT]", required=False)
@click.option("-o", "--output", metavar="OUT", help="Another way to give OUT.")
@click.option("--format", metavar="FORMAT", help="The format, if OUT's extension does not tell.")
@click.option("--unique", is_flag=True, help="Write only the first record of each structure.")
@click.option("--keys", is_flag=True, help="Add the fields canondb_id and canondb_key.")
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
    format: str | None,
    unique: bool,
    keys: bool,
    timeout: float,
    skip_unwritable: bool,
    as_json: bool,
) -> None:
    """Write the records of DB to the file OUT, or else to stdout as JSON Lines.

    The file is read back before it appears. It gives the same keys, or nothing is written.

    \b
    Example:
      canondb export compounds.db compounds.sdf.gz --unique
    """
    from canondb.exporting import export_records

    if path is not None and output is not None:
        raise click.UsageError("Give OUT once, with or without -o.")
    path = path or output or "-"
    with options.open_database(target) as db, ProgressBar("Exporting") as bar:
        stats = db.stats()
        if stats.rdkit_version:
            route_rdkit_logs()
        total = stats.graphs if unique else stats.records

        def records() -> "Iterator[StoredRecord]":
            for number, record in enumerate(db.records(unique=unique)):
                if number % _PROGRESS_EVERY == 0:
                    bar.update(number, number, total)
                yield record
            bar.update(total, label="Checking")

        written = export_records(
            records(),
            path,
            format,
            keys=keys,
            protect=[db.path] if db.path else [],
            keyer=db.keyer.within(timeout=timeout),
            skip_unwritable=skip_unwritable,
        )
    if as_json and path != "-":
        emit_json({"records": written})
    else:
        where = "" if path == "-" else f" to {path}"
        (note if path == "-" else emit)(f"Wrote {count(written, 'record')}{where}.")
