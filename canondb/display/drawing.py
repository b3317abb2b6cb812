"""Pictures of stored structures, as URLs that hold the image.

A picture goes into an <img>, where a browser runs no script and loads nothing, whatever the
labels in it say.
"""

import base64
from functools import lru_cache
from typing import Any

from canondb import formats
from canondb.batch import DEFAULT_LABELS
from canondb.display.graph_svg import graph_svg
from canondb.errors import CanonDBError
from canondb.graph import Graph
from canondb.results import StoredRecord

WIDTH = 260
HEIGHT = 180
#: Nothing longer is small enough to make out, and a drawing has no time limit.
_LONGEST_TEXT = {"smiles": 1000, "inchi": 3000}
_LONGEST_OTHER_TEXT = 60_000


def picture(text: str, syntax: str, labels: tuple[str, str] = DEFAULT_LABELS) -> str | None:
    """Return the drawing of a structure, or None if it is too large or cannot be read."""
    if len(text) > _LONGEST_TEXT.get(syntax, _LONGEST_OTHER_TEXT):
        return None
    return _picture(text, syntax, labels)


@lru_cache(maxsize=128)
def _picture(text: str, syntax: str, labels: tuple[str, str]) -> str | None:
    try:
        if syntax not in formats.MOLECULE_SYNTAXES:
            return graph_picture(formats.parse_graph(text, syntax, labels))
        from canondb import chem

        return _url(chem.draw_svg(text, syntax, WIDTH, HEIGHT))
    except CanonDBError:
        return None


def record_picture(record: StoredRecord) -> str | None:
    """Return the drawing of a record as it was given."""
    return picture(record.text, record.syntax, (record.vertex_label, record.edge_label))


def mol_picture(mol: Any) -> str | None:
    """Return the drawing of an RDKit Mol."""
    try:
        syntax, text = formats.original_of(mol)
    except CanonDBError:
        return None
    return picture(text, syntax)


def graph_picture(graph: Graph) -> str | None:
    """Return the drawing of a graph, or None if it is too large."""
    svg = graph_svg(graph, WIDTH, HEIGHT)
    return None if svg is None else _url(svg)


def _url(svg: str) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode(errors="replace")).decode()
