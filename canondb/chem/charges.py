"""Neutralizing a structure by adding and removing protons."""

from collections import Counter
from dataclasses import replace

from canondb.chem.marks import HYDROGEN, LONE_PAIR
from canondb.chem.searcher import Searcher
from canondb.chem.structure import DOUBLE, SINGLE, TRIPLE, Atom, Structure

# The valence of each element that takes part, when it is neutral.
VALENCES = {6: 4, 7: 3, 15: 3, 8: 2, 16: 2, 34: 2, 52: 2, 9: 1, 17: 1, 35: 1, 53: 1}
_CARBON, _NITROGEN, _OXYGEN = 6, 7, 8
_PROTON = Atom(1, charge=1)
# Files write these with a double bond or with two charges: CS(C)=O, or C[S+](C)[O-].
_HYPERVALENT = {15, 16, 33, 34, 52}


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
    if not any(atom.charge for atom in structure.atoms.values()):
        return structure, 0
    structure, loose = _drop_protons(structure)
    structure, removed = _free_oxides(structure)
    removed += loose
    pairs = _pairs(structure, searcher)
    paired = {*pairs, *(anion for anions in pairs.values() for anion in anions)}
    atoms, marks = dict(structure.atoms), structure.marks
    for index, atom in structure.atoms.items():
        if not atom.charge or index in paired or atom.element not in VALENCES:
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
    return _join_pairs(replace(structure, atoms=atoms, marks=marks), pairs), removed


def _drop_protons(structure: Structure) -> tuple[Structure, int]:
    """Remove the protons that are components of their own, as in CN.[H+].[Cl-], and count them."""
    protons = {
        index
        for index, atom in structure.atoms.items()
        if atom == _PROTON
        and not structure.neighbours[index]
        and not any(index in group.atoms for group in structure.sets)
    }
    if len(protons) in (0, len(structure.atoms)):
        return structure, 0
    return structure.part(structure.atoms.keys() - protons), len(protons)


def _free_oxides(structure: Structure) -> tuple[Structure, int]:
    """Take the protons from each protonated N-oxide, and say how many there were.

    Of several such oxygens on one nitrogen, all but one get theirs back as ordinary anions.
    """
    atoms = structure.atoms
    oxides = {
        other: atoms[other]._replace(charge=-1, hydrogens=0)
        for index, atom in atoms.items()
        if atom[:3] == (_NITROGEN, 1, 0)
        and all(atoms[other].charge >= 0 for other in structure.neighbours[index])
        for other in structure.neighbours[index]
        if atoms[other][:3] == (_OXYGEN, 0, 1) and len(structure.neighbours[other]) == 1
    }
    return replace(structure, atoms=atoms | oxides) if oxides else structure, len(oxides)


def _pairs(structure: Structure, searcher: Searcher) -> dict[int, list[int]]:
    """Return the cations that have anions as neighbours, and as many of those as balance them."""
    atoms = structure.atoms
    options = {
        index: anions
        for index, atom in atoms.items()
        if atom.charge > 0
        and (anions := [other for other in structure.neighbours[index] if atoms[other].charge < 0])
    }
    if all(len(anions) <= atoms[index].charge for index, anions in options.items()):
        return options
    # There is a choice, as in nitrate, and it must not depend on the order of the atoms.
    position = searcher.positions(structure, searcher.cells(structure))
    for anions in options.values():
        # Terminal atoms keep their charge first: a nitramide anion is protonated on nitrogen.
        anions.sort(key=lambda anion: (len(structure.neighbours[anion]), position[anion]))
    return {index: anions[: atoms[index].charge] for index, anions in options.items()}


def _join_pairs(structure: Structure, pairs: dict[int, list[int]]) -> Structure:
    """Turn the two charges of a sulfoxide, a phosphine oxide or an ylide into a double bond."""
    atoms, doubled = dict(structure.atoms), set()
    claims = Counter(anion for anions in pairs.values() for anion in anions)
    for cation, anions in pairs.items():
        for anion in anions if atoms[cation].element in _HYPERVALENT else ():
            bond = structure.neighbours[cation][anion]
            if (
                bond.order == SINGLE
                and claims[anion] == 1
                and valence(structure, anion) + 1 == VALENCES.get(atoms[anion].element)
                and not structure.skeleton.in_ring(cation, anion)
            ):
                atoms[cation] = atoms[cation]._replace(charge=atoms[cation].charge - 1)
                atoms[anion] = atoms[anion]._replace(charge=atoms[anion].charge + 1)
                doubled.add(bond)
    bonds = [bond._replace(order=DOUBLE) if bond in doubled else bond for bond in structure.bonds]
    return replace(structure, atoms=atoms, bonds=bonds)
