"""Text that a drawing shows in place of an atom: an alias, a label, or a superatom's name.

The atom under it is mostly a carbon that stands for nothing, so to ignore the text would merge
different compounds. Afterwards, each label that is left on an atom counts, as an R-group's does.
"""

import re
from typing import Any

from rdkit import Chem

from canondb.chem import abbreviations

IGNORED = "An atom has an alias or label, which is ignored: its element counts."

_PROPERTIES = ("atomLabel", "molFileAlias")
# ISIS/Draw switches to superscript, subscript and normal text with these.
_MARKUP = re.compile(r"\\[Ssn]|\^")
_FORMULA = re.compile(r"(?:H(\d?))?([A-Z][a-z]?)(?:H(\d?))?(?:(\d?)([-+]))?")
_FEWEST_NAMED = 4


def label_of(atom: Any) -> str:
    """Return the text that is shown for an atom, or nothing."""
    texts = (str(atom.GetProp(name)).strip() for name in _PROPERTIES if atom.HasProp(name))
    return next(filter(None, texts), "")


def resolve(mol: Any) -> tuple[Any, tuple[str, ...]]:
    """Return the molecule with its abbreviations expanded, and warnings. New atoms come last."""
    labels = {atom.GetIdx(): text for atom in mol.GetAtoms() if (text := label_of(atom))}
    superatoms = _superatom_labels(mol)
    if not labels and not superatoms:
        return mol, ()
    mol = Chem.RWMol(mol)
    mol.UpdatePropertyCache(strict=False)
    are_names, warnings = _are_atom_names(mol, labels), set()
    for index, (text, is_whole) in (superatoms | {i: (t, True) for i, t in labels.items()}).items():
        atom, plain = mol.GetAtomWithIdx(index), _MARKUP.sub("", text)
        is_real = atom.GetAtomicNum() > 0
        if is_real and (are_names or _spells(plain, atom)):
            _label(atom, "")
        elif is_whole and (group := _group_for(plain.removesuffix("_p"), atom)):
            _expand(mol, index, group)
        elif is_real and index not in labels and atom.GetAtomicNum() != 6:
            continue  # a superatom of one real atom, which says what it is
        elif is_real and _is_annotation(plain, atom):
            _label(atom, "")
            warnings.add(IGNORED)
        else:
            if atom.GetAtomicNum() == 6 and atom.GetDegree() < 2 and not _is_modified(atom):
                atom.SetAtomicNum(0)
                atom.SetNoImplicit(True)
                atom.SetNumExplicitHs(0)
            if index not in labels or is_real:
                _label(atom, text)
    return mol.GetMol(), tuple(warnings)


def _label(atom: Any, text: str) -> None:
    for name in _PROPERTIES:
        atom.ClearProp(name)
    if text:
        atom.SetProp("atomLabel", text)


def _superatom_labels(mol: Any) -> dict[int, tuple[str, bool]]:
    """Find superatoms that do not list all their atoms. Say of each whether it is one atom."""
    found = {}
    for group in Chem.GetMolSubstanceGroups(mol):
        text = group.GetProp("LABEL").strip() if group.HasProp("LABEL") else ""
        if group.GetProp("TYPE") != "SUP" or not text:
            continue
        members = [mol.GetAtomWithIdx(index) for index in group.GetAtoms()]
        for atom in members:
            if _is_blank(atom) or (len(members) == 1 and atom.GetAtomicNum()):
                found[atom.GetIdx()] = text, len(members) == 1
    return found


def _is_blank(atom: Any) -> bool:
    """Whether the atom is a dummy that is no numbered R-group, nor the middle of a haptic bond."""
    if atom.GetAtomicNum() or atom.GetIsotope() or atom.GetAtomMapNum():
        return False
    return not any(bond.HasProp("_MolFileBondEndPts") for bond in atom.GetBonds())


def _are_atom_names(mol: Any, labels: dict[int, str]) -> bool:
    """Whether nearly every atom has a name that begins with its symbol, as in files of the PDB."""
    heavy = [atom for atom in mol.GetAtoms() if atom.GetAtomicNum() > 1]
    named = sum(
        labels.get(atom.GetIdx(), "").upper().startswith(atom.GetSymbol().upper()) for atom in heavy
    )
    return named >= _FEWEST_NAMED and 4 * named > 3 * len(heavy)


def _spells(text: str, atom: Any) -> bool:
    """Whether the text only says what the atom is, as "NH2" does on an amine's nitrogen."""
    if text.upper() == atom.GetSymbol().upper():
        return True
    if not (match := _FORMULA.fullmatch(text)) or match[2] != atom.GetSymbol():
        return False
    hydrogens = sum(int(count or 1) for count in (match[1], match[3]) if count is not None)
    charge = int(match[5] + (match[4] or "1")) if match[5] else 0
    return (hydrogens, charge) == (atom.GetTotalNumHs(True), atom.GetFormalCharge())


def _is_annotation(text: str, atom: Any) -> bool:
    """Whether the text numbers or marks the atom, as "C12", "4a" and "*" do."""
    name = rf"(?:{atom.GetSymbol()}|{atom.GetSymbol().upper()})(?:\d+[A-Za-z]?)?"
    return bool(re.fullmatch(rf"(?:{name}|\d{{1,3}}[a-z]?)?[\W_]*(?<![-+])", text))


def _is_modified(atom: Any) -> bool:
    stated = atom.GetFormalCharge() or atom.GetIsotope() or atom.GetNumRadicalElectrons()
    return bool(stated or atom.HasProp("molAttchpt") or (atom.HasQuery() and atom.GetAtomicNum()))


def _group_for(text: str, atom: Any) -> Any:
    """Return the atoms that the text stands for, if they are known and fit the atom's place."""
    bonds = [bond.GetBondType() for bond in atom.GetBonds()]
    if not bonds:
        smiles = abbreviations.LONE.get(text.upper())
    else:
        smiles = abbreviations.groups().get(text) if bonds == [Chem.BondType.SINGLE] else None
    if smiles is None or _is_modified(atom) or (text in ("CN", "NC") and _binds_by_n(text, atom)):
        return None
    group = Chem.MolFromSmiles(smiles, sanitize=False)
    fits = atom.GetAtomicNum() in (6, group.GetAtomWithIdx(0).GetAtomicNum()) or _is_blank(atom)
    return group if fits else None


def _binds_by_n(text: str, atom: Any) -> bool:
    """Whether a nitrile's label may be an isocyanide's: a bond ends at the nearer letter."""
    mol, (other,) = atom.GetOwningMol(), atom.GetNeighbors()
    if not mol.GetNumConformers():
        return text == "NC"
    place = mol.GetConformer().GetAtomPosition
    step = place(other.GetIdx()) - place(atom.GetIdx())
    return bool(step.x > 0.2 * step.Length()) != (text == "NC")


def _expand(mol: Any, index: int, group: Any) -> None:
    """Put a group in an atom's place. All its atoms get that one's coordinates."""
    first, *others = group.GetAtoms()
    mol.ReplaceAtom(index, first)
    places = [index, *map(mol.AddAtom, others)]
    for bond in group.GetBonds():
        mol.AddBond(
            places[bond.GetBeginAtomIdx()], places[bond.GetEndAtomIdx()], bond.GetBondType()
        )
    for conformer in mol.GetConformers():
        for place in places[1:]:
            conformer.SetAtomPosition(place, conformer.GetAtomPosition(index))
