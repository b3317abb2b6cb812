"""The graphs of networkx, igraph and rustworkx. None of these libraries is imported here."""

import dataclasses
import sys
from collections.abc import Mapping
from typing import Any

from canondb.attributes import Attributed, Items
from canondb.errors import ItemError

_CLASSES = (
    ("networkx", "Graph"),
    ("igraph", "Graph"),
    ("rustworkx", "PyGraph"),
    ("rustworkx", "PyDiGraph"),
)


def library_of(item: object) -> str | None:
    """Return the library whose graph `item` is. One that nobody has imported has no objects."""
    for module, name in _CLASSES:
        if isinstance(item, getattr(sys.modules.get(module), name, ())):
            return module
    return None


def no_item(value: Any) -> ItemError:
    """Return the error for a value that is not an item."""
    found, hint = " ".join(f"{value!r:.60}".split()), ""
    if value is None:
        hint = " RDKit returns None for a molecule that it cannot read."
    elif getattr(value, "ndim", None) == 2 and not hasattr(value, "columns"):
        found, hint = "a matrix", " Convert it with Graph.from_adjacency or Graph.from_edge_index."
    return ItemError(
        "An item is a Graph, a graph of networkx, igraph or rustworkx, an RDKit Mol or a string, "
        f"not {found}.{hint}"
    )


def vertices_of(graph: Any) -> list[Any]:
    """Return what a graph's own library calls its vertices, in canondb's order."""
    match library_of(graph):
        case "igraph":
            return list(range(graph.vcount()))
        case "rustworkx":
            return list(graph.node_indices())
    return list(graph)


def attributes_of(graph: Any) -> Mapping[str, Any]:
    """Return the attributes of the graph as a whole."""
    if (library := library_of(graph)) == "igraph":
        return {name: graph[name] for name in graph.attributes()}
    own = getattr(graph, "attrs" if library == "rustworkx" else "graph", None)
    return own if isinstance(own, Mapping) else {} if own is None else {"attrs": own}


def attributed(graph: Any) -> Attributed:
    """Return a graph's vertices, edges and attributes. An unknown class is taken for networkx's."""
    ids = vertices_of(graph)
    library = library_of(graph)
    if library == "igraph":
        vertices, edges = _rows(graph.vs, "_nx_name"), _rows(graph.es, "_nx_multiedge_key")
        found = Attributed(ids, graph.get_edgelist(), vertices, edges, graph.is_directed())
        if "_nx_multiedge_key" in graph.es.attributes():
            found.set_keys(graph.es["_nx_multiedge_key"])
        return found
    index = {node: i for i, node in enumerate(ids)}
    keyed = False
    if library == "rustworkx":
        directed = isinstance(graph, sys.modules["rustworkx"].PyDiGraph)
        vertices = Items([_payload(graph[node]) for node in ids], quiet={"__networkx_node__"})
        links = [(u, v, _payload(payload)) for u, v, payload in graph.weighted_edge_list()]
    else:
        directed, keyed = graph.is_directed(), graph.is_multigraph()
        vertices = Items([data for _, data in graph.nodes(data=True)])
        links = list(graph.edges(data=True, keys=True) if keyed else graph.edges(data=True))
    ends = [(index[link[0]], index[link[1]]) for link in links]
    found = Attributed(ids, ends, vertices, Items([link[-1] for link in links]), directed)
    if keyed:
        found.set_keys([link[2] for link in links])
    return found


def _rows(sequence: Any, bookkeeping: str) -> Items:
    """Turn the columns in which igraph holds attributes into one dict for each item."""
    names = [name for name in sequence.attributes() if name != bookkeeping]
    rows = zip(*(sequence[name] for name in names), strict=True)
    return Items([dict(zip(names, row, strict=True)) for row in rows] or [{}] * len(sequence))


def _payload(payload: Any) -> Mapping[Any, Any]:
    """Return the attributes of what rustworkx holds for an item. A plain value is its label."""
    if isinstance(payload, Mapping):
        return payload
    if dataclasses.is_dataclass(payload):
        return {field.name: getattr(payload, field.name) for field in dataclasses.fields(payload)}
    return {} if payload is None else {"label": payload}
