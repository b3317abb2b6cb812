"""What the readers of graphs with attributes share."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from canondb.attributes import Attributed, names_in
from canondb.batch import Batch
from canondb.errors import ItemError, LimitError
from canondb.formats.decoding import Pile
from canondb.formats.input import Input, Run
from canondb.formats.limits import MAX_GRAPH_ITEMS, shown
from canondb.formats.values import as_name, jsonable, printable, unused

_NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?", re.ASCII)
_INFINITIES = {"inf": float("inf"), "+inf": float("inf"), "-inf": float("-inf")}


def announce(
    source: Input,
    names: Sequence[tuple[Collection[str], Collection[str]] | None],
    remarks: Sequence[str] = (),
) -> str | None:
    """Warn of what a graph's key leaves out or assumes. Return the first such point, new or not."""
    fresh, concern = source.omissions.check(names)
    for message in fresh:
        source.warn(printable(message))
    for remark in remarks:
        source.warn(f"{source.name}: {printable(remark)}")
    return concern or next(iter(remarks), None)


def graph_run(
    source: Input,
    syntax: str,
    text: str,
    line: int,
    graph: Attributed | ItemError | LimitError,
    *,
    alone: bool,
) -> Run:
    """Return one graph as a record. If it is `alone` and has no name, it takes its file's."""
    batch = Batch(syntax, labels=source.options.labels)
    if not isinstance(graph, Attributed):
        batch.append(text, source.stem if alone else None, None, line, str(graph))
        return Run(batch, [text])
    if graph.label_remark and "label" in names_in(source.options.vertex_label):
        graph.remarks.append(graph.label_remark)
    if note := announce(source, graph.attribute_names(), graph.remarks):
        batch.notes[0] = note
    data = jsonable(graph.data)
    name = data.get(source.options.name_column)
    name = as_name(data.pop("name", None) if name is None else name)
    # Many programs call every graph "G".
    name = name or (source.stem if alone and graph.name in (None, "G") else as_name(graph.name))
    batch.append(text, name, data or None, line)
    return Run(batch, [text])


def whole_text(source: Input) -> str:
    """Return all of a file that is parsed in one piece."""
    pile = Pile(source.name)
    for block in source.blocks:
        pile.add(block, "the file")
    return pile.take()


def check_size(items: int) -> None:
    if items > MAX_GRAPH_ITEMS:
        raise LimitError(
            f"The graph has over {MAX_GRAPH_ITEMS:,} nodes and edges, the limit for its format."
        )


def numbered(ids: Iterable[Any], pairs: Iterable[tuple[Any, Any]]) -> list[tuple[int, int]]:
    """Return edges between ids as edges between vertex numbers."""
    index: dict[Any, int] = {}
    for number, node in enumerate(ids):
        if index.setdefault(node, number) != number:
            raise ItemError(f"Two nodes have the id {shown(node)}.")
    try:
        return [(index[source], index[target]) for source, target in pairs]
    except KeyError as error:
        missing = shown(error.args[0])
        raise ItemError(f"An edge ends at {missing}, but no node has that id.") from None


def one_direction(directions: Collection[bool], default: bool) -> bool:
    """Return whether a graph is directed, given the directions that its edges have."""
    if len(directions) > 1:
        raise ItemError(
            "The graph mixes directed and undirected edges. Make it directed, with each undirected "
            "edge as two arcs that have a label of their own."
        )
    return next(iter(directions), default)


def put(attributes: dict[str, Any], name: str, value: Any) -> None:
    """Set an attribute. Another value that it had moves to a numbered name, and is not lost."""
    if name in attributes and attributes[name] != value:
        attributes[unused(name, attributes)] = attributes[name]
    attributes[name] = value


def number_or_text(text: str) -> Any:
    """Return a value as the number that it spells, in whatever way, or else as it is."""
    if len(text) > 400 or not _NUMBER.fullmatch(text):
        return _INFINITIES.get(text.lower(), text)
    return int(text) if text.lstrip("+-").isdigit() else float(text)


def untyped(text: str) -> Any:
    """Return a value of a format that has no types. Only a number's plain spelling is a number.

    >>> [untyped(text) for text in ("7", "2.5", "007", "1.10")]
    [7, 2.5, '007', '1.10']
    """
    number = number_or_text(text)
    return number if repr(number) == text else text


def set_names_aside(graph: Attributed) -> None:
    """Deal with GML and GEXF, in which networkx and Gephi write a vertex's name as its label."""
    labels = [own.get("label") for own in graph.vertices.attributes]
    if labels and sorted(map(str, labels)) == sorted(map(str, graph.ids)):
        graph.vertices.spare["name"] = labels
        for own in graph.vertices.attributes:
            assert isinstance(own, dict)
            own.pop("label", None)
        graph.label_remark = (
            "the vertices' labels only repeat their ids, so they are taken for names and left out "
            "of the key. To make them count, give --vertex-label name."
        )
