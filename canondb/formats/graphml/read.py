"""Cutting a GraphML file into records, and parsing one of them."""

import re
from collections.abc import Iterator

from canondb.attributes import Attributed
from canondb.errors import FormatError, ItemError, LimitError
from canondb.formats.attributes import graph_run
from canondb.formats.graphml.scanner import ScannedGraph, Scanner
from canondb.formats.input import HEAD_CHARS, Frame, Input, Run
from canondb.formats.limits import MAX_RECORD_BYTES, MAX_XML_TOKEN_BYTES, MIB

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
                    header = document.text(0, graph.start)
                    source.frame = Frame(header=header, footer=f"</{scanner.root}>\n")
                count += 1
                yield _run(source, graph, document.element(graph), lone and not fault)
            scanner.graphs.clear()
            if count:
                document.drop(scanner.open.start if scanner.open else scanner.position)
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
        start, closing = graph.start, graph.closing
        tag = _TAG.match(self.held, start - self._offset)
        assert tag is not None
        if not tag[0].endswith(b"/>"):
            tag = _TAG.match(self.held, closing - self._offset)
            assert tag is not None
        return self.text(start, tag.end() + self._offset)


def _run(source: Input, scanned: ScannedGraph, element: str, lone: bool) -> Run:
    try:
        graph: Attributed | ItemError | LimitError = scanned.attributed()
    except (ItemError, LimitError) as fault:
        graph = fault
    text = f"{source.frame.header}{element}\n{source.frame.footer}"
    run = graph_run(source, SYNTAX, text, scanned.line, graph, alone=lone)
    run.batch.names[0] = run.batch.names[0] or scanned.id
    return Run(run.batch, [element])


def parse(text: str) -> Attributed:
    scanner = Scanner()
    scanner.feed(text.encode("utf-8", "surrogatepass"), final=True)
    if len(scanner.graphs) != 1:
        raise ItemError(f"The record has {len(scanner.graphs)} graphs instead of one.")
    return scanner.graphs[0].attributed()
