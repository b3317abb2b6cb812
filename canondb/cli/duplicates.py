"""canondb duplicates"""

import click

from canondb.cli import options
from canondb.cli.output import count, emit, emit_json, note, route_rdkit_logs
from canondb.cli.paging import pages
from canondb.cli.summaries import names_of, record_fields


@click.command()
@options.database_argument
@options.level_option
@click.option(
    "--html",
    metavar="OUT",
    type=click.Path(dir_okay=False),
    help="Write the groups, with drawings, as one self-contained page instead.",
)
@options.json_option
def command(target: str, level: str, html: str | None, as_json: bool) -> None:
    """List the groups of records in DB that are the same.

    Each line has a group's key, the number of its records, and their names.

    \b
    Example:
      canondb duplicates compounds.db --level parent --html duplicates.html
    """
    groups = records = 0
    with options.open_database(target, read_only=True) as db:
        if html is not None:
            from canondb.display import write_report

            if db.stats().rdkit_version:
                route_rdkit_logs()
            write_report(db, level, html)
            note(f"Wrote {html}.")
            if not as_json:
                return
        for group in pages(lambda after, limit: db.duplicates(level, after=after, limit=limit)):
            members = group.records
            groups += 1
            records += len(members)
            if as_json:
                emit_json(
                    {
                        "key": group.key,
                        "names": [record.name for record in members],
                        "ids": [match.id for match in group.matches],
                        "records": [record_fields(record) for record in members],
                    }
                )
            else:
                emit(group.key, len(members), names_of(members))
    if groups:
        note(f"{count(records, 'record')} in {count(groups, 'group')} at the {level} level.")
    else:
        note(f"No duplicates at the {level} level.")
