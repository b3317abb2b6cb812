"""Molecules as text. RDKit's writers can change stereo, so each text is read back."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from rdkit import Chem, rdBase

from canondb.chem import forms_of, layout, read_text
from canondb.chem.moljson import mol_to_json
from canondb.chem.parsing import CHIRAL_FLAG, Mol, Parsed, adopt, has_flag_0, parse
from canondb.chem.records import Mark, marks_of, to_molecule, with_marks
from canondb.chem.settings import default_settings
from canondb.errors import ItemError, TimeLimitError, UsageError
from canondb.levels import EXACT
from canondb.limits import Limits
from canondb.syntaxes import without_flag

_NAMES = {"smiles": "a SMILES", "molblock": "a mol block", "inchi": "an InChI"}


@default_settings
def mol_to_text(mol: Mol, limits: Limits | None = None) -> tuple[str, str]:
    """Return a syntax and a text that has the keys, the warnings and the coordinates of `mol`.

    >>> mol_to_text(Chem.MolFromSmiles("OC[C@H](C)N"))
    ('smiles', 'OC[C@H](C)N')
    """
    parsed, limits = adopt(mol), limits or Limits()
    syntax = "molblock" if mol.GetNumConformers() else "smiles"
    # The last resort needs no search, and leaves the error to whoever computes the key.
    with suppress(TimeLimitError):
        wanted = forms_of(to_molecule(parsed, limits), (EXACT,), limits)
        texts = _in_place(mol) if mol.GetNumConformers() else _as_smiles(mol)
        for text, result in _read_back(texts, syntax, limits):
            if result == wanted:
                return syntax, text
    return "mol-json", mol_to_json(parsed.mol)


@default_settings
def with_flag_as_group(mol: Mol) -> Mol:
    """Return a caller's molecule, or if its chiral flag is 0 a copy with the AND group for that."""
    if not has_flag_0(mol):
        return mol
    marks = marks_of(adopt(mol)._replace(racemic=True))
    return with_marks(Parsed(mol), marks)


@default_settings
def convert(text: str, syntax: str, to: str) -> str:
    """Write a molecule in the syntax `to`, or raise ItemError if that would change it."""
    if to not in _NAMES:
        raise UsageError(f"A molecule can be written as {', '.join(_NAMES)}, but not as {to!r}.")
    if syntax == to:
        return text
    with rdBase.BlockLogs():
        wanted, _ = forms_of(read_text(text, syntax, Limits()), (EXACT,), Limits())
        for written, (forms, _) in _read_back(_candidates(text, syntax, to), to, Limits()):
            if forms == wanted:
                return written
    raise ItemError(
        f"RDKit cannot write this structure as {_NAMES[to]} that reads back as the same molecule."
    )


def _candidates(text: str, syntax: str, to: str) -> Iterator[str]:
    if without_flag(syntax) == to:
        yield text  # it will do if its flag changes nothing
    parsed = parse(text, syntax)
    marks = marks_of(parsed) if parsed.drawn or parsed.racemic or "@" in text else []
    if to != "molblock":
        for mol in perceptions(parsed, marks):
            yield from (_as_smiles if to == "smiles" else _as_inchi)(mol)
        return
    for mol in perceptions(parsed, marks):
        if layout.is_laid_out(mol):
            yield from _in_place(mol)
    for mol in perceptions(parsed, marks):
        mol.RemoveAllConformers()
        yield Chem.MolToMolBlock(mol)
        yield from layout.laid_out(mol, marks)


def perceptions(parsed: Parsed, marks: Sequence[Mark]) -> Iterator[Mol]:
    """Yield the molecule as RDKit sees it, and then with the marks that RDKit would drop."""
    flags = Chem.SanitizeFlags
    mol = _without_queries(with_marks(parsed, marks))
    Chem.SanitizeMol(mol, flags.SANITIZE_ALL ^ flags.SANITIZE_CLEANUPCHIRALITY)
    if parsed.drawn and mol.GetNumConformers():
        Chem.SetDoubleBondNeighborDirections(mol, mol.GetConformer())
    Chem.SetBondStereoFromDirections(mol)
    Chem.SetDoubleBondNeighborDirections(mol)
    # Whoever reads the chiral flag must not take an enantiomer for a racemate.
    mol.SetUnsignedProp(CHIRAL_FLAG, any(not mark.is_racemic for mark in marks if mark.is_chiral))
    tidy = Chem.Mol(mol)
    Chem.AssignStereochemistry(tidy, cleanIt=True, force=True)
    yield tidy
    mol.SetIntProp("_StereochemDone", 1)
    yield mol


def _without_queries(mol: Mol) -> Mol:
    """RDKit reads the "*" of a CXSMILES as a query, and would write it as one."""
    copy = Chem.RWMol(mol)
    for atom in mol.GetAtoms():
        if atom.HasQuery():
            dummy = Chem.Atom(0)
            dummy.SetIsotope(atom.GetIsotope())
            dummy.SetFormalCharge(atom.GetFormalCharge())
            dummy.SetNoImplicit(True)
            copy.ReplaceAtom(atom.GetIdx(), dummy, preserveProps=True)
    return copy.GetMol()


def _read_back(
    texts: Iterable[str], syntax: str, limits: Limits
) -> Iterator[tuple[str, tuple[list[bytes], tuple[str, ...]]]]:
    """Yield each text that can be read, with its form and warnings."""
    # Where RDKit cannot sanitize or write a molecule, no other of its writers would do better.
    with suppress(ValueError, RuntimeError):
        for text in texts:
            with suppress(ItemError):
                yield text, forms_of(read_text(text, syntax, limits), (EXACT,), limits)


def _as_smiles(mol: Mol) -> Iterator[str]:
    fields, parameters = Chem.CXSmilesFields, Chem.SmilesWriteParams()
    unwanted = fields.CX_COORDS | fields.CX_ATOM_PROPS | fields.CX_BOND_CFG | fields.CX_RADICALS
    parameters.canonical = False
    yield Chem.MolToCXSmiles(mol, parameters, fields.CX_ALL & ~unwanted)
    parameters.cleanStereo = False
    yield Chem.MolToCXSmiles(mol, parameters, fields.CX_ALL & ~fields.CX_COORDS)
    yield Chem.MolToCXSmiles(mol, parameters, fields.CX_ALL)
    yield Chem.MolToCXSmiles(mol)


def _as_inchi(mol: Mol) -> Iterator[str]:
    return (Chem.rdinchi.MolToInchi(mol, options)[0] for options in ("", "/FixedH"))


def _in_place(mol: Mol) -> Iterator[str]:
    yield Chem.MolToMolBlock(mol)
    yield Chem.MolToV3KMolBlock(mol)
    yield layout.in_place(mol)
