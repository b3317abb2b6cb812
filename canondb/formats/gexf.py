"""GEXF, the format of Gephi. A file holds one graph."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from canondb.attributes import Attributed, Items
from canondb.errors import ItemError, LimitError
from canondb.formats.attributes import (
    check_size,
    graph_run,
    number_or_text,
    numbered,
    one_direction,
    put,
    set_names_aside,
    untyped,
    whole_text,
)
from canondb.formats.input import Input, Run
from canondb.formats.limits import shown
from canondb.formats.xmltext import XmlScanner, frozen, own_attributes, typed

SYNTAX = "gexf"
_ROOT = re.compile(r"<(?:\w+:)?gexf[\s>/]")
# A mutual edge goes both ways, as an undirected one does.
_DIRECTED = {"directed": True, "undirected": False, "mutual": False}
_WRAPPERS = ("graph", "nodes", "edges", "attributes")


def sniff(source: Input) -> bool:
    return source.head.lstrip().startswith("<") and _ROOT.search(source.head) is not None


def read(source: Input) -> Iterator[Run]:
    text = whole_text(source)
    if text.strip():
        try:
            graph: Attributed | ItemError | LimitError = parse(text)
        except (ItemError, LimitError) as fault:
            graph = fault
        yield graph_run(source, SYNTAX, text, 1, graph, alone=True)


def parse(text: str) -> Attributed:
    scanner = _Scanner()
    scanner.feed(text.lstrip().encode("utf-8", "surrogatepass"), final=True)
    if scanner.graphs != 1:
        raise ItemError(f"The document has {scanner.graphs} graphs instead of one.")
    directed = one_direction(set(map(_is_directed, scanner.types)), _is_directed(scanner.default))
    ends = numbered(scanner.ids, scanner.pairs)
    vertices, edges = scanner.items.values()
    graph = Attributed(scanner.ids, ends, vertices, edges, directed, data=scanner.data)
    graph.remarks += scanner.remarks
    if "mutual" in scanner.types:
        graph.remarks.append("mutual edges are read as undirected.")
    graph.set_keys(scanner.keys, are_ids=not scanner.keyed)
    set_names_aside(graph)
    return graph


def _is_directed(kind: str) -> bool:
    if kind not in _DIRECTED:
        raise ItemError(f"The type of an edge is {shown(kind)}, not (un)directed or mutual.")
    return _DIRECTED[kind]


class _Scanner(XmlScanner):
    def __init__(self) -> None:
        super().__init__("gexf")
        self.graphs = 0
        self.default = "undirected"
        self.types: set[str] = set()
        self.data: dict[str, Any] = {}
        self.ids: list[str] = []
        self.pairs: list[tuple[str, str]] = []
        self.keys: list[Any] = []
        self.keyed = False
        self.items = {"node": Items(), "edge": Items()}
        self.remarks: dict[str, None] = {}
        self._class = "node"
        #: The title and type of each attribute, by class and id.
        self._declared: dict[tuple[str, str], tuple[str, str]] = {}
        self._defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}

    def opened(self, tag: str, attributes: dict[str, str]) -> bool:
        if tag == "graph":
            self.graphs += 1
            self.default = attributes.get("defaultedgetype", "undirected")
            if attributes.get("name"):
                self.data["name"] = attributes["name"]
        elif tag == "attributes":
            self._class = attributes.get("class", "node")
        return tag not in _WRAPPERS

    def gathered(self, element: Element) -> None:
        if element.tag in self.items:
            self._take_item(element)
        elif element.tag == "attribute":
            name, kind = element.get("title", element.get("id", "")), element.get("type", "string")
            self._declared[self._class, element.get("id", "")] = name, kind
            for default in element.iterfind("default"):
                value = typed(default.text or "", kind, name)
                self._defaults.setdefault(self._class, {})[name] = value
        elif element.tag == "meta":
            self.data |= {part.tag: part.text for part in element if part.text}
        else:
            self.remarks[f"the element {shown(element.tag)} is left out of the key."] = None

    def _take_item(self, element: Element) -> None:
        check_size(len(self.ids) + len(self.pairs) + 1)
        kind, given = element.tag, element.attrib
        try:
            if kind == "node":
                self.ids.append(given["id"])
                own = own_attributes(element, "id")
            else:
                self.pairs.append((given["source"], given["target"]))
                self.types.add(given.get("type", self.default))
                own = own_attributes(element, "id", "source", "target", "type")
        except KeyError as missing:
            raise ItemError(f"A <{kind}> has no {missing}.") from None
        own = {n: (number_or_text if n == "weight" else untyped)(v) for n, v in own.items()}
        values: dict[str, Any] = {}
        for child in element:
            if child.tag in ("nodes", "edges"):
                raise ItemError("The graph has a nested graph, which its identity cannot hold.")
            if child.tag == "attvalues":
                self._read_values(child, kind, values)
            else:
                put(values, child.tag, frozen(child))
        for name, value in (self._defaults[kind] | values).items():
            put(own, name, value)
        if kind == "edge":
            self.keyed |= "networkx_key" in own
            self.keys.append(
                own.pop("networkx_key", untyped(given["id"]) if "id" in given else None)
            )
        self.items[kind].attributes.append(own)

    def _read_values(self, parent: Element, kind: str, values: dict[str, Any]) -> None:
        spells: dict[str, list[tuple[Any, ...]]] = {}
        for element in parent:
            key = element.get("for", element.get("id", ""))
            name, declared = self._declared.get((kind, key), (key, "string"))
            value = typed(element.get("value", ""), declared, name)
            if times := sorted(own_attributes(element, "for", "id", "value").items()):
                spells.setdefault(name, []).append((*times, value))
            else:
                put(values, name, value)
        for name, found in spells.items():  # A value that changes counts with all its times.
            put(values, name, tuple(sorted(found, key=repr)))
