"""Aromatic bonds outside rings, with which files that were once MOL2 draw a carboxylate.

RDKit would take them all for single bonds, and make a radical of the group.
"""

from typing import Any

from rdkit import Chem

from canondb.errors import ItemError

_GUESSED = (
    "Aromatic bonds outside a ring do not say where a hydrogen or a charge is, so one form stands "
    "for the group. Write its double bond out."
)
_Type = Chem.BondType
_AROMATIC_BOND = Chem.MolFromSmarts("*:*")
_OPEN_BOND = Chem.MolFromSmarts("*:&!@*")


def localize(mol: Any) -> tuple[str, ...]:
    """Make each group of such bonds around one atom single and double, and return warnings."""
    if not mol.HasSubstructMatch(_AROMATIC_BOND):
        return ()
    probe = Chem.Mol(mol, quickCopy=True)
    Chem.FastFindRings(probe)
    warnings = set()
    for ends in probe.GetSubstructMatches(_OPEN_BOND, maxMatches=mol.GetNumBonds()):
        centre = max(map(mol.GetAtomWithIdx, ends), key=_rank_as_centre)
        if mol.GetBondBetweenAtoms(*ends).GetBondType() != _Type.AROMATIC:
            continue
        # Beside an aromatic ring, as in biphenyl, RDKit's single bond is right.
        # And a SMILES with small letters outside a ring is its to refuse.
        atoms = [probe.GetAtomWithIdx(end) for end in ends]
        if not any(atom.GetIsAromatic() or _is_in_aromatic_ring(atom) for atom in atoms):
            warnings.update(_localize_around(centre))
    return tuple(warnings)


def _aromatic(atom: Any) -> list[Any]:
    return [bond for bond in atom.GetBonds() if bond.GetBondType() == _Type.AROMATIC]


def _rank_as_centre(atom: Any) -> tuple[int, bool, int]:
    return len(_aromatic(atom)), atom.GetAtomicNum() not in (7, 8), -_room(atom)


def _is_in_aromatic_ring(atom: Any) -> bool:
    bonds = [bond for bond in _aromatic(atom) if bond.IsInRing()]
    return len(bonds) > 1 and all(len(_aromatic(bond.GetOtherAtom(atom))) > 1 for bond in bonds)


def _room(atom: Any) -> int:
    """How many more bonds an atom can have, if its aromatic ones are single."""
    orders = [bond.GetBondTypeAsDouble() for bond in atom.GetBonds()]
    used = sum(map(int, orders)) + atom.GetNumExplicitHs() + atom.GetNumRadicalElectrons()
    element, charge = atom.GetAtomicNum(), atom.GetFormalCharge()
    if element in (15, 16, 33, 34) and len(orders) > 2:
        return int((5 if element % 2 else 2 * len(orders) - 2) - abs(charge) - used)
    effective = min(max(element - charge, 0), 118)
    return int(Chem.GetPeriodicTable().GetDefaultValence(effective) - used)


def _localize_around(centre: Any) -> list[str]:
    bonds = _aromatic(centre)
    ligands = [bond.GetOtherAtom(centre) for bond in bonds]
    is_star = all(len(_aromatic(atom)) == 1 for atom in ligands)
    # A nitro group without its charges has two double bonds, which RDKit then respells.
    is_nitro = (centre.GetAtomicNum(), centre.GetDegree(), centre.GetFormalCharge()) == (7, 3, 0)
    is_nitro &= [atom.GetAtomicNum() for atom in ligands] == [8, 8]
    is_nitro &= not any(atom.GetFormalCharge() for atom in ligands)
    wanted = 2 if is_nitro else min(_room(centre), 1 + (centre.GetAtomicNum() in (16, 34)))
    wanted = max(wanted, 0)

    def rank(atom: Any) -> tuple[bool, ...]:
        # An atom whose hydrogens are all stated has no other way to fill its valence.
        draws_hydrogen = any(other.GetAtomicNum() == 1 for other in atom.GetNeighbors())
        must = atom.GetFormalCharge() > 0 or atom.GetNoImplicit() or draws_hydrogen
        return must, atom.GetAtomicNum() == 8, atom.GetAtomicNum() == 16

    able = sorted((atom for atom in ligands if _room(atom) > 0), key=rank, reverse=True)
    chosen, left = able[:wanted], able[wanted:]
    rivals = [atom for atom in able if chosen and left and rank(atom) == rank(chosen[-1])]
    kinds = {
        (a.GetAtomicNum(), a.GetIsotope(), a.GetDegree() > 1 and a.GetIdx() + 1) for a in rivals
    }
    is_tied = left and chosen and rank(left[0]) == rank(chosen[-1]) and len(kinds) > 1
    if not is_star or len(chosen) < wanted or is_tied:
        raise ItemError(
            f"Atom {centre.GetIdx() + 1} has aromatic bonds outside a ring, which do not say where "
            "the double bonds are. Write them as single and double bonds."
        )
    doubled = {atom.GetIdx() for atom in chosen}
    for bond, atom in zip(bonds, ligands, strict=True):
        bond.SetBondType(_Type.DOUBLE if atom.GetIdx() in doubled else _Type.SINGLE)
        bond.SetIsAromatic(False)
        atom.SetIsAromatic(False)
    centre.SetIsAromatic(False)
    is_guess = chosen and (left or len(bonds) == 1) and not rank(chosen[-1])[0]
    return [_GUESSED] if is_guess else []
