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
from canondb.levels import EXACT
from canondb.limits import Limits

if TYPE_CHECKING:
    from canondb.database import Answer, Database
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
        for batch, answers, warnings in _answers(db, queries, bar, level, queries.workers(workers)):
            for index, answer in enumerate(_with_keys(db, batch, answers, level)):
                fields = queries.fields(batch, index)
                if isinstance(answer, CanonDBError):
                    fields["error"] = queries.failure(batch, index, answer, quiet=as_json)
                else:
                    found += bool(answer)
                    fields |= {"found": bool(answer), "matches": list(map(_match_fields, answer))}
                fields |= warning_fields(batch, index, warnings, quiet=as_json)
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
) -> Iterator[tuple[Batch, list["Answer"], dict[int, tuple[str, ...]]]]:
    """Yield each batch with its answers and, from a local database, the queries' warnings."""
    # Only a local database takes forms that were computed elsewhere; a server trusts none.
    local: Any = db if hasattr(db, "lookup_identified") else None
    # This way a one-off lookup imports no reader, and through a server not even RDKit.
    if (local is None or workers == 0) and (texts := queries.take_texts()):
        if local is not None:
            route_rdkit_logs()
        answers = db.lookup_many(texts.texts, level, errors="return")
        yield texts, answers, {} if local is None else _warnings(texts, answers, local.keyer.limits)
    if local is None:
        for batch in queries.batches(bar):
            yield batch, db._lookup_batch(batch, level), {}
    elif queries.remain:
        from canondb.workers.pool import WorkerPool

        local.require_level(level)
        with WorkerPool(workers, local.keyer) as pool:
            for batch, identified in pool.map(queries.batches(bar), [level]):
                yield batch, local.lookup_identified(identified, level), identified.warnings


def _warnings(typed: Batch, answers: list["Answer"], limits: Limits) -> dict[int, tuple[str, ...]]:
    from canondb.digests import split_key

    found = {}
    for index, (text, answer) in enumerate(zip(typed.texts, answers, strict=True)):
        if not isinstance(answer, CanonDBError) and not split_key(text):
            from canondb.chem import molecule_forms, syntax_of

            found[index] = molecule_forms(text, syntax_of(text), [EXACT], limits)[1]
    return found


def _with_keys(db: "Database", batch: Batch, answers: list["Answer"], level: str) -> list["Answer"]:
    """Answer the inputs that failed as structures because they are keys."""
    failed = [i for i, answer in enumerate(answers) if isinstance(answer, CanonDBError)]
    if not failed:
        return answers
    from canondb.digests import split_key

    if keys := {i: batch.texts[i] for i in failed if split_key(batch.texts[i])}:
        for index, answer in zip(
            keys, db.lookup_many(keys.values(), level, errors="return"), strict=True
        ):
            answers[index] = answer
    return answers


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
