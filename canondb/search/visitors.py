"""Visitors written in Python, and the view of the search that they get."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from hashlib import blake2b
from typing import Any, TypeAlias

from canondb.errors import ItemError, UsageError
from canondb.labels import Label, rank_labels

# The path, where each vertex's cell starts, where the target cell starts, live nodes and bytes.
_Snapshot: TypeAlias = tuple[list[int], list[int], int, int, int]

# These three follow the order of the enumerations in kernel/visitor.hpp, and the bits its roles.
_NODE_OUTCOMES = ("equal", "better", "worse", "probe")
_LEAF_OUTCOMES = ("best", "equal", "worse")
_SOURCES = ("leaf", "inner node", "probe", "size-2", "degree-1")
_SHAPING_HOOKS = {"refine": 1, "invariant": 2, "select_target": 4}
_OBSERVING_HOOKS = dict.fromkeys(("on_node", "on_leaf", "on_automorphism", "end_tree"), 8)


class Tree:
    """One search tree. A graph needs none, one or several, after its reductions.

    The tree's graph is simple, on the vertices 0 to n - 1. `neighbours[v]` maps each neighbour to
    the colour of the arc, a number that stands for all the edges between the two. `vertices[v]` is
    the input's vertex. `data` is for visitors to keep anything in.
    """

    def __init__(self, neighbours: list[dict[int, int]], vertices: list[int]) -> None:
        self.n = len(neighbours)
        self.neighbours = neighbours
        self.vertices = vertices
        self.data: dict[Any, Any] = {}
        self._node_data: dict[tuple[int, ...], dict[Any, Any]] = {}


class Node:
    """A node of a search tree, as it was when a hook was called.

    `path` lists the individualized vertices, and identifies the node. `live_nodes` and `memory`
    are the nodes and the bytes that the search holds.
    """

    def __init__(self, tree: Tree, snapshot: _Snapshot) -> None:
        path, self._start_of, self._target, self.live_nodes, self.memory = snapshot
        self.tree = tree
        self.path = tuple(path)

    @cached_property
    def cells(self) -> list[list[int]]:
        """The ordered partition."""
        cells: dict[int, list[int]] = {start: [] for start in sorted(set(self._start_of))}
        for vertex, start in enumerate(self._start_of):
            cells[start].append(vertex)
        return list(cells.values())

    @property
    def target(self) -> list[int]:
        """The target cell. It is empty at a leaf or a pruned node, and until it is chosen."""
        return [vertex for vertex, start in enumerate(self._start_of) if start == self._target]

    @property
    def data(self) -> dict[Any, Any]:
        """For visitors to keep anything in. It lasts as long as the tree."""
        return self.tree._node_data.setdefault(self.path, {})


class Visitor:
    """Override any of the hooks; the others are never called, and cost nothing.

    `refine`, `invariant` and `select_target` shape the form. Their answers must depend only on
    the tree's graph and the order of the node's cells, never on vertex numbers or on earlier
    calls. A node can be built more than once.
    """

    @property
    def name(self) -> str:
        """Goes into the key's tag. Change it whenever the visitor would shape forms differently."""
        return type(self).__qualname__

    def begin_tree(self, tree: Tree) -> None:
        """Called before a tree's root is built."""

    def refine(self, node: Node) -> Sequence[Label] | None:
        """Return a label for each vertex, by which every cell is split; or None."""
        return None

    def invariant(self, node: Node) -> Label:
        """Return a label. Of the nodes of one depth, only those with one value are kept."""
        return None

    def select_target(self, node: Node) -> int | None:
        """Return the index in `node.cells` of a cell with several vertices, or None to pass."""
        return None

    def on_node(self, node: Node, outcome: str) -> None:
        """A node is built: "better", "equal" or "worse" than its depth's best, or a "probe"."""

    def on_leaf(self, node: Node, outcome: str) -> None:
        """A leaf is compared: the "best" so far, "equal" to that one, or "worse"."""

    def on_automorphism(self, node: Node, images: dict[int, int], source: str) -> None:
        """An automorphism is found. `images` has the vertices that it moves."""

    def end_tree(self, tree: Tree) -> None:
        """Called when a tree has been searched."""


def _overrides(visitor: Visitor, hook: str) -> bool:
    return getattr(getattr(visitor, hook), "__func__", None) is not getattr(Visitor, hook)


def shapes_form(visitor: Visitor) -> bool:
    """Whether a visitor can change the form."""
    return any(_overrides(visitor, hook) for hook in _SHAPING_HOOKS)


class Dispatcher:
    """The paper's compound visitor: the kernel calls it, and it calls each Python visitor."""

    def __init__(self, visitors: Sequence[Visitor]) -> None:
        self._visitors = visitors
        self._tree = Tree([], [])
        self._roles = 0
        self._with: dict[str, list[Visitor]] = {}
        for hook, role in (_SHAPING_HOOKS | _OBSERVING_HOOKS).items():
            self._with[hook] = [visitor for visitor in visitors if _overrides(visitor, hook)]
            self._roles |= role if self._with[hook] else 0

    def begin_tree(
        self, first: list[int], head: list[int], colour: list[int], origin: list[int]
    ) -> int:
        neighbours = [
            {head[arc]: colour[arc] if colour else 0 for arc in range(first[v], first[v + 1])}
            for v in range(len(first) - 1)
        ]
        self._tree = Tree(neighbours, origin)
        for visitor in self._visitors:
            visitor.begin_tree(self._tree)
        return self._roles

    def refine(self, snapshot: _Snapshot) -> Sequence[int] | None:
        node = Node(self._tree, snapshot)
        columns = []
        for visitor in self._with["refine"]:
            labels = visitor.refine(node)
            if labels is None:
                continue
            if not isinstance(labels, Sequence) or len(labels) != self._tree.n:
                raise UsageError(
                    f"{visitor.name}.refine must return None or a list of {self._tree.n} labels."
                )
            columns.append(labels)
        return _ranked(list(zip(*columns, strict=True)), "refine")[1] if columns else None

    def invariant(self, snapshot: _Snapshot) -> int:
        node = Node(self._tree, snapshot)
        values = tuple(visitor.invariant(node) for visitor in self._with["invariant"])
        return int.from_bytes(blake2b(_ranked([values], "invariant")[0], digest_size=8).digest())

    def select_target(self, snapshot: _Snapshot) -> int:
        node = Node(self._tree, snapshot)
        for visitor in self._with["select_target"]:
            index = visitor.select_target(node)
            if index is None:
                continue
            if index not in range(len(node.cells)) or len(node.cells[index]) < 2:
                raise UsageError(
                    f"{visitor.name}.select_target returned {index!r}, which is not the index of "
                    f"a cell with several vertices in {node.cells}."
                )
            return node._start_of[node.cells[index][0]]
        return -1

    def on_node(self, snapshot: _Snapshot, outcome: int) -> None:
        self._tell("on_node", snapshot, _NODE_OUTCOMES[outcome])

    def on_leaf(self, snapshot: _Snapshot, outcome: int) -> None:
        self._tell("on_leaf", snapshot, _LEAF_OUTCOMES[outcome])

    def on_automorphism(self, snapshot: _Snapshot, images: dict[int, int], source: int) -> None:
        self._tell("on_automorphism", snapshot, images, _SOURCES[source])

    def end_tree(self) -> None:
        for visitor in self._with["end_tree"]:
            visitor.end_tree(self._tree)

    def _tell(self, hook: str, snapshot: _Snapshot, *details: object) -> None:
        node = Node(self._tree, snapshot)
        for visitor in self._with[hook]:
            getattr(visitor, hook)(node, *details)


def _ranked(values: Sequence[Label], hook: str) -> tuple[bytes, Sequence[int]]:
    try:
        ranked = rank_labels(values, "value")
    except ItemError as error:
        raise UsageError(
            f"A visitor's {hook} returned something that is no label. {error}"
        ) from None
    return (b"", []) if ranked is None else ranked[1:]
