"""An RDKit molecule as JSON, for the few that neither a SMILES nor a mol block states in full.

It holds all that the identity reads, and the coordinates, which it does not. Unlike a pickle, it
is safe to read from anyone, and does not depend on RDKit's version.
"""

import json
from typing import Any

from rdkit import Chem

from canondb.chem.coordinates import points_of
from canondb.chem.stereo_groups import members_of, new_group
from canondb.errors import ItemError

_ATOM_FIELDS = ("FormalCharge", "Isotope", "NumRadicalElectrons", "IsAromatic", "AtomMapNum")
_ATOM_PROPERTIES = ("atomLabel", "dummyLabel", "molFileAlias", "molAttchpt")
_BOND_PROPERTIES = ("_MolFileBondEndPts", "_MolFileBondAttach")
_GROUP_PROPERTIES = ("CONNECT", "SUBTYPE", "LABEL", "COMPNO")
_PERMUTATION = "_chiralPermutation"


def mol_to_json(mol: Any) -> str:
    """Write a molecule whose valences have been computed."""
    document: dict[str, Any] = {
        "atoms": [_write_atom(atom) for atom in mol.GetAtoms()],
        "bonds": [_write_bond(bond) for bond in mol.GetBonds()],
        "stereo_groups": [
            {"type": kind.name, "atoms": atoms, "bonds": bonds}
            for kind, atoms, bonds in members_of(mol)
        ],
        "substance_groups": [
            {"type": group.GetProp("TYPE"), "atoms": list(group.GetAtoms())}
            | _properties(group, _GROUP_PROPERTIES)
            for group in Chem.GetMolSubstanceGroups(mol)
        ],
    }
    if mol.GetNumConformers():
        document["points"] = points_of(mol)
        document["is_3d"] = mol.GetConformer().Is3D()
    return json.dumps(document, separators=(",", ":"))


def _write_atom(atom: Any) -> dict[str, Any]:
    # The only query that gets here is an attachment point, whatever element RDKit gave it.
    entry = {"element": 0 if atom.HasQuery() else atom.GetAtomicNum(), "H": atom.GetTotalNumHs()}
    entry |= {name: value for name in _ATOM_FIELDS if (value := getattr(atom, f"Get{name}")())}
    if atom.GetChiralTag():
        entry["tag"] = atom.GetChiralTag().name
    if atom.HasProp(_PERMUTATION):
        entry["permutation"] = atom.GetUnsignedProp(_PERMUTATION)
    return entry | _properties(atom, _ATOM_PROPERTIES)


def _write_bond(bond: Any) -> dict[str, Any]:
    entry = {"atoms": [bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()]}
    entry["type"] = bond.GetBondType().name
    if bond.GetBondDir():
        entry["direction"] = bond.GetBondDir().name
    if bond.GetStereo():
        entry |= {"stereo": bond.GetStereo().name, "references": list(bond.GetStereoAtoms())}
    return entry | _properties(bond, _BOND_PROPERTIES)


def _properties(owner: Any, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: owner.GetProp(name) for name in names if owner.HasProp(name)}


def mol_from_json(text: str) -> Any:
    """Read what `mol_to_json` wrote."""
    try:
        return _build(json.loads(text))
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        RuntimeError,
        OverflowError,
    ) as error:
        reason = " ".join(str(error).split())[:200]
        raise ItemError(
            f"Not a valid molecule in JSON ({type(error).__name__}: {reason})."
        ) from None


def _build(document: Any) -> Any:
    mol = Chem.RWMol()
    for entry in document["atoms"]:
        mol.AddAtom(_read_atom(entry))
    for entry in document["bonds"]:
        mol.AddBond(
            *_indices(entry["atoms"], mol.GetNumAtoms()), Chem.BondType.names[entry["type"]]
        )
    for entry in document["bonds"]:
        bond = mol.GetBondBetweenAtoms(*entry["atoms"])
        bond.SetBondDir(Chem.BondDir.names[entry.get("direction", "NONE")])
        if "stereo" in entry:
            if entry["references"]:
                bond.SetStereoAtoms(*_indices(entry["references"], mol.GetNumAtoms()))
            bond.SetStereo(Chem.BondStereo.names[entry["stereo"]])
        _set_properties(bond, entry, _BOND_PROPERTIES)
    mol.SetStereoGroups(
        [
            new_group(
                Chem.StereoGroupType.names[entry["type"]],
                mol,
                _indices(entry["atoms"], mol.GetNumAtoms()),
                _indices(entry["bonds"], mol.GetNumBonds()),
            )
            for entry in document["stereo_groups"]
        ]
    )
    for entry in document["substance_groups"]:
        group = Chem.CreateMolSubstanceGroup(mol, entry["type"])
        for atom in _indices(entry["atoms"], mol.GetNumAtoms()):
            group.AddAtomWithIdx(atom)
        _set_properties(group, entry, _GROUP_PROPERTIES)
    if "points" in document:
        conformer = Chem.Conformer(mol.GetNumAtoms())
        for index, (x, y, z) in zip(range(mol.GetNumAtoms()), document["points"], strict=True):
            conformer.SetAtomPosition(index, (x, y, z))
        conformer.Set3D(document["is_3d"])
        mol.AddConformer(conformer)
    return mol.GetMol()


def _read_atom(entry: Any) -> Any:
    # RDKit keeps these in a byte or two, and would wrap a larger number around.
    ranges = {"element": range(119), "H": range(128), "FormalCharge": range(-127, 128)}
    ranges |= {"Isotope": range(65536), "NumRadicalElectrons": range(128)}
    for name, allowed in ranges.items():
        if name in entry and entry[name] not in allowed:
            raise ValueError(f"{name} is {entry[name]!r}")
    atom = Chem.Atom(entry["element"])
    atom.SetNoImplicit(True)
    atom.SetNumExplicitHs(entry["H"])
    for name in _ATOM_FIELDS:
        if name in entry:
            getattr(atom, f"Set{name}")(entry[name])
    if "tag" in entry:
        atom.SetChiralTag(Chem.ChiralType.names[entry["tag"]])
    if "permutation" in entry:
        atom.SetUnsignedProp(_PERMUTATION, entry["permutation"])
    _set_properties(atom, entry, _ATOM_PROPERTIES)
    return atom


def _indices(values: Any, count: int) -> list[int]:
    if not all(value in range(count) for value in values):
        raise ValueError(f"the indices {values!r} are not all below {count}")
    return list(values)


def _set_properties(owner: Any, entry: Any, names: tuple[str, ...]) -> None:
    for name in names:
        if name in entry:
            owner.SetProp(name, entry[name])
