"""A molecule as the identity sees it, free of RDKit."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from canondb._kernel.molecule import Skeleton
from canondb.chem.marks import HYDROGEN, Mark

# Bond orders carry RDKit's numbers for its bond types.
SINGLE, DOUBLE, TRIPLE, AROMATIC, DATIVE = 1, 2, 3, 12, 17

Traits = tuple[int | str, ...]


class Atom(NamedTuple):
    """An atom. `traits` holds what few atoms have, such as an R-group's name."""

    element: int
    charge: int = 0
    hydrogens: int = 0
    isotope: int = 0
    traits: Traits = ()


class Bond(NamedTuple):
    """A bond of one Kekulé structure. If it is `mobile`, its order is no part of the identity."""

    begin: int
    end: int
    order: int
    mobile: bool = False


class AtomSet(NamedTuple):
    """A statement about several atoms: a repeat unit, say, or where `anchor` may be attached."""

    label: Traits
    members: frozenset[int]
    anchor: int | None = None

    @property
    def atoms(self) -> frozenset[int]:
        return self.members if self.anchor is None else self.members | {self.anchor}


@dataclass(frozen=True)
class Structure:
    """Atoms keep the caller's indices throughout, so removing some renumbers nothing."""

    atoms: dict[int, Atom]
    bonds: list[Bond]
    marks: tuple[Mark, ...] = ()
    sets: frozenset[AtomSet] = frozenset()

    @cached_property
    def neighbours(self) -> dict[int, dict[int, Bond]]:
        """For each atom, its neighbours in the order of the bonds."""
        links: dict[int, dict[int, Bond]] = {atom: {} for atom in self.atoms}
        for bond in self.bonds:
            links[bond.begin][bond.end] = links[bond.end][bond.begin] = bond
        return links

    @cached_property
    def skeleton(self) -> Skeleton:
        return Skeleton(max(self.atoms, default=-1) + 1, [bond[:3] for bond in self.bonds])

    def is_saturated(self, atom: int) -> bool:
        return all(bond.order == SINGLE for bond in self.neighbours[atom].values())

    def with_marks(self, marks: Iterable[Mark]) -> "Structure":
        return replace(self, marks=tuple(marks))

    def part(self, atoms: Collection[int]) -> "Structure":
        """Return the structure on `atoms`, which must be whole fragments."""
        kept = set(atoms)
        return Structure(
            {index: self.atoms[index] for index in sorted(kept)},
            [bond for bond in self.bonds if bond.begin in kept],
            tuple(mark for mark in self.marks if mark.sites[0] in kept),
            frozenset(group for group in self.sets if group.atoms <= kept),
        )

    def fragments(self) -> list[list[int]]:
        """Return the connected parts. An atom set holds its atoms together as bonds do."""
        ties = [(bond.begin, bond.end) for bond in self.bonds]
        for group in self.sets:
            atoms = list(group.atoms)
            ties += [(atoms[0], atom) for atom in atoms[1:]]
        return components(self.atoms, ties)


def components(vertices: Iterable[int], edges: Iterable[tuple[int, int]]) -> list[list[int]]:
    """Return the connected components of a graph.

    >>> components([1, 2, 5], [(5, 1)])
    [[1, 5], [2]]
    """
    unvisited: dict[int, list[int]] = {vertex: [] for vertex in vertices}
    for a, b in edges:
        unvisited[a].append(b)
        unvisited[b].append(a)
    found = []
    for root in list(unvisited):
        component, stack = [], [root]
        while stack:
            if (vertex := stack.pop()) in unvisited:
                component.append(vertex)
                stack += unvisited.pop(vertex)
        if component:
            found.append(component)
    return found


def fold_hydrogens(structure: Structure) -> Structure:
    """Turn plain hydrogen atoms into counts, keeping the stereo that they define."""
    atoms = dict(structure.atoms)
    hosts: dict[int, int] = {}
    for index, atom in structure.atoms.items():
        if atom.element != 1 or atoms[index] != Atom(1) or len(structure.neighbours[index]) != 1:
            continue
        ((host, bond),) = structure.neighbours[index].items()
        # A hydrogen that ends a polymer is outside the bracket, and must not join the repeat unit.
        if bond.order == SINGLE and all(
            (index in s.atoms) == (host in s.atoms) for s in structure.sets
        ):
            hosts[index] = host
            atoms[host] = atoms[host]._replace(hydrogens=atoms[host].hydrogens + 1)
            del atoms[index]
    if not hosts:
        return structure
    return Structure(
        atoms,
        [bond for bond in structure.bonds if bond.begin in atoms and bond.end in atoms],
        tuple(
            mark._replace(sites=tuple(HYDROGEN if site in hosts else site for site in mark.sites))
            for mark in structure.marks
        ),
        frozenset(s._replace(members=s.members.difference(hosts)) for s in structure.sets),
    )
