"""canondb dedup"""

from typing import TYPE_CHECKING, Any

import click

from canondb.cli import options
from canondb.cli.output import count, duration, emit, emit_json, note
from canondb.cli.progress import ProgressBar
from canondb.cli.summaries import note_left_out, note_reject

if TYPE_CHECKING:
    from canondb.deduplication import DedupReport


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="OUT", default="-", help="The file to write; else stdout.")
@click.option(
    "--output-format", metavar="FORMAT", help="Its format; else its extension's, or the input's."
)
@options.level_option
@options.salts_option
@options.standardize_option
@click.option("--against", metavar="DB", help="Also leave out what this database holds.")
@options.workers_option
@options.dask_option
@options.limit_options
@options.set_memory_option
@click.option(
    "--dropped", metavar="FILE", help="Say in this table which record each dropped one repeats."
)
@click.option("--rejects", metavar="FILE", help="List the unreadable records here, as JSON Lines.")
@options.skip_unwritable_option
@options.reject_warnings_option
@click.option("--strict", is_flag=True, help="Exit with status 1 if any record is rejected.")
@options.read_options
@options.json_option
def command(
    files: tuple[str, ...],
    output: str,
    against: str | None,
    rejects: str | None,
    strict: bool,
    reading: dict[str, Any],
    as_json: bool,
    **settings: Any,
) -> None:
    """Copy the first record of each structure to OUT, in input order.

    FILE is a file, a folder, or - for stdin, and may be compressed. A record that cannot be read
    is counted and left out. OUT appears whole or not at all. With --dask, OUT is a folder of parts.
    A record keeps its original text, unless --standardize is given.

    \b
    Example:
      canondb dedup vendor.csv -o new.csv --level parent --against compounds.db
    """
    from canondb.deduplication import dedup
    from canondb.deduplication.report import Counts, FirstRejects

    if as_json and "-" in (output, rejects, settings["dropped"]):
        raise click.UsageError("With --json the counts go to stdout, so name a file with -o.")
    with ProgressBar("Deduplicating", streaming=output == "-") as bar:
        report = dedup(
            files,
            output,
            against=against,
            rejects=rejects,
            on_reject=FirstRejects(note_reject),
            progress=bar.update,
            **settings,
            **reading,
        )

    if as_json:
        emit_json(report.to_json())
    else:
        (note if output == "-" else emit)(_summary(report, against is not None))
    hint = f"; see {rejects}" if rejects else ". To list them all, give --rejects FILE"
    counts = Counts(report.read, report.rejected, report.warnings)
    note_left_out(counts, fate=f"rejected and left out{hint}")
    if strict and report.rejected:
        raise click.exceptions.Exit(1)


def _summary(report: "DedupReport", against: bool) -> str:
    known = f"{report.known:,} in the database, " if against else ""
    return (
        f"Read {count(report.read, 'record')} in {duration(report.seconds)}: {report.kept:,} kept, "
        f"{count(report.duplicates, 'duplicate')}, {known}{report.rejected:,} rejected."
    )
