"""canondb duplicates"""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import TYPE_CHECKING, Any

import click

from canondb.cli import options
from canondb.cli.output import count, emit_part, note, route_rdkit_logs, safe
from canondb.cli.progress import ProgressBar
from canondb.cli.summaries import names_of, note_left_out, note_reject, place_of, record_fields

if TYPE_CHECKING:
    from canondb.deduplication.conflicts import Field
    from canondb.deduplication.groups import Duplicates
    from canondb.results import DuplicateGroup, StoredRecord

Members = Callable[[], Iterator["StoredRecord"]]

_AT_ONCE = 1000


@click.command()
@click.argument("source", metavar="DB|FILE")
@options.level_option
@options.salts_option
@click.option(
    "--conflicts", metavar="FIELD", help="List only the groups that disagree in this field."
)
@click.option(
    "--html",
    metavar="OUT",
    type=click.Path(dir_okay=False),
    help="Write the groups, with drawings, as one self-contained page instead.",
)
@options.workers_option
@options.limit_options
@options.set_memory_option
@options.read_options
@options.json_option
def command(
    source: str,
    level: str,
    conflicts: str | None,
    html: str | None,
    reading: dict[str, Any],
    as_json: bool,
    **settings: Any,
) -> None:
    """List the groups of records that are the same, in a database, a file or a folder.

    Each line has a group's key, the number of its records, and their names.

    \b
    Example:
      canondb duplicates compounds.db --level parent --html duplicates.html
      canondb duplicates assay.csv --conflicts active
    """
    from canondb.deduplication.groups import find
    from canondb.deduplication.report import FirstRejects
    from canondb.formats.listing import check_apart

    check_apart(html=html, salts=settings["salts"])
    groups = records = 0
    with ExitStack() as stack:
        with ProgressBar("Finding duplicates") as bar:
            settings |= {"on_reject": FirstRejects(note_reject), "progress": bar.counted}
            search = find(source, level, conflicts, bool(as_json or html), **settings, **reading)
            found = stack.enter_context(search)
        note_left_out(found.counts)
        if html is not None:
            _write_page(found, html)
            if not as_json:
                return
        for group in found:
            groups += 1
            with _members(group) as members:
                records += (_print_json if as_json else _print_line)(group, members, found.field)
    where = f"at the {level} level" + ("" if conflicts is None else f" disagree in {conflicts}")
    if groups:
        note(f"{count(records, 'record')} in {count(groups, 'group')} {where}.")
    else:
        note(f"No duplicates {where}.")


def _write_page(found: "Duplicates", path: str) -> None:
    from canondb.display.report import size_of, write_groups

    side = found.side
    if side.db is None or side.db.stats().rdkit_version:
        route_rdkit_logs()
    about = size_of(side.db) if side.db else count(found.counts.read, "record")
    write_groups(path, side.paths, side.title, about, found.level, found, found.field)
    note(f"Wrote {path}.")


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


def _print_line(group: "DuplicateGroup", members: Members, field: "Field | None") -> int:
    def text_of(chunk: list["StoredRecord"]) -> str:
        if field is None:
            return safe(names_of(chunk))
        return safe("; ".join(f"{r.name or place_of(r)} = {field.text_of(r)}" for r in chunk))

    total = sum(1 for _ in members())
    emit_part(f"{group.key}\t{total}\t")
    _print_list(members, text_of, "; ")
    emit_part("\n")
    return total


def _print_json(group: "DuplicateGroup", members: Members, field: "Field | None") -> int:
    emit_part(f'{{"key": "{group.key}", ')
    if field is not None:
        found = json.dumps({"field": field.title, "values": field.values(members())})
        emit_part(f"{found[1:-1]}, ")
    emit_part('"names": [')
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
