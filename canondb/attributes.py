"""From the attributes of a graph file or object to labels, and to a list of what is left out.

A *spec* says which attributes make the label. It is one text, so that it passes through options,
requests and SQL as a plain name does: a name, `outer.inner`, `round(name, digits)`, or a JSON array
of these.
"""

import json
import numbers
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from canondb.errors import ItemError, UsageError
from canondb.limits import MAX_LABEL_DEPTH

#: What a caller gives as `vertex_label` or `edge_label`.
LabelNames: TypeAlias = str | Sequence[str]
KINDS = ("vertex", "edge")

_ROUNDED = re.compile(r"round\(\s*(.+?)\s*(?:,\s*(-?\d{1,3})\s*)?\)")
_MOST_NAMED = 20


class Part(NamedTuple):
    """One attribute of a spec."""

    name: Any
    digits: int | None = None


def spec_of(names: LabelNames) -> str:
    """Return the one text that stands for a choice of attributes.

    >>> spec_of(["op"]), spec_of(["op", "round(attrs.width,2)"])
    ('op', '["op", "round(attrs.width, 2)"]')
    """
    parts = _parts(names)
    if not all(isinstance(part.name, str) for part in parts):
        raise UsageError(f"Label attributes are a name or a list of names, not {names!r:.60}.")
    texts = [name if digits is None else f"round({name}, {digits})" for name, digits in parts]
    return json.dumps(texts, ensure_ascii=False) if len(texts) > 1 else "".join(texts)


def specs_of(given: Sequence[LabelNames | None], usual: Sequence[str] | None) -> tuple[str, str]:
    """Return the specs of the vertices and the edges, with the `usual` ones for those not given."""
    pairs = zip(given, usual or ("label", "label"), strict=True)
    vertex, edge = (other if names is None else spec_of(names) for names, other in pairs)
    return vertex, edge


def names_in(spec: LabelNames) -> list[str]:
    """Return the attributes that a spec reads."""
    return [part.name for part in _parts(spec)]


def spread(spec: str, label: Any) -> list[tuple[str, Any]]:
    """Return the attributes and values that give `label` under a spec, for writing it."""
    names = names_in(spec)
    if len(names) > 1 and isinstance(label, tuple):
        return list(zip(names, label, strict=False))
    return [(name, label) for name in names[:1]]


def _parts(names: Any) -> tuple[Part, ...]:
    if isinstance(names, str):
        return _parsed(names)
    if isinstance(names, list | tuple):
        return tuple(part for name in names for part in _parts(name))
    if isinstance(names, Collection) and not isinstance(names, bytes):
        raise UsageError(f"Label attributes have an order. Give a list, not {names!r:.60}.")
    return (Part(names),)  # A networkx attribute may be named by any value.


@lru_cache(maxsize=256)
def _parsed(spec: str) -> tuple[Part, ...]:
    if spec.startswith('["'):
        try:
            names = json.loads(spec)
        except (ValueError, RecursionError):
            names = [None]
        if all(isinstance(name, str) for name in names):
            return _parts(names)
    if rounded := _ROUNDED.fullmatch(spec):
        return (Part(rounded[1], int(rounded[2] or 0)),)
    return (Part(spec),) if spec else ()


def rounded(value: Any, digits: int, depth: int = 0) -> Any:
    """Round the numbers in a label, half to even, as Python does."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple) and depth <= MAX_LABEL_DEPTH:
        return tuple(rounded(part, digits, depth + 1) for part in value)
    if isinstance(value, complex):
        return complex(round(value.real, digits), round(value.imag, digits))
    try:
        return round(value, digits) if isinstance(value, numbers.Number) else value  # type: ignore[call-overload]
    except ArithmeticError:
        return value


def labels_from(spec: Any, count: int, column: Any) -> list[Any]:
    """Return `count` labels. `column(name)` gives each item's value of an attribute."""
    columns = [
        column(name) if digits is None else [rounded(value, digits) for value in column(name)]
        for name, digits in _parts(spec)
    ]
    if len(columns) == 1:
        return list(columns[0])
    return list(zip(*columns, strict=True)) if columns else [None] * count


def _value(attributes: Mapping[Any, Any], name: str) -> Any:
    """Return an attribute of that very name, or else the nested one that its dots lead to."""
    if name in attributes:
        return attributes[name]
    for dot in re.finditer(r"\.", name):
        inner = attributes.get(name[: dot.start()])
        if isinstance(inner, Mapping) and (value := _value(inner, name[dot.end() :])) is not None:
            return value
    return None


def _names(items: Sequence[Mapping[Any, Any]], depth: int = 0) -> set[str]:
    """Return the dotted names of all attributes."""
    names: set[str] = set()
    nested: dict[Any, list[Mapping[Any, Any]]] = {}
    flat = set()
    for attributes in items:
        for name, value in attributes.items():
            kind = type(value)
            if kind not in (str, int, float) and isinstance(value, Mapping) and depth < 8:
                nested.setdefault(name, []).append(value)
            else:
                flat.add(name)
    for name, inner in nested.items():
        names.update(f"{name}.{leaf}" for leaf in _names(inner, depth + 1))
    return names.union(map(str, flat))


@dataclass(slots=True)
class Items:
    """The vertices of a graph, or its edges, with their attributes."""

    attributes: list[Mapping[Any, Any]] = field(default_factory=list)
    #: Values that count on request, but that nobody misses otherwise: ids, and mere counters.
    spare: dict[str, Sequence[Any]] = field(default_factory=dict)
    #: Those among the attributes that are of that kind.
    quiet: set[str] = field(default_factory=set)

    def column(self, name: Any) -> Sequence[Any]:
        if isinstance(name, str) and "." in name:
            values = [_value(attributes, name) for attributes in self.attributes]
        else:
            values = [attributes.get(name) for attributes in self.attributes]
        if name in self.spare and all(value is None for value in values):
            return self.spare[name]
        for value in values if not {str, int, float, type(None)} >= set(map(type, values)) else ():
            if isinstance(value, ItemError):  # A reader's verdict on a value, now that it counts.
                raise value
            if isinstance(value, Mapping):
                inner = f"{name}.{next(iter(value), 'name')}"
                raise ItemError(
                    f"A label cannot be an object, as {name!r} is. Name its parts, as in {inner!r}."
                )
        return values


@dataclass(slots=True)
class Attributed:
    """A graph as a file or another library states it."""

    #: What the source calls each vertex.
    ids: list[Any]
    ends: list[tuple[int, int]]
    vertices: Items
    edges: Items
    directed: bool
    name: Any = None
    data: dict[str, Any] = field(default_factory=dict)
    #: What the reader had to assume or to leave out, as sentences for the user.
    remarks: list[str] = field(default_factory=list)
    #: A further remark, for a user who lets the vertices' `label` count.
    label_remark: str | None = None

    def __post_init__(self) -> None:
        self.vertices.spare.setdefault("id", self.ids)

    def set_keys(self, keys: Sequence[Any], *, are_ids: bool = False) -> None:
        """Take the keys of a multigraph's edges, which are the attribute `key`.

        Mere counters are spare. Keys that `are_ids` may also count through the whole graph.
        """
        if all(key is None for key in keys):
            return
        if self._count_parallel_edges(keys) or (are_ids and are_serial(keys)):
            self.edges.spare["key"] = keys
            return
        self.edges.attributes = [
            own if key is None else {**own, "key" if own.get("key", key) == key else "key (2)": key}
            for own, key in zip(self.edges.attributes, keys, strict=True)
        ]

    def set_edge_ids(self) -> None:
        """Keep quiet about the edges' attribute `id`, if it only numbers them."""
        for name in "id", "Id":
            ids = [own.get(name) for own in self.edges.attributes]
            if ids.count(None) < len(ids) and are_serial(ids):
                self.edges.quiet.add(name)

    def _count_parallel_edges(self, keys: Sequence[Any]) -> bool:
        pairs = self.ends if self.directed else [(min(e), max(e)) for e in self.ends]
        counts = Counter(pairs)
        return all(
            key is None or (isinstance(key, int) and 0 <= key < counts[pair])
            for pair, key in zip(pairs, keys, strict=True)
        )

    def labels(self, specs: Sequence[Any]) -> list[list[Any]]:
        """Return the labels of the vertices and those of the edges."""
        return [
            labels_from(spec, len(items.attributes), items.column)
            for spec, items in zip(specs, (self.vertices, self.edges), strict=True)
        ]

    def attribute_names(self) -> list[tuple[set[str], Collection[str]] | None]:
        """Return, for `Omissions`, the names that the vertices and the edges have."""
        return [
            (_names(items.attributes) - items.quiet, [*items.spare, *items.quiet])
            if items.attributes
            else None
            for items in (self.vertices, self.edges)
        ]


def are_serial(ids: Iterable[Any]) -> bool:
    """Return whether ids only number their items.

    >>> are_serial(["e0", "e1"]), are_serial(["in0", "out1"]), are_serial([1, 1])
    (True, False, False)
    """
    texts = [str(one) for one in ids if one is not None]
    stems = {text.rpartition("::")[2].rstrip("0123456789") for text in texts}
    numbered = all(text[-1:].isdigit() for text in texts)
    return numbered and len(stems) <= 1 and len(set(texts)) == len(texts)


class Omissions:
    """Words what the keys of some graphs leave out. Each attribute is named once."""

    def __init__(self, specs: Sequence[Any]) -> None:
        self._specs = specs
        self._named: set[tuple[str, str]] = set()

    def check(
        self, found: Sequence[tuple[Collection[str], Collection[str]] | None]
    ) -> tuple[list[str], str | None]:
        """Return the warnings that are new with a graph, and a warning that concerns it, if any.

        `found` has, for the vertices and for the edges, the names of their attributes and of their
        spare values, or None if the graph has no such items. The warnings name no file, so that
        Python shows them once for a folder of like files.
        """
        fresh, concern = [], None
        for kind, spec, names in zip(KINDS, self._specs, found, strict=True):
            if names is None:
                continue
            chosen = list(map(str, names_in(spec)))
            if ignored := sorted(set(names[0]).difference(chosen)):
                concern = concern or _ignored(kind, ignored, chosen)
                if unnamed := [name for name in ignored if self._is_new(kind, name)]:
                    fresh.append(_ignored(kind, unnamed, chosen))
            fresh += [
                f"No {kind} of a graph has the attribute {name!r:.60}, so it tells none apart."
                for name in chosen
                if name not in (*names[0], *names[1], "label", "None")
                and self._is_new(kind, f"no {name}")
            ]
        return fresh, concern

    def _is_new(self, kind: str, name: str) -> bool:
        new = (kind, name) not in self._named
        self._named.add((kind, name))
        return new


def _ignored(kind: str, ignored: Sequence[str], chosen: Sequence[str]) -> str:
    names = ", ".join(f"{name!r:.60}" for name in ignored[:_MOST_NAMED])
    more = f" and {len(ignored) - _MOST_NAMED} more" * (len(ignored) > _MOST_NAMED)
    counting = f"only {' and '.join(map(repr, chosen))}" if chosen else "none"
    return (
        f"Ignoring the {kind} attribute{'s' * (len(ignored) > 1)} {names}{more}: {counting} "
        f"count{'s' * (len(chosen) < 2)} as a label. To choose others, give --{kind}-label "
        f"({kind}_label=)."
    )
