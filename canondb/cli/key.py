"""canondb key"""

from collections.abc import Iterable, Iterator
from typing import Any

import click

from canondb.batch import Batch
from canondb.cli import options
from canondb.cli.output import emit, emit_json
from canondb.cli.progress import ProgressBar
from canondb.cli.queries import Queries, label_of, query_options
from canondb.errors import CanonDBError
from canondb.limits import Limits

Keys = Iterator[tuple[Batch, list[str | CanonDBError]]]


@click.command()
@query_options
@options.level_option
@options.workers_option
@options.limit_options
@options.json_option
def command(
    texts: tuple[str, ...],
    files: tuple[str, ...],
    reading: dict[str, Any],
    level: str,
    workers: int | None,
    memory: int,
    timeout: float,
    as_json: bool,
) -> None:
    """Print the key of each structure, in order. Equal keys mean the same structure.

    QUERY is SMILES, InChI or a mol block, or with --format graph6 a graph. The keys of a file's
    records are followed by their names. An input that has no key gets a dash.

    \b
    Example:
      canondb key 'OCC' 'C(C)O'
      canondb key --file library.sdf --level parent --json
    """
    queries = Queries(texts, files, reading)
    with ProgressBar("Computing keys", streaming=True) as bar:
        found = _keys(
            queries.batches(bar), level, Limits(memory, timeout), queries.workers(workers)
        )
        for batch, keys in found:
            for index, key in enumerate(keys):
                fields = queries.fields(batch, index)
                if isinstance(key, CanonDBError):
                    fields["error"] = queries.failure(batch, index, key, quiet=as_json)
                else:
                    fields["key"] = key
                if as_json:
                    emit_json(fields)
                else:
                    emit(fields.get("key", "-"), *([label_of(batch, index)] if files else []))
    queries.conclude()


def _keys(batches: Iterable[Batch], level: str, limits: Limits, workers: int | None) -> Keys:
    from canondb.canon.keys import format_key
    from canondb.ingest.pool import WorkerPool

    with WorkerPool(workers, limits) as pool:
        for batch, identified in pool.map(batches, [level]):
            digests = enumerate(identified.digests[0])
            yield batch, [format_key(d) if d else identified.errors[i] for i, d in digests]
