"""Hydrogens that move between heteroatoms, by the shifts that standard InChI allows.

A tautomer is a perfect matching. Each atom has one slot for each of its pi bonds and mobile
hydrogens, and a slot pairs with a neighbour's slot or with a hydrogen of the atom's pool. Every
heteroatom starts with a pool of its own. Two pools merge when some tautomer so far allows a shift
between them. Merging only adds tautomers, so the result depends on no order, and the tautomers are
never listed.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from canondb._kernel.molecule import Skeleton
from canondb.chem.charges import VALENCES, neutralize, valence
from canondb.chem.marks import ALLENE, PLANAR, Mark, Sites
from canondb.chem.searcher import Searcher
from canondb.chem.structure import (
    DOUBLE,
    SINGLE,
    TRIPLE,
    Atom,
    AtomSet,
    Structure,
    components,
    fold_hydrogens,
)

_ENDPOINT_ELEMENTS = {7, 8, 16, 34, 52}
_CARBON, _NITROGEN = 6, 7

# From the donor to the acceptor, along bonds that are single, double, single, ..., double.
Path = tuple[int, ...]


def merge_tautomers(structure: Structure, searcher: Searcher) -> Structure:
    """Move each mobile hydrogen from its atom into a set of all the atoms that it can sit on."""
    structure, protons = neutralize(structure, searcher)
    sets = {*structure.sets, *([AtomSet(("protons", protons), frozenset())] if protons else [])}
    isotopes = _exchangeable_isotopes(structure)
    plain = _with_counts(structure, isotopes)
    all_pools: list[frozenset[int]] = []
    mobile: set[frozenset[int]] = set()
    loose: set[Sites] = set()
    for system in _conjugated_systems(plain):
        pools = system.grow_pools(searcher)
        if not pools:
            continue
        all_pools += pools
        mobile |= system.mobile_bonds()
        loose.update(mark.core for mark in plain.marks if system.loosens(mark))
    pooled = set().union(*all_pools)
    moving = {atom: host for atom, host in isotopes.items() if host in pooled}
    folded = plain if moving == isotopes else _with_counts(structure, moving)
    atoms = dict(folded.atoms)
    for pool in all_pools:
        masses = sorted(structure.atoms[a].isotope for a, host in moving.items() if host in pool)
        sets.add(AtomSet(("H", sum(atoms[atom].hydrogens for atom in pool), *masses), pool))
        atoms.update((atom, atoms[atom]._replace(hydrogens=0)) for atom in pool)
    return Structure(
        atoms,
        [b._replace(mobile=True) if frozenset(b[:2]) in mobile else b for b in folded.bonds],
        tuple(mark for mark in folded.marks if mark.core not in loose),
        frozenset(sets),
    )


def _exchangeable_isotopes(structure: Structure) -> dict[int, int]:
    """Return each deuterium and tritium on a heteroatom, with that atom."""
    return {
        index: host
        for index, atom in structure.atoms.items()
        if atom.element == 1 and atom == Atom(1, isotope=atom.isotope)
        if len(structure.neighbours[index]) == 1
        and not any(index in group.atoms for group in structure.sets)
        for host, bond in structure.neighbours[index].items()
        if atom.isotope
        and bond.order == SINGLE
        and structure.atoms[host].element in _ENDPOINT_ELEMENTS
    }


def _with_counts(structure: Structure, hydrogens: Collection[int]) -> Structure:
    if not hydrogens:
        return structure
    atoms = structure.atoms | dict.fromkeys(hydrogens, Atom(1))
    return fold_hydrogens(replace(structure, atoms=atoms))


def _conjugated_systems(structure: Structure) -> Iterator["_System"]:
    slots = dict.fromkeys(structure.atoms, 0)
    for begin, end, order, _ in structure.bonds:
        if order in (DOUBLE, TRIPLE):
            slots[begin] += order - 1
            slots[end] += order - 1
    endpoints = {
        index
        for index, atom in structure.atoms.items()
        if atom.element in _ENDPOINT_ELEMENTS
        and (slots[index] or atom.hydrogens)
        and not atom.charge
        and valence(structure, index) == VALENCES[atom.element]
    }
    for index in endpoints:
        slots[index] += structure.atoms[index].hydrogens
    bonds = [
        (begin, end)
        for begin, end, order, _ in structure.bonds
        if slots[begin] and slots[end] and order in (SINGLE, DOUBLE, TRIPLE)
    ]
    links: dict[int, list[int]] = {atom: [] for atom, count in slots.items() if count}
    for begin, end in bonds:
        links[begin].append(end)
        links[end].append(begin)
    for atoms in components(links, bonds):
        supply = {atom: structure.atoms[atom].hydrogens for atom in atoms if atom in endpoints}
        if len(supply) > 1 and any(supply.values()):
            elements = {atom: structure.atoms[atom].element for atom in atoms}
            yield _System({a: links[a] for a in atoms}, slots, supply, elements)


class _System:
    """A connected set of atoms with slots. `supply` holds the hydrogens of its heteroatoms."""

    def __init__(
        self,
        links: dict[int, list[int]],
        slots: dict[int, int],
        supply: dict[int, int],
        elements: dict[int, int],
    ) -> None:
        self.links, self.supply, self.elements = links, supply, elements
        self.pools = {atom: frozenset([atom]) for atom in supply}
        # The vertices of the matching: each atom's slots, and then each heteroatom's hydrogens.
        self.size = 0
        self.slots = {atom: self._take(slots[atom]) for atom in links}
        self.hydrogens = {atom: self._take(count) for atom, count in supply.items()}
        self.bonds = [
            (frozenset((a, b)), (x, y, SINGLE))
            for a, others in links.items()
            for b in others
            if a < b
            for x in self.slots[a]
            for y in self.slots[b]
        ]
        self.graph = self._graph()

    def _take(self, count: int) -> range:
        self.size += count
        return range(self.size - count, self.size)

    def _pool_hydrogens(self, atom: int) -> list[int]:
        return [hydrogen for member in self.pools[atom] for hydrogen in self.hydrogens[member]]

    def _graph(self, without: frozenset[int] | None = None, pooled: bool = True) -> Skeleton:
        edges = [edge for bond, edge in self.bonds if bond != without]
        for atom in self.supply:
            hydrogens = self._pool_hydrogens(atom) if pooled else self.hydrogens[atom]
            edges += [
                (slot, hydrogen, SINGLE) for slot in self.slots[atom] for hydrogen in hydrogens
            ]
        return Skeleton(self.size, edges)

    def grow_pools(self, searcher: Searcher) -> set[frozenset[int]]:
        """Merge pools until no shift is left, and return those of more than one atom."""
        paths = [path for donor in self.supply for path in self._shifts(donor)]
        growing = True
        while growing:
            growing = False
            for path in paths:
                if path[-1] not in self.pools[path[0]] and self._allows(path):
                    searcher.check_time()
                    pool = self.pools[path[0]] | self.pools[path[-1]]
                    self.pools.update(dict.fromkeys(pool, pool))
                    self.graph, growing = self._graph(), True
        return {pool for pool in self.pools.values() if len(pool) > 1}

    def _allows(self, path: Path) -> bool:
        """Say whether some tautomer has a hydrogen on the donor and the path's double bonds."""
        hydrogens = self._pool_hydrogens(path[0])
        taken = [*hydrogens[:1], *(self.slots[atom][0] for atom in path)]
        return bool(hydrogens) and self.graph.has_perfect_matching(without=taken)

    def _shifts(self, donor: int) -> Iterator[Path]:
        """Yield the paths from `donor` along which InChI lets a hydrogen move."""
        yield from self._paths(donor, 3)
        for path in self._paths(donor, 5):
            acceptor = path[-1]
            is_pyrazole = (
                acceptor in self.links[donor]
                and self.elements[donor] == self.elements[acceptor] == _NITROGEN
            )
            if is_pyrazole or self._closes_six_ring(path) or self._closes_six_ring(path[::-1]):
                yield path
        # Across a ring of five or seven atoms, between substituents of neighbours: tropolone.
        if any(self._is_beside_endpoint(donor, first) for first in self.links[donor]):
            for length in (7, 9):
                yield from (p for p in self._paths(donor, length) if p[-2] in self.links[p[1]])

    def _is_beside_endpoint(self, donor: int, first: int) -> bool:
        beyond = (far for near in self.links[first] if near != donor for far in self.links[near])
        return any(far != first and far in self.supply for far in beyond)

    def _closes_six_ring(self, path: Sequence[int]) -> bool:
        """Say whether all of `path` but its first atom lie in a six-ring, as in 4-pyridone."""
        return any(
            near not in path and far not in path and path[-1] in self.links[far]
            for near in self.links[path[1]]
            for far in self.links[near]
        )

    def _paths(self, donor: int, length: int) -> list[Path]:
        paths: list[Path] = [(donor,)]
        for _ in range(length - 1):
            paths = [(*p, atom) for p in paths for atom in self.links[p[-1]] if atom not in p]
        return [p for p in paths if p[-1] in self.supply and not any(map(self._is_linear, p))]

    def _is_linear(self, atom: int) -> bool:
        """InChI moves no hydrogen across such a carbon: cyanamide is not carbodiimide."""
        return self.elements[atom] == _CARBON and len(self.slots[atom]) > 1

    def mobile_bonds(self) -> set[frozenset[int]]:
        """Return the bonds whose order may differ between tautomers."""
        pairs = zip(self.bonds, self.graph.alternating_bonds(), strict=False)
        return {bond for (bond, _), alternates in pairs if alternates}

    def loosens(self, mark: Mark) -> bool:
        """Say whether a shift, and nothing less, can make the double bond of `mark` single."""
        if mark.shape not in (PLANAR, ALLENE) or mark.core[0] not in self.links:
            return False
        for end, ligands in zip(mark.core, mark.ligand_sets, strict=True):
            (inner,) = set(self.links[end]).difference(ligands)
            bond = frozenset((end, inner))
            if self._graph(bond).has_perfect_matching(without=[]):
                return not self._graph(bond, pooled=False).has_perfect_matching(without=[])
        return False
