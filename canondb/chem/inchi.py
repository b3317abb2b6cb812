"""Choosing the tautomer that stands for an InChI, which does not say where mobile hydrogens are."""

from typing import Any

from rdkit import Chem

# InChI's own choice is mostly the imidic acid, which hardly any record holds.
_IMIDIC_ACID = Chem.MolFromSmarts("[O,S;H1;D1;+0]-[#6]=,:[#7;D2,D1;+0;!$([nH])]")
# A hydrogen that moves among oxygens alone, as in a carboxylic acid, makes no other molecule.
_MOBILE_SITE = Chem.MolFromSmarts(
    "[$([#7,#16;!H0]-[!#16]=,:[#7,#8,#16]),$([nH]),$([OH]-*=,:[#7,#16])]"
)


def to_inchi(mol: Any, like: str) -> str:
    """Write the layers of `mol` after the prefix, with fixed hydrogens if `like` has them."""
    written: str = Chem.rdinchi.MolToInchi(mol, "/FixedH" if "/f" in like else "")[0]
    return written.partition("/")[2]


def has_tautomers(mol: Any, text: str) -> bool:
    """Say whether the InChI `text`, which was read as `mol`, also stands for other molecules."""
    return "(H" in text and "/f" not in text and mol.HasSubstructMatch(_MOBILE_SITE)


def prefer_amides(mol: Any) -> Any:
    """Return the tautomer with amides and lactams, if it has the same InChI, or else `mol`."""
    best, taken = mol, set()
    for acid, carbon, nitrogen in mol.GetSubstructMatches(_IMIDIC_ACID, maxMatches=100_000):
        if acid in taken or nitrogen in taken:
            continue
        trial = Chem.RWMol(best)
        trial.GetBondBetweenAtoms(acid, carbon).SetBondType(Chem.BondType.DOUBLE)
        bond = trial.GetBondBetweenAtoms(carbon, nitrogen)
        if bond.GetBondType() == Chem.BondType.DOUBLE:
            bond.SetBondType(Chem.BondType.SINGLE)
            bond.SetStereo(Chem.BondStereo.STEREONONE)
        for atom, change in ((acid, -1), (nitrogen, 1)):
            hydrogens = best.GetAtomWithIdx(atom).GetTotalNumHs() + change
            trial.GetAtomWithIdx(atom).SetNoImplicit(True)
            trial.GetAtomWithIdx(atom).SetNumExplicitHs(hydrogens)
        if not Chem.SanitizeMol(trial, catchErrors=True):
            best = trial.GetMol()
            taken |= {acid, nitrogen}
    return best if best is mol or to_inchi(best, "") == to_inchi(mol, "") else mol
