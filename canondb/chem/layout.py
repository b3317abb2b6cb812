"""Mol blocks that state a molecule's stereo and no more, where RDKit's writer alone does not."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from rdkit import Chem

from canondb.chem.coordinates import points_of
from canondb.chem.parsing import Mol
from canondb.chem.records import ALLENE, Mark

#: Laying out more takes RDKit seconds, and nobody could read the picture.
MOST_ATOMS = 500

_LARGEST_CIS_ONLY_RING = 7
_INNER_DOUBLE_BOND = Chem.MolFromSmarts("[!D1]=[!D1]")
_BOND_LINE = re.compile(r"^(M  V30 \d+ [12]) (\d+) (\d+)(?: CFG=2)?$", re.MULTILINE)
_PLAIN, _WEDGE, _EITHER, _HASH = range(4)
_PLACE = "_canondb_place"


def is_laid_out(mol: Mol) -> bool:
    """Whether the molecule has coordinates, and no bond whose ends are in one place."""
    if not mol.GetNumConformers():
        return False
    points = points_of(mol)
    if not mol.GetNumBonds():
        return len(set(points)) == len(points)
    return all(points[b.GetBeginAtomIdx()] != points[b.GetEndAtomIdx()] for b in mol.GetBonds())


def in_place(mol: Mol) -> str:
    """Write the molecule's own coordinates, and say which stereo they only seem to state."""
    codes = _crossings(mol)
    is_solid = mol.GetConformer().Is3D()
    for element in Chem.FindPotentialStereo(Chem.Mol(mol)) if is_solid else ():
        if element.type != Chem.StereoType.Atom_Tetrahedral:
            continue
        atom = mol.GetAtomWithIdx(element.centeredOn)
        if not atom.GetChiralTag():
            other = min(atom.GetNeighbors(), key=lambda a: (bool(a.GetChiralTag()), a.GetDegree()))
            codes[atom.GetIdx(), other.GetIdx()] = _EITHER
    return _with_codes(Chem.MolToV3KMolBlock(mol), codes)


def laid_out(mol: Mol, marks: Sequence[Mark], for_picture: bool = False) -> Iterator[str]:
    """Yield flat drawings. RDKit's own layout can fold a cage so that its wedges are ambiguous."""
    from rdkit.Chem import rdCoordGen, rdDepictor

    if mol.GetNumAtoms() > MOST_ATOMS:
        return
    mol = Chem.Mol(mol)
    mol.RemoveAllConformers()
    for atom in mol.GetAtoms():
        atom.SetIntProp(_PLACE, atom.GetIdx())
    if for_picture:
        mol = _with_telling_hydrogens(mol)
    places = {a.GetIntProp(_PLACE): a.GetIdx() for a in mol.GetAtoms() if a.HasProp(_PLACE)}
    allenes = [[places.get(site, -1) for site in m.sites] for m in marks if m.shape == ALLENE]
    for lay_out in rdDepictor.Compute2DCoords, rdCoordGen.AddCoords:
        copy = Chem.Mol(mol)
        lay_out(copy)
        wedges = {ends: code for sites in allenes for ends, code in _allene_wedges(copy, sites)}
        yield _with_codes(Chem.MolToV3KMolBlock(copy), _crossings(mol) | wedges)


def _with_telling_hydrogens(mol: Mol) -> Mol:
    """Keep hydrogens only where a wedge has no other bond to go on, as between two rings."""
    mol = Chem.RemoveHs(mol, sanitize=False)
    mol.UpdatePropertyCache(strict=False)
    Chem.GetSymmSSSR(mol)
    fused = [
        atom.GetIdx()
        for atom in mol.GetAtoms()
        if atom.GetChiralTag() and all(bond.IsInRing() for bond in atom.GetBonds())
    ]
    return Chem.AddHs(mol, onlyOnAtoms=fused) if fused else mol


def _crossings(mol: Mol) -> dict[tuple[int, int], int]:
    """Cross the unspecified double bonds that have isomers. RDKit's writer errs both ways."""
    mol = Chem.Mol(mol)
    Chem.GetSymmSSSR(mol)
    ranks, codes = Chem.CanonicalRankAtoms(mol, breakTies=False), {}

    def has_twins(atom: Any) -> bool:
        singles = [bond for bond in atom.GetBonds() if bond.GetBondTypeAsDouble() < 2]
        others = {ranks[bond.GetOtherAtomIdx(atom.GetIdx())] for bond in singles}
        return len(others) < len(singles)

    def is_cumulated(atom: Any) -> bool:
        return sum(bond.GetBondTypeAsDouble() == 2 for bond in atom.GetBonds()) > 1

    for ends in mol.GetSubstructMatches(_INNER_DOUBLE_BOND, maxMatches=mol.GetNumBonds()):
        bond, atoms = mol.GetBondBetweenAtoms(*ends), [*map(mol.GetAtomWithIdx, ends)]
        ring = mol.GetRingInfo().MinBondRingSize(bond.GetIdx())
        if bond.GetStereo() or 0 < ring <= _LARGEST_CIS_ONLY_RING or any(map(is_cumulated, atoms)):
            continue
        codes[ends] = _PLAIN if any(map(has_twins, atoms)) else _EITHER
    return codes


def _allene_wedges(mol: Mol, sites: list[int]) -> Iterator[tuple[tuple[int, int], int]]:
    """Wedge one end of an allene, whose four ligands turn as after "@". Hydrogens are below 0."""
    near, far = (sites[0], *sites[2:4]), (sites[1], *sites[4:6])

    def is_busy(end: tuple[int, ...]) -> bool:
        atoms = [mol.GetAtomWithIdx(site) for site in end if site >= 0]
        return atoms[0].IsInRing() or any(atom.GetChiralTag() for atom in atoms[1:])

    if is_busy(far) and not is_busy(near):
        near, far = far, near  # two exchanges, so they turn in the same way
    place = mol.GetConformer().GetAtomPosition
    shown = 1 if near[1] >= 0 else 2
    axis, arm = place(far[0]) - place(near[0]), place(near[shown]) - place(near[0])
    is_left = (axis.CrossProduct(arm).z > 0) == (shown == 1)
    for ligand, is_up in (far[1], is_left), (far[2], not is_left):
        if ligand >= 0:
            yield (far[0], ligand), _WEDGE if is_up else _HASH


def _with_codes(block: str, codes: dict[tuple[int, int], int]) -> str:
    """Give bonds of a V3000 block that have no wedge a CFG, and begin each at its first atom."""

    def rewritten(line: re.Match[str]) -> str:
        a, b = int(line[2]) - 1, int(line[3]) - 1
        for begin, end in (a, b), (b, a):
            if (begin, end) in codes:
                return f"{line[1]} {begin + 1} {end + 1} CFG={codes[begin, end]}".removesuffix(
                    " CFG=0"
                )
        return line[0]

    return _BOND_LINE.sub(rewritten, block) if codes else block
