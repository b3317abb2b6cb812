"""canondb ingest"""

import os
import shlex
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import click

from canondb.batch import FOR_WARNING
from canondb.cli import options
from canondb.cli.output import count, emit, emit_json, note, safe
from canondb.cli.progress import ProgressBar
from canondb.cli.summaries import describe_reject, ingest_summary
from canondb.errors import DatabaseError, TimeLimitError, WorkerError
from canondb.results import ReplaceReport

if TYPE_CHECKING:
    from canondb.database import Database
    from canondb.ingest.target import Outcome
    from canondb.results import Reject

_REJECTS_SHOWN = 5
_KNOWN_SHOWN = 10
_CHANGES_SHOWN = 10
#: Rejects of these kinds were read, and may yet succeed with `rejects --retry`.
_READABLE = {TimeLimitError.__name__, WorkerError.__name__}


class _Commentary:
    """Tells how each file fared, and keeps what the exit status depends on."""

    def __init__(self, db: "Database") -> None:
        self._db = db
        self._room = _REJECTS_SHOWN
        self.failed = False
        self.rejected = 0
        self.known = 0

    def __call__(self, outcome: "Outcome") -> None:
        name, total = safe(outcome.name), outcome.read + outcome.skipped
        self.rejected += outcome.rejected
        if outcome.was_finished and total:
            self.known += 1
            if self.known <= _KNOWN_SHOWN:
                note(f"{name} was already ingested ({count(total, 'record')}); nothing was added.")
        elif outcome.skipped:
            note(f"{name}: skipped {count(outcome.skipped, 'record')} that another run stored.")

        none_accepted = outcome.rejected == total
        rejects: list[Reject] = []
        if outcome.rejected and (none_accepted or (self._room and outcome.read)):
            rejects = self._db.rejects(source=outcome.source_id, limit=_REJECTS_SHOWN)
        for reject in rejects[: self._room]:
            note(f"Rejected {describe_reject(reject)}")
            self._room -= 1

        if outcome.error:
            stored = (
                f"\nWhat came before is stored: {count(total, 'record')}. Ingest a changed or "
                "mended file with --replace, or first run: canondb remove "
                f"{shlex.quote(self._db.location)} --source {outcome.source_id}"
            )
            self._fail(f"{outcome.error}{stored if total else ''}")
        elif not total:
            self._fail(f"{name} holds no records.")
        elif none_accepted and not any(
            r.error in _READABLE or r.reason.startswith(FOR_WARNING) for r in rejects
        ):
            self._fail(
                f"No record of {name} could be read. If it was taken for the wrong format or "
                "column, name the right one with --format or --column."
            )

    def _fail(self, message: str) -> None:
        note(f"Error: {message}")
        self.failed = True


def _show_changes(report: ReplaceReport) -> None:
    emit(
        f"Records: {report.added:,} added, {report.removed:,} removed, {report.changed:,} changed, "
        f"{report.unchanged:,} unchanged. Structures: {report.new:,} new, {report.gone:,} gone."
    )
    for kind in "added", "removed", "changed":
        shown = [change for change in report.changes if change.kind == kind][:_CHANGES_SHOWN]
        for change in shown:
            what = ["data" if change.old_graph_id == change.graph_id else "structure"]
            emit(kind, change.name or f"record {change.record}", *what * (kind == "changed"))
        if more := getattr(report, kind) - len(shown):
            emit(kind, f"and {more:,} more")


@click.command()
@options.database_argument
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@options.workers_option
@options.limit_options
@click.option(
    "--index",
    "indexes",
    type=options.INDEX,
    multiple=True,
    help="Also index this level, now and in later ingests. May be repeated.",
)
@click.option(
    "--replace",
    is_flag=True,
    help="Each file is a new edition of the source with its name, and takes its place.",
)
@click.option(
    "--replaces",
    type=options.SOURCE,
    multiple=True,
    help="The same, for a source with another name, or by its id. May be repeated.",
)
@options.salts_option
@options.reject_warnings_option
@click.option("--strict", is_flag=True, help="Exit with status 1 if any record is rejected.")
@click.option("--dask", metavar="ADDRESS", help="Compute the keys on this Dask cluster.")
@options.read_options
@options.json_option
def command(
    target: str,
    files: tuple[str, ...],
    workers: int | None,
    memory: int,
    timeout: float,
    indexes: tuple[str, ...],
    replace: bool,
    replaces: tuple[int | str, ...],
    salts: str | None,
    reject_warnings: bool,
    strict: bool,
    dask: str | None,
    reading: dict[str, Any],
    as_json: bool,
) -> None:
    """Read files into the database DB, which is made if it does not exist.

    FILE is a file, a folder, or - for stdin, and may be compressed. A record that cannot be read
    is stored as a reject, and the run goes on. After an interruption, the same command resumes.

    \b
    Example:
      canondb ingest compounds.db vendor.sdf.gz assays.csv --index parent
      canondb ingest compounds.db catalogue.csv --replace
    """
    from canondb.formats.registry import by_extension
    from canondb.identify.salts import read_salts
    from canondb.ingest.inputs import file_inputs
    from canondb.ingest.pipeline import Pipeline
    from canondb.ingest.workforce import Workforce
    from canondb.opening import is_server

    if by_extension(target) and "://" not in target and not os.path.exists(target):
        raise click.UsageError(
            f"{target} does not exist, and is named like an input. The database comes first."
        )
    inputs = file_inputs(files, reading)
    house = None if salts is None else read_salts(salts)
    with ExitStack() as stack:
        force = stack.enter_context(Workforce(workers, dask))
        if not is_server(target):
            force.start()
        db = stack.enter_context(options.open_database(target, create=True))
        if house is not None:
            with ProgressBar("Indexing") as bar:
                limits: dict[str, Any] = {"memory": memory, "timeout": timeout}
                db.store_salts(house, workers=workers, progress=bar.counted, **limits)
        bar = stack.enter_context(ProgressBar("Ingesting"))
        commentary = _Commentary(db)
        pipeline = Pipeline(db, inputs, lambda n, of, name: bar.update(n, n, of, name), commentary)
        try:
            pipeline.run(
                force,
                memory=memory,
                timeout=timeout,
                index=indexes,
                reject_warnings=reject_warnings,
                replace=replaces or replace,
            )
        except (KeyboardInterrupt, DatabaseError, WorkerError) as error:
            stored = f"This run stored {count(pipeline.report.read, 'record')}."
            if "-" in files:
                error.add_note(f"{stored} Input from stdin cannot be resumed, but a file can.")
            else:
                error.add_note(f"{stored} To resume, run the same command again.")
            raise
        place = shlex.quote(db.location)

    if commentary.known > _KNOWN_SHOWN:
        note(f"In all, {commentary.known:,} files were already ingested.")
    report = pipeline.report
    if as_json:
        emit_json(report.to_json())
    else:
        emit(ingest_summary(report))
        if isinstance(report, ReplaceReport) and report.sources:
            _show_changes(report)
    if commentary.rejected:
        rejected = count(commentary.rejected, "record")
        earlier = ", counting other runs" if commentary.rejected > report.rejected else ""
        note(f"{rejected} rejected{earlier}. To list them: canondb rejects {place}")
    if report.warnings:
        warned = count(report.warnings, "record")
        note(f"{warned} stored with a warning. To list them: canondb rejects {place} --warnings")
    if commentary.failed:
        raise click.exceptions.Exit(2)
    if strict and commentary.rejected:
        raise click.exceptions.Exit(1)
