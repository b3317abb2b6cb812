"""canonize and isomorphism, for any kind of item."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

from canondb.attributes import LabelNames
from canondb.chem import flagged
from canondb.graph import Graph, converted
from canondb.graph_objects import library_of, no_item, vertices_of
from canondb.identify.canonical import Canonical
from canondb.identify.graphs import canonize_graph
from canondb.identify.molecules import canonize_molecule
from canondb.levels import EXACT
from canondb.limits import DEFAULT_MEMORY, DEFAULT_TIMEOUT, make_limits

if TYPE_CHECKING:
    from canondb.search.options import Search


def _is_instance(item: object, module: str, name: str) -> bool:
    """Check a type without importing its module: if that is not loaded, nothing has the type."""
    return module in sys.modules and isinstance(item, getattr(sys.modules[module], name, ()))


def is_mol(item: object) -> bool:
    """Whether `item` is an RDKit Mol."""
    return _is_instance(item, "rdkit.Chem.rdchem", "Mol")


def canonize(
    item: Any,
    level: str = EXACT,
    memory: int | str = DEFAULT_MEMORY,
    timeout: float | None = DEFAULT_TIMEOUT,
    *,
    search: Search | None = None,
    vertex_label: LabelNames = "label",
    edge_label: LabelNames = "label",
    chiral_flag: bool = False,
) -> Canonical:
    """Return the canonical form of a graph or molecule.

    `item` is a Graph, a graph of networkx, igraph or rustworkx, an RDKit Mol, or a SMILES, InChI
    or mol block. A low `memory` only makes the search slower; past `timeout` seconds it raises
    TimeLimitError. `vertex_label` and `edge_label` name the attributes that count in a graph of
    another library: one, or a list of several. With `chiral_flag`, a mol block whose chiral flag is
    0, or a CXSMILES with the flag r, is a racemate.

    >>> canonize(Graph(3, [(0, 1), (1, 2)])).key == canonize(Graph(3, [(2, 0), (0, 1)])).key
    True
    """
    limits = make_limits(memory, timeout)
    if isinstance(item, Graph):
        return canonize_graph(item, level, limits, search)
    if library_of(item):
        graph = converted(item, (vertex_label, edge_label))
        return canonize_graph(graph, level, limits, search)
    if isinstance(item, str) or is_mol(item):
        return canonize_molecule(flagged(item) if chiral_flag else item, level, limits, search)
    raise no_item(item)


def isomorphism(
    a: Any,
    b: Any,
    level: str = EXACT,
    memory: int | str = DEFAULT_MEMORY,
    timeout: float | None = DEFAULT_TIMEOUT,
    *,
    vertex_label: LabelNames = "label",
    edge_label: LabelNames = "label",
    chiral_flag: bool = False,
) -> dict[Any, Any] | None:
    """Return a dict from the vertices of `a` to those of `b`, or None if the two differ.

    The vertices of a networkx graph are its nodes, those of igraph and rustworkx their indices, and
    those of a molecule its atom indices.

    >>> isomorphism(Graph(2, [(0, 1)], ["C", "O"]), Graph(2, [(0, 1)], ["O", "C"]))
    {0: 1, 1: 0}
    """
    first, second = (
        canonize(item, level, memory, timeout, vertex_label=vertex_label, edge_label=edge_label)
        for item in (map(flagged, (a, b)) if chiral_flag else (a, b))
    )
    if first.form != second.form:
        return None
    mapping: dict[Any, Any] = first._mapping_to(second)
    if library_of(b):
        nodes = vertices_of(b)
        mapping = {vertex: nodes[image] for vertex, image in mapping.items()}
    if library_of(a):
        nodes = vertices_of(a)
        mapping = {nodes[vertex]: image for vertex, image in mapping.items()}
    return mapping
