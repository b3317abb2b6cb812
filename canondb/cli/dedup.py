"""canondb dedup"""

import json
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import click

from canondb.cli import options
from canondb.cli.output import count, duration, emit, emit_json, note, safe
from canondb.cli.progress import ProgressBar
from canondb.cli.summaries import clip, one_line

if TYPE_CHECKING:
    from canondb.deduplication import DedupReport, Rejected

_REJECTS_SHOWN = 5


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="OUT", default="-", help="The file to write; else stdout.")
@click.option(
    "--output-format", metavar="FORMAT", help="Its format; else its extension's, or the input's."
)
@options.level_option
@click.option("--against", metavar="DB", help="Also leave out what this database holds.")
@options.workers_option
@options.limit_options
@click.option(
    "--set-memory",
    type=options.SIZE,
    default="1G",
    show_default=True,
    help="Memory for the structures seen so far; further ones go to a temporary file.",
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
    """Copy the first record of each structure to OUT, in input order, with its original text.

    FILE is a file, a folder, or - for stdin, and may be compressed. A record that cannot be read
    is counted and left out. OUT appears whole or not at all.

    \b
    Example:
      canondb dedup vendor.csv -o new.csv --level parent --against compounds.db
    """
    from canondb.deduplication import dedup

    if as_json and output == "-":
        raise click.UsageError("With --json the counts go to stdout, so name a file with -o.")
    shown = 0
    with ExitStack() as stack:
        listing = None if rejects is None else _listing(rejects, files, output, reading, stack)
        db = None if against is None else stack.enter_context(options.open_database(against))
        bar = stack.enter_context(ProgressBar("Deduplicating", streaming=output == "-"))

        def on_reject(reject: "Rejected") -> None:
            nonlocal shown
            if listing is not None:
                listing.write(f"{json.dumps(reject._asdict())}\n".encode())
            if (shown := shown + 1) <= _REJECTS_SHOWN:
                name = f" ({clip(reject.name)})" if reject.name else ""
                place = safe(f"{reject.source}:{reject.position}{name}")
                note(f"Rejected {place}: {one_line(reject.reason)}")

        report = dedup(
            files,
            output,
            against=db,
            on_reject=on_reject,
            progress=bar.update,
            **settings,
            **reading,
        )

    if as_json:
        emit_json(report.to_json())
    else:
        (note if output == "-" else emit)(_summary(report, against is not None))
    if report.rejected:
        hint = f"; see {rejects}" if rejects else ". To list them all, give --rejects FILE"
        note(f"{count(report.rejected, 'record')} rejected and left out{hint}.")
    if report.warnings:
        note(
            f"{count(report.warnings, 'record')} had content that the identity ignores. "
            "`canondb key --file` shows what."
        )
    if strict and report.rejected:
        raise click.exceptions.Exit(1)


def _listing(
    path: str, files: tuple[str, ...], output: str, reading: dict[str, Any], stack: ExitStack
) -> Any:
    """Open the list of rejects, with the care that the output gets."""
    import os

    from canondb.formats import ReadOptions, expand
    from canondb.formats.output import Output

    if os.path.realpath(path) == os.path.realpath(output):
        raise click.UsageError("--rejects and -o must name different files.")
    listing = Output(path, None)
    listing.protect(expand(files, ReadOptions(**reading)))
    return stack.enter_context(listing.compressed(stack.enter_context(listing.file())))


def _summary(report: "DedupReport", against: bool) -> str:
    known = f"{report.known:,} in the database, " if against else ""
    return (
        f"Read {count(report.read, 'record')} in {duration(report.seconds)}: {report.kept:,} kept, "
        f"{count(report.duplicates, 'duplicate')}, {known}{report.rejected:,} rejected."
    )
