"""One pass over a GraphML document, which yields each graph as it ends."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from canondb.attributes import Attributed, Items
from canondb.errors import ItemError, LimitError
from canondb.formats.attributes import check_size, numbered, one_direction, put, untyped
from canondb.formats.limits import shown
from canondb.formats.xmltext import BOOLEANS, XmlScanner, frozen, own_attributes, typed

# yEd keeps labels inside its drawing instructions. Its web version has them as "Label.Text".
_DRAWN_LABELS = ("NodeLabel", "EdgeLabel", "Label.Text")
_NO_ATTRIBUTES: dict[str, Any] = {}


class Key(NamedTuple):
    name: str
    type: str = "string"


@dataclass(slots=True)
class ScannedGraph:
    line: int
    #: Where its start tag and its end tag begin, in bytes from the document's start.
    start: int
    closing: int
    id: str | None
    #: What `edgedefault` says, and the directions that the edges have, None where nothing says.
    default: bool | None
    directions: set[bool | None] = field(default_factory=set)
    data: dict[str, Any] = field(default_factory=dict)
    ids: list[str] = field(default_factory=list)
    pairs: list[tuple[str, str]] = field(default_factory=list)
    keys: list[Any] = field(default_factory=list)
    items: dict[str, Items] = field(default_factory=lambda: {"node": Items(), "edge": Items()})
    remarks: dict[str, None] = field(default_factory=dict)
    #: Why the graph cannot be read, if so.
    fault: ItemError | LimitError | None = None

    def attributed(self) -> Attributed:
        if self.fault:
            raise self.fault
        directed = one_direction(set(map(bool, self.directions)), bool(self.default))
        if None in self.directions:
            self.remarks["a graph has no edgedefault, so it is read as undirected."] = None
        ends = numbered(self.ids, self.pairs)
        vertices, edges = self.items.values()
        graph = Attributed(
            self.ids, ends, vertices, edges, directed, self.id, self.data, list(self.remarks)
        )
        graph.set_keys(self.keys, are_ids=True)
        edges.spare["id"] = [None if key is None else str(key) for key in self.keys]
        return graph


class Scanner(XmlScanner):
    """Gathers the graphs of a document. The faults of one graph are noted on it."""

    def __init__(self) -> None:
        super().__init__("graphml")
        self.graphs: list[ScannedGraph] = []
        #: The graph that has begun and not ended.
        self.open: ScannedGraph | None = None
        #: By id, and then by domain: one id may be declared for nodes and for edges.
        self._keys: dict[str, dict[str, Key]] = {}
        self._defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}
        self._begun = self._late_keys = False

    def opened(self, tag: str, attributes: dict[str, str]) -> bool:
        if self.open is not None:
            return len(self.path) == 3 and not self.open.fault
        if len(self.path) == 2 and tag == "graph":
            self._start_graph(attributes)
        return len(self.path) == 2 and tag == "key"

    def closed(self) -> None:
        if self.open is not None and len(self.path) == 2:
            self.open.closing = self.parser.CurrentByteIndex
            self.graphs.append(self.open)
            self.open = None

    def gathered(self, element: Element) -> None:
        if self.open is None:
            self._declare(element)
            return
        try:
            self._take(self.open, element)
        except (ItemError, LimitError) as fault:
            self.open.fault = fault

    def _declare(self, element: Element) -> None:
        self._late_keys = self._begun
        key_id, domain = element.get("id", ""), element.get("for", "all")
        drawn = "label" if "graphics" in element.get("yfiles.type", "") else key_id
        key = Key(element.get("attr.name", drawn), element.get("attr.type", "string"))
        self._keys.setdefault(key_id, {})[domain] = key
        for default in element.iterfind("default"):
            for kind, defaults in self._defaults.items():
                if domain in (kind, "all"):
                    _read_data(default, key, defaults)

    def _start_graph(self, attributes: dict[str, str]) -> None:
        default = attributes.get("edgedefault")
        start, self.markup, self._begun = self.parser.CurrentByteIndex, 0, True
        directed = None if default is None else default == "directed"
        line = self.parser.CurrentLineNumber
        graph = self.open = ScannedGraph(line, start, start, attributes.get("id"), directed)
        graph.data = own_attributes(Element("graph", attributes), "id", "edgedefault")
        if default not in ("directed", "undirected", None):
            graph.fault = ItemError(f"edgedefault is {shown(default)}, not (un)directed.")
        elif self._late_keys:
            graph.fault = ItemError("A <key> stands below a graph. Move it above the first one.")

    def _key(self, data: Element, domain: str) -> Key:
        """Return the key of some data. One that is not declared, as by Neo4j, names itself."""
        key_id = data.get("key", "")
        declared = self._keys.get(key_id) or {"all": Key(key_id)}
        return declared.get(domain) or declared.get("all") or next(reversed(declared.values()))

    def _take(self, graph: ScannedGraph, element: Element) -> None:
        if element.tag in self._defaults:
            self._take_item(graph, element)
        elif element.tag == "data":
            key = self._key(element, "graph")
            text = frozen(element) if len(element) else element.text or ""
            value = typed(text, key.type, key.name)
            put(graph.data, key.name, text if isinstance(value, ItemError) else value)
        elif element.tag == "desc":
            put(graph.data, "desc", element.text or "")
        else:
            _refuse_structure(element)
            graph.remarks[f"the element {shown(element.tag)} is left out of the key."] = None

    def _take_item(self, graph: ScannedGraph, element: Element) -> None:
        check_size(len(graph.ids) + len(graph.pairs) + 1)
        kind, given = element.tag, element.attrib
        try:
            if kind == "node":
                graph.ids.append(given["id"])
                own = own_attributes(element, "id")
            else:
                graph.pairs.append((given["source"], given["target"]))
                own = own_attributes(element, "id", "source", "target", "directed")
        except KeyError as missing:
            raise ItemError(f"A <{kind}> has no {missing}.") from None
        if kind == "edge":
            # networkx writes the key of a multigraph's edge as its id.
            graph.keys.append(untyped(given["id"]) if "id" in given else None)
            said = given.get("directed")
            if said is not None and said.strip().lower() not in BOOLEANS:
                raise ItemError(f"An edge has directed={shown(said)}, not true or false.")
            graph.directions.add(graph.default if said is None else BOOLEANS[said.strip().lower()])
        data: dict[str, Any] = {}
        for child in element:
            if child.tag == "data":
                _read_data(child, self._key(child, kind), data)
            else:
                _refuse_structure(child)
                _gather(data, child.tag, frozen(child))
        for name, value in (self._defaults[kind] | data).items():
            if own.get(name) == str(value):
                del own[name]  # Neo4j writes a value in both places.
            put(own, name, value)
        graph.items[kind].attributes.append(own or _NO_ATTRIBUTES)


def _refuse_structure(element: Element) -> None:
    if element.tag in ("graph", "node", "edge", "hyperedge", "locator"):
        nested = element.tag in ("graph", "node", "edge")
        what = "a nested graph" if nested else f"a <{element.tag}>"
        raise ItemError(f"The graph has {what}, which its identity cannot hold.")


def _gather(attributes: dict[str, Any], name: str, text: str) -> None:
    attributes[name] = f"{attributes[name]} {text}" if name in attributes else text


def _read_data(data: Element, key: Key, attributes: dict[str, Any]) -> None:
    """Set the attribute that a <data> element states, and one for each part of a yEd drawing."""
    if not len(data):
        put(attributes, key.name, typed(data.text or "", key.type, key.name))
        return
    drawn = [part for part in data.iter() if part.tag in _DRAWN_LABELS]
    if not drawn and not data[0].tag.endswith(("Node", "Edge")):
        content = Element("")
        content.text = data.text
        content.extend(data)
        put(attributes, key.name, frozen(content))
        return
    texts = ("".join([part.text or "", *(c.tail or "" for c in part)]) for part in drawn)
    if labels := tuple(typed(text, key.type, key.name) for text in texts if text.strip()):
        put(attributes, key.name, labels[0] if len(labels) == 1 else labels)
    for drawing in data:
        if own_attributes(drawing):
            _gather(attributes, drawing.tag, frozen(Element(drawing.tag, drawing.attrib)))
        for part in drawing:
            if part.tag not in _DRAWN_LABELS and [p.tag for p in part] != ["Label.Text"]:
                _gather(attributes, part.tag, frozen(part))
