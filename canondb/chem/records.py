"""An RDKit molecule as the kernel's molecule record, read through RDKit's public API."""

import random
import re
from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

from rdkit import Chem, rdBase

from canondb._kernel.molecule import Molecule, Record, read_pickle
from canondb.chem.aliases import label_of
from canondb.chem.coordinates import points_of
from canondb.chem.parsing import Mol, Parsed
from canondb.chem.settings import default_settings
from canondb.chem.spelling import written_atoms
from canondb.chem.stereo_groups import AXES, members_of, new_group
from canondb.errors import ItemError
from canondb.limits import Limits, default_options

_Flags, _Type = Chem.SanitizeFlags, Chem.BondType
_AROMATIZE = (
    _Flags.SANITIZE_PROPERTIES
    | _Flags.SANITIZE_SYMMRINGS
    | _Flags.SANITIZE_KEKULIZE
    | _Flags.SANITIZE_FINDRADICALS
    | _Flags.SANITIZE_SETAROMATICITY
)
_AROMATIC_BOND = Chem.MolFromSmarts("*:*")
_GROUP_KINDS = {Chem.StereoGroupType.STEREO_AND: "and", Chem.StereoGroupType.STEREO_OR: "or"}
# Abbreviations and multiple groups only say how to draw atoms that the record lists in full.
_DISPLAY_GROUPS = {"SUP", "MUL"}
_NO_PROPERTIES = 0
_ORDERS_TRIED = 8

# Shapes, as kernel/molecule/identity/marks.hpp numbers and describes them.
TETRAHEDRAL, PLANAR, ALLENE, ATROPIC = range(4)


class Mark(NamedTuple):
    """A statement about stereo, as the kernel reads it. A hydrogen is -1, and a lone pair -2."""

    shape: int
    sites: list[int]
    #: Whether the chiral flag puts it in an AND group.
    is_racemic: bool

    @property
    def is_chiral(self) -> bool:
        return self.shape in (TETRAHEDRAL, ALLENE, ATROPIC)

    @property
    def cores(self) -> list[int]:
        return self.sites[: 2 if self.shape in (PLANAR, ALLENE, ATROPIC) else 1]


@default_settings
def to_molecule(parsed: Parsed, limits: Limits) -> Molecule:
    """Hand all that `parsed` says to the kernel, or raise ItemError if it is not one molecule."""
    mol, warnings, record = parsed.mol, list(parsed.warnings), None
    if parsed.bare and not parsed.drawn and parsed.smiles is None:
        record = read_pickle(mol.ToBinary(_NO_PROPERTIES))
    record = record or _read_record(parsed, warnings)
    return Molecule(record, warnings, lambda: _aromatic_bonds(mol), default_options(limits))


def marks_of(parsed: Parsed) -> list[Mark]:
    """Return all that the kernel reads of a molecule's stereo, also what says nothing."""
    return [Mark(*mark) for mark in _read_record(parsed, []).marks()]


def with_marks(parsed: Parsed, marks: Sequence[Mark]) -> Mol:
    """Return a copy with what RDKit does not see: projections, pyramids and the chiral flag."""
    mol, tags = Chem.RWMol(parsed.mol), Chem.ChiralType
    if parsed.drawn:
        for atom in mol.GetAtoms():
            if atom.GetChiralTag() in (tags.CHI_TETRAHEDRAL_CW, tags.CHI_TETRAHEDRAL_CCW):
                atom.SetChiralTag(tags.CHI_UNSPECIFIED)
        for centre, *ligands in (mark.sites for mark in marks if mark.shape == TETRAHEDRAL):
            atom = mol.GetAtomWithIdx(centre)
            order = [*(bond.GetOtherAtomIdx(centre) for bond in atom.GetBonds()), -1, -2]
            turns = sum(a > b for a, b in combinations(map(order.index, ligands), 2)) % 2
            if ligands.count(-1) < 2:
                atom.SetChiralTag(tags.CHI_TETRAHEDRAL_CW if turns else tags.CHI_TETRAHEDRAL_CCW)
    if racemic := [mark for mark in marks if mark.is_racemic]:
        atoms = [mark.sites[0] for mark in racemic if mark.shape != ATROPIC]
        axes = [mol.GetBondBetweenAtoms(*m.cores).GetIdx() for m in racemic if m.shape == ATROPIC]
        group = new_group(Chem.StereoGroupType.STEREO_AND, mol, atoms, axes)
        mol.SetStereoGroups([*mol.GetStereoGroups(), group])
    return mol.GetMol()


def _read_record(parsed: Parsed, warnings: list[str]) -> Record:
    mol = parsed.mol
    atoms = [mol.GetAtomWithIdx(index) for index in range(mol.GetNumAtoms())]
    bonds = [mol.GetBondWithIdx(index) for index in range(mol.GetNumBonds())]
    if mol.HasProp("_molLinkNodes"):
        raise ItemError("The structure has a link node, so it is a query and not one molecule.")
    atom_rows = list(map(_read_atom, atoms))
    bond_rows = list(map(_read_bond, bonds))
    if any(row[4] in AXES for row in bond_rows):
        bond_rows = _with_real_axes(mol, bond_rows)
    record = Record(atom_rows, bond_rows, parsed.smiles is not None, parsed.drawn, parsed.racemic)
    dummies = {index for index, row in enumerate(atom_rows) if row[0] == 0}
    for index in sorted(dummies) if parsed.bare else range(len(atoms)):
        _read_notes(atoms[index], index in dummies, record)
    if not parsed.bare:
        _read_substance_groups(mol, record, warnings)
        for bond in bonds:
            if bond.HasProp("_MolFileBondEndPts"):
                _read_endpoints(bond, dummies, record)
    if parsed.drawn and mol.GetNumConformers():
        record.set_points(points_of(mol), mol.GetConformer().Is3D())
    if parsed.smiles and "@" in parsed.smiles:
        spelling = written_atoms(parsed.smiles)
        if len(spelling) == len(atoms):
            record.set_spelling(spelling)
    _read_stereo_groups(mol, record)
    _kekulize(mol, [i for i, row in enumerate(bond_rows) if row[2] == _Type.AROMATIC], record)
    return record


def _read_atom(atom: Any) -> tuple[int, int, int, int, int, int, int, int]:
    if atom.HasQuery() and not _is_attachment(atom):
        raise ItemError(
            f"Atom {atom.GetIdx() + 1} is a query ({atom.GetSmarts()}), so the structure is "
            "not one molecule. Give it an element, or make it an R-group."
        )
    tag = int(atom.GetChiralTag())
    is_numbered = tag and atom.HasProp("_chiralPermutation")
    return (
        0 if atom.HasQuery() else atom.GetAtomicNum(),
        atom.GetFormalCharge(),
        atom.GetIsotope(),
        atom.GetTotalNumHs(),
        atom.GetNumRadicalElectrons(),
        atom.GetAtomMapNum(),
        tag,
        min(atom.GetUnsignedProp("_chiralPermutation"), 99) if is_numbered else 0,
    )


def _is_attachment(query: Any) -> bool:
    """Say whether a query atom is just RDKit's reading of "*" or "R", rather than of A or Q."""
    description = query.DescribeQuery().strip()
    if description == "AtomNull":
        return _text(query, "atomLabel") != "AH_p"
    is_star = query.HasProp("dummyLabel") or query.GetOwningMol().HasProp("_CXSMILES_Data")
    return description == "AtomAtomicNum 1 != val" and bool(is_star)


def _read_notes(atom: Any, is_dummy: bool, record: Record) -> None:
    name = label_of(atom) or (_text(atom, "dummyLabel") if is_dummy else "")
    if (point := _text(atom, "molAttchpt")) or name:
        record.add_note(atom.GetIdx(), name, point)


_BondRow = tuple[int, int, int, int, int, Sequence[int]]


def _read_bond(bond: Any) -> _BondRow:
    begin, end, order = bond.GetBeginAtomIdx(), bond.GetEndAtomIdx(), int(bond.GetBondType())
    if order == _Type.UNSPECIFIED or bond.HasQuery():
        raise ItemError(
            f"The bond between atoms {begin + 1} and {end + 1} is a query, so the structure is "
            "not one molecule. Give it one bond type."
        )
    stereo = int(bond.GetStereo())
    references = list(bond.GetStereoAtoms()) if stereo else []
    return begin, end, order, int(bond.GetBondDir()), stereo, references


def _with_real_axes(mol: Mol, rows: list[_BondRow]) -> list[_BondRow]:
    """Drop the marks of atropisomers that RDKit drops once it knows rings and hybridization."""
    checked = Chem.Mol(mol)
    Chem.SanitizeMol(checked, _Flags.SANITIZE_ALL ^ _Flags.SANITIZE_CLEANUPCHIRALITY, True)
    return [
        (*row[:4], 0, []) if row[4] in AXES and bond.GetStereo() not in AXES else row
        for row, bond in zip(rows, checked.GetBonds(), strict=True)
    ]


def _read_endpoints(bond: Any, dummies: set[int], record: Record) -> None:
    """Read a bond to several atoms at once (a haptic bond) or to any one of them."""
    numbers = re.findall(r"\d{1,9}", bond.GetProp("_MolFileBondEndPts"))[1:]
    members = [int(number) - 1 for number in numbers]
    anchors = [end for end in (bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()) if end in dummies]
    if not anchors or not all(0 <= atom < bond.GetOwningMol().GetNumAtoms() for atom in members):
        raise ItemError("A bond with several endpoints lacks its dummy atom or names no real atom.")
    record.add_set([_text(bond, "_MolFileBondAttach").upper()], members, anchors[0])


def _read_substance_groups(mol: Mol, record: Record, warnings: list[str]) -> None:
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
            record.add_set([kind, connection, *details], list(members))


def _read_stereo_groups(mol: Mol, record: Record) -> None:
    homes: dict[int, int] = {}
    for number, (group_type, atoms, bonds) in enumerate(members_of(mol)):
        kind = _GROUP_KINDS.get(group_type, "absolute")
        if kind == "absolute":
            atoms += [mol.GetBondWithIdx(bond).GetBeginAtomIdx() for bond in bonds]
        for atom in () if kind == "absolute" else atoms:
            if homes.setdefault(atom, number) != number:
                raise ItemError(f"Atom {atom + 1} is in two stereo groups.")
        record.add_group(kind, number, atoms, bonds)


def _kekulize(mol: Mol, aromatic: list[int], record: Record) -> None:
    copy = Chem.Mol(mol)
    try:
        Chem.SanitizeMol(copy, _Flags.SANITIZE_KEKULIZE)
    except (ValueError, RuntimeError) as error:
        # RDKit's search gives up on large fullerenes in some atom orders, and a matching does not.
        if isinstance(error, Chem.KekulizeException) and record.match_kekule(_unsaturated(mol)):
            return
        raise ItemError(
            f"RDKit refuses the structure: {' '.join(str(error).split())[:200]}. "
            "An aromatic nitrogen may lack its hydrogen, as in [nH]."
        ) from None
    record.set_kekule([(bond, int(copy.GetBondWithIdx(bond).GetBondType())) for bond in aromatic])


def _unsaturated(mol: Mol) -> list[int]:
    found = []
    for atom in mol.GetAtoms():
        orders = [bond.GetBondType() for bond in atom.GetBonds()]
        used = len(orders) + orders.count(_Type.DOUBLE) + atom.GetTotalNumHs()
        if _Type.AROMATIC in orders and atom.GetTotalValence() > used:
            found.append(atom.GetIdx())
    return found


def _aromatic_bonds(mol: Mol) -> list[tuple[int, int]]:
    """Return the ends of each bond that RDKit's model calls aromatic."""
    found = _aromatic_in_this_order(mol)
    # Older releases miss large fused systems in some orders of the bonds (their bug 8670).
    if rdBase.rdkitVersion < "2025.09" and mol.GetNumBonds() - mol.GetNumAtoms() > 2:
        bonds = [(b.GetBeginAtomIdx(), b.GetEndAtomIdx(), b.GetBondType()) for b in mol.GetBonds()]
        for seed in range(_ORDERS_TRIED):
            other = Chem.RWMol()
            for atom in mol.GetAtoms():
                other.AddAtom(atom)
            for bond in random.Random(seed).sample(bonds, len(bonds)):
                other.AddBond(*bond)
            found += _aromatic_in_this_order(other)
    return found


def _aromatic_in_this_order(mol: Mol) -> list[tuple[int, int]]:
    copy = Chem.Mol(mol)
    with rdBase.BlockLogs():
        if Chem.SanitizeMol(copy, _AROMATIZE, catchErrors=True):
            copy = mol  # RDKit finds no Kekulé structure, so the bonds count as they were written
    return list(
        copy.GetSubstructMatches(_AROMATIC_BOND, False, False, False, 2 * mol.GetNumBonds())
    )


def _text(owner: Any, name: str) -> str:
    return str(owner.GetProp(name)).strip() if owner.HasProp(name) else ""
