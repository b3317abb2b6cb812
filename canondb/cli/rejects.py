"""canondb rejects"""

from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from canondb.cli import options
from canondb.cli.output import count, emit, emit_json, note
from canondb.cli.paging import pages
from canondb.cli.progress import ProgressBar
from canondb.cli.summaries import clip, one_line, place_of

if TYPE_CHECKING:
    from canondb.database import Database


@click.command()
@options.database_argument
@click.option("--source", type=options.SOURCE, help="Only the rejects of this file, or source id.")
@click.option("--warnings", is_flag=True, help="List the records stored with a warning instead.")
@click.option("--retry", is_flag=True, help="Try the rejects again, with the limits below.")
@options.workers_option
@options.limits_defaulting_to("1G", 600)
@options.json_option
@click.pass_context
def command(
    ctx: click.Context,
    target: str,
    source: int | str | None,
    warnings: bool,
    retry: bool,
    workers: int | None,
    memory: int,
    timeout: float,
    as_json: bool,
) -> None:
    """List the inputs in DB that have no key, or try them again.

    Each line has a reject's file and position, name, text and reason.

    \b
    Example:
      canondb rejects compounds.db
      canondb rejects compounds.db --retry --timeout 3600
    """
    if retry + warnings + (source is not None) > 1:
        ctx.fail("Give only one of --source, --warnings and --retry.")
    for name in ("workers", "memory", "timeout"):
        if not retry and ctx.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            ctx.fail(f"--{name} goes with --retry.")
    with options.open_database(target, read_only=not retry) as db:
        if retry:
            _retry(db, workers, memory, timeout, as_json)
        elif warnings:
            _list_warnings(db, as_json)
        else:
            _list_rejects(db, source, as_json)


def _list_rejects(db: "Database", source: int | str | None, as_json: bool) -> None:
    listed = 0
    for reject in pages(lambda after, limit: db.rejects(source=source, after=after, limit=limit)):
        listed += 1
        if as_json:
            emit_json(reject.to_json())
        else:
            emit(place_of(reject), reject.name or "", clip(reject.text), one_line(reject.reason))
    note(f"{count(listed, 'reject')}.")


def _list_warnings(db: "Database", as_json: bool) -> None:
    listed = 0
    for record in db.records(warned=True):
        listed += 1
        if as_json:
            emit_json(record.to_json())
        else:
            said = one_line(" ".join(record.warnings))
            emit(place_of(record), record.name or "", clip(record.text), said)
    note(f"{count(listed, 'record')} with a warning.")


def _retry(db: "Database", workers: int | None, memory: int, timeout: float, as_json: bool) -> None:
    with ProgressBar("Retrying") as bar:
        report = db.retry_rejects(
            workers=workers, memory=memory, timeout=timeout, progress=bar.counted
        )
    if as_json:
        emit_json(report.to_json())
    else:
        emit(
            f"Tried {count(report.read, 'reject')} again: {report.new:,} new, "
            f"{count(report.duplicates, 'duplicate')}, {report.rejected:,} still rejected."
        )
