"""One pass over a GraphML document, which yields each graph as it ends."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple
from xml.parsers import expat

from canondb.errors import ItemError, LimitError
from canondb.formats.limits import (
    MAX_NESTING,
    MAX_XML_ITEMS,
    MAX_XML_TOKEN_BYTES,
    MIB,
    shown,
)

_BOOLEANS = {"true": True, "false": False, "1": True, "0": False}
_NUMBERS = {"int": int, "integer": int, "long": int, "float": float, "double": float}
# yEd keeps a label inside its drawing instructions.
_DRAWN_LABELS = ("NodeLabel", "EdgeLabel")


@dataclass(slots=True)
class Key:
    name: str
    type: str
    domain: str
    default: str | None = None

    def value(self, text: str) -> Any:
        if self.type != "boolean" and self.type not in _NUMBERS:
            return text
        try:
            if not text.strip():
                return None
            if self.type == "boolean":
                return _BOOLEANS[text.strip().lower()]
            return _NUMBERS[self.type](text)
        except (KeyError, ValueError):
            raise ItemError(
                f"{shown(self.name)} is declared as {self.type}, but has the value {shown(text)}."
            ) from None


class Span(NamedTuple):
    """Where a graph's start tag and its end tag begin, in bytes from the document's start."""

    start: int
    closing: int


@dataclass(slots=True)
class ScannedGraph:
    line: int
    span: Span
    id: str | None
    directed: bool
    data: dict[str, Any] = field(default_factory=dict)
    #: The attributes that occur on its nodes and on its edges.
    attributes: dict[str, set[str]] = field(default_factory=lambda: {"node": set(), "edge": set()})
    #: These are filled only by a scanner that has labels to look for.
    nodes: list[str] = field(default_factory=list)
    edges: list[tuple[str, str]] = field(default_factory=list)
    labels: dict[str, list[Any]] = field(default_factory=lambda: {"node": [], "edge": []})
    counts: dict[str, int] = field(default_factory=lambda: {"node": 0, "edge": 0})
    #: Why the graph cannot be read, if so.
    fault: ItemError | LimitError | None = None


class Scanner:
    """Takes a document in pieces. Faults of the whole document are raised as ItemError or
    LimitError; those of one graph are noted on it.
    """

    def __init__(self, labels: tuple[str, str] | None = None) -> None:
        self._labels = dict(zip(("node", "edge"), labels, strict=True)) if labels else {}
        self.graphs: list[ScannedGraph] = []
        #: The graph that has begun and not ended.
        self.open: ScannedGraph | None = None
        self.root = ""
        self._keys: dict[str, Key] = {}
        self._defaults: dict[str, dict[str, Key]] = {"graph": {}, "node": {}, "edge": {}}
        self._key = Key("", "", "")
        self._path: list[str] = []
        self._text: list[str] | None = None
        self._text_depth = 0
        self._fed = 0
        parser = self._parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        parser.StartDoctypeDeclHandler = self._doctype
        parser.SkippedEntityHandler = self._entity

    @property
    def position(self) -> int:
        """The offset before which everything has been scanned."""
        return max(0, self._parser.CurrentByteIndex)

    def feed(self, data: bytes, *, final: bool = False) -> None:
        try:
            for start in range(0, len(data), MIB):
                self._parser.Parse(piece := data[start : start + MIB], False)
                self._fed += len(piece)
                # expat reads an unfinished tag again from its start with each new piece.
                if self._fed - self.position > MAX_XML_TOKEN_BYTES:
                    raise LimitError(f"A tag or comment is over {MAX_XML_TOKEN_BYTES // MIB} MiB.")
            if final:
                self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = "It ends too early" if final else "It is not well-formed XML"
            raise ItemError(f"{cause} ({error}).") from None

    def _doctype(self, name: str, system: str | None, public: str | None, inline: int) -> None:
        if inline:
            self._entity("", False)

    def _entity(self, name: str, is_parameter: int) -> None:
        raise ItemError(
            "It declares or uses XML entities, which are refused: they can expand without bound or "
            "read other files. Write their values out, and remove the DOCTYPE."
        )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        path = self._path
        path.append(name)
        depth = len(path)
        if depth > MAX_NESTING:
            raise LimitError(f"Its elements are nested more than {MAX_NESTING} deep.")
        if depth == 1:
            if name != "graphml":
                raise ItemError(f"Its root element is {shown(tag)}, not 'graphml'.")
            self.root = tag
        elif self.open is not None:
            try:
                self._start_in_graph(self.open, name, attributes)
            except (ItemError, LimitError) as fault:
                self.open.fault = self.open.fault or fault
        elif depth == 2 and name == "graph":
            self._start_graph(attributes)
        elif depth == 2 and name == "key":
            key_id = attributes.get("id", "")
            drawn = "label" if "graphics" in attributes.get("yfiles.type", "") else key_id
            self._key = self._keys[key_id] = Key(
                attributes.get("attr.name", drawn),
                attributes.get("attr.type", "string"),
                attributes.get("for", "all"),
            )
        elif path[1:] == ["key", "default"]:
            self._gather()

    def _start_graph(self, attributes: dict[str, str]) -> None:
        default = attributes.get("edgedefault", "undirected")
        start = self._parser.CurrentByteIndex
        self.open = ScannedGraph(
            self._parser.CurrentLineNumber,
            Span(start, start),
            attributes.get("id"),
            default == "directed",
        )
        if default not in ("directed", "undirected"):
            self.open.fault = ItemError(f"edgedefault is {shown(default)}, not (un)directed.")

    def _start_in_graph(self, graph: ScannedGraph, name: str, attributes: dict[str, str]) -> None:
        path = self._path
        if graph.fault:
            return
        if "data" in path[2:-1]:
            if name in _DRAWN_LABELS and self._text is None:
                self._gather()
            elif len(path) == self._text_depth + 1 and path[-2] == "data":
                self._text = None  # The data is markup, not a value.
        elif name == "data" and (len(path) == 3 or path[-2] in ("node", "edge")):
            key = self._keys.get(attributes.get("key", ""))
            if key is None:
                raise ItemError(
                    f"No <key> above the graph declares {shown(attributes.get('key'))}."
                )
            self._key = key
            self._gather()
        elif name in ("node", "edge") and len(path) == 3:
            self._start_item(graph, name, attributes)
        elif name in ("graph", "node", "edge", "hyperedge", "locator"):
            what = "a nested graph" if name in ("graph", "node", "edge") else f"a <{name}>"
            raise ItemError(f"The graph has {what}, which its identity cannot hold.")

    def _start_item(self, graph: ScannedGraph, kind: str, attributes: dict[str, str]) -> None:
        graph.counts[kind] += 1
        if graph.counts["node"] + graph.counts["edge"] > MAX_XML_ITEMS:
            raise LimitError(
                f"The graph has over {MAX_XML_ITEMS:,} nodes and edges, the limit for GraphML."
            )
        if kind == "edge":
            directed = _BOOLEANS.get(attributes.get("directed", ""), graph.directed)
            if directed != graph.directed and graph.counts["edge"] > 1:
                raise ItemError("The graph mixes directed and undirected edges.")
            graph.directed = directed
            if "sourceport" in attributes or "targetport" in attributes:
                graph.attributes[kind].update({"sourceport", "targetport"}.intersection(attributes))
        if not self._labels:
            return
        try:
            if kind == "node":
                graph.nodes.append(attributes["id"])
            else:
                graph.edges.append((attributes["source"], attributes["target"]))
        except KeyError as missing:
            raise ItemError(f"A <{kind}> has no {missing}.") from None
        key = self._defaults[kind].get(self._labels[kind])
        label = attributes.get(self._labels[kind]) if key is None else key.value(key.default or "")
        graph.labels[kind].append(label)

    def _gather(self) -> None:
        self._text, self._text_depth = [], len(self._path)

    def _characters(self, text: str) -> None:
        if self._text is not None and len(self._path) == self._text_depth:
            self._text.append(text)

    def _end(self, tag: str) -> None:
        path, graph = self._path, self.open
        if self._text is not None and len(path) == self._text_depth:
            text, self._text = "".join(self._text), None
            if graph is None:
                self._set_default(text)
            elif not graph.fault:
                self._set_value(graph, "graph" if path[2] == "data" else path[2], text)
        elif graph is not None and len(path) == 2:
            graph.span = Span(graph.span.start, self._parser.CurrentByteIndex)
            self.graphs.append(graph)
            self.open = None
        path.pop()

    def _set_default(self, text: str) -> None:
        self._key.default = text
        for domain, keys in self._defaults.items():
            if self._key.domain in (domain, "all"):
                keys[self._key.name] = self._key

    def _set_value(self, graph: ScannedGraph, owner: str, text: str) -> None:
        key = self._key
        if self._path[-1] in _DRAWN_LABELS and not text.strip():
            return
        try:
            if owner == "graph":
                graph.data[key.name] = text
                graph.data[key.name] = key.value(text)
            elif owner in graph.attributes:
                graph.attributes[owner].add(key.name)
                if self._labels.get(owner) == key.name:
                    graph.labels[owner][-1] = key.value(text)
        except ItemError as fault:
            if owner != "graph":  # Data that belies its type is kept as text.
                graph.fault = fault

    def defaulted(self, domain: str) -> set[str]:
        """Return the attributes that every node, or every edge, has by default."""
        return set(self._defaults[domain])
