"""Deciding which stereo marks count, so that equal molecules carry equal marks."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import combinations
from typing import NamedTuple

from canondb.chem.cages import marked_cages
from canondb.chem.encoding import Cells, encode, is_tied
from canondb.chem.marks import (
    ALLENE,
    LARGEST_CIS_ONLY_RING,
    LONE_PAIR,
    PLANAR,
    TETRAHEDRAL,
    Group,
    Mark,
    Sites,
)
from canondb.chem.searcher import Searcher
from canondb.chem.structure import DOUBLE, SINGLE, Structure

_NEON = 10
_CHALCOGENS = {8, 16, 34, 52}
_ACID_CENTRES = {15, 16, 33, 34}


class _Doubt(NamedTuple):
    """Marks on the atoms `cores` that say nothing if all of `variants` are one molecule.

    Each variant stands in for them. If they say nothing, `otherwise` takes their place.
    """

    cores: frozenset[Sites]
    variants: Sequence[Sequence[Mark]]
    otherwise: Sequence[Mark] = ()

    def rank(self, position: dict[int, int]) -> tuple[bool, int, list[list[int]]]:
        """Dropping comes before leaving a group, and larger units before smaller ones."""
        places = sorted(sorted(position[atom] for atom in core) for core in self.cores)
        return bool(self.otherwise), -len(self.cores), places

    def apply(self, structure: Structure, marks: Sequence[Mark]) -> Structure:
        kept = (mark for mark in structure.marks if mark.core not in self.cores)
        return structure.with_marks((*kept, *marks))


def settle_stereo(structure: Structure, searcher: Searcher) -> tuple[Structure, Cells]:
    """Drop marks that chemistry rules out or that say nothing, and add those that cages imply.

    Also returns the cells that `encode` needs for the result.
    """
    if structure.marks:
        structure = structure.with_marks([m for m in structure.marks if _can_hold(structure, m)])
    if not structure.marks:
        return structure, {}
    cells = searcher.cells(structure)
    marks = {mark.core: mark for mark in structure.marks}
    cages = list(marked_cages(structure))
    marks.update((mark.core, mark) for cage in cages if cage.fits for mark in cage.marks)
    structure = structure.with_marks(marks.values())
    return _drop_idle(structure, cells, [cage.marks for cage in cages], searcher), cells


def _drop_idle(
    structure: Structure, cells: Cells, cages: list[tuple[Mark, ...]], searcher: Searcher
) -> Structure:
    """Drop one at a time, in canonical order.

    In cis,trans-1,3,5-trimethylcyclohexane, each of two marks says nothing only while the other is
    there. The reverse takes more than dropping one absolute mark: a group that loses members, or a
    cage that loses an impossible marking. Only then is everything looked at again.
    """
    is_idle = _IdleTest(structure, cells, searcher)
    doubts = [doubt for doubt in _doubts(structure, cells, cages) if is_idle(structure, doubt)]
    while doubts:
        if len(doubts) > 1:
            doubts.sort(key=partial(_Doubt.rank, position=searcher.positions(structure, cells)))
        first = doubts.pop(0)
        if not is_idle(structure, first):
            continue
        structure = first.apply(structure, first.otherwise)
        if len(first.cores) > 1 or first.variants[0][0].group is not None:
            doubts = [d for d in _doubts(structure, cells, cages) if is_idle(structure, d)]
    return structure


class _IdleTest:
    """Compares variants within the fragments that hold the doubt, and remembers their forms."""

    def __init__(self, structure: Structure, cells: Cells, searcher: Searcher) -> None:
        self._structure, self._cells, self._searcher = structure, cells, searcher
        self._forms: dict[frozenset[Mark], bytes] = {}

    @cached_property
    def _fragment(self) -> dict[int, int]:
        fragments = self._structure.fragments()
        return {atom: number for number, atoms in enumerate(fragments) for atom in atoms}

    def __call__(self, structure: Structure, doubt: _Doubt) -> bool:
        fragments = {self._fragment[core[0]] for core in doubt.cores}
        others = frozenset(
            mark
            for mark in structure.marks
            if self._fragment[mark.sites[0]] in fragments and mark.core not in doubt.cores
        )
        first, *rest = (others.union(variant) for variant in doubt.variants)
        return all(self._form(marks, fragments) == self._form(first, fragments) for marks in rest)

    def _form(self, marks: frozenset[Mark], fragments: set[int]) -> bytes:
        if marks not in self._forms:
            atoms = [atom for atom, number in self._fragment.items() if number in fragments]
            part = self._structure.part(atoms).with_marks(marks)
            self._forms[marks] = self._searcher.form(encode(part, self._cells, pin_groups=True))
        return self._forms[marks]


def _doubts(structure: Structure, cells: Cells, cages: list[tuple[Mark, ...]]) -> Iterator[_Doubt]:
    """Yield what might say nothing. A mark whose ligands all differ always says something."""
    free = {mark.core: mark for mark in structure.marks}
    tied: dict[Group, list[Sequence[Mark]]] = {}
    for cage in cages:
        written = [free.pop(mark.core) for mark in cage if mark.core in free]
        groups = {mark.group for mark in written}
        if written:
            group = groups.pop() if len(groups) == 1 else None
            yield _inversion([mark._replace(group=group) for mark in cage])
            if group is not None:
                tied.setdefault(group, []).append(written)
    for mark in free.values():
        if is_tied(mark, cells):
            variants = [[mark.arranged(order)] for order in mark.shape.arrangements]
            yield _Doubt(frozenset([mark.core]), variants)
            if mark.group is not None:
                tied.setdefault(mark.group, []).append([mark])
    # Marks leave their group, and become absolute, if inverting them changes nothing: all of a
    # meso form, or the two on a 1,4-disubstituted ring.
    for group in {mark.group for mark in structure.marks if mark.group is not None}:
        members = [mark for mark in structure.marks if mark.group == group]
        for marks in (members, *([*a, *b] for a, b in combinations(tied.get(group, []), 2))):
            absolute = [mark._replace(group=None) for mark in marks]
            yield _inversion(marks)._replace(otherwise=absolute)


def _inversion(marks: Sequence[Mark]) -> _Doubt:
    cores = frozenset(mark.core for mark in marks)
    return _Doubt(cores, [marks, [mark.inverted() for mark in marks]])


def _can_hold(structure: Structure, mark: Mark) -> bool:
    """Say whether chemistry lets these atoms keep a configuration."""
    if mark.shape is TETRAHEDRAL:
        return _is_stable_centre(structure, mark) and not _has_twins(structure, mark)
    if mark.shape is PLANAR or mark.shape is ALLENE:
        return _is_stable_chain(structure, mark) and not _has_twins(structure, mark)
    return True


def _is_stable_centre(structure: Structure, mark: Mark) -> bool:
    centre = mark.sites[0]
    if LONE_PAIR not in mark.sites or structure.atoms[centre].element > _NEON:
        return True
    # Nitrogen and its neighbours in the periodic table invert unless a ring prevents it.
    skeleton = structure.skeleton
    return structure.is_saturated(centre) and (
        any(skeleton.in_small_ring(centre, other, 3) for other in structure.neighbours[centre])
        or bool(skeleton.cages(centre, rigid=False))
    )


def _is_stable_chain(structure: Structure, mark: Mark) -> bool:
    for end, ligands in zip(mark.core, mark.ligand_sets, strict=True):
        atom = structure.atoms[end]
        if atom.element in _CHALCOGENS and LONE_PAIR not in ligands:
            return False  # a sulfur ylide or sulfilimine is pyramidal
    start = mark.core[0]
    (inner,) = set(structure.neighbours[start]).difference(mark.ligand_sets[0])
    return not structure.skeleton.in_small_ring(start, inner, LARGEST_CIS_ONLY_RING)


def _has_twins(structure: Structure, mark: Mark) -> bool:
    """Say whether a core atom has two hydrogens, or two terminal atoms that cannot be told apart.

    On phosphorus and sulfur, that includes oxygens that differ only by a charge or a proton.
    """
    for core, ligands in zip(mark.core, mark.ligand_sets, strict=True):
        is_acid = structure.atoms[core].element in _ACID_CENTRES
        kinds: set[object] = set()
        for ligand in ligands:
            if ligand < 0 or len(structure.neighbours[ligand]) > 1:
                kinds.add(ligand)
                continue
            atom, order = structure.atoms[ligand], structure.neighbours[core][ligand].order
            if is_acid and atom.element in _CHALCOGENS and order in (SINGLE, DOUBLE):
                kinds.add((atom.element, atom.isotope))
            elif order == SINGLE and not any(ligand in s.atoms for s in structure.sets):
                kinds.add(atom)
            else:
                kinds.add(ligand)
        if len(kinds) < len(ligands):
            return True
    return False
