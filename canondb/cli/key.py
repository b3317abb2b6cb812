"""canondb key"""

from typing import Any

import click

from canondb.cli import options
from canondb.cli.output import emit, emit_json
from canondb.cli.progress import ProgressBar
from canondb.cli.queries import Queries, label_of, query_options, warning_fields
from canondb.limits import Limits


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
    from canondb.digests import format_key
    from canondb.identify.keyer import Keyer
    from canondb.workers.pool import WorkerPool

    queries = Queries(texts, files, reading)
    with (
        ProgressBar("Computing keys", streaming=True) as bar,
        WorkerPool(queries.workers(workers), Keyer(Limits(memory, timeout))) as pool,
    ):
        for batch, identified in pool.map(queries.batches(bar), [level]):
            for index, digest in enumerate(identified.digests[0]):
                fields = queries.fields(batch, index)
                if digest is None:
                    error = identified.errors[index]
                    fields["error"] = queries.failure(batch, index, error, quiet=as_json)
                else:
                    fields["key"] = format_key(digest)
                fields |= warning_fields(
                    batch, index, identified.warnings.get(index, ()), quiet=as_json
                )
                if as_json:
                    emit_json(fields)
                else:
                    emit(fields.get("key", "-"), *([label_of(batch, index)] if files else []))
    queries.conclude()
