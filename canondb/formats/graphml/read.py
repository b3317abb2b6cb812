"""Cutting a GraphML file into records, and parsing one of them."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from canondb.batch import Batch
from canondb.errors import FormatError, ItemError, LimitError
from canondb.formats.attributes import warn_ignored
from canondb.formats.graphml.scanner import ScannedGraph, Scanner
from canondb.formats.input import HEAD_CHARS, Frame, Input, Run
from canondb.formats.limits import MAX_RECORD_BYTES, MAX_XML_TOKEN_BYTES, MIB, shown
from canondb.formats.values import as_name, jsonable

if TYPE_CHECKING:
    from canondb.graph import Graph

SYNTAX = "graphml"
_ROOT = re.compile(r"<(?:\w+:)?graphml[\s>/]|<!DOCTYPE\s+graphml")
_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")
_TAG = re.compile(rb"""<(?:[^>"']++|"[^"]*+"|'[^']*+')*+>""")


def sniff(source: Input) -> bool:
    return source.head.lstrip().startswith("<") and _ROOT.search(source.head) is not None


def read(source: Input) -> Iterator[Run]:
    scanner = Scanner()
    document = _Window()
    count = 0
    for data in _utf8_pieces(source):
        fault = None
        try:
            document.held += data or b""
            scanner.feed(data or b"", final=data is None)
        except (ItemError, LimitError) as error:
            fault = error
        # A lone graph is named after its file, so the first waits until the next one shows.
        lone = count == 0 and len(scanner.graphs) == 1 and scanner.open is None
        if not lone or fault or data is None:
            for graph in scanner.graphs:
                if count == 0:
                    header = document.text(0, graph.span.start)
                    source.frame = Frame(header=header, footer=f"</{scanner.root}>\n")
                count += 1
                yield _run(source, scanner, graph, document.element(graph), lone and not fault)
            scanner.graphs.clear()
            if count:
                document.drop(scanner.open.span.start if scanner.open else scanner.position)
        if fault:
            kind = LimitError if isinstance(fault, LimitError) else FormatError
            raise kind(f"{source.name} cannot be read as GraphML. {fault}")
        begun = count or scanner.graphs or scanner.open
        if len(document.held) > (limit := MAX_RECORD_BYTES if begun else MAX_XML_TOKEN_BYTES):
            what = f"graph {count + 1}" if begun else "the part above the first graph"
            raise LimitError(
                f"{source.name}: {what} has not ended after {limit // MIB} MiB, which is the limit."
            )


def _utf8_pieces(source: Input) -> Iterator[bytes | None]:
    """Yield the document, and then None. Its declaration goes, as it may name another encoding."""
    if not source.head.strip() and len(source.head) < HEAD_CHARS:
        return
    declaration = _DECLARATION.match(source.head)
    skip = declaration.end() if declaration else 0
    yield b"\n" * source.head.count("\n", 0, skip)
    for block in source.blocks:
        for start in range(skip, len(block), MIB):
            yield block[start : start + MIB].encode()
        skip = max(0, skip - len(block))
    yield None


class _Window:
    """The part of the document that a record may still need."""

    def __init__(self) -> None:
        self.held = bytearray()
        self._offset = 0

    def drop(self, before: int) -> None:
        del self.held[: before - self._offset]
        self._offset = before

    def text(self, start: int, end: int) -> str:
        return self.held[start - self._offset : end - self._offset].decode()

    def element(self, graph: ScannedGraph) -> str:
        start, closing = graph.span
        tag = _TAG.match(self.held, start - self._offset)
        assert tag is not None
        if not tag[0].endswith(b"/>"):
            tag = _TAG.match(self.held, closing - self._offset)
            assert tag is not None
        return self.text(start, tag.end() + self._offset)


def _run(source: Input, scanner: Scanner, graph: ScannedGraph, element: str, lone: bool) -> Run:
    warn_ignored(source, *(found | scanner.defaulted(k) for k, found in graph.attributes.items()))
    data = jsonable(graph.data)
    name = data.get(source.options.name_column)
    if name is None:
        name = data.pop("name", None)
    # Many programs call every graph "G".
    name = as_name(name) or (source.stem if lone and graph.id in (None, "G") else as_name(graph.id))
    batch = Batch(SYNTAX, labels=source.options.labels)
    text = f"{source.frame.header}{element}\n{source.frame.footer}"
    batch.append(text, name, data or None, graph.line, str(graph.fault) if graph.fault else None)
    return Run(batch, [element])


def parse(text: str, labels: tuple[str, str]) -> "Graph":
    from canondb.graph import Graph

    scanner = Scanner(labels)
    scanner.feed(text.encode("utf-8", "surrogatepass"), final=True)
    if len(scanner.graphs) != 1:
        raise ItemError(f"The record has {len(scanner.graphs)} graphs instead of one.")
    graph = scanner.graphs[0]
    if graph.fault:
        raise graph.fault
    index: dict[str, int] = {}
    for number, node in enumerate(graph.nodes):
        if index.setdefault(node, number) != number:
            raise ItemError(f"Two nodes have the id {shown(node)}.")
    try:
        edges = [(index[source], index[target]) for source, target in graph.edges]
    except KeyError as error:
        raise ItemError(
            f"An edge ends at {shown(error.args[0])}, but no node has that id."
        ) from None
    return Graph(len(index), edges, graph.labels["node"], graph.labels["edge"], graph.directed)
