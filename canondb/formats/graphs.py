"""From the stored text of a graph to the graph."""

from typing import TYPE_CHECKING

from canondb.batch import DEFAULT_LABELS
from canondb.errors import ItemError
from canondb.formats.values import printable

if TYPE_CHECKING:
    from canondb.graph import Graph


def parse_graph(text: str, syntax: str, labels: tuple[str, str] = DEFAULT_LABELS) -> "Graph":
    """Return the graph that a record's text states. Raises ItemError or LimitError."""
    from canondb._kernel import decoders
    from canondb.graph import Graph, labelled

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

            return labelled(read.parse(text), labels)
        case "gexf":
            from canondb.formats import gexf

            return labelled(gexf.parse(text), labels)
        case "gml":
            from canondb.formats import gml

            return labelled(gml.parse(text), labels)
        case "dot":
            from canondb.formats import dot

            return labelled(dot.parse(text), labels)
        case "edge-list":
            from canondb.formats import edgelist

            return labelled(edgelist.parse(text, labels[1]), labels)
        case "graph-json":
            from canondb.formats import plain

            return plain.parse(text)
    raise ItemError(f"{syntax!r} is no graph syntax that this release of canondb knows.")
