"""An RDKit molecule as a Structure, read through RDKit's public API.

This is the definition of the reading. kernel/molecule/ is a fast copy of it for ordinary molecules.
"""

import re
from typing import Any, NamedTuple

from rdkit import Chem

from canondb.chem.parsing import Mol, Parsed
from canondb.chem.perception import read_marks
from canondb.chem.resonance import mark_resonance
from canondb.chem.structure import (
    AROMATIC,
    DOUBLE,
    Atom,
    AtomSet,
    Bond,
    Structure,
    Traits,
    fold_hydrogens,
)
from canondb.errors import ItemError

_TABLE = Chem.GetPeriodicTable()
_PLAIN_NAMES = {"", "*", "R", "R#", "R0", "_R", "star_e"}
_R_GROUP = re.compile(r"_?R(\d{1,9})")
# Abbreviations and multiple groups only say how to draw atoms that the record lists in full.
_DISPLAY_GROUPS = {"SUP", "MUL"}


class Reading(NamedTuple):
    """A structure with its stereo as written.

    `undecided` are bonds that were written as aromatic in a cycle that is not.
    """

    structure: Structure
    undecided: list[Bond]
    warnings: list[str]


def read_structure(parsed: Parsed) -> Reading:
    """Read all that `parsed` says, with plain hydrogens as counts."""
    mol, warnings = parsed.mol, list(parsed.warnings)
    rd_atoms = [mol.GetAtomWithIdx(index) for index in range(mol.GetNumAtoms())]
    rd_bonds = [mol.GetBondWithIdx(index) for index in range(mol.GetNumBonds())]
    if mol.HasProp("_molLinkNodes"):
        raise ItemError("The structure has a link node, so it is a query and not one molecule.")
    written = Structure(
        {index: _read_atom(atom) for index, atom in enumerate(rd_atoms)},
        [_read_bond(bond) for bond in rd_bonds],
    )
    atoms, sets = dict(written.atoms), []
    if not parsed.bare:
        sets = _read_substance_groups(mol, warnings)
        for index, atom in enumerate(rd_atoms):
            traits = atoms[index].traits + _read_atom_properties(atom, warnings)
            atoms[index] = atoms[index]._replace(traits=traits)
        sets += [s for bond in rd_bonds if (s := _read_endpoints(bond, written)) is not None]
    marks = read_marks(parsed, written, rd_atoms, rd_bonds, warnings)
    kekule = Structure(atoms, _kekulize(mol, written), tuple(marks), frozenset(sets))
    structure, undecided = mark_resonance(mol, written, kekule)
    return Reading(fold_hydrogens(structure), undecided, warnings)


def _read_atom(atom: Any) -> Atom:
    element, charge, isotope = atom.GetAtomicNum(), atom.GetFormalCharge(), atom.GetIsotope()
    traits: Traits = ()
    if atom.HasQuery():
        if not _is_attachment(atom):
            raise ItemError(
                f"Atom {atom.GetIdx() + 1} is a query ({atom.GetSmarts()}), so the structure is "
                "not one molecule. Give it an element, or make it an R-group."
            )
        element = 0
    if element == 0:
        traits, isotope = _read_r_group(atom), 0
    if (radicals := atom.GetNumRadicalElectrons()) and not _implies_radicals(atom, radicals):
        traits += ("radical", radicals)
    return Atom(element, charge, atom.GetTotalNumHs(), isotope, traits)


def _is_attachment(query: Any) -> bool:
    """Say whether a query atom is just RDKit's reading of "*" or "R", rather than of A or Q."""
    description = query.DescribeQuery().strip()
    if description == "AtomNull":
        return _text(query, "atomLabel") != "AH_p"
    return description == "AtomAtomicNum 1 != val" and bool(query.HasProp("dummyLabel"))


def _implies_radicals(atom: Any, radicals: int) -> bool:
    """Say whether the atom's bonds, charge and hydrogens already tell its unpaired electrons."""
    element = atom.GetAtomicNum()
    if element and _TABLE.GetDefaultValence(element) >= 0:
        return True
    electrons = _TABLE.GetNOuterElecs(element) - atom.GetFormalCharge()
    return bool(atom.GetDegree() == 0 and radicals == electrons % 2)


def _read_r_group(atom: Any) -> Traits:
    """Name a dummy atom. R1, [1*] and [*:1] are one name, since programs swap them freely."""
    name = _text(atom, "atomLabel") or _text(atom, "molFileAlias") or _text(atom, "dummyLabel")
    if numbered := _R_GROUP.fullmatch(name):
        number = int(numbered[1])
    else:
        number = atom.GetIsotope() or atom.GetAtomMapNum()
    return (*([] if numbered or name in _PLAIN_NAMES else [name]), *([number] if number else []))


def _read_atom_properties(atom: Any, warnings: list[str]) -> Traits:
    alias = _text(atom, "molFileAlias") or _text(atom, "atomLabel")
    if alias and atom.GetAtomicNum() and alias != atom.GetSymbol():
        warnings.append("An atom has an alias or label, which is ignored: its element counts.")
    point = _text(atom, "molAttchpt")
    return ("attachment", point) if point else ()


def _read_bond(bond: Any) -> Bond:
    begin, end, order = bond.GetBeginAtomIdx(), bond.GetEndAtomIdx(), int(bond.GetBondType())
    if order == Chem.BondType.UNSPECIFIED or bond.HasQuery():
        raise ItemError(
            f"The bond between atoms {begin + 1} and {end + 1} is a query, so the structure is "
            "not one molecule. Give it one bond type."
        )
    return Bond(begin, end, order)


def _read_endpoints(bond: Any, written: Structure) -> AtomSet | None:
    """Read a bond to several atoms at once (a haptic bond) or to any one of them."""
    if not bond.HasProp("_MolFileBondEndPts"):
        return None
    numbers = re.findall(r"\d{1,9}", bond.GetProp("_MolFileBondEndPts"))[1:]
    members = frozenset(int(number) - 1 for number in numbers)
    ends = (bond.GetBeginAtomIdx(), bond.GetEndAtomIdx())
    dummies = [end for end in ends if written.atoms[end].element == 0]
    if not dummies or not members <= written.atoms.keys():
        raise ItemError("A bond with several endpoints lacks its dummy atom or names no real atom.")
    return AtomSet((_text(bond, "_MolFileBondAttach").upper(),), members, dummies[0])


def _read_substance_groups(mol: Mol, warnings: list[str]) -> list[AtomSet]:
    sets = []
    for group in Chem.GetMolSubstanceGroups(mol):
        kind = _text(group, "TYPE")
        if kind == "DAT":
            warnings.append("A data S-group is not part of the identity.")
        elif kind not in _DISPLAY_GROUPS:
            members = frozenset(group.GetAtoms())
            crossings = sum(
                neighbour.GetIdx() not in members
                for atom in members
                for neighbour in mol.GetAtomWithIdx(atom).GetNeighbors()
            )
            if crossings > 2:
                warnings.append(
                    "A bracket crosses more than two bonds. How they pair up is not part of the "
                    "identity."
                )
            # A letter such as n only says "some number", while "5-10" tells polymers apart.
            subscript = _text(group, "LABEL") if re.search(r"\d", _text(group, "LABEL")) else ""
            connection = _text(group, "CONNECT").upper() or "EU"
            details = (_text(group, "SUBTYPE").upper(), subscript, _text(group, "COMPNO"))
            sets.append(AtomSet((kind, connection, *details), members))
    return sets


def _kekulize(mol: Mol, written: Structure) -> list[Bond]:
    """Return the bonds of one Kekulé structure."""
    copy = Chem.Mol(mol)
    try:
        Chem.SanitizeMol(copy, Chem.SanitizeFlags.SANITIZE_KEKULIZE)
    except (ValueError, RuntimeError) as error:
        # RDKit's search gives up on large fullerenes in some atom orders, and a matching does not.
        orders = _match(mol, written) if isinstance(error, Chem.KekulizeException) else None
        if orders is None:
            raise ItemError(
                f"RDKit refuses the structure: {' '.join(str(error).split())[:200]}. "
                "An aromatic nitrogen may lack its hydrogen, as in [nH]."
            ) from None
        return [bond._replace(order=o) for bond, o in zip(written.bonds, orders, strict=True)]
    return [
        Bond(bond.begin, bond.end, int(copy.GetBondBetweenAtoms(*bond[:2]).GetBondType()))
        if bond.order == AROMATIC
        else bond
        for bond in written.bonds
    ]


def _match(mol: Mol, written: Structure) -> list[int] | None:
    unsaturated = []
    for index, links in written.neighbours.items():
        orders = [bond.order for bond in links.values()]
        used = len(orders) + orders.count(DOUBLE) + written.atoms[index].hydrogens
        if AROMATIC in orders and mol.GetAtomWithIdx(index).GetTotalValence() > used:
            unsaturated.append(index)
    return written.skeleton.kekulize(unsaturated)


def _text(owner: Any, name: str) -> str:
    return str(owner.GetProp(name)).strip() if owner.HasProp(name) else ""
