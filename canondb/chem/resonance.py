"""Making all Kekulé structures of a molecule one.

A ring bond is mobile if it is double in one Kekulé structure and single in another. That needs no
model of aromaticity, with one exception. The two structures of a lone alternating cycle that is no
six-ring may be one molecule (azulene) or two (a cyclooctatetraene). There RDKit decides.
"""

from dataclasses import replace

from rdkit import Chem, rdBase

from canondb._kernel.molecule import Resonance
from canondb.chem.encoding import Cells, encode
from canondb.chem.marks import PLANAR
from canondb.chem.parsing import Mol
from canondb.chem.searcher import Searcher
from canondb.chem.structure import AROMATIC, DOUBLE, SINGLE, Bond, Structure, components

_AROMATIZE = (
    Chem.SanitizeFlags.SANITIZE_PROPERTIES
    | Chem.SanitizeFlags.SANITIZE_SYMMRINGS
    | Chem.SanitizeFlags.SANITIZE_KEKULIZE
    | Chem.SanitizeFlags.SANITIZE_FINDRADICALS
    | Chem.SanitizeFlags.SANITIZE_SETAROMATICITY
)
_AROMATIC_BOND = Chem.MolFromSmarts("*:*")


def mark_resonance(mol: Mol, written: Structure, kekule: Structure) -> tuple[Structure, list[Bond]]:
    """Flag the mobile bonds of `kekule`, and drop cis and trans marks from aromatic bonds.

    Also returns the bonds of each cycle that was written as aromatic and is not. They count as
    mobile until `localize` has chosen a structure for them.
    """
    kinds = list(zip(kekule.bonds, kekule.skeleton.resonance(), strict=True))
    mobile = {bond for bond, kind in kinds if kind is Resonance.DELOCALIZED}
    shifting = [bond for bond, kind in kinds if kind is Resonance.SHIFTING]
    in_rings = [
        mark
        for mark in kekule.marks
        if mark.shape is PLANAR and kekule.skeleton.in_ring(mark.core[0], mark.core[1])
    ]
    marks, undecided = kekule.marks, []
    if shifting or in_rings:
        aromatic = set(map(frozenset, aromatic_bonds(mol)))
        marks = tuple(
            m for m in marks if m.shape is not PLANAR or frozenset(m.core) not in aromatic
        )
        for cycle in _cycles(shifting):
            if any(frozenset(bond[:2]) in aromatic for bond in cycle):
                mobile.update(cycle)
            elif all(written.neighbours[a][b].order == AROMATIC for a, b, _, _ in cycle):
                mobile.update(cycle)
                undecided += [bond._replace(mobile=True) for bond in cycle]
    bonds = [Bond(*bond[:3], True) if bond in mobile else bond for bond in kekule.bonds]
    return replace(kekule, bonds=bonds, marks=marks), undecided


def localize(
    structure: Structure, undecided: list[Bond], cells: Cells, searcher: Searcher
) -> tuple[Structure, bool]:
    """Choose a Kekulé structure for each undecided cycle, whatever the atom order.

    Also says whether the opposite choice gives another molecule.
    """
    position = searcher.positions(structure, cells)
    doubles: set[Bond] = set()
    for cycle in _cycles(undecided):
        first = min(cycle, key=lambda bond: sorted((position[bond.begin], position[bond.end])))
        doubles.update(bond for bond in cycle if bond.order == first.order)
    choices, forms = [], set()
    for chosen in (doubles, set(undecided) - doubles):
        fixed = {b: Bond(b.begin, b.end, DOUBLE if b in chosen else SINGLE) for b in undecided}
        choices.append(replace(structure, bonds=[fixed.get(b, b) for b in structure.bonds]))
        forms.add(searcher.form(encode(choices[-1], cells)))
    return choices[0], len(forms) > 1


def _cycles(bonds: list[Bond]) -> list[list[Bond]]:
    ends = [(bond.begin, bond.end) for bond in bonds]
    cycles = components({atom for pair in ends for atom in pair}, ends)
    return [[bond for bond in bonds if bond.begin in atoms] for atoms in map(set, cycles)]


def aromatic_bonds(mol: Mol) -> list[tuple[int, int]]:
    """Return the ends, in rising order, of each bond that RDKit's model calls aromatic."""
    copy = Chem.Mol(mol)
    with rdBase.BlockLogs():
        if Chem.SanitizeMol(copy, _AROMATIZE, catchErrors=True):
            copy = mol  # RDKit finds no Kekulé structure, so the bonds count as they were written
    matches = copy.GetSubstructMatches(_AROMATIC_BOND, False, False, False, 2 * mol.GetNumBonds())
    return [(a, b) for a, b in matches if a < b]
