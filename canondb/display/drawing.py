"""Pictures of stored structures, as URLs that hold the image.

A picture goes into an <img>, where a browser runs no script and loads nothing, whatever the
labels in it say.
"""

import base64
from typing import Any

from canondb import formats
from canondb.batch import DEFAULT_LABELS
from canondb.display.graph_svg import graph_svg
from canondb.errors import CanonDBError
from canondb.graph import Graph
from canondb.syntaxes import without_flag

WIDTH = 260
HEIGHT = 180
#: Nothing longer is small enough to make out.
_LONGEST_TEXT = {"smiles": 1000, "inchi": 3000}
_LONGEST_OTHER_TEXT = 60_000


def is_small(text: str, syntax: str) -> bool:
    """Tell, by its length alone, whether a structure may be worth drawing."""
    return len(text) <= _LONGEST_TEXT.get(without_flag(syntax), _LONGEST_OTHER_TEXT)


def picture(text: str, syntax: str, labels: tuple[str, str] = DEFAULT_LABELS) -> str | None:
    """Return the drawing of a structure, or None if it is too large or cannot be read."""
    if not is_small(text, syntax):
        return None
    try:
        if syntax not in formats.MOLECULE_SYNTAXES:
            return graph_picture(formats.parse_graph(text, syntax, labels))
        from canondb.chem.pictures import draw_svg

        return _url(draw_svg(text, syntax, WIDTH, HEIGHT))
    except CanonDBError:
        return None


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
