"""Writing records in any format that can hold them.

Before a file is published it is read back, as `ingest` would read it, and each structure is
compared with the one that went in. So a file gives the same keys, or it does not appear.
"""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import IO, Any

from canondb.batch import DEFAULT_LABELS
from canondb.errors import (
    CanonDBError,
    ItemError,
)
from canondb.files import temporary_file
from canondb.formats import registry, tu
from canondb.formats.entries import Entry
from canondb.formats.input import Input, quietly
from canondb.formats.options import ReadOptions
from canondb.formats.output import Output
from canondb.formats.registry import Format
from canondb.formats.source import Source
from canondb.formats.spool import spooled
from canondb.formats.values import unused
from canondb.syntaxes import MOLECULE_SYNTAXES, without_flag

_MARK_BYTES = 16


def write_entries(
    entries: Iterable[Entry],
    output: Output,
    format: Format,
    labels: tuple[str, str] = DEFAULT_LABELS,
) -> int:
    """Write and check a file of entries that `conversion.writable` has let through.

    Graph labels go into the attributes that `labels` names.
    """
    with closing(_Ledger(format)) as ledger:
        prepared = ledger.noting(entries)
        if format.name == "tu":
            with output.folder() as folder:
                tu.write(prepared, folder, output.path.resolve().name if output.path else "")
                ledger.check(Input(folder, ReadOptions(), output.name, warn=quietly))
            return ledger.count
        with output.file(format) as file:
            with output.compressed(file) as out:
                if format.write is None:
                    _write_table(prepared, out, format)
                else:
                    format.write(prepared, out, labels)
            file.seek(0)
            told = output.path is not None and registry.by_extension(output.path.name) is format
            options = ReadOptions(None if told else format.name, None, None, *labels)
            ledger.check(Input(output.path or "-", options, output.name, file, quietly))
        return ledger.count


def _write_table(entries: Iterable[Entry], out: IO[bytes], format: Format) -> None:
    fields: dict[str, None] = {}

    def noted() -> Iterator[tuple[str, str | None, dict[str, Any]]]:
        for entry in entries:
            fields.update(dict.fromkeys(entry.data or ()))
            yield entry.text, entry.name, entry.data or {}

    with spooled(noted()) as records:
        # The reader ignores case and punctuation in titles, so no field may pass for these two.
        titles = {"smiles": None, "name": None}
        for field in fields:
            clashes = "".join(filter(str.isalnum, field.lower())) in ("smiles", "name")
            titles[unused(field, {*titles, field} if clashes else titles)] = None
        assert format.write_rows is not None
        format.write_rows(
            list(titles),
            lambda: ([text, name, *map(data.get, fields)] for text, name, data in records()),
            out,
        )


class _Ledger:
    """A digest of each structure that was written, kept on disk until the file is read back."""

    def __init__(self, format: Format) -> None:
        self._format = format
        self._marks = temporary_file()
        self.count = 0

    def close(self) -> None:
        self._marks.close()

    def noting(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        for entry in entries:
            self._marks.write(_mark(entry))
            self.count += 1
            yield entry

    def check(self, written: Input) -> None:
        self._marks.seek(0)
        found, name, cause = 0, None, "it would be read back as another structure"
        try:
            with closing(written), Source(written) as source:
                for batch in source.batches(1000):
                    for index, text in enumerate(batch.texts):
                        name = batch.names[index]
                        entry = Entry(batch.syntax, text, None, None, "", batch.labels)
                        if index in batch.errors or _mark(entry) != self._marks.read(_MARK_BYTES):
                            raise ItemError(batch.errors.get(index, cause))
                        found, name = found + 1, None
        except CanonDBError as error:
            cause = str(error)
        else:
            if found == self.count:
                return
        culprit = Entry("", "", name, None, f"entry {found + 1:,} of the output")
        raise culprit.refusal(self._format.name, cause, skippable=False)


def _mark(entry: Entry) -> bytes:
    """Return a digest that only the same text of a molecule, or the same numbered graph, has."""
    if entry.syntax in MOLECULE_SYNTAXES:
        has_title = without_flag(entry.syntax) == "molblock"
        body = entry.text.partition("\n")[2] if has_title else entry.text
        parts = [entry.syntax.encode(), body.rstrip().encode()]
    else:
        import numpy as np

        graph = entry.graph
        *edge_table, ranks = graph.native.edge_labels() or (None,)
        edges = graph.edges if graph.directed else np.sort(graph.edges, axis=1)
        if ranks is not None:
            edges = np.column_stack((edges, ranks))
        facts = graph.n, graph.directed, graph.is_molecule, graph.native.vertex_labels(), edge_table
        parts = [repr(facts).encode(), edges[np.lexsort(edges.T)].tobytes()]
    return hashlib.blake2b(b"\0".join(parts), digest_size=_MARK_BYTES).digest()
