"""What the extension of a CXSMILES says, and RDKit would pass over in silence."""

import re
from itertools import combinations
from typing import Any

from rdkit import Chem

from canondb.errors import ItemError

SPIN = "The radical's spin state (singlet or triplet) is not part of the identity."

_FREE_TEXT = re.compile(r"\$[^$]*\$|\([^)]*\)")
# A field starts with its name. The other pieces between commas continue a list of numbers.
_FIELD_NAME = re.compile(r"(?:^|,) *([^\d,:.\s][^,:]*):")
# Those that RDKit reads, and those that only say how to draw or repeat what the SMILES states.
_KNOWN_FIELD = re.compile(
    r"[&o]\d*|\^[1-7]|a|r|c|t|ctu|w|wU|wD|C|H|Z|m|u|s|rb|LN|Sg|SgD|SgH|atomProp"
    r"|f|lp|LP|LO|@|@@|TLB|THB|TEB"
)
_LIST_FIELD = re.compile(r"(?:^|(?<=,)) *([&o]\d*|\^\d|[actmCHZ]|ctu|w[UD]?|@@?):([\d,.:]*)")
_BOND_LISTS = {"c", "t", "ctu", "Z"}
_ATOM_DOT_BOND_LISTS = {"w", "wU", "wD", "C", "H"}
_SGROUP_ATOMS = re.compile(r"Sg:\w+:([\d,]*)")
_SGROUP = re.compile(r"Sg[DH]?:.*?(?=,[^\d,:]+\d*:|$)")
# On which side of a bridge a ligand lies, as ligand:atom:bridge:bridge. RDKit stumbles on THB.
_SIDES = re.compile(r"(?<=[|,]) *T[LHE]B:((?:,?\d+:\d+:[\d.]*:[\d.]*)+),?")


def for_rdkit(extension: str) -> str:
    """Return `extension` without the fields that RDKit cannot pass over."""
    if not _SIDES.search(_FREE_TEXT.sub("", extension)):
        return extension
    rest = _SIDES.sub("", extension).strip().removesuffix("|").removesuffix(",") + "|"
    return "" if rest == "||" else rest


def read_extension(extension: str, mol: Any, reads_flag: bool) -> tuple[list[str], bool]:
    """Give `mol` the parities of `extension`, or raise if that names what `mol` lacks.

    Return warnings of what it says in vain, and whether it has the flag of relative stereo.
    """
    fields = _FREE_TEXT.sub("", extension.strip())[1:-1]
    for numbers in _SGROUP_ATOMS.findall(fields):
        _check_range("atom", numbers, mol.GetNumAtoms())
    fields = _SGROUP.sub("", fields)
    if "|" in fields:
        raise ItemError("Not a valid SMILES: it has two extensions. Join them with a comma.")
    for name, numbers in _LIST_FIELD.findall(fields):
        if name in _BOND_LISTS:
            _check_range("bond", numbers, mol.GetNumBonds())
        elif name in _ATOM_DOT_BOND_LISTS:
            _check_range("atom", re.sub(r"\.\d+", "", numbers), mol.GetNumAtoms())
            _check_range("bond", re.sub(r"\d+\.", "", numbers), mol.GetNumBonds())
        else:
            _check_range("atom", numbers, mol.GetNumAtoms())
    warnings = []
    for name, numbers in _LIST_FIELD.findall(fields):
        for index in re.findall(r"\d+", numbers) if name in ("@", "@@") else ():
            if not _apply_parity(mol.GetAtomWithIdx(int(index)), is_odd=name == "@"):
                warnings.append("A local parity that does not fit its atom or its mark is ignored.")
    if _states_a_side(f"|{fields}", mol):
        warnings.append(
            "The side of a bridge (TLB, THB or TEB) is ignored, so a centre without @ or @@ is "
            "unspecified."
        )
    if not all(map(_KNOWN_FIELD.fullmatch, _FIELD_NAME.findall(fields))):
        warnings.append("A CXSMILES field that RDKit does not know is ignored.")
    if re.search(r"\^[3467]:", fields):
        warnings.append(SPIN)
    # With numbers, the flag names components of a reaction.
    flag = re.search(r"(?:^|,)r($|[,:])", fields)
    is_relative = bool(flag and flag[1] != ":")
    is_ignored = flag and not (is_relative and reads_flag) and not mol.GetStereoGroups()
    if is_ignored and any(atom.GetChiralTag() for atom in mol.GetAtoms()):
        warnings.append(
            "The flag 'r' (relative stereo) is ignored. Use an AND or OR stereo group, or "
            "--chiral-flag."
        )
    return warnings, is_relative


def _apply_parity(atom: Any, is_odd: bool) -> bool:
    """Odd means clockwise by rising index, seen from opposite the highest. Hydrogens count last."""
    others = [bond.GetOtherAtom(atom) for bond in atom.GetBonds()]
    if len(others) not in (3, 4):
        return False
    ranks = [(other.GetAtomicNum() == 1, other.GetIdx()) for other in others]
    is_clockwise = is_odd ^ sum(a > b for a, b in combinations(ranks, 2)) % 2
    tags = Chem.ChiralType
    tag = tags.CHI_TETRAHEDRAL_CW if is_clockwise else tags.CHI_TETRAHEDRAL_CCW
    if not atom.GetChiralTag():
        atom.SetChiralTag(tag)
    return bool(atom.GetChiralTag() == tag)


def _states_a_side(fields: str, mol: Any) -> bool:
    """Whether only a bridge's side tells the stereo of a centre. Mostly its own mark does too."""
    entries = [entry for found in _SIDES.findall(fields) for entry in found.split(",")]
    numbers = [entry.split(":")[1] for entry in entries]
    _check_range("atom", ",".join(numbers), mol.GetNumAtoms())
    bare = [atom for n in numbers if not (atom := mol.GetAtomWithIdx(int(n))).GetChiralTag()]
    if not bare:
        return False
    mol.UpdatePropertyCache(strict=False)
    ranks = Chem.CanonicalRankAtoms(mol, breakTies=False)
    return any(
        len({ranks[other.GetIdx()] for other in atom.GetNeighbors()}) == atom.GetDegree() > 2
        for atom in bare
    )


def _check_range(kind: str, numbers: str, count: int) -> None:
    for number in re.findall(r"\d{1,18}", numbers):
        if int(number) >= count:
            raise ItemError(
                f"Not a valid SMILES: its extension names {kind} {number}, but it has only "
                f"{count}, numbered from 0."
            )
