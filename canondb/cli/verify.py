"""canondb verify"""

import click

from canondb.cli import options
from canondb.cli.output import count, emit, emit_json
from canondb.cli.progress import ProgressBar
from canondb.cli.summaries import one_line


@click.command()
@options.database_argument
@options.workers_option
@options.limit_options
@options.json_option
def command(target: str, workers: int | None, memory: int, timeout: float, as_json: bool) -> None:
    """Recompute every key in DB from its stored original, and check all counts and references.

    Nothing is changed. The exit status is 1 if there is a fault.

    \b
    Example:
      canondb verify compounds.db
    """
    with options.open_database(target, read_only=True) as db, ProgressBar("Verifying") as bar:
        report = db.verify(
            workers=workers,
            memory=memory,
            timeout=timeout,
            progress=bar.counted,
        )
    if as_json:
        emit_json({"ok": report.ok, **report.to_json()})
    else:
        for fault in report.faults:
            emit(one_line(fault))
        if unlisted := report.fault_count - len(report.faults):
            emit(f"... and {unlisted:,} more.")
        verdict = "no faults" if report.ok else count(report.fault_count, "fault")
        checked = f"{count(report.records, 'record')} of {count(report.graphs, 'graph')}"
        emit(f"Checked {checked}: {verdict}.")
    if not report.ok:
        raise click.exceptions.Exit(1)
