"""The bonds of a stereo group, which are axes. RDKit 2025.03 hides them from Python."""

import re
from collections.abc import Sequence
from typing import Any

from rdkit import Chem

AXES = (Chem.BondStereo.STEREOATROPCW, Chem.BondStereo.STEREOATROPCCW)

_SHOWS_BONDS = hasattr(Chem.StereoGroup, "GetBonds")


def members_of(mol: Any) -> list[tuple[Any, list[int], list[int]]]:
    """Return each group's type, atoms and bonds."""
    groups = mol.GetStereoGroups()
    atoms = [[atom.GetIdx() for atom in group.GetAtoms()] for group in groups]
    if _SHOWS_BONDS:
        bonds = [[bond.GetIdx() for bond in group.GetBonds()] for group in groups]
    else:
        bonds = _hidden_bonds(mol, atoms)
    return list(zip((group.GetGroupType() for group in groups), atoms, bonds, strict=True))


def _hidden_bonds(mol: Any, atoms: list[list[int]]) -> list[list[int]]:
    """In a mol block, a group names one end of each of its axes."""
    axes = [bond for bond in mol.GetBonds() if bond.GetStereo() in AXES] if atoms else []
    if not axes:
        return [[] for _ in atoms]
    copy = Chem.Mol(mol)
    Chem.SanitizeMol(copy, Chem.SANITIZE_ALL ^ Chem.SANITIZE_CLEANUPCHIRALITY, catchErrors=True)
    block = Chem.MolToV3KMolBlock(copy).replace("-\nM  V30 ", "")
    found = []
    for listed, own in zip(re.findall(r"MDLV30/STE.*\((.*)\)", block), atoms, strict=True):
        ends = {int(number) - 1 for number in listed.split()[1:]}.difference(own)
        found.append([b.GetIdx() for b in axes if ends & {b.GetBeginAtomIdx(), b.GetEndAtomIdx()}])
    return found


def new_group(kind: Any, mol: Any, atoms: Sequence[int], bonds: Sequence[int]) -> Any:
    """Make a group. The identity also takes either end of an axis for the axis."""
    if _SHOWS_BONDS:
        return Chem.CreateStereoGroup(kind, mol, atoms, bonds)
    ends = [mol.GetBondWithIdx(bond).GetBeginAtomIdx() for bond in bonds]
    return Chem.CreateStereoGroup(kind, mol, [*atoms, *ends])
