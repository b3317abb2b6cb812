"""Graphs as node-link JSON, the form that `networkx.node_link_data` gives."""

from typing import TYPE_CHECKING, Any

from canondb.attributes import Attributed, Items, spread
from canondb.errors import ItemError
from canondb.formats import jsontext
from canondb.formats.entries import Entry
from canondb.formats.limits import shown
from canondb.formats.values import jsonable, unused

if TYPE_CHECKING:
    from canondb.graph import Graph

SYNTAX = "node-link"
_STRUCTURE = frozenset(("nodes", "edges", "links", "directed", "multigraph", "graph"))


def parse(text: str, labels: tuple[str, str]) -> "Graph":
    from canondb.graph import Graph

    graph = attributed(jsontext.loads(text))
    vertex_labels, edge_labels = (list(map(_hashable, found)) for found in graph.labels(labels))
    return Graph(len(graph.ids), graph.ends, vertex_labels, edge_labels, graph.directed)


def direction_of(record: dict[str, Any]) -> bool | None:
    """Return whether a graph says that it is directed, at its top or among its attributes."""
    for place in record, record.get("graph"):
        if isinstance(place, dict) and "directed" in place:
            return _flag(place, "directed", False)
    return None


def attributed(record: Any) -> Attributed:
    """Return the graph of a parsed record."""
    nodes, links = _nodes_and_links(record)
    directed, multigraph = direction_of(record), _flag(record, "multigraph", True)
    index: dict[Any, int] = {}
    for number, node in enumerate(nodes):
        if index.setdefault(node_id := _hashable(node.get("id", number)), number) != number:
            raise ItemError(f"Two nodes have the id {shown(node_id)}.")
    edges = [
        (_end(link, "source", number, index), _end(link, "target", number, index))
        for number, link in enumerate(links)
    ]
    if not multigraph and len({e if directed else (min(e), max(e)) for e in edges}) < len(edges):
        raise ItemError(
            'An edge is listed twice, but "multigraph" is false. List each edge once, or set '
            '"multigraph" to true for parallel edges.'
        )
    keys = [link.pop("key", None) for link in links]
    vertices, arcs = (
        Items(list(nodes), quiet={"id"}),
        Items(list(links), quiet={"source", "target"}),
    )
    graph = Attributed(list(index), edges, vertices, arcs, bool(directed))
    graph.vertices.spare.clear()  # A node without an id is known by its place, which is no label.
    graph.set_keys(keys)
    graph.set_edge_ids()
    graph.data = describe(record)
    graph.name = graph.data.get("id")
    if directed is None and edges:
        graph.remarks.append(
            'a graph does not say whether it is "directed", so it is read as undirected. Give '
            "--directed or --undirected."
        )
    graph.remarks += [
        f"the list {shown(key)} is kept as data, and left out of the key."
        for key, value in record.items()
        if key not in _STRUCTURE
        and isinstance(value, list)
        and any(isinstance(v, dict | list) for v in value)
    ]
    return graph


def _nodes_and_links(record: Any) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    if not isinstance(record, dict) or "nodes" not in record:
        raise ItemError('A node-link graph is an object with "nodes" and "edges".')
    if ("edges" in record) == ("links" in record):
        raise ItemError(
            'A node-link graph has either "edges" or "links". Write it with '
            "networkx.node_link_data."
        )
    for key in ("nodes", "edges", "links"):
        items = record.get(key, [])
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            example = '{"id": 0}' if key == "nodes" else '{"source": 0, "target": 1}'
            raise ItemError(f'"{key}" must be a list of objects such as {example}.')
    return record["nodes"], record["edges" if "edges" in record else "links"]


def _flag(record: dict[str, Any], key: str, default: bool) -> bool:
    if (value := record.get(key, default)) not in (True, False):
        raise ItemError(f'"{key}" must be true or false, not {shown(value)}.')
    return bool(value)


def _hashable(value: Any) -> Any:
    """Undo what JSON does to tuples."""
    if isinstance(value, list):
        return tuple(map(_hashable, value))
    if isinstance(value, dict):
        raise ItemError(f"An id or label cannot be an object, as {shown(value)} is.")
    return value


def _end(link: dict[str, Any], key: str, number: int, index: dict[Any, int]) -> int:
    if key not in link:
        raise ItemError(f'Edge {number} has no "{key}".')
    vertex = index.get(_hashable(link[key]))
    if vertex is None:
        known = ", ".join(shown(node_id, 20) for node_id, _ in zip(index, range(4), strict=False))
        raise ItemError(
            f"Edge {number} has the {key} {shown(link[key])}, but no node has that id. "
            f"The ids are {known or 'none'}{', ...' * (len(index) > 4)}."
        )
    return vertex


def describe(record: dict[str, Any]) -> dict[str, Any]:
    """Return a graph's data: its own attributes, and keys that are not its structure."""
    own = record.get("graph", record.get("attrs"))  # The second is rustworkx's.
    data = dict(own) if isinstance(own, dict) else {"graph": own} if own else {}
    if "directed" not in record:
        data.pop("directed", None)
    for key, value in record.items():
        if key not in _STRUCTURE and value is not own:
            data[unused(key, data)] = value
    return data


def to_record(entry: Entry, labels: tuple[str, str]) -> dict[str, Any] | None:
    """Return an entry as node-link data, or None if it has a label that JSON has no type for."""
    if entry.syntax == SYNTAX and entry.labels == labels:
        original = jsontext.loads(entry.text)  # It keeps the attributes that do not count.
        record = {key: value for key, value in original.items() if key in _STRUCTURE}
        record["directed"] = bool(direction_of(original))
    else:
        graph = entry.graph
        every_label = (*(graph.vertex_labels or ()), *(graph.edge_labels or ()))
        if graph.is_molecule or not _fits(tuple(set(every_label))):
            return None
        edges = graph.edges.tolist()
        nodes = [{"id": v} for v in range(graph.n)]
        links = [{"source": u, "target": v} for u, v in edges]
        for items, key, values in (
            (nodes, labels[0], graph.vertex_labels),
            (links, labels[1], graph.edge_labels),
        ):
            for item, value in zip(items, values or (), strict=False):
                item |= {name: part for name, part in spread(key, value) if part is not None}
        distinct = {tuple(edge if graph.directed else sorted(edge)) for edge in edges}
        record = {"directed": graph.directed, "multigraph": len(distinct) < len(edges)}
        record |= {"graph": {}, "nodes": nodes, "edges": links}
    data = dict(entry.data or {})
    if "name" in data:
        data[unused("name", data)] = data.pop("name")
    record["graph"] = data if entry.name is None else {"name": entry.name, **data}
    return record


def _fits(label: Any) -> bool:
    if isinstance(label, tuple):
        return all(map(_fits, label))
    if isinstance(label, str | float):
        return bool(label == jsonable(label))
    return label is None or (isinstance(label, int) and label.bit_length() < 4096)
