"""canondb duplicates"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING

import click

from canondb.cli import options
from canondb.cli.output import count, emit_part, note, route_rdkit_logs, safe
from canondb.cli.summaries import names_of, record_fields

if TYPE_CHECKING:
    from canondb.results import DuplicateGroup, StoredRecord

Members = Callable[[], Iterator["StoredRecord"]]

_AT_ONCE = 1000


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
        for group in db.each_duplicate(level):
            groups += 1
            with _members(group) as members:
                records += (_print_json if as_json else _print_line)(group, members)
    if groups:
        note(f"{count(records, 'record')} in {count(groups, 'group')} at the {level} level.")
    else:
        note(f"No duplicates at the {level} level.")


@contextmanager
def _members(group: "DuplicateGroup") -> Iterator[Members]:
    """Give a group's records for several passes. Those of a large one wait on disk."""
    if group.total <= _AT_ONCE:
        held = group.records
        yield lambda: iter(held)
        return
    from canondb.formats.spool import spooled

    with spooled(group.each_record()) as members:
        yield members


def _print_line(group: "DuplicateGroup", members: Members) -> int:
    total = sum(1 for _ in members())
    emit_part(f"{group.key}\t{total}\t")
    _print_list(members, lambda chunk: safe(names_of(chunk)), "; ")
    emit_part("\n")
    return total


def _print_json(group: "DuplicateGroup", members: Members) -> int:
    emit_part(f'{{"key": "{group.key}", "names": [')
    _print_list(members, lambda chunk: json.dumps([each.name for each in chunk])[1:-1], ", ")
    emit_part(f'], "ids": {[match.id for match in group.matches]}, "records": [')
    total = _print_list(members, lambda chunk: json.dumps([*map(record_fields, chunk)])[1:-1], ", ")
    emit_part("]}\n")
    return total


def _print_list(
    members: Members, text_of: Callable[[list["StoredRecord"]], str], separator: str
) -> int:
    """Print the records a chunk at a time, and return their number."""
    remaining, total = members(), 0
    while chunk := list(islice(remaining, _AT_ONCE)):
        emit_part(separator * bool(total) + text_of(chunk))
        total += len(chunk)
    return total
