"""canondb lookup"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from canondb.batch import Batch
from canondb.cli import options
from canondb.cli.output import count, emit, emit_json, note, route_rdkit_logs
from canondb.cli.progress import ProgressBar
from canondb.cli.queries import Queries, label_of, query_options, warning_fields
from canondb.cli.summaries import names_of, record_fields
from canondb.errors import CanonDBError

if TYPE_CHECKING:
    from canondb.database import Database
    from canondb.questions import Answer
    from canondb.results import Match


@click.command()
@options.database_argument
@query_options
@options.level_option
@options.workers_option
@options.limit_options
@options.json_option
def command(
    target: str,
    texts: tuple[str, ...],
    files: tuple[str, ...],
    reading: dict[str, Any],
    level: str,
    workers: int | None,
    memory: int,
    timeout: float,
    as_json: bool,
) -> None:
    """Say for each structure or key, in order, whether DB holds it.

    QUERY is SMILES, InChI, a mol block or a key, or with --format graph6 a graph. Each match gets
    a line with the query, "found", its id, its key and its records' names. The exit status is 1
    if nothing is found.

    \b
    Example:
      canondb lookup compounds.db 'OC(=O)c1ccccc1OC(C)=O'
      canondb lookup compounds.db --file offer.csv --level parent --json
    """
    queries = Queries(texts, files, reading)
    found = 0
    with (
        options.open_database(target, read_only=True, memory=memory, timeout=timeout) as db,
        ProgressBar("Looking up", streaming=True) as bar,
    ):
        if files and db.stored_labels():
            queries.read_with(db.reading_to_seek(reading))
        for batch, answers in _answers(db, queries, bar, level, queries.workers(workers)):
            for index, answer in enumerate(answers):
                fields = queries.fields(batch, index)
                if isinstance(answer, CanonDBError):
                    fields["error"] = queries.failure(batch, index, answer, quiet=as_json)
                else:
                    found += bool(answer)
                    fields |= {"found": bool(answer), "matches": list(map(_match_fields, answer))}
                    fields |= warning_fields(batch, index, answer.warnings, quiet=as_json)
                if as_json:
                    emit_json(fields)
                else:
                    _show(label_of(batch, index), answer)
    if files:
        note(f"Found {found:,} of {count(queries.total, 'input')}.")
    queries.conclude()
    if not found:
        raise click.exceptions.Exit(1)


def _answers(
    db: "Database", queries: Queries, bar: ProgressBar, level: str, workers: int | None
) -> Iterator[tuple[Batch, list["Answer"]]]:
    from canondb.opening import is_server

    # This way a one-off lookup imports no reader, and through a server not even RDKit.
    if workers == 0 and (texts := queries.take_texts()):
        if not is_server(db.location):
            route_rdkit_logs()
        yield texts, db.lookup_many(texts.texts, level, errors="return")
    if queries.remain:
        yield from db.answer_all(queries.batches(bar), level, workers)


def _match_fields(match: "Match") -> dict[str, Any]:
    records = list(map(record_fields, match.records))
    return {"id": match.id, "key": match.key, "names": match.names, "records": records}


def _show(query: str, answer: "Answer") -> None:
    if isinstance(answer, CanonDBError):
        emit(query, "error")
    elif not answer:
        emit(query, "not found")
    else:
        for match in answer:
            emit(query, "found", match.id, match.key, names_of(match.records))
