"""The paper's stats and debug visitors."""

import sys
from dataclasses import dataclass, field
from typing import TextIO

from canondb.search.visitors import Node, Tree, Visitor

Path = tuple[int, ...]


@dataclass
class NodeRecord:
    """What became of one node. Vertices are the tree's."""

    number: int
    outcome: str
    cells: list[list[int]]
    target: list[int]
    leaf: str | None = None


@dataclass
class TreeRecord:
    """One search tree. An automorphism is its node, its moved vertices and its source."""

    vertices: list[int]
    nodes: dict[Path, NodeRecord] = field(default_factory=dict)
    automorphisms: list[tuple[Path, dict[int, int], str]] = field(default_factory=list)
    best: Path | None = None
    omitted: int = 0


class StatsVisitor(Visitor):
    """Records the search: `trees`, up to `most_nodes` nodes in all, and `live_nodes`.

    `live_nodes[i]` is how many nodes the search held when it built its i-th.
    """

    def __init__(self, most_nodes: int = 500) -> None:
        self.trees: list[TreeRecord] = []
        self.live_nodes: list[int] = []
        self._room = most_nodes

    def begin_tree(self, tree: Tree) -> None:
        self.trees.append(TreeRecord(tree.vertices))

    def on_node(self, node: Node, outcome: str) -> None:
        self.live_nodes.append(node.live_nodes)
        tree = self.trees[-1]
        if known := tree.nodes.get(node.path):
            if outcome != "probe":
                known.outcome = outcome
        elif self._room > 0:
            self._room -= 1
            tree.nodes[node.path] = NodeRecord(len(tree.nodes), outcome, node.cells, node.target)
        else:
            tree.omitted += 1

    def on_leaf(self, node: Node, outcome: str) -> None:
        tree = self.trees[-1]
        if outcome == "best":
            tree.best = node.path
        if node.path in tree.nodes:
            tree.nodes[node.path].leaf = outcome

    def on_automorphism(self, node: Node, images: dict[int, int], source: str) -> None:
        if self._room > 0 or node.path in self.trees[-1].nodes:
            self.trees[-1].automorphisms.append((node.path, images, source))

    def to_dot(self) -> str:
        """Return the trees in Graphviz's DOT language."""
        from canondb.search.tree_drawing import draw_trees

        return draw_trees(self.trees)


class DebugVisitor(Visitor):
    """Writes a line for each step to `file`, or to stderr. Vertices are the input's."""

    def __init__(self, file: TextIO | None = None) -> None:
        self._file = file

    def begin_tree(self, tree: Tree) -> None:
        self._write(f"tree on {tree.n} vertices")

    def on_node(self, node: Node, outcome: str) -> None:
        cells = spell_cells(node.cells, node.tree.vertices)
        self._write_at(node, f"{outcome} {cells} live={node.live_nodes} bytes={node.memory}")

    def on_leaf(self, node: Node, outcome: str) -> None:
        self._write_at(node, f"leaf: {outcome}")

    def on_automorphism(self, node: Node, images: dict[int, int], source: str) -> None:
        self._write_at(node, f"automorphism ({source}): {spell_cycles(images, node.tree.vertices)}")

    def _write_at(self, node: Node, text: str) -> None:
        path = " ".join(str(node.tree.vertices[vertex]) for vertex in node.path)
        self._write(f"{'  ' * min(len(node.path), 20)}({path}) {text}")

    def _write(self, line: str) -> None:
        print(line, file=self._file or sys.stderr)


def spell_cells(cells: list[list[int]], names: list[int]) -> str:
    """Write an ordered partition.

    >>> spell_cells([[1], [0, 2]], [5, 6, 7])
    '[6 | 5 7]'
    """
    return "[" + " | ".join(" ".join(map(str, sorted(names[v] for v in c))) for c in cells) + "]"


def spell_cycles(images: dict[int, int], names: list[int]) -> str:
    """Write a permutation as cycles.

    >>> spell_cycles({0: 2, 2: 0}, [5, 6, 7])
    '(5 7)'
    """
    left, cycles = dict(images), []
    for vertex in sorted(images, key=names.__getitem__):
        cycle = []
        while vertex in left:
            cycle.append(str(names[vertex]))
            vertex = left.pop(vertex)
        if cycle:
            cycles.append(f"({' '.join(cycle)})")
    return "".join(cycles)
