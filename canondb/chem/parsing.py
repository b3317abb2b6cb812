"""Text to an RDKit molecule that has lost nothing yet.

RDKit's default reading drops real stereo, so only its parser and its valence check run here.
"""

import re
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

from rdkit import Chem, rdBase
from rdkit.Chem import rdqueries

from canondb._kernel.molecule import MAX_ATOMS
from canondb.chem import aliases, cxsmiles, delocalized, inchi, logs, molblock
from canondb.chem.coordinates import points_of
from canondb.chem.mending import mend
from canondb.chem.moljson import mol_from_json
from canondb.chem.settings import default_settings
from canondb.errors import ItemError, LimitError, UsageError
from canondb.syntaxes import with_flag

Mol = Any  # RDKit's stubs cannot be used

logs.apply_routing()

_CHECKS = (
    Chem.SanitizeFlags.SANITIZE_CLEANUP
    | Chem.SanitizeFlags.SANITIZE_CLEANUP_ORGANOMETALLICS
    | Chem.SanitizeFlags.SANITIZE_PROPERTIES
)
_RAW = Chem.SmilesParserParams()
_RAW.sanitize = _RAW.removeHs = _RAW.parseName = False

CHIRAL_FLAG = "_MolFileChiralFlag"
SMILES_ATOM = r"\[[^\[\]]*\]|Cl|Br|[BCNOFPSIbcnops*]"
_LOG_PREFIX = re.compile(r"^\[[\d:]+\] (?:SMILES Parse Error: |ERROR: )?", re.MULTILINE)
_V3000_ATOMS = re.compile(r"M  V30 COUNTS +(\d{1,18})")
# RDKit keeps a charge or a count of hydrogens in one byte and a mass in two, and would wrap a
# larger number around.
_HUGE_NUMBER = re.compile(r"\[(?:\d{5}|[^\]]*[-+H]\d{3})")
# OpenSMILES allows leading zeros in a ring's number, a mass, a charge and a class. RDKit does not.
_LEADING_ZEROS = re.compile(r"%0(?=\d)|(?<=\[)0+(?=\d)|(?<=[-+:])0+(?=\d+(?::\d+)?\])")
# An atom's properties that the identity reads, and that a pickle leaves out.
_ATOM_NOTES = ("atomLabel", "molFileAlias", "molAttchpt")


def _noted_atom() -> Any:
    query = rdqueries.AtomNumEqualsQueryAtom(0)
    for name in _ATOM_NOTES:
        query.ExpandQuery(rdqueries.HasPropQueryAtom(name), Chem.CompositeQueryType.COMPOSITE_OR)
    return query


_NOTED_ATOM = _noted_atom()
_BOND_PROPERTIES = Chem.PropertyPickleOptions.BondProps | Chem.PropertyPickleOptions.PrivateProps


class Parsed(NamedTuple):
    """A molecule with checked valences, and what only its text can tell."""

    mol: Mol
    # Whether coordinates and wedges state its stereo, as in a mol block.
    drawn: bool = False
    # Whether the properties of its atoms and bonds hold nothing that the identity reads.
    bare: bool = False
    smiles: str | None = None
    warnings: tuple[str, ...] = ()
    # Whether its chiral flag is read, and makes an AND group of the centres in no other group.
    racemic: bool = False


def is_smiles(text: str) -> bool:
    """Say whether `text` follows the grammar of SMILES or CXSMILES, whatever its valences.

    >>> is_smiles("c1ccccc1O"), is_smiles("structure")
    (True, False)
    """
    with rdBase.BlockLogs():
        try:
            _parse_smiles(text)
        except ItemError:
            return False
        except LimitError:
            pass
    return True


def parse(text: str, syntax: str) -> Parsed:
    """Read `text`, or raise ItemError with RDKit's reason."""
    if syntax not in _PARSERS:
        raise UsageError(f"Unknown molecule syntax {syntax!r}. Use one of {', '.join(_PARSERS)}.")
    with default_settings:
        return _check(_PARSERS[syntax](text))


@default_settings
def adopt(mol: Mol) -> Parsed:
    """Take a copy of a caller's molecule."""
    has_notes = (
        mol.HasProp("_molLinkNodes")
        or len(Chem.GetMolSubstanceGroups(mol))
        or len(mol.GetAtomsMatchingQuery(_NOTED_ATOM))
        or b"_MolFileBondEndPts" in mol.ToBinary(_BOND_PROPERTIES)
    )
    return _check(Parsed(_copy(mol), bare=not has_notes))


def _copy(mol: Mol) -> Mol:
    copy = Chem.Mol(mol)
    if mol.HasProp("_StereochemDone"):
        # The bonds hold the stereo now. An edit may have outdated the directions.
        for index in range(copy.GetNumBonds()):
            copy.GetBondWithIdx(index).SetBondDir(Chem.BondDir.NONE)
    return copy


def _check(parsed: Parsed) -> Parsed:
    atoms = parsed.mol.GetNumAtoms()
    if atoms == 0:
        raise ItemError("The structure has no atoms.")
    _check_size(atoms)
    try:
        mol, notes = (parsed.mol, ()) if parsed.bare else aliases.resolve(parsed.mol)
        _check_size(mol.GetNumAtoms())
        notes += delocalized.localize(mol)
        parsed = parsed._replace(mol=mol, warnings=parsed.warnings + notes)
        Chem.SanitizeMol(mol, _CHECKS)
    except ItemError:
        raise
    except (ValueError, RuntimeError) as error:
        raise ItemError(f"RDKit refuses the structure: {_first_line(str(error))}.") from None
    return parsed


def _check_size(atoms: int) -> None:
    if atoms > MAX_ATOMS:
        raise LimitError(f"The molecule has {atoms:,} atoms, and the limit is {MAX_ATOMS:,}.")


def _parse_smiles(text: str, reads_flag: bool = False) -> Parsed:
    text = text.strip()
    smiles, _, extension = text.replace("\t", " ").partition(" ")
    # RDKit would stop at a line break, or skip a foreign character, and read another molecule.
    if not (smiles.isascii() and smiles.isprintable() and extension.isprintable()):
        odd = next(c for c in smiles + extension if not (c.isascii() and c.isprintable()))
        raise ItemError(f"Not a valid SMILES: it holds the character {odd!a}.")
    if not smiles:
        raise ItemError("The SMILES is empty.")
    if extension and not (extension.lstrip().startswith("|") and extension.endswith("|")):
        raise ItemError(
            f"Not a valid SMILES: {extension[:40]!r} follows a space. Give the structure alone."
        )
    if len(smiles) > MAX_ATOMS:
        _check_size(sum(1 for _ in re.finditer(SMILES_ATOM, smiles)))
    smiles = _LEADING_ZEROS.sub("", smiles)
    try:
        readable = f"{smiles} {cxsmiles.for_rdkit(extension)}".strip()
        mol = _call("SMILES", Chem.MolFromSmiles, readable, _RAW)
    except ItemError:
        if extension and is_smiles(smiles):
            message = "Not a valid SMILES: RDKit cannot read the extension between the bars."
            raise ItemError(message) from None
        raise
    if "[" in smiles and _HUGE_NUMBER.search(smiles):
        raise ItemError(
            "Not a valid SMILES: a charge or a count of hydrogens is over 99, or a mass over 9,999."
        )
    if not extension:
        return Parsed(mol, False, True, smiles)
    if "*" in smiles:
        _restore_dummies(mol, smiles)
    warnings, is_relative = cxsmiles.read_extension(extension, mol, reads_flag)
    drawn = bool(mol.HasProp("_needsDetectBondStereo"))
    if drawn or "wU:" in extension or "wD:" in extension:
        # Restoring the wedges would clear what "ctu" says: that a double bond is cis or trans.
        unknown = [bond for bond in mol.GetBonds() if bond.GetStereo() == Chem.BondStereo.STEREOANY]
        Chem.ReapplyMolBlockWedging(mol)
        for bond in unknown:
            bond.SetStereo(Chem.BondStereo.STEREOANY)
    return Parsed(mol, drawn, False, smiles, tuple(warnings), is_relative and reads_flag)


def _restore_dummies(mol: Mol, smiles: str) -> None:
    """RDKit 2025.03 forgets the number in [1*] or [*:1] if the SMILES has an extension."""
    for atom in Chem.MolFromSmiles(smiles, _RAW).GetAtoms():
        copy = mol.GetAtomWithIdx(atom.GetIdx())
        if not atom.GetAtomicNum() and copy.HasQuery() and not copy.GetPropNames():
            copy.SetIsotope(atom.GetIsotope())
            copy.SetAtomMapNum(atom.GetAtomMapNum())
            copy.SetFormalCharge(atom.GetFormalCharge())


def _parse_molblock(text: str, reads_flag: bool = False) -> Parsed:
    table = molblock.split_table(text)
    is_v3000 = "V3000" in table[:80]
    if is_v3000 and (counts := _V3000_ATOMS.search(table)):
        _check_size(int(counts[1]))
    mended = mend(text, is_v3000)
    mol = _call("mol block", Chem.MolFromMolBlock, mended.text, False, False)
    bare = molblock.is_bare(table, is_v3000)
    warnings = (*molblock.check_table(table, is_v3000, bare), *mended.warnings)
    for atom in () if is_v3000 else molblock.coded_radicals(table):
        mol.GetAtomWithIdx(atom).SetNumRadicalElectrons(1)
    Chem.ReapplyMolBlockWedging(mol)
    if _lacks_coordinates(mol):
        _read_parities(mol)
    if mended.hydrogens:
        warnings += molblock.check_hydrogens(mol, mended.hydrogens)
    return Parsed(mol, True, bare, None, warnings, reads_flag and has_flag_0(mol))


def has_flag_0(mol: Mol) -> bool:
    """Whether the molecule comes from a mol block whose chiral flag is not set."""
    return bool(mol.HasProp(CHIRAL_FLAG) and not mol.GetUnsignedProp(CHIRAL_FLAG))


def _read_parities(mol: Mol) -> None:
    """Read the parity column, which without coordinates is the only way to state a centre.

    It counts a hydrogen as the last neighbour wherever it stands, and RDKit's reader does not.
    """
    Chem.AssignAtomChiralTagsFromMolParity(mol, True)
    for atom in mol.GetAtoms():
        if atom.GetChiralTag():
            others = sorted(atom.GetNeighbors(), key=lambda other: other.GetIdx())
            is_hydrogen = [other.GetAtomicNum() == 1 for other in others]
            if sum(a > b for a, b in combinations(is_hydrogen, 2)) % 2:
                atom.InvertChirality()


def _lacks_coordinates(mol: Mol) -> bool:
    if mol.GetNumAtoms() < 2:
        return False
    return not (mol.GetConformer().GetAtomPosition(1).LengthSq() or any(map(any, points_of(mol))))


def _parse_inchi(text: str) -> Parsed:
    text = text.strip()
    if not (text.isascii() and text.isprintable()) or " " in text:
        raise ItemError("Not a valid InChI: it holds a space or a character that InChI never uses.")
    mol, _, reason, _ = _call("InChI", Chem.rdinchi.InchiToMol, text, True, False)
    if mol is None:
        raise ItemError(f"Not a valid InChI: {reason or 'RDKit cannot make a molecule of it'}.")
    warnings = []
    if inchi.to_inchi(mol, text) != text.partition("/")[2]:
        warnings.append(
            "RDKit reads this InChI as a structure with another InChI, so a layer may be lost."
        )
    if inchi.has_tautomers(mol, text):
        with rdBase.BlockLogs():
            mol = inchi.prefer_amides(mol)
        warnings.append(
            "An InChI does not say where its mobile hydrogens are, so one tautomer stands for it. "
            "Compare it at the level 'tautomer'."
        )
    return Parsed(_copy(mol), bare=True, warnings=tuple(warnings))


def _parse_json(text: str) -> Parsed:
    return Parsed(mol_from_json(text))


def _call(what: str, reader: Callable[..., Any], *arguments: object) -> Any:
    try:
        result = reader(*arguments)
        if result is not None:
            return result
        # RDKit gives its reason only to a log. Catching that costs time, so it is done on failure.
        reason = logs.errors_of(lambda: reader(*arguments))
    except (ValueError, RuntimeError, OverflowError, IndexError) as error:
        reason = str(error)
    raise ItemError(f"Not a valid {what}: {_first_line(reason)}.")


def _first_line(message: str) -> str:
    lines = [line.strip(" .*") for line in _LOG_PREFIX.sub("", message).splitlines()]
    # A failed assertion in RDKit has a heading, and its reason in the next line.
    reasons = (line for line in lines if line and not line.endswith(("Violation", "Range Error")))
    reason = next(reasons, "RDKit cannot read it")
    reason = re.split(" (?:while parsing|for input):", reason)[0][:200]
    position = re.search(r"around position (\d+)", message)
    return f"{reason} near character {position[1]}" if position else reason


_PARSERS: dict[str, Callable[[str], Parsed]] = {
    "smiles": _parse_smiles,
    "molblock": _parse_molblock,
    with_flag("smiles"): partial(_parse_smiles, reads_flag=True),
    with_flag("molblock"): partial(_parse_molblock, reads_flag=True),
    "inchi": _parse_inchi,
    "mol-json": _parse_json,
}
