"""Canonical: a form, with the order that gives it and the symmetry that it has."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, overload

from canondb import _kernel
from canondb.digests import SCHEME, key_of
from canondb.graph import Graph
from canondb.identify.form import graph_of


class SearchStats(NamedTuple):
    """What a search counted. The fields follow the kernel's Stats."""

    trees: int
    nodes: int
    probe_nodes: int
    pruned_by_invariant: int
    pruned_by_automorphism: int
    leaves: int
    automorphisms: int
    depth: int
    peak_live_nodes: int
    peak_memory: int


class Generators(Sequence[list[int]]):
    """Permutations, each a list of every vertex's image, made when it is asked for.

    A large graph can have as many generators as vertices. `sparse` has the same permutations as
    dictionaries of the vertices that they move.
    """

    def __init__(self, n: int, sparse: list[dict[int, int]]) -> None:
        self._n = n
        self.sparse = sparse

    def __len__(self) -> int:
        return len(self.sparse)

    @overload
    def __getitem__(self, index: int) -> list[int]: ...
    @overload
    def __getitem__(self, index: slice) -> Generators: ...
    def __getitem__(self, index: int | slice) -> list[int] | Generators:
        if isinstance(index, slice):
            return Generators(self._n, self.sparse[index])
        moved = self.sparse[index]
        return [moved.get(vertex, vertex) for vertex in range(self._n)]

    def __iter__(self) -> Iterator[list[int]]:
        return (self[index] for index in range(len(self)))

    def __eq__(self, other: object) -> bool:
        return list(self) == list(other) if isinstance(other, Sequence) else NotImplemented

    def __repr__(self) -> str:
        if self._n * len(self) > 1000:
            return f"<{len(self)} permutations of {self._n} vertices>"
        return repr(list(self))


def orbits_of(n: int, generators: Iterable[dict[int, int]]) -> list[list[int]]:
    """Return the orbits of some permutations, each sorted, in order of their least vertices.

    >>> orbits_of(4, [{0: 2, 2: 0}])
    [[0, 2], [1], [3]]
    """
    parent = list(range(n))

    def root(vertex: int) -> int:
        while parent[vertex] != vertex:
            parent[vertex] = parent[parent[vertex]]
            vertex = parent[vertex]
        return vertex

    for generator in generators:
        for vertex, image in generator.items():
            parent[root(vertex)] = root(image)
    orbits: dict[int, list[int]] = {}
    for vertex in range(n):
        orbits.setdefault(root(vertex), []).append(vertex)
    return list(orbits.values())


def _product(factors: list[int]) -> int:
    """Multiply in a balanced tree: one by one, the factors of 10^5! would take quadratic time."""
    if len(factors) <= 64:
        return math.prod(factors)
    half = len(factors) // 2
    return _product(factors[:half]) * _product(factors[half:])


class Canonical:
    """The result of `canonize`. Two results are equal when their keys and forms are."""

    warnings: tuple[str, ...] = ()
    """What the item says that the identity does not hold."""

    def __init__(
        self,
        native: _kernel.Graph,
        options: _kernel.Options,
        result: tuple[bytes, bytes, bytes],
        scheme: str = SCHEME,
    ) -> None:
        self._native = native
        self._options = options
        self._scheme = scheme
        self.form, self._order, self._counters = result

    @property
    def key(self) -> str:
        """The scheme's tag and a digest of the form."""
        return key_of(self.form, self._scheme)

    @property
    def smiles(self) -> str | None:
        """A molecule at this level, in one text for all its spellings. None for a graph."""
        return None

    @cached_property
    def graph(self) -> Graph:
        """The canonical graph."""
        return graph_of(self.form)

    @cached_property
    def order(self) -> list[int]:
        """`order[i]` is the input's vertex at canonical position i."""
        return array("i", self._order).tolist()

    @property
    def stats(self) -> SearchStats:
        """What the search for the form counted."""
        return SearchStats(*array("q", self._counters))

    @cached_property
    def _group(self) -> tuple[list[dict[int, int]], list[int]]:
        return _kernel.group(self._native, self._options)

    @cached_property
    def group_size(self) -> int:
        """The number of automorphisms, as permutations of the vertices."""
        return _product(self._group[1])

    @cached_property
    def generators(self) -> Generators:
        """Automorphisms that generate all others; `g[v]` is the image of the input's vertex v."""
        return Generators(self._native.n, self._group[0])

    @cached_property
    def orbits(self) -> list[list[int]]:
        """The classes of the input's vertices that automorphisms map onto each other."""
        return orbits_of(self._native.n, self._group[0])

    def _mapping_to(self, other: Canonical) -> dict[int, int]:
        """Map the input's vertices to those of another input with the same form."""
        return dict(sorted(zip(self.order, other.order, strict=False)))

    def __getstate__(self) -> dict[str, Any]:
        # The options are needed only for the group, which is the same for every search.
        limits = self._options.memory, self._options.timeout
        return vars(self) | {"_native": Graph.from_native(self._native), "_options": limits}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._native = state["_native"].native
        self._options = _kernel.Options(*state["_options"])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Canonical):
            return NotImplemented
        return (self._scheme, self.form) == (other._scheme, other.form)

    def __hash__(self) -> int:
        return hash(self.form)

    def __repr__(self) -> str:
        return f"<Canonical {self.key}>"

    def _repr_html_(self) -> str:
        from canondb.display import html_of

        return html_of(self)
