"""From the stored text of a graph to the graph and its forms."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from canondb.batch import DEFAULT_LABELS, Batch
from canondb.errors import CanonDBError, ItemError
from canondb.formats.values import printable
from canondb.limits import Limits

if TYPE_CHECKING:
    from canondb.graph import Graph


def parse_graph(text: str, syntax: str, labels: tuple[str, str] = DEFAULT_LABELS) -> "Graph":
    """Return the graph that a record's text states. Raises ItemError or LimitError."""
    from canondb._kernel import decoders
    from canondb.graph import Graph

    match syntax:
        case "graph6":
            return Graph.from_native(decoders.graph6(printable(text)))
        case "dimacs":
            return Graph.from_native(decoders.dimacs(printable(text)))
        case "node-link":
            from canondb.formats import nodelink

            return nodelink.parse(text, labels)
        case "graphml":
            from canondb.formats.graphml import read

            return read.parse(text, labels)
        case "graph-json":
            from canondb.formats import plain

            return plain.parse(text)
    raise ItemError(f"{syntax!r} is no graph syntax that this release of canondb knows.")


def graph_batch_forms(
    batch: Batch, levels: Sequence[str], limits: Limits
) -> list[list[bytes | CanonDBError]]:
    """Return each record's form, or why it has none: by level, and then by record."""
    from canondb.identify.graphs import default_options, graph_forms

    if batch.syntax == "graph6" and not batch.errors:
        from canondb._kernel import decoders

        # These graphs have no labels, so every level gives the same form.
        forms = decoders.graph6_forms(batch.texts, default_options(limits))
        return [list(forms) for _ in levels]
    columns: list[list[bytes | CanonDBError]] = [[] for _ in levels]
    # One graph at a time: a few characters can state millions of vertices.
    for index, text in enumerate(batch.texts):
        try:
            if index in batch.errors:
                raise ItemError(batch.errors[index])
            native = parse_graph(text, batch.syntax, batch.labels).native
        except CanonDBError as error:
            for column in columns:
                column.append(error)
            continue
        for level, column in zip(levels, columns, strict=True):
            column += graph_forms([native], level, limits)
    return columns
