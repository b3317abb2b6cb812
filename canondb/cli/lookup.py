"""canondb lookup"""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from canondb.batch import Batch
from canondb.cli import options
from canondb.cli.output import count, emit, emit_json, note, route_rdkit_logs
from canondb.cli.progress import ProgressBar
from canondb.cli.queries import Queries, label_of, query_options, warning_fields
from canondb.cli.summaries import names_of, record_fields
from canondb.errors import CanonDBError
from canondb.levels import EXACT

if TYPE_CHECKING:
    from canondb.database import Database
    from canondb.questions import Answer
    from canondb.results import Match, Near


@click.command()
@options.database_argument
@query_options
@click.option("--name", "names", metavar="NAME", multiple=True, help="Find by a record's name.")
@click.option(
    "--id", "ids", type=int, metavar="ID", multiple=True, help="Find by a structure's id."
)
@click.option(
    "--record", "records", type=int, metavar="ID", multiple=True, help="Find by a record's id."
)
@click.option("--near", is_flag=True, help="Also list what is the same at another indexed level.")
@options.level_option
@options.workers_option
@options.limit_options
@options.json_option
def command(
    target: str,
    texts: tuple[str, ...],
    files: tuple[str, ...],
    reading: dict[str, Any],
    names: tuple[str, ...],
    ids: tuple[int, ...],
    records: tuple[int, ...],
    near: bool,
    level: str,
    workers: int | None,
    memory: int,
    timeout: float,
    as_json: bool,
) -> None:
    """Say for each structure or key, in order, whether DB holds it.

    QUERY is SMILES, InChI, a mol block or a key, or with --format graph6 a graph. Each match gets
    a line with the query, "found", its id, its key and its records' names. The exit status is 1
    if nothing is found. With --near, a structure that is the same only at a coarser level gets a
    line with "near" and the finest such level.

    \b
    Example:
      canondb lookup compounds.db 'OC(=O)c1ccccc1OC(C)=O'
      canondb lookup compounds.db --file offer.csv --level parent --json
      canondb lookup compounds.db --near 'CC(=O)[O-].[Na+]'
      canondb lookup compounds.db --name aspirin
    """
    if near and level != EXACT:
        raise click.UsageError("--near tries every indexed level, so it takes no --level.")
    sought = [("name", n) for n in names] + [("id", n) for n in ids]
    if sought := sought + [("record", n) for n in records]:
        if texts or files or near or level != EXACT:
            raise click.UsageError(
                "--name, --id and --record go without QUERY, --file, --level and --near."
            )
        if not _find(target, sought, as_json):
            raise click.exceptions.Exit(1)
        return
    queries = Queries(texts, files, reading)
    found = only_near = 0
    with (
        options.open_database(target, read_only=True, memory=memory, timeout=timeout) as db,
        ProgressBar("Looking up", streaming=True) as bar,
    ):
        if files and db.stored_labels():
            queries.read_with(db.reading_to_seek(reading))
        if near and db.near_levels() == [EXACT]:
            command = shlex.join(["canondb", "index", db.location, "parent,no-stereo"])
            note(f"Warning: Near matches need an indexed level. To make one: {command}")
        asked = None if near else level
        for batch, answers in _answers(db, queries, bar, asked, queries.workers(workers)):
            for index, answer in enumerate(answers):
                fields, label = queries.fields(batch, index), label_of(batch, index)
                if isinstance(answer, CanonDBError):
                    fields["error"] = queries.failure(batch, index, answer, quiet=as_json)
                    emit_json(fields) if as_json else emit(label, "error")
                    continue
                others: dict[str, Sequence[Match]] = (
                    dict(answer) if isinstance(answer, dict) else {}
                )
                matches = others.pop(EXACT, ()) if isinstance(answer, dict) else answer
                found += bool(matches)
                only_near += bool(others and not matches)
                warnings = warning_fields(batch, index, answer.warnings, quiet=as_json)
                if as_json:
                    emit_json(fields | _fields(matches, others if near else None) | warnings)
                else:
                    _show(label, matches, others)
    if files:
        also = f", and near matches for {only_near:,} more" if near else ""
        note(f"Found {found:,} of {count(queries.total, 'input')}{also}.")
    queries.conclude()
    if not found + only_near:
        raise click.exceptions.Exit(1)


def _find(target: str, sought: Sequence[tuple[str, Any]], as_json: bool) -> bool:
    """Answer each search by name, id or record, and return whether any found something."""
    found = False
    # The first search by name may have an index to make.
    with options.open_database(target, read_only=sought[0][0] != "name") as db:
        for kind, value in sought:
            matches = db.find(**{kind: value})
            found |= bool(matches)
            if as_json:
                emit_json({kind: value} | _fields(matches, None))
            else:
                _show(value, matches, {})
    return found


def _answers(
    db: "Database", queries: Queries, bar: ProgressBar, level: str | None, workers: int | None
) -> Iterator[tuple[Batch, Sequence["Answer | Near"]]]:
    """Yield each batch with its answers at `level`, or with its near matches if that is None."""
    from canondb.opening import is_server

    # This way a one-off lookup imports no reader, and through a server not even RDKit.
    if workers == 0 and (texts := queries.take_texts()):
        if not is_server(db.location):
            route_rdkit_logs()
        if level is None:
            yield texts, db.near_many(texts.texts, errors="return")
        else:
            yield texts, db.lookup_many(texts.texts, level, errors="return")
    if queries.remain and level is None:
        yield from db.near_all(queries.batches(bar), workers)
    elif queries.remain and level is not None:
        yield from db.answer_all(queries.batches(bar), level, workers)


def _fields(
    matches: "Sequence[Match]", near: "Mapping[str, Sequence[Match]] | None"
) -> dict[str, Any]:
    fields = {"found": bool(matches), "matches": list(map(_match_fields, matches))}
    if near is not None:
        fields["near"] = [{"level": at, **_match_fields(m)} for at in near for m in near[at]]
    return fields


def _match_fields(match: "Match") -> dict[str, Any]:
    records = list(map(record_fields, match.records))
    return {"id": match.id, "key": match.key, "names": match.names, "records": records}


def _show(query: object, matches: "Sequence[Match]", near: "Mapping[str, Sequence[Match]]") -> None:
    if not (matches or near):
        emit(query, "not found")
    for verdict, group in ("found", matches), *((f"near: {at}", near[at]) for at in near):
        for match in group:
            emit(query, verdict, match.id, match.key, names_of(match.records))
