"""canondb remove"""

import click

from canondb.cli import options
from canondb.cli.output import count, emit, emit_json, route_rdkit_logs


@click.command()
@options.database_argument
@click.argument("queries", metavar="[QUERY]...", nargs=-1)
@click.option("--record", type=int, metavar="ID", help="Delete the record with this id.")
@click.option("--name", metavar="NAME", help="Delete the records and rejects with this name.")
@click.option(
    "--source",
    type=options.SOURCE,
    help="Delete all that came from this file, or source id. It can then be ingested anew.",
)
@options.json_option
def command(
    target: str,
    queries: tuple[str, ...],
    record: int | None,
    name: str | None,
    source: int | str | None,
    as_json: bool,
) -> None:
    """Delete structures with all their records from DB, or the records that an option picks.

    QUERY is a structure, a key, or an id from `lookup`. A structure goes with its last record. If
    anything named is not there, nothing is deleted.

    \b
    Example:
      canondb remove compounds.db 'CCO' 42
      canondb remove compounds.db --source vendor.sdf.gz
    """
    if bool(queries) + sum(each is not None for each in (record, name, source)) != 1:
        raise click.UsageError("Say what to delete: QUERY, or one of --record, --name, --source.")
    if queries:
        route_rdkit_logs()
    with options.open_database(target) as db:
        items = map(options.id_or_text, queries)
        report = db.remove(*items, record=record, name=name, source=source)
    if as_json:
        emit_json(report.to_json())
    else:
        emit(
            f"Removed {count(report.graphs, 'graph')}, {count(report.records, 'record')} "
            f"and {count(report.rejects, 'reject')}."
        )
