"""Writing a database's records to a file."""

import os
import warnings
from collections.abc import Iterable
from contextlib import closing

from canondb.conversion import writable
from canondb.errors import CanonDBWarning, UsageError
from canondb.formats import registry
from canondb.formats.entries import Entry, Unwritable
from canondb.formats.export import write_entries
from canondb.formats.output import Output
from canondb.identify.keyer import Keyer
from canondb.results import StoredRecord


def export_records(
    records: Iterable[StoredRecord],
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    keys: bool = False,
    protect: Iterable[str | os.PathLike[str]] = (),
    keyer: Keyer | None = None,
    skip_unwritable: bool = False,
) -> int:
    """Write stored records to `path`, or to standard output for "-", and return their number.

    The format is `format`, or else the extension's; standard output defaults to JSON Lines.
    `keys` adds each record's class id and key as data fields. No file in `protect` is written over.
    Converting one molecule may take the timeout of `keyer`.
    """
    output = Output(path, format)
    output.protect(protect)
    chosen = output.format or (registry.FORMATS["jsonl"] if output.path is None else None)
    if chosen is None:
        raise UsageError(
            f"The name {output.name} does not tell a format. Give it an extension such as .sdf or "
            f".csv.gz, or give --format with one of {', '.join(registry.FORMATS)}."
        )
    entries = (
        Entry(
            record.syntax,
            record.text,
            record.name,
            {**record.data, "canondb_id": record.graph_id, "canondb_key": record.key}
            if keys
            else record.data,
            f"record {record.id}",
            (record.vertex_label, record.edge_label),
        )
        for record in records
    )
    skip = _warn if skip_unwritable else None
    with closing(writable(entries, chosen, keyer or Keyer(), skip=skip)) as converted:
        return write_entries(converted, output, chosen)


def _warn(entry: Entry, refusal: Unwritable) -> None:
    warnings.warn(f"{refusal.reason} It is left out.", CanonDBWarning, stacklevel=1)
