"""Neutralizing a structure by adding and removing protons."""

from dataclasses import replace

from canondb.chem.marks import HYDROGEN, LONE_PAIR
from canondb.chem.searcher import Searcher
from canondb.chem.structure import DOUBLE, SINGLE, TRIPLE, Structure

# The valence of each element that takes part, when it is neutral.
VALENCES = {6: 4, 7: 3, 15: 3, 8: 2, 16: 2, 34: 2, 52: 2, 9: 1, 17: 1, 35: 1, 53: 1}
_CARBON = 6


def valence(structure: Structure, index: int) -> int:
    """Count an atom's hydrogens and covalent bonds, by their orders."""
    orders = (bond.order for bond in structure.neighbours[index].values())
    covalent = sum(order for order in orders if order in (SINGLE, DOUBLE, TRIPLE))
    return covalent + structure.atoms[index].hydrogens


def neutralize(structure: Structure, searcher: Searcher) -> tuple[Structure, int]:
    """Protonate anions and deprotonate cations. Also returns how many protons that took away.

    Charges that belong to each other, as in a nitro group, stay. Every other anion is protonated,
    even beside a quaternary nitrogen, so a betaine and its hydrochloride give one cation.
    """
    charged = {index: atom for index, atom in structure.atoms.items() if atom.charge}
    if not charged:
        return structure, 0
    paired = _paired(structure, searcher)
    atoms, marks, removed = dict(structure.atoms), structure.marks, 0
    for index, atom in charged.items():
        if index in paired or atom.element not in VALENCES:
            continue
        excess = valence(structure, index) - VALENCES[atom.element]
        if (
            excess != atom.charge
            or atom.hydrogens < excess
            or (atom.element, excess) == (_CARBON, 1)
        ):
            continue
        atoms[index] = atom._replace(charge=0, hydrogens=atom.hydrogens - excess)
        old, new = (HYDROGEN, LONE_PAIR) if excess > 0 else (LONE_PAIR, HYDROGEN)
        marks = tuple(mark.substituted(index, old, new) for mark in marks)
        removed += excess
    return replace(structure, atoms=atoms, marks=marks), removed


def _paired(structure: Structure, searcher: Searcher) -> set[int]:
    """Return the cations that have anions as neighbours, and as many of those as balance them."""
    atoms = structure.atoms
    options = {
        index: anions
        for index, atom in atoms.items()
        if atom.charge > 0
        and (anions := [other for other in structure.neighbours[index] if atoms[other].charge < 0])
    }
    wanted = [anion for anions in options.values() for anion in anions]
    if all(len(anions) <= atoms[index].charge for index, anions in options.items()):
        return {*options, *wanted}
    # There is a choice, as in nitrate, and it must not depend on the order of the atoms.
    position = searcher.positions(structure, searcher.cells(structure))
    paired = set(options)
    for index, anions in options.items():
        # Terminal atoms keep their charge first: a nitramide anion is protonated on nitrogen.
        anions.sort(key=lambda anion: (len(structure.neighbours[anion]), position[anion]))
        paired.update(anions[: atoms[index].charge])
    return paired
