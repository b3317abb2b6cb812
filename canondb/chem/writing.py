"""Molecules as text and pictures. RDKit's writers can change stereo, so each text is read back."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from rdkit import Chem, rdBase

from canondb.chem import forms_of, read_text
from canondb.chem.moljson import mol_to_json
from canondb.chem.parsing import Mol, Parsed, adopt, parse
from canondb.chem.records import to_molecule
from canondb.chem.settings import default_settings
from canondb.errors import ItemError, TimeLimitError, UsageError
from canondb.levels import EXACT
from canondb.limits import Limits

_NAMES = {"smiles": "a SMILES", "molblock": "a mol block", "inchi": "an InChI"}
# Laying out more takes RDKit seconds, and nobody could read the picture.
_MOST_ATOMS_DRAWN = 500
_LARGEST_CIS_ONLY_RING = 7
_INNER_DOUBLE_BOND = Chem.MolFromSmarts("[!D1]=[!D1]")


@default_settings
def mol_to_text(mol: Mol, limits: Limits | None = None) -> tuple[str, str]:
    """Return a syntax and a text that has the same keys and warnings as `mol`.

    >>> mol_to_text(Chem.MolFromSmiles("OC[C@H](C)N"))
    ('smiles', 'OC[C@H](C)N')
    """
    parsed, limits = adopt(mol), limits or Limits()
    syntax = "molblock" if mol.GetNumConformers() else "smiles"
    # The last resort needs no search, and leaves the error to whoever computes the key.
    with suppress(TimeLimitError):
        wanted = forms_of(to_molecule(parsed, limits), (EXACT,), limits)
        for text, result in _attempts(lambda: iter([mol]), syntax, limits):
            if result == wanted:
                return syntax, text
    return "mol-json", mol_to_json(parsed.mol)


@default_settings
def convert(text: str, syntax: str, to: str) -> str:
    """Write a molecule in the syntax `to`, or raise ItemError if that would change it."""
    if to not in _NAMES:
        raise UsageError(f"A molecule can be written as {', '.join(_NAMES)}, but not as {to!r}.")
    if syntax == to:
        return text
    with rdBase.BlockLogs():
        parsed = parse(text, syntax)
        wanted, _ = forms_of(to_molecule(parsed, Limits()), (EXACT,), Limits())
        for written, (forms, _) in _attempts(lambda: _perceptions(parsed), to, Limits()):
            if forms == wanted:
                return written
    raise ItemError(
        f"RDKit cannot write this structure as {_NAMES[to]} that reads back as the same molecule."
    )


def draw_svg(text: str, syntax: str, width: int, height: int) -> str:
    """Draw a molecule as an <svg> element. Labels become outlines, so it holds no user's text."""
    from rdkit.Chem.Draw import rdMolDraw2D

    parsed = parse(text, syntax)
    if parsed.mol.GetNumAtoms() > _MOST_ATOMS_DRAWN:
        raise ItemError(f"A molecule with more than {_MOST_ATOMS_DRAWN} atoms is not drawn.")
    drawer = rdMolDraw2D.MolDraw2DSVG(width, height)
    drawer.drawOptions().clearBackground = False
    drawer.drawOptions().fixedBondLength = 34  # pixels at most, so small molecules stay small
    try:
        mol = next(_perceptions(parsed))
        if mol.GetNumConformers() and (mol.GetConformer().Is3D() or not _is_laid_out(mol)):
            mol.RemoveAllConformers()
        rdMolDraw2D.PrepareAndDrawMolecule(drawer, Chem.RemoveHs(mol, sanitize=False))
    except (ValueError, RuntimeError) as error:
        raise ItemError(f"RDKit cannot draw the structure: {error}") from None
    drawer.FinishDrawing()
    picture: str = drawer.GetDrawingText()
    return picture[picture.index("<svg") :]


def _is_laid_out(mol: Mol) -> bool:
    return bool(mol.GetConformer().GetPositions().any())


def _perceptions(parsed: Parsed) -> Iterator[Mol]:
    """Yield the molecule as RDKit sees it, and then with the marks that RDKit would drop."""
    flags = Chem.SanitizeFlags
    mol = Chem.Mol(parsed.mol)
    Chem.SanitizeMol(mol, flags.SANITIZE_ALL ^ flags.SANITIZE_CLEANUPCHIRALITY)
    if parsed.drawn and mol.GetNumConformers():
        Chem.SetDoubleBondNeighborDirections(mol, mol.GetConformer())
    Chem.SetBondStereoFromDirections(mol)
    Chem.SetDoubleBondNeighborDirections(mol)
    tidy = Chem.Mol(mol)
    Chem.AssignStereochemistry(tidy, cleanIt=True, force=True)
    yield tidy
    mol.SetIntProp("_StereochemDone", 1)
    yield mol


def _attempts(
    mols: Callable[[], Iterator[Mol]], syntax: str, limits: Limits
) -> Iterator[tuple[str, tuple[list[bytes], tuple[str, ...]]]]:
    """Yield ways to write the molecules in `syntax`, each with what reading it back gives."""
    try:
        for mol in mols():
            for writer in _WRITERS[syntax]:
                try:
                    with rdBase.BlockLogs():
                        text = writer(mol)
                        result = forms_of(read_text(text, syntax, limits), (EXACT,), limits)
                except (ValueError, RuntimeError):
                    continue
                yield text, result
    except (ValueError, RuntimeError):
        return  # RDKit cannot sanitize it, so no writer would do better


def _write_smiles(mol: Mol, tidy: bool = True) -> str:
    parameters = Chem.SmilesWriteParams()
    parameters.canonical, parameters.cleanStereo = False, tidy
    fields = Chem.CXSmilesFields
    unwanted = fields.CX_COORDS | fields.CX_ATOM_PROPS | fields.CX_BOND_CFG | fields.CX_RADICALS
    return str(
        Chem.MolToCXSmiles(mol, parameters, fields.CX_ALL & ~unwanted if tidy else fields.CX_ALL)
    )


def _write_with_new_layout(mol: Mol) -> str:
    """RDKit's default layout can fold a cage so that its wedges are ambiguous.

    Its writer also leaves some unspecified double bonds uncrossed, which states cis or trans.
    """
    from rdkit.Chem import rdCoordGen

    if mol.GetNumConformers() or mol.GetNumAtoms() > _MOST_ATOMS_DRAWN:
        raise ValueError("its own coordinates stay, and a large molecule takes too long")
    copy = Chem.Mol(mol)
    rdCoordGen.AddCoords(copy)
    for ends in copy.GetSubstructMatches(_INNER_DOUBLE_BOND, maxMatches=copy.GetNumBonds()):
        bond = copy.GetBondBetweenAtoms(*ends)
        ring = copy.GetRingInfo().MinBondRingSize(bond.GetIdx())
        if not bond.GetStereo() and not 0 < ring <= _LARGEST_CIS_ONLY_RING:
            bond.SetStereo(Chem.BondStereo.STEREOANY)
    return str(Chem.MolToMolBlock(copy))


_WRITERS: dict[str, list[Callable[[Mol], str]]] = {
    "smiles": [_write_smiles, lambda mol: _write_smiles(mol, tidy=False), Chem.MolToCXSmiles],
    "molblock": [Chem.MolToMolBlock, Chem.MolToV3KMolBlock, _write_with_new_layout],
    "inchi": [
        lambda mol: Chem.rdinchi.MolToInchi(mol, "")[0],
        lambda mol: Chem.rdinchi.MolToInchi(mol, "/FixedH")[0],
    ],
}
