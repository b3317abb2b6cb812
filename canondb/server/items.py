"""The items of a request, sorted into keys and batches for the workers."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from canondb import chem, formats
from canondb.batch import DEFAULT_LABELS, Batch
from canondb.digests import split_key
from canondb.errors import UsageError
from canondb.server.schemas import Item

LABELS = ("vertex_label", "edge_label")
_SYNTAXES = formats.MOLECULE_SYNTAXES | formats.GRAPH_SYNTAXES
_GRAPH_SIGNATURES = {
    "node-link": re.compile(r'\A\s*\{\s*"'),
    "graphml": re.compile(r"\A\s*<.*?graphml", re.DOTALL),
    "dimacs": re.compile(r"^p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+", re.MULTILINE),
}


class Parts(NamedTuple):
    """A structure's text, and how to read it."""

    text: str
    syntax: str
    labels: tuple[str, str]

    def batch(self, name: str | None = None, data: dict[str, Any] | None = None) -> Batch:
        return Batch(self.syntax, [self.text], [name], [data], [1], labels=self.labels)


@dataclass
class Sorted:
    """Keys by their place in the request, and batches whose positions are such places."""

    keys: dict[int, str] = field(default_factory=dict)
    batches: list[Batch] = field(default_factory=list)


def sort_items(items: Iterable[Item]) -> Sorted:
    """Gather the items of each syntax, so that they take one trip to the workers."""
    found = Sorted()
    batches: dict[tuple[str, tuple[str, str]], Batch] = {}
    for place, item in enumerate(items):
        if isinstance(item, str) and split_key(item):
            found.keys[place] = item
            continue
        text, syntax, labels = parts_of(item)
        batch = batches.get((syntax, labels))
        if batch is None:
            batch = batches[syntax, labels] = Batch(syntax, labels=labels)
        batch.append(text, None, None, place)
    found.batches += batches.values()
    return found


def parts_of(item: Item) -> Parts:
    """Return an item's syntax, text and label attributes, without parsing it."""
    if isinstance(item, str):
        return Parts(item, chem.syntax_of(item), DEFAULT_LABELS)
    return Parts(item.text, known_syntax(item.syntax), (item.vertex_label, item.edge_label))


def with_labels(item: Item, given: Mapping[str, str]) -> Item:
    """Return an item with the label attributes that a URL or a form names."""
    if isinstance(item, str):
        return item
    return item.model_copy(update={name: given[name] for name in LABELS if given.get(name)})


def text_of(item: Item) -> str:
    return item if isinstance(item, str) else item.text


def graph_syntax_of(text: str) -> str | None:
    """Return the syntax of a text that can only be a graph. graph6 may also be SMILES."""
    if chem.syntax_of(text) == "molblock":  # Its title can be anything.
        return None
    return next((name for name, sign in _GRAPH_SIGNATURES.items() if sign.search(text)), None)


def known_syntax(name: str) -> str:
    """Return the name under which a syntax is stored, or say which ones there are."""
    if name in ("sparse6", "digraph6"):
        return "graph6"
    if name not in _SYNTAXES:
        raise UsageError(
            f"Unknown syntax {name[:40]!r}. Use one of {', '.join(sorted(_SYNTAXES))}."
        )
    return name
