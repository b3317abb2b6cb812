"""The order in which a SMILES writes each atom's neighbours.

An allene's mark refers to that order at its two ends, and RDKit does not keep it.
"""

import re
from typing import NamedTuple

from canondb.chem.parsing import SMILES_ATOM

HYDROGEN = -1

_TOKEN = re.compile(rf"(?P<atom>{SMILES_ATOM})|(?P<ring>%\(\d+\)|%\d\d|\d)|[().]")


class WrittenAtom(NamedTuple):
    """An atom's text and its neighbours, with HYDROGEN where an unwritten ligand would stand.

    The text has a "%" for each ring digit.
    """

    text: str
    neighbours: list[int]


def written_atoms(smiles: str) -> list[WrittenAtom]:
    """List the atoms of a valid SMILES.

    >>> written_atoms("FC1(Cl)OO1")[1]
    WrittenAtom(text='C%', neighbours=[0, -1, 4, 2, 3])
    """
    atoms: list[WrittenAtom] = []
    branches: list[int] = []
    open_rings: dict[int, tuple[int, int]] = {}
    current = -1
    for token in _TOKEN.finditer(smiles):
        if token["atom"]:
            if current >= 0:
                atoms[current].neighbours.append(len(atoms))
            atoms.append(WrittenAtom(token[0], [current, HYDROGEN] if current >= 0 else [HYDROGEN]))
            current = len(atoms) - 1
        elif token["ring"]:
            atoms[current] = atoms[current]._replace(text=atoms[current].text + "%")
            number, neighbours = int(token[0].strip("%()")), atoms[current].neighbours
            if number in open_rings:
                other, place = open_rings.pop(number)
                atoms[other].neighbours[place] = current
                neighbours.append(other)
            else:
                open_rings[number] = current, len(neighbours)
                neighbours.append(current)
        elif token[0] == "(":
            branches.append(current)
        else:
            current = branches.pop() if token[0] == ")" else -1
    return atoms
