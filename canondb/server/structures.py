"""Telling how the structures of a request are written."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from canondb.attributes import specs_of
from canondb.errors import UsageError
from canondb.questions import Written
from canondb.server.schemas import Item, Structure
from canondb.syntaxes import ATTRIBUTED_SYNTAXES, GRAPH_SYNTAXES, MOLECULE_SYNTAXES, syntax_of

LABELS = ("vertex_label", "edge_label")
_SYNTAXES = MOLECULE_SYNTAXES | GRAPH_SYNTAXES
_GRAPH_SIGNATURES = {
    "node-link": re.compile(r'\A\s*\{\s*"'),
    "graphml": re.compile(r"\A\s*<.*?graphml", re.DOTALL),
    "gexf": re.compile(r"\A\s*<.*?gexf", re.DOTALL),
    "gml": re.compile(r"^[ \t]*graph\s*\[\s*(?:directed|multigraph|node)\s", re.MULTILINE),
    "dot": re.compile(r"\A\s*(?:strict\s+)?(?:di)?graph\b[^{\[]{0,200}\{"),
    "dimacs": re.compile(r"^p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+", re.MULTILINE),
}


def question_of(item: Item | Written, stored: tuple[str, str] | None) -> str | Written:
    """Return an item as a lookup takes it."""
    return item if isinstance(item, str) else written(item, stored)


def written(item: Item | Written, stored: tuple[str, str] | None = None) -> Written:
    """Return a structure's syntax, text and label attributes, without parsing it.

    `stored` are the attributes for a graph that names none.
    """
    if isinstance(item, str):
        return Written(item, syntax_of(item))
    if isinstance(item, Written):
        return item
    syntax, given = known_syntax(item.syntax), (item.vertex_label, item.edge_label)
    return Written(item.text, syntax, specs_of(given, stored), is_converted(syntax, given))


def is_converted(syntax: str, labels: Sequence[object]) -> bool:
    """Return whether a client says from which attributes it has made a graph's labels."""
    return syntax == "graph-json" and any(names is not None for names in labels)


def lacks_labels(item: object) -> bool:
    """Return whether an item is a graph with attributes that leaves it open which ones count."""
    return (
        isinstance(item, Structure)
        and item.syntax in ATTRIBUTED_SYNTAXES
        and None in (item.vertex_label, item.edge_label)
    )


def with_labels(item: Item, given: Mapping[str, str]) -> Item:
    """Return an item with the label attributes that a URL or a form names."""
    if isinstance(item, str):
        return item
    return item.model_copy(update={name: given[name] for name in LABELS if given.get(name)})


def graph_syntax_of(text: str) -> str | None:
    """Return the syntax of a text that can only be a graph. graph6 may also be SMILES."""
    if syntax_of(text) == "molblock":  # Its title can be anything.
        return None
    return next((name for name, sign in _GRAPH_SIGNATURES.items() if sign.search(text)), None)


def upload_path(name: str) -> Path:
    """Return what a client's name for a file says of its format. It names no file here."""
    base = name.replace("\\", "/").rpartition("/")[2].replace("\0", "")
    return Path(base if base.strip(".") else "upload")


def known_syntax(name: str) -> str:
    """Return the name under which a syntax is stored, or say which ones there are."""
    if name in ("sparse6", "digraph6"):
        return "graph6"
    if name not in _SYNTAXES:
        raise UsageError(
            f"Unknown syntax {name[:40]!r}. Use one of {', '.join(sorted(_SYNTAXES))}."
        )
    return name
