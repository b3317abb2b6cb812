"""DOT, the language of Graphviz.

pydot is not used: it gives the statements, and leaves defaults, subgraphs and `strict` to others.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import Any

from canondb.attributes import Attributed, Items
from canondb.formats.attributes import check_size, number_or_text, untyped
from canondb.formats.input import Input, Run
from canondb.formats.tokens import Tokens, check_depth, parse_one, read_graphs

SYNTAX = "dot"
_GAP = r"(?:\s++|//.*+|#.*+|/\*(?s:.*?)\*/)*+"
_QUOTED = r'"(?:[^"\\]++|\\(?s:.))*+"'
_NAME = r"[^\x00-@\[-^`{-\x7f][^\x00-/:-@\[-^`{-\x7f]*+"
_TOKEN = re.compile(
    rf"{_GAP}(?:(?P<quoted>{_QUOTED})|(?P<name>{_NAME})"
    r"|(?P<number>-?(?:\.\d++|\d++\.?\d*+)(?:[eE][-+]?\d++)?+(?![\w.]))|(?P<sign>->|--|\S)|\Z)"
)
_SIGNATURE = re.compile(
    rf"(?i){_GAP}(?:strict\s+)?(?:di)?graph\b{_GAP}(?:{_QUOTED}|[\w.-]++)?{_GAP}\{{"
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_ANGLE = re.compile("[<>]")
_NAME_IN_LABEL = re.compile(r"\\[N\\]")


def sniff(source: Input) -> bool:
    return _SIGNATURE.match(source.head) is not None


def read(source: Input) -> Iterator[Run]:
    return read_graphs(source, SYNTAX, _TOKEN, _next_graph)


def parse(text: str) -> Attributed:
    return parse_one(text, _TOKEN, _next_graph)


def _next_graph(tokens: Tokens) -> Attributed:
    return _Parser(tokens).graph()


@dataclass(slots=True)
class _Scope:
    """A graph or subgraph."""

    parent: "_Scope | None" = None
    #: The names of the clusters that it lies in, outermost first.
    clusters: tuple[str, ...] = ()
    #: What its `graph`, `node` and `edge` statements have set.
    settings: dict[str, dict[str, str]] = field(default_factory=dict)
    #: Its vertices, each with the empty port.
    members: dict[int, str] = field(default_factory=dict)
    children: "dict[str, _Scope]" = field(default_factory=dict)

    def defaults(self, kind: str) -> dict[str, str]:
        return (self.parent.defaults(kind) if self.parent else {}) | self.settings.get(kind, {})


class _Parser:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens
        self._strict = self._directed = False
        self._index: dict[str, int] = {}
        self._nodes: list[dict[str, str]] = []
        self._clusters: dict[int, dict[str, None]] = {}
        self._ends: list[tuple[int, int]] = []
        self._edges: list[dict[str, str]] = []
        #: Edges that a later statement can name again: all of a strict graph, and those with a key.
        self._known: dict[tuple[int, int, str | None], dict[str, str]] = {}
        self._remarks: dict[str, None] = {}
        self._work = 0

    def graph(self) -> Attributed:
        self._strict = self._keyword("strict")
        self._directed = self._keyword("digraph")
        if not self._directed and not self._keyword("graph"):
            raise self._tokens.unexpected("'graph' or 'digraph'")
        name = None if self._tokens.value == "{" else self._id()
        root = _Scope()
        self._body(root, 1)
        nodes = [_values(own, node) for node, own in zip(self._index, self._nodes, strict=True)]
        for vertex, clusters in self._clusters.items():
            nodes[vertex]["cluster"] = "/".join(clusters)
        edges = [_values(own, None) for own in self._edges]
        keys = [edge.pop("key", None) for edge in edges]
        graph = Attributed(
            list(self._index),
            self._ends,
            Items(list(nodes)),
            Items(list(edges)),
            self._directed,
            name or None,
            dict(root.settings.get("graph", {})),
            list(self._remarks),
        )
        graph.set_keys(keys)
        return graph

    def _keyword(self, word: str) -> bool:
        found = self._tokens.kind == "name" and self._tokens.value.lower() == word
        if found:
            self._tokens.take()
        return found

    def _id(self) -> str:
        tokens = self._tokens
        if tokens.kind == "quoted":
            parts = [tokens.take()[1:-1]]
            while tokens.skip("+"):
                if tokens.kind != "quoted":
                    raise tokens.unexpected("a text in quotes")
                parts.append(tokens.take()[1:-1])
            return _ESCAPE.sub(lambda m: {'"': '"', "\n": ""}.get(m[1], m[0]), "".join(parts))
        if tokens.value == "<":
            return self._html()
        if tokens.kind not in ("name", "number") or tokens.value.lower() in _KEYWORDS:
            raise tokens.unexpected("a name")
        return tokens.take()

    def _html(self) -> str:
        tokens, depth = self._tokens, 0
        for angle in _ANGLE.finditer(tokens.text, tokens.start):
            depth += 1 if angle[0] == "<" else -1
            if depth == 0:
                tokens.value, tokens.end = tokens.text[tokens.start : angle.end()], angle.end()
                return tokens.take()
        raise tokens.unexpected("a text whose angle brackets close")

    def _attributes(self) -> dict[str, str]:
        tokens, found = self._tokens, {}
        while tokens.skip("["):
            while not tokens.skip("]"):
                name = self._id()
                found[name] = self._id() if tokens.skip("=") else "true"
                _ = tokens.skip(",") or tokens.skip(";")
        return found

    def _body(self, scope: _Scope, depth: int) -> None:
        check_depth(depth)
        self._tokens.expect("{")
        while not self._tokens.skip("}"):
            if not self._tokens.skip(";"):
                self._statement(scope, depth)

    def _statement(self, scope: _Scope, depth: int) -> None:
        tokens = self._tokens
        for kind in "graph", "node", "edge":
            if self._keyword(kind):
                self._set(scope, kind, self._attributes())
                return
        is_subgraph = self._at_subgraph()
        first = None if is_subgraph else self._id()
        if first is not None and tokens.skip("="):
            self._set(scope, "graph", {first: self._id()})
            return
        chain = [self._endpoints(scope, depth, first)]
        while tokens.kind == "sign" and tokens.value in ("--", "->"):
            tokens.expect("->" if self._directed else "--")
            chain.append(self._endpoints(scope, depth, None if self._at_subgraph() else self._id()))
        own = self._attributes()
        if len(chain) == 1 and not is_subgraph:
            for vertex, _ in chain[0]:
                self._spend(own)
                self._nodes[vertex] |= own
        for tails, heads in pairwise(chain):
            for tail, head in product(tails, heads):
                self._edge(scope, tail, head, own)

    def _set(self, scope: _Scope, kind: str, values: dict[str, str]) -> None:
        scope.settings.setdefault(kind, {}).update(values)
        if kind == "graph" and scope.parent and values:
            self._remarks["the attributes of subgraphs are left out of the key."] = None

    def _at_subgraph(self) -> bool:
        return self._tokens.value == "{" or self._tokens.value.lower() == "subgraph"

    def _endpoints(self, scope: _Scope, depth: int, name: str | None) -> Iterable[tuple[int, str]]:
        """Return the vertices of a subgraph, or of a list from `name` on, with their ports."""
        tokens = self._tokens
        if name is None:
            title = self._id() if self._keyword("subgraph") and tokens.value != "{" else ""
            inner = _Scope(scope, scope.clusters + (title,) * title.startswith("cluster"))
            if title:
                inner = scope.children.setdefault(title, inner)
                self._remarks["subgraphs are left out of the key."] = None
            self._body(inner, depth + 1)
            scope.members |= inner.members
            return inner.members.items()  # A view, as the statement may add to the subgraph.
        found = []
        while True:
            port = []
            while tokens.skip(":"):
                port.append(self._id())
            found.append((self._vertex(scope, name), ":".join(port)))
            if not tokens.skip(","):
                return found
            name = self._id()

    def _vertex(self, scope: _Scope, name: str) -> int:
        vertex = self._index.setdefault(name, len(self._nodes))
        if vertex == len(self._nodes):
            self._nodes.append(self._spend(scope.defaults("node")))
        scope.members[vertex] = ""
        if scope.clusters:
            self._clusters.setdefault(vertex, {}).update(dict.fromkeys(scope.clusters))
        return vertex

    def _edge(
        self, scope: _Scope, tail: tuple[int, str], head: tuple[int, str], own: dict[str, str]
    ) -> None:
        (u, tailport), (v, headport) = tail, head
        own = {
            n: port for n, port in (("tailport", tailport), ("headport", headport)) if port
        } | own
        edge = self._spend(scope.defaults("edge") | own)
        if self._strict or "key" in own:
            low, high = (u, v) if self._directed else sorted((u, v))
            known = self._known.setdefault((low, high, None if self._strict else own["key"]), edge)
            if known is not edge:
                known.update(own)
                return
        self._ends.append((u, v))
        self._edges.append(edge)

    def _spend(self, attributes: dict[str, str]) -> dict[str, str]:
        """Count an item. Defaults and subgraphs let a short text state very many."""
        self._work += 1 + len(attributes) // 5
        check_size(self._work)
        return attributes


def _values(attributes: dict[str, str], node: str | None) -> dict[str, Any]:
    """Return the attributes that are set. To Graphviz an empty one is not, but a vertex's label."""
    values = {
        name: number_or_text(text) if name == "weight" else untyped(text)
        for name, text in attributes.items()
        if text
    }
    if node is not None and (label := attributes.get("label")) is not None:
        # \N stands for the vertex's name, which is what a vertex without a label shows.
        values["label"] = untyped(
            _NAME_IN_LABEL.sub(lambda m: node if "N" in m[0] else m[0], label)
        )
        if label == r"\N":
            del values["label"]
    return values
