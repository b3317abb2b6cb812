"""Pictures of molecules, which show the stereo that the key holds or say that they do not."""

from contextlib import suppress

from rdkit import Chem

from canondb.chem import forms_of
from canondb.chem.aliases import label_of
from canondb.chem.layout import MOST_ATOMS, is_laid_out, laid_out
from canondb.chem.parsing import Mol, Parsed, parse
from canondb.chem.records import marks_of, to_molecule, with_marks
from canondb.chem.settings import default_settings
from canondb.chem.writing import perceptions
from canondb.errors import ItemError, LimitError
from canondb.levels import EXACT
from canondb.limits import Limits

_INCOMPLETE = "Not all stereo is shown"
_LIMITS = Limits(timeout=1.0)


@default_settings
def draw_svg(text: str, syntax: str, width: int, height: int) -> str:
    """Draw a molecule as an <svg> element. Labels become outlines, so it holds no user's text."""
    from rdkit.Chem.Draw import rdMolDraw2D

    parsed = parse(text, syntax)
    if parsed.mol.GetNumAtoms() > MOST_ATOMS:
        raise ItemError(f"A molecule with more than {MOST_ATOMS} atoms is not drawn.")
    drawer = rdMolDraw2D.MolDraw2DSVG(width, height)
    options = drawer.drawOptions()
    options.clearBackground = options.prepareMolsBeforeDrawing = False
    options.addStereoAnnotation = True  # the names of AND and OR groups
    options.annotationFontScale = 0.7
    options.fixedBondLength = 34  # pixels at most, so small molecules stay small
    try:
        mol, is_complete = drawing_of(parsed)
        mol = rdMolDraw2D.PrepareMolForDrawing(mol, addChiralHs=False, wedgeBonds=False)
        drawer.DrawMolecule(mol, legend="" if is_complete else _INCOMPLETE)
    except (ValueError, RuntimeError) as error:
        raise ItemError(f"RDKit cannot draw the structure: {error}") from None
    drawer.FinishDrawing()
    picture: str = drawer.GetDrawingText()
    return picture[picture.index("<svg") :]


def drawing_of(parsed: Parsed) -> tuple[Mol, bool]:
    """Return a molecule with flat coordinates and wedges, and whether they state its stereo."""
    if parsed.drawn and is_laid_out(parsed.mol) and not parsed.mol.GetConformer().Is3D():
        return _as_drawn(parsed), True
    marks, first = marks_of(parsed), None
    for mol in perceptions(parsed, marks):
        for block in laid_out(mol, marks, for_picture=True):
            with suppress(ItemError):
                drawn = _with_labels(parse(block, "molblock"), mol)
                if _agree(parsed, drawn):
                    return drawn.mol, True
                first = first or drawn.mol
    if first is None:
        from rdkit.Chem.Draw import rdMolDraw2D

        mol.RemoveAllConformers()
        return rdMolDraw2D.PrepareMolForDrawing(mol), not marks
    return first, False


def _agree(parsed: Parsed, drawn: Parsed) -> bool:
    try:
        wanted, found = (
            forms_of(to_molecule(each, _LIMITS), (EXACT, "no-stereo"), _LIMITS)[0]
            for each in (parsed, drawn)
        )
    except LimitError:
        return False
    # Where a mol block loses something else, the forms tell nothing of the stereo.
    return wanted[0] == found[0] or wanted[1] != found[1]


def _with_labels(drawn: Parsed, source: Mol) -> Parsed:
    """Put back the labels that a mol block has no place for. Only hydrogens came or went."""
    heavy = ([a for a in mol.GetAtoms() if a.GetAtomicNum() != 1] for mol in (source, drawn.mol))
    for atom, copy in zip(*heavy, strict=True):
        if label := label_of(atom):
            copy.SetProp("atomLabel", label)
        elif not (atom.GetAtomicNum() or atom.GetIsotope() or atom.GetAtomMapNum()):
            copy.SetProp("atomLabel", "*")
    return drawn._replace(bare=False)


def _as_drawn(parsed: Parsed) -> Mol:
    """Keep the author's drawing, without the hydrogens that have no part in its stereo."""
    marks = marks_of(parsed)
    mol = Chem.RWMol(with_marks(parsed, marks))
    cores = {atom for mark in marks for atom in mark.cores}
    idle = [
        atom
        for atom in mol.GetAtoms()
        if (atom.GetAtomicNum(), atom.GetIsotope(), atom.GetDegree()) == (1, 0, 1)
        and (host := atom.GetNeighbors()[0]).GetAtomicNum() > 1
        and (host.GetIdx() not in cores or host.GetTotalNumHs(True) > 1)
    ]
    mol.BeginBatchEdit()
    for atom in idle:
        host = atom.GetNeighbors()[0]
        host.SetNumExplicitHs(host.GetNumExplicitHs() + 1)
        mol.RemoveAtom(atom.GetIdx())
    mol.CommitBatchEdit()
    mol.UpdatePropertyCache(strict=False)
    return mol.GetMol()
