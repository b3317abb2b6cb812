"""GML.

networkx's parser is not used: it reads igraph's `1e-05` as 1, and refuses parallel edges that a
file does not announce.
"""

import html
import re
from collections.abc import Iterator
from typing import Any

from canondb.attributes import Attributed, Items
from canondb.errors import ItemError
from canondb.formats.attributes import (
    check_size,
    number_or_text,
    numbered,
    one_direction,
    set_names_aside,
    untyped,
)
from canondb.formats.input import Input, Run
from canondb.formats.limits import shown
from canondb.formats.tokens import Tokens, check_depth, parse_one, read_graphs

SYNTAX = "gml"
_TOKEN = re.compile(r'(?:\s++|#.*+)*+(?:(?P<text>"[^"]*+")|(?P<word>[^\s"\[\]]++)|(?P<sign>\S)|\Z)')
_SIGNATURE = re.compile(r'(?:\s++|#.*+|(?!graph\b)\w++\s++(?:"[^"]*+"|[\d.]++))*+graph\s*+\[')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENTITY = re.compile(r"&(?:\w+|#\d{1,7}|#x[0-9A-Fa-f]{1,6});")
_LIST_START = "_networkx_list_start"

_Pairs = list[tuple[str, Any]]


def sniff(source: Input) -> bool:
    return _SIGNATURE.match(source.head) is not None


def read(source: Input) -> Iterator[Run]:
    return read_graphs(source, SYNTAX, _TOKEN, _next_graph)


def parse(text: str) -> Attributed:
    return parse_one(text, _TOKEN, _next_graph)


def _next_graph(tokens: Tokens) -> Attributed:
    as_networkx = tokens.value == "graph"
    while tokens.value != "graph":  # Such as Creator and Version.
        _pair(tokens, 0)
    tokens.take()
    tokens.expect("[")
    pairs = _pairs(tokens, 1)
    while tokens.kind and tokens.value not in ("graph", "Creator", "Version"):
        pairs.append(_pair(tokens, 0))  # Cytoscape puts a title below the graph.
    nodes, edges = ([v for key, v in pairs if key == kind] for kind in ("node", "edge"))
    check_size(len(nodes) + len(edges))
    data = _attributes([pair for pair in pairs if pair[0] not in ("node", "edge")])
    data.pop("multigraph", None)
    default = _flag(data.pop("directed", 0))
    ids = [_required(node, "node", "id") for node in nodes]
    ends = numbered(
        ids, [(_required(e, "edge", "source"), _required(e, "edge", "target")) for e in edges]
    )
    directed = one_direction({_flag(edge.pop("directed", default)) for edge in edges}, default)
    keys = [edge.pop("key", None) for edge in edges]
    graph = Attributed(ids, ends, Items(nodes), Items(edges), directed, data.get("label"), data)
    graph.set_keys(keys)
    graph.set_edge_ids()
    labels = {node.get("label") for node in nodes if isinstance(node.get("label"), int | str)}
    if as_networkx and len(labels) == len(nodes) > 3:
        graph.label_remark = (
            "each vertex has a label of its own, and these count. If they are only names, as "
            "networkx writes them, give --vertex-label '' or another attribute."
        )
    set_names_aside(graph)
    return graph


def _flag(value: Any) -> bool:
    if value not in (0, 1):
        raise ItemError(f"directed must be 0 or 1, not {shown(value)}.")
    return bool(value)


def _required(item: Any, kind: str, key: str) -> Any:
    if not isinstance(item, dict) or not isinstance(item.get(key), int | float | str):
        raise ItemError(f"Each {kind} needs one {key}, but there is the {kind} {shown(item)}.")
    return item.pop(key)


def _pairs(tokens: Tokens, depth: int) -> _Pairs:
    check_depth(depth)
    pairs = []
    while not tokens.skip("]"):
        pairs.append(_pair(tokens, depth))
    return pairs


def _pair(tokens: Tokens, depth: int) -> tuple[str, Any]:
    if tokens.kind != "word" or not _KEY.fullmatch(tokens.value):
        raise tokens.unexpected("a key" if depth else "a graph")
    key = tokens.take()
    if tokens.skip("["):
        return key, _attributes(_pairs(tokens, depth + 1))
    if tokens.kind == "word":
        return key, number_or_text(tokens.take())
    if tokens.kind != "text":
        raise tokens.unexpected(f"the value of {shown(key)}")
    text = _ENTITY.sub(_character, tokens.take()[1:-1])
    # A label is in quotes whatever its type.
    return key, untyped(text) if key == "label" else text


def _character(entity: re.Match[str]) -> str:
    if not entity[0].startswith("&#"):
        return html.unescape(entity[0])
    code = int(entity[0][3:-1], 16) if entity[0][2] == "x" else int(entity[0][2:-1])
    return chr(code) if code <= 0x10FFFF else entity[0]


def _attributes(pairs: _Pairs) -> dict[str, Any]:
    """Return pairs as a dict. A repeated key has the tuple of its values, as in networkx."""
    attributes = dict(pairs)
    if len(attributes) < len(pairs):
        values: dict[str, list[Any]] = {}
        for key, value in pairs:
            values.setdefault(key, []).append(value)
        for key, found in values.items():
            if len(found) > 1:
                attributes[key] = tuple(found[found[0] == _LIST_START :])
    return attributes
