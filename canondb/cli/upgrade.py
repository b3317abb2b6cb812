"""canondb upgrade"""

import warnings

import click

from canondb.cli import options
from canondb.cli.output import count, emit, emit_json, resumable
from canondb.cli.progress import ProgressBar
from canondb.errors import CanonDBWarning


@click.command()
@options.database_argument
@click.option("--force", is_flag=True, help="Recompute the keys even if no version changed.")
@click.option(
    "--reject",
    is_flag=True,
    help="Turn records that no longer have a key into rejects, instead of stopping.",
)
@options.workers_option
@options.limit_options
@options.json_option
def command(
    target: str,
    force: bool,
    reject: bool,
    workers: int | None,
    memory: int,
    timeout: float,
    as_json: bool,
) -> None:
    """Migrate DB to this release, and recompute its keys if the rules or RDKit have changed.

    Old ids and old keys still resolve afterwards. After an interruption, the same command resumes.

    \b
    Example:
      canondb upgrade compounds.db
    """
    with warnings.catch_warnings(action="ignore", category=CanonDBWarning):
        db = options.open_database(target)  # It would only advise this command.
    with db, resumable(), ProgressBar("Upgrading") as bar:
        report = db.upgrade(
            force=force,
            reject=reject,
            workers=workers,
            memory=memory,
            timeout=timeout,
            progress=bar.counted,
        )
    if as_json:
        emit_json(report.to_json())
        return
    if report.migrated:
        emit("Migrated the schema.")
    if report.rekeyed or report.rejected:
        emit(
            f"Recomputed the keys of {count(report.rekeyed, 'record')}: "
            f"{count(report.merged, 'graph')} merged, {report.split:,} split off, "
            f"{count(report.rejected, 'record')} rejected."
        )
    emit(
        f"The database is up to date: schema {report.schema_version}, scheme {report.scheme}, "
        f"rules {report.rules}."
    )
