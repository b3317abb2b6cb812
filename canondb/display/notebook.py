"""What a notebook shows for a result, a graph or a canonical form."""

from collections.abc import Sequence
from typing import Any

from canondb.display import drawing
from canondb.display.templating import environment
from canondb.graph import Graph
from canondb.identify.canonical import Canonical
from canondb.results import DuplicateGroup, Match, Reject, Result, StoredRecord

_MOST = 10


def html_of(value: Result | Graph | Canonical | Sequence[Any]) -> str:
    """Return a piece of HTML that brings its own styles and pictures."""
    values = value if isinstance(value, Sequence) else [value]
    entries = [{"it": each, **_entry(each)} for each in values[:_MOST]]
    template = environment().get_template("notebook.html")
    return template.render(values=values, entries=entries, most=_MOST)


def _entry(value: Result | Graph | Canonical) -> dict[str, Any]:
    if isinstance(value, Canonical):
        return _canonical(value)
    if isinstance(value, Graph):
        return {"kind": "Graph", "picture": drawing.graph_picture(value), "facts": _size(value)}
    if isinstance(value, StoredRecord):
        return {"kind": "StoredRecord", "match": Match(value.graph_id, value.key, [value])}
    if isinstance(value, Match | DuplicateGroup | Reject):
        return {"kind": type(value).__name__}
    facts = {name.replace("_", " "): _readable(v) for name, v in value.to_json().items()}
    return {"kind": type(value).__name__, "facts": facts}


def _canonical(canonical: Canonical) -> dict[str, Any]:
    """Leave the symmetry out: showing a result must not start another search."""
    facts = {"key": canonical.key}
    # A molecule's canonical graph holds vertices for its stereo, which no chemist would know.
    if (mol := getattr(canonical, "_mol", None)) is not None:
        picture = drawing.mol_picture(mol)
    else:
        picture = drawing.graph_picture(canonical.graph)
        facts |= _size(canonical.graph)
    if canonical.warnings:
        facts["warnings"] = "\n".join(canonical.warnings)
    return {"kind": "Canonical", "picture": picture, "facts": facts}


def _size(graph: Graph) -> dict[str, str]:
    edges = "directed edges" if graph.directed else "edges"
    return {"vertices": f"{graph.n:,}", edges: f"{len(graph.edges):,}"}


def _readable(value: object) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case int():
            return f"{value:,}"
        case float():
            return f"{value:,.2f}"
        case [str(), *_]:
            return "\n".join(map(str, value))
        case [dict(), *_] as listed:
            return f"{len(listed):,} listed"
        case dict():
            return f"{len(value):,} listed"
        case None | []:
            return "none"
    return str(value)
