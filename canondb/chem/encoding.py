"""A structure as a labelled, undirected graph, whose first vertices are its atoms.

Everything here shapes the form. kernel/molecule/encoding.cpp repeats it for ordinary molecules.
"""

from collections.abc import Mapping
from functools import lru_cache

from canondb.chem.marks import (
    ALLENE,
    ATROPIC,
    BIPYRAMIDAL,
    OCTAHEDRAL,
    PLANAR,
    SQUARE_PLANAR,
    TETRAHEDRAL,
    Group,
    Mark,
    Shape,
    Sites,
    is_odd,
)
from canondb.chem.structure import AROMATIC, DATIVE, Atom, Structure, Traits
from canondb.graph import Graph, molecule_graph

# Each atom's cell in the equitable partition of the structure without its stereo.
Cells = Mapping[int, int]

_BOND_ORDERS = 32
# Edges that are not bonds. Those from a view of a mark count upwards, one for each site.
_DONOR, _ACCEPTOR, _MEMBER, _ANCHOR, _FIRST_SITE = range(3 * _BOND_ORDERS, 3 * _BOND_ORDERS + 5)
# Other vertices have larger labels than any atom, so the atoms come first in the canonical order.
_ARROW = 2**32
_SHAPES = (TETRAHEDRAL, PLANAR, ALLENE, ATROPIC, SQUARE_PLANAR, BIPYRAMIDAL, OCTAHEDRAL)
_PARITY_STEP = 5


def atom_label(atom: Atom) -> int:
    """Pack an atom into one integer, which takes one byte for plain C, N, O and F.

    There is room for a parity. An atom that does not fit gets a vertex for the rest.
    """
    species = (atom.element - 6) % 128 + 128 * (atom.charge % 32 + 32 * atom.isotope)
    return atom.hydrogens % _PARITY_STEP + 3 * _PARITY_STEP * species


def rank_sites(sites: Sites, cells: Cells) -> Sites:
    """Replace atoms by their cells. A hydrogen or lone pair stays, and so ranks below them."""
    return tuple([cells.get(site, site) for site in sites])


def is_tied(mark: Mark, cells: Cells) -> bool:
    """Say whether a core atom has two ligands that only stereo could tell apart."""
    return any(len(set(rank_sites(group, cells))) < len(group) for group in mark.ligand_sets)


def encode(structure: Structure, cells: Cells, pin_groups: bool = False) -> Graph:
    """Return a graph that is isomorphic to another such graph exactly if the molecules are one.

    With `pin_groups`, an isomorphism may neither exchange stereo groups nor invert one.
    """
    builder = _Builder(structure, cells)
    parities: dict[frozenset[int], int] = {}
    grouped: dict[Group, list[Mark]] = {}
    for mark in structure.marks:
        if mark.group is not None:
            grouped.setdefault(mark.group, []).append(mark)
        elif parity := _parity(structure, mark, cells):
            parities[frozenset(mark.core)] = parity
        else:
            builder.add_mark(mark)
    builder.add_bonds(parities)
    for vertex, atom in enumerate(structure.atoms.values()):
        if atom.traits or atom.hydrogens >= _PARITY_STEP or abs(atom.charge) > 15:
            rest = builder.add_vertex(("atom", atom.charge, atom.hydrogens, *atom.traits))
            builder.add_edge(rest, vertex, _ANCHOR)
    for group, marks in grouped.items():
        builder.add_group(group, marks, pin_groups)
    for atom_set in structure.sets:
        vertex = builder.add_vertex(("set", *atom_set.label))
        for member in atom_set.members:
            builder.add_edge(vertex, builder.vertex[member], _MEMBER)
        if atom_set.anchor is not None:
            builder.add_edge(vertex, builder.vertex[atom_set.anchor], _ANCHOR)
    return molecule_graph(
        len(builder.labels), builder.edges, builder.labels, builder.edge_labels, False
    )


def _parity(structure: Structure, mark: Mark, cells: Cells) -> int:
    """Return 1 or 2 where one bit in an atom's or a bond's label can state the mark, else 0."""
    is_bond = mark.shape is PLANAR and mark.core[1] in structure.neighbours[mark.core[0]]
    if not (is_bond or mark.shape is TETRAHEDRAL) or is_tied(mark, cells):
        return 0
    return 1 + sum(is_odd(rank_sites(group, cells)) for group in mark.ligand_sets) % 2


@lru_cache(maxsize=4096)
def _lowest_views(shape: Shape, ranks: Sites) -> tuple[int, list[Sites]]:
    """Return the rotations that put `ranks` in their lowest order, and a label for those views."""
    views = list(shape.views(ranks))
    lowest = min(views)
    # Sites that are no atoms get no edge, so the label says what they are.
    pattern = 0
    for rank in lowest:
        pattern = 3 * pattern + max(-rank, 0)
    rotations = [turn for turn, view in zip(shape.rotations, views, strict=True) if view == lowest]
    return _ARROW + 1 + _SHAPES.index(shape) + 8 * pattern, rotations


class _Builder:
    def __init__(self, structure: Structure, cells: Cells) -> None:
        self.structure = structure
        self.cells = cells
        self.vertex = {atom: vertex for vertex, atom in enumerate(structure.atoms)}
        self.labels: list[int | Traits] = [atom_label(atom) for atom in structure.atoms.values()]
        self.edges: list[tuple[int, int]] = []
        self.edge_labels: list[int] = []

    def add_vertex(self, label: int | Traits) -> int:
        self.labels.append(label)
        return len(self.labels) - 1

    def add_edge(self, a: int, b: int, label: int) -> None:
        self.edges.append((a, b))
        self.edge_labels.append(label)

    def add_bonds(self, parities: dict[frozenset[int], int]) -> None:
        """Add the bonds, and write the parities of centres and double bonds into the labels."""
        vertex = self.vertex
        for core, parity in parities.items():
            if len(core) == 1:
                (atom,) = core
                self.labels[vertex[atom]] = (
                    atom_label(self.structure.atoms[atom]) + _PARITY_STEP * parity
                )
        for begin, end, order, mobile in self.structure.bonds:
            if order == DATIVE:
                arrow = self.add_vertex(_ARROW)
                self.add_edge(vertex[begin], arrow, _DONOR)
                self.add_edge(vertex[end], arrow, _ACCEPTOR)
                continue
            label = AROMATIC if mobile else order
            if parities:
                label += _BOND_ORDERS * parities.get(frozenset((begin, end)), 0)
            self.add_edge(vertex[begin], vertex[end], label)

    def add_mark(self, mark: Mark) -> list[int]:
        """Add a vertex for each view of the mark, joined to its sites in order.

        The set of all views has just the symmetry of the shape. So has, among the maps that keep
        the cells, the set of those that rank lowest, which is mostly a single view.
        """
        label, rotations = _lowest_views(mark.shape, rank_sites(mark.sites, self.cells))
        added = []
        for view in {tuple([mark.sites[i] for i in rotation]) for rotation in rotations}:
            added.append(self.add_vertex(label))
            for place, site in enumerate(view):
                if site >= 0:
                    self.add_edge(added[-1], self.vertex[site], _FIRST_SITE + place)
        return added

    def add_group(self, group: Group, marks: list[Mark], pinned: bool) -> None:
        """Add the marks as written and as inverted, under two vertices that look alike."""
        if pinned:
            sides = [(self.add_vertex(group), marks)]
        else:
            inverted = [mark.inverted() for mark in marks]
            sides = [(self.add_vertex((group.kind,)), side) for side in (marks, inverted)]
            self.add_edge(sides[0][0], sides[1][0], _ANCHOR)
        for hub, side in sides:
            for mark in side:
                for view in self.add_mark(mark):
                    self.add_edge(hub, view, _MEMBER)
