"""Writing GraphML."""

import html
import re
import shutil
from collections.abc import Iterable, Iterator
from typing import IO, Any

from canondb.attributes import spread
from canondb.files import temporary_file
from canondb.formats.entries import Entry
from canondb.formats.limits import shown
from canondb.formats.values import as_text

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_TYPES = ((bool, "boolean"), (int, "long"), (float, "double"), (str, "string"))
# Parsers change white space, and canondb takes a byte-order mark off the start of a line.
_ESCAPES = {ord(character): f"&#{ord(character)};" for character in "\t\n\r\ufeff"}

#: The id of the key for each domain, attribute name and type.
_Keys = dict[tuple[str, str, str], str]


def write(entries: Iterable[Entry], out: IO[bytes], labels: tuple[str, str]) -> None:
    keys: _Keys = {}
    # The keys come first in the file, but are known only after the last graph.
    with temporary_file() as body:
        for entry in entries:
            body.write("".join(_graph(entry, labels, keys)).encode())
        out.write(
            f'{DECLARATION}\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'.encode()
        )
        for (domain, name, kind), key in keys.items():
            declared = f'id="{key}" for="{domain}" attr.name="{_escape(name)}" attr.type="{kind}"'
            out.write(f"  <key {declared}/>\n".encode())
        body.seek(0)
        shutil.copyfileobj(body, out)
        out.write(b"</graphml>\n")


def _graph(entry: Entry, labels: tuple[str, str], keys: _Keys) -> Iterator[str]:
    graph = entry.graph

    def label(domain: str, name: str, values: tuple[Any, ...] | None, index: int) -> str:
        texts = []
        for attribute, value in spread(name, None if values is None else values[index]):
            if value is None:
                continue
            if _type_of(value) is None or (isinstance(value, str) and _NOT_XML.search(value)):
                why = f"GraphML has no way to write its label {shown(value)}"
                raise entry.refusal("GraphML", why)
            texts.append(_data(keys, domain, attribute, value))
        return "".join(texts)

    yield f'  <graph edgedefault="{"directed" if graph.directed else "undirected"}">\n'
    for name, value in {**(entry.data or {}), "name": entry.name}.items():
        if value is not None:
            if isinstance(value, str) or _type_of(value) is None:
                value = _NOT_XML.sub("\ufffd", as_text(value))
            yield "    " + _data(keys, "graph", _NOT_XML.sub("\ufffd", name), value) + "\n"
    for v in range(graph.n):
        yield f'    <node id="n{v}">{label("node", labels[0], graph.vertex_labels, v)}</node>\n'
    for i, (u, v) in enumerate(graph.edges.tolist()):
        data = label("edge", labels[1], graph.edge_labels, i)
        yield f'    <edge source="n{u}" target="n{v}">{data}</edge>\n'
    yield "  </graph>\n"


def _type_of(value: Any) -> str | None:
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        return None
    return next((name for kind, name in _TYPES if isinstance(value, kind)), None)


def _data(keys: _Keys, domain: str, name: str, value: Any) -> str:
    key = keys.setdefault((domain, name, _type_of(value) or "string"), f"d{len(keys)}")
    text = str(value).lower() if isinstance(value, bool) else _escape(str(value))
    return f'<data key="{key}">{text}</data>'


def _escape(text: str) -> str:
    # xml.sax.saxutils would import an HTTP client at the start of every command.
    return html.escape(text).translate(_ESCAPES)
