"""Graph: an immutable graph with labels."""

from __future__ import annotations

import operator
import warnings
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import TYPE_CHECKING, Any

from canondb import _kernel
from canondb.attributes import Attributed, LabelNames, Omissions
from canondb.errors import CanonDBWarning, ItemError, LimitError
from canondb.graph_objects import attributed
from canondb.labels import Label, RankedLabels, rank_labels, rank_numbers, read_labels
from canondb.limits import MAX_VERTICES

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Edges = Iterable[Sequence[int]] | NDArray[np.integer[Any]]

_LARGEST_END = 2**31 - 1


class Graph:
    """A graph on the vertices 0 to n - 1. It may have loops and parallel edges.

    `edges` holds pairs of vertices, or is an (m, 2) array. A label is None, a number, a string,
    bytes or a tuple of these; two labels are the same when `==` says so.

    >>> Graph(3, [(0, 1), (1, 2)], vertex_labels=["C", "C", "O"], edge_labels=[1, 2])
    <Graph: 3 vertices, 2 edges, vertex labels, edge labels>
    """

    __slots__ = ("_native", "_views")

    def __init__(
        self,
        n: int,
        edges: Edges = (),
        vertex_labels: Iterable[Label] | None = None,
        edge_labels: Iterable[Label] | None = None,
        directed: bool = False,
    ) -> None:
        self._native = _build(n, edges, vertex_labels, edge_labels, directed, False)
        self._views: dict[str, Any] | None = None

    @classmethod
    def from_networkx(
        cls, graph: Any, vertex_label: LabelNames = "label", edge_label: LabelNames = "label"
    ) -> Graph:
        """Convert a networkx graph. Vertex i is `list(graph)[i]`.

        The named attributes are the labels, None where missing. Several make a tuple, `"a.b"` is
        nested, and `"round(weight, 2)"` is rounded. A warning names the other attributes.
        """
        return cls.from_native(converted(graph, (vertex_label, edge_label)).native)

    @classmethod
    def from_adjacency(
        cls,
        matrix: Any,
        vertex_labels: Iterable[Label] | None = None,
        directed: bool | None = None,
    ) -> Graph:
        """Convert a square matrix of numpy or scipy. Each entry that is not zero is an edge.

        The entries are the edges' labels, unless the matrix is boolean. A symmetric matrix gives
        an undirected graph, unless `directed` is True.

        >>> Graph.from_adjacency([[0, 2.5], [2.5, 0]])
        <Graph: 2 vertices, 1 edge, edge labels>
        """
        from canondb import graph_arrays

        n, ends, labels, directed = graph_arrays.of_adjacency(matrix, directed)
        vertex_labels = graph_arrays.as_labels(vertex_labels, "vertex_labels")
        return cls(n, ends, vertex_labels, labels, directed)

    @classmethod
    def from_edge_index(
        cls,
        array: Any,
        n: int | None = None,
        vertex_labels: Iterable[Label] | None = None,
        edge_labels: Iterable[Label] | None = None,
        directed: bool | None = None,
    ) -> Graph:
        """Convert a 2 x m array or tensor of arcs, as PyTorch Geometric has it.

        If every edge is there both ways with one label, each pair is one undirected edge, unless
        `directed` is True. With False, any other array has one undirected edge a column. A row of
        a matrix of labels is a tuple. `n` defaults to the number of vertex labels, or else to the
        highest vertex plus one.

        >>> Graph.from_edge_index([[0, 1, 1, 2], [1, 0, 2, 1]])
        <Graph: 3 vertices, 2 edges>
        """
        from canondb import graph_arrays

        by_vertex, by_edge = (
            None
            if labels is None
            else _listed(graph_arrays.as_labels(labels, f"{what}_labels"), what)
            for labels, what in ((vertex_labels, "vertex"), (edge_labels, "edge"))
        )
        if n is None and by_vertex is not None:
            n = len(by_vertex)
        n, ends, by_edge, directed = graph_arrays.of_edge_index(array, n, by_edge, directed)
        return cls(n, ends, by_vertex, by_edge, directed)

    @property
    def n(self) -> int:
        """The number of vertices."""
        return self._native.n

    @property
    def directed(self) -> bool:
        """Whether an edge (u, v) differs from (v, u)."""
        return self._native.directed

    @property
    def edges(self) -> NDArray[np.int32]:
        """The edges in the order given, as a read-only (m, 2) array."""
        edges: NDArray[np.int32] = self._view("edges")
        return edges

    @property
    def vertex_labels(self) -> tuple[Label, ...] | None:
        """One label for each vertex, or None if there are none."""
        labels: tuple[Label, ...] | None = self._view("vertex_labels")
        return labels

    @property
    def edge_labels(self) -> tuple[Label, ...] | None:
        """One label for each edge, or None if there are none."""
        labels: tuple[Label, ...] | None = self._view("edge_labels")
        return labels

    def _view(self, name: str) -> Any:
        """The kernel holds the graph; Python's view of it is made on first use."""
        if self._views is None:
            self._views = {}
        if name not in self._views:
            if name == "edges":
                import numpy as np

                ends = np.frombuffer(self._native.edge_bytes(), dtype=np.int32)
                self._views[name] = ends.reshape(-1, 2)
            else:
                self._views[name] = read_labels(getattr(self._native, name)())
        return self._views[name]

    @property
    def native(self) -> _kernel.Graph:
        return self._native

    @property
    def is_molecule(self) -> bool:
        """Whether this is canondb's encoding of a molecule, which no other graph equals."""
        return self._native.molecule

    @classmethod
    def from_native(cls, native: _kernel.Graph) -> Graph:
        graph = cls.__new__(cls)
        graph._native = native
        graph._views = None
        return graph

    def __reduce__(self) -> tuple[Any, ...]:
        make = molecule_graph if self.is_molecule else Graph
        return make, (self.n, self.edges, self.vertex_labels, self.edge_labels, self.directed)

    def _content(self) -> tuple[Any, ...]:
        ends = self._native.edge_bytes()
        return self.n, self.directed, self.is_molecule, ends, self.vertex_labels, self.edge_labels

    def __eq__(self, other: object) -> bool:
        """Equal graphs have the same edges in the same order; isomorphic ones need not."""
        return self._content() == other._content() if isinstance(other, Graph) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._content())

    def __repr__(self) -> str:
        edges = self._native.edge_count
        facts = [
            f"{self.n} {'vertex' if self.n == 1 else 'vertices'}",
            f"{edges} {'directed ' * self.directed}edge{'s' * (edges != 1)}",
            *["vertex labels"] * (self.vertex_labels is not None),
            *["edge labels"] * (self.edge_labels is not None),
        ]
        return f"<Graph: {', '.join(facts)}>"

    def _repr_html_(self) -> str:
        from canondb.display import html_of

        return html_of(self)


def labelled(graph: Attributed, specs: Sequence[LabelNames]) -> Graph:
    """Return the graph whose labels are the chosen attributes of the vertices and of the edges."""
    vertex_labels, edge_labels = graph.labels(specs)
    return Graph(len(graph.ids), graph.ends, vertex_labels, edge_labels, graph.directed)


def converted(item: Any, specs: Sequence[LabelNames], notes: list[str] | None = None) -> Graph:
    """Convert a graph of networkx, igraph or rustworkx, and warn of what is left out.

    That warning is also added to `notes`.
    """
    graph = attributed(item)
    messages, concern = Omissions(specs).check(graph.attribute_names())
    for message in messages:
        warnings.warn(message, CanonDBWarning, stacklevel=2)
    if concern and notes is not None:
        notes.append(concern)
    return labelled(graph, specs)


def molecule_graph(
    n: int,
    edges: Edges,
    vertex_labels: Iterable[Label] | None = None,
    edge_labels: Iterable[Label] | None = None,
    directed: bool = False,
) -> Graph:
    """Build the graph of a molecule."""
    return Graph.from_native(_build(n, edges, vertex_labels, edge_labels, directed, True))


def _build(
    n: int,
    edges: Any,
    vertex_labels: Iterable[Label] | None,
    edge_labels: Iterable[Label] | None,
    directed: bool,
    molecule: bool,
) -> _kernel.Graph:
    if type(n) is not int or not 0 <= n <= MAX_VERTICES:
        n = _vertex_count(n)
    if type(directed) is not bool and directed not in (0, 1):
        raise ItemError(f"directed must be True or False, not {directed!r:.60}.")
    if type(edges) is not list:
        if isinstance(edges, dict):
            raise ItemError("The edges are a dict. Give list(d), and d.values() as edge_labels.")
        if edge_labels is not None and isinstance(edges, set | frozenset):
            raise ItemError("A set of edges has no order for edge_labels to follow. Give a list.")
        edges = _edge_array(edges, directed)
    by_vertex = None if vertex_labels is None else _ranked(vertex_labels, n, "vertex")
    by_edge = None if edge_labels is None else _ranked(edge_labels, len(edges), "edge")
    rest = by_vertex, by_edge, bool(directed), molecule
    native = _kernel.make_graph(n, edges, *rest)
    native = native or _kernel.make_graph(n, _edge_array(edges, directed), *rest)
    assert native is not None
    return native


def _vertex_count(n: Any) -> int:
    try:
        count = operator.index(n)
    except TypeError:
        count = -1
    if count < 0:
        raise ItemError(f"The number of vertices must be a whole number from 0 up, not {n!r:.60}.")
    if count > MAX_VERTICES:
        raise LimitError(f"The graph has {count} vertices; the limit is {MAX_VERTICES}.")
    return count


def _edge_array(edges: Any, directed: bool) -> NDArray[np.int32]:
    import numpy as np

    if isinstance(edges, np.ndarray) and edges.ndim == 2 and edges.shape[1] == 2:
        if (
            edges.dtype.kind in "iu"
            and 0 <= edges.min(initial=0) <= edges.max(initial=0) <= MAX_VERTICES
        ):
            return np.ascontiguousarray(edges, dtype=np.int32)
        edges = edges.tolist()
    if not _is_collection(edges):
        raise ItemError(f"The edges must be pairs of vertices, not {edges!r:.60}.")
    pairs = [_pair(index, edge, directed) for index, edge in enumerate(edges)]
    return np.array(pairs, dtype=np.int32).reshape(-1, 2)


def _is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0


def _pair(index: int, edge: Any, directed: bool) -> tuple[int, int]:
    if directed and isinstance(edge, set | frozenset):
        raise ItemError(f"Edge {index} is the set {edge!r:.60}, which has no direction.")
    try:
        u, v = map(operator.index, edge)
    except (TypeError, ValueError):
        raise ItemError(
            f"Edge {index} is {edge!r:.60}, but an edge is a pair of vertex numbers. "
            "Give labels or weights in edge_labels."
        ) from None
    if max(abs(u), abs(v)) > _LARGEST_END:
        raise ItemError(f"Edge {index} is {edge!r:.60}, which is beyond this graph's vertices.")
    return u, v


def _listed(labels: Any, what: str) -> list[Label]:
    if type(labels) is list:
        return labels
    # Iterating over a mapping or a set would silently pair labels with the wrong vertices.
    if isinstance(labels, Mapping | Set) or not _is_collection(labels):
        raise ItemError(
            f"{what}_labels is a {type(labels).__name__}. "
            f"Give a list with one label for each {what}, in order."
        )
    # tolist() is fast, but turns some dates and durations into numbers.
    is_time = getattr(getattr(labels, "dtype", None), "kind", "") in ("m", "M")
    return list(labels.tolist() if hasattr(labels, "tolist") and not is_time else labels)


def _ranked(labels: Any, count: int, what: str) -> RankedLabels | None:
    if (ranked := rank_numbers(labels)) and len(labels) == count:
        return ranked
    labels = _listed(labels, what)
    if len(labels) != count:
        raise ItemError(
            f"{what}_labels has {len(labels)} entries, but the graph needs {count}: "
            f"one for each {what}."
        )
    return rank_labels(labels, what)
