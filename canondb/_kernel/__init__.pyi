from collections.abc import Sequence
from typing import TypeAlias, final

from canondb._kernel import decoders as decoders
from canondb._kernel import molecule as molecule
from canondb._kernel import rows as rows
from canondb.errors import CanonDBError

# The number of distinct labels, their table, and each vertex's or edge's rank in it.
_Labels: TypeAlias = tuple[int, bytes, Sequence[int]]

@final
class Graph:
    @property
    def n(self) -> int: ...
    @property
    def directed(self) -> bool: ...
    @property
    def molecule(self) -> bool: ...
    @property
    def edge_count(self) -> int: ...
    def edge_bytes(self) -> bytes: ...
    def vertex_labels(self) -> _Labels | None: ...
    def edge_labels(self) -> _Labels | None: ...
    def topology(self) -> Graph: ...

@final
class Options:
    cell_splits: bool
    quotient: bool
    partial_leaf: bool
    pair_refinement: bool
    degree_one: bool
    components: bool
    trees: bool
    twins: bool
    modules: bool
    pruning: bool
    schreier: bool
    size_two: bool
    sweep: bool
    @property
    def memory(self) -> int: ...
    @property
    def timeout(self) -> float: ...
    def __init__(self, memory: int, timeout: float) -> None: ...
    def choose(self, traversal: int, target_cell: int) -> None: ...

def make_graph(
    n: int,
    edges: object,
    vertex_labels: _Labels | None,
    edge_labels: _Labels | None,
    directed: bool,
    molecule: bool,
) -> Graph | None:
    """Return None unless `edges` is a list of pairs of ints or an (m, 2) int32 array."""

def read_form(form: bytes) -> Graph: ...
def canonize(graph: Graph, options: Options, dispatcher: object) -> tuple[bytes, bytes, bytes]:
    """Return the form, the order as C ints, and the counters as int64."""

def forms(graphs: Sequence[Graph], options: Options) -> list[bytes | CanonDBError]: ...
def group(graph: Graph, options: Options) -> tuple[list[dict[int, int]], list[int]]:
    """Return generators, and numbers whose product is the group's order."""

def equitable_cells(graph: Graph, options: Options) -> list[int]: ...
