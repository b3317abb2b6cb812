"""Writing a database's records to a file."""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing

from canondb.conversion import writable
from canondb.errors import CanonDBWarning, UsageError
from canondb.formats import registry
from canondb.formats.entries import Entry, Unwritable
from canondb.formats.export import write_entries
from canondb.formats.output import Output
from canondb.identify.keyer import Keyer
from canondb.limits import parse_size
from canondb.results import StoredRecord
from canondb.seen import DEFAULT_SET_MEMORY, Seen
from canondb.standardizing import standardized_entries


def export_records(
    records: Iterable[StoredRecord],
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    keys: bool = False,
    protect: Iterable[str | os.PathLike[str]] = (),
    keyer: Keyer | None = None,
    standard: str | None = None,
    unique: bool = False,
    skip_unwritable: bool = False,
) -> int:
    """Write stored records to `path`, or to standard output for "-", and return their number.

    The format is `format`, or else the extension's; standard output defaults to JSON Lines.
    `keys` adds each record's class id and key as data fields. No file in `protect` is written over.
    Converting one molecule may take the timeout of `keyer`. `standard` is the level of the
    standardized structures to write, if any, and `unique` then leaves out their repeats.
    """
    output = Output(path, format)
    output.protect(protect)
    chosen = output.format or (registry.FORMATS["jsonl"] if output.path is None else None)
    if chosen is None:
        raise UsageError(
            f"The name {output.name} does not tell a format. Give it an extension such as .sdf or "
            f".csv.gz, or give --format with one of {', '.join(registry.FORMATS)}."
        )
    entries: Iterable[Entry] = (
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
    keyer = keyer or Keyer()
    with ExitStack() as resources:
        if standard is not None:
            standardized = standardized_entries(entries, standard, keyer, skip)
            entries = resources.enter_context(closing(standardized))
            if unique:
                seen = resources.enter_context(closing(Seen(parse_size(DEFAULT_SET_MEMORY))))
                entries = _firsts(entries, seen)
        converted = resources.enter_context(closing(writable(entries, chosen, keyer, skip=skip)))
        return write_entries(converted, output, chosen)


def _firsts(entries: Iterable[Entry], seen: Seen) -> Iterator[Entry]:
    """A structure has one standardized text, which no other has, so that can stand for its form."""
    for number, entry in enumerate(entries):
        if seen.firsts([entry.text.encode()], number)[0] == number:
            yield entry


def _warn(entry: Entry, refusal: Unwritable) -> None:
    warnings.warn(f"{refusal.reason} It is left out.", CanonDBWarning, stacklevel=1)
