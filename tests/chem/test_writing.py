"""What is written reads back as the same molecule, or is refused."""

import json
import xml.etree.ElementTree as ElementTree

import pytest
from rdkit import Chem
from rdkit.Chem import rdDepictor, rdDistGeom

import canondb
from canondb.chem.moljson import mol_to_json
from canondb.chem.parsing import adopt, parse
from canondb.chem.pictures import draw_svg, drawing_of
from canondb.chem.probes import PROBES
from canondb.chem.writing import convert, mol_to_text
from canondb.errors import ItemError
from tests.chem.helpers import form, forms
from tests.chem.shuffling import raw_mol
from tests.chem.test_reading import block

TEXTS = [
    *(probe for probe in PROBES if "\n" not in probe),
    "C1CC[C@@]2(CCCCO2)OC1",
    "C/C=C/C=C\\[C@H](O)C=CC",
    "C/C=C/C=CC=C/C",
    "[H]/N=C(/C)F",
    "Cc1cccc(O)c1-c1c(F)cccc1Cl |wU:7.6,&1:7|",
    "Cl*.Cc1ccccc1 |m:1:4.5|",
    "CO |$Ph;$|",
    "Cl[Fe]Cl |^1:1|",
    "FC=[C@]=CCl",
]


@pytest.mark.parametrize("read", [Chem.MolFromSmiles, raw_mol])
@pytest.mark.parametrize("text", TEXTS)
def test_the_text_of_a_mol_has_its_form_and_warnings(text, read):
    mol = read(text)
    result = canondb.canonize(mol)
    for syntax, written in (mol_to_text(mol), ("mol-json", mol_to_json(adopt(mol).mol))):
        assert forms(written, syntax=syntax) == (
            [result.form],
            result.warnings,
        )


@pytest.mark.parametrize("to", ["smiles", "molblock", "inchi"])
@pytest.mark.parametrize("text", TEXTS)
def test_a_conversion_keeps_the_form_or_is_refused(text, to):
    try:
        written = convert(text, "smiles", to)
    except ItemError as error:
        assert "reads back" in str(error)
    else:
        assert form(written) == form(text)


@pytest.mark.parametrize(
    "text", ["C/C=C\\[C@H](N)c1ccccc1", "C1CC[C@@]2(CCCCO2)OC1", "[Na+].[Cl-]"]
)
def test_ordinary_molecules_convert_both_ways(text):
    block = convert(text, "smiles", "molblock")
    assert form(convert(block, "molblock", "smiles")) == form(text)


@pytest.mark.parametrize(
    "text",
    [
        "[C@]235[C@@]67[C@H](N(CC1CC1)CC2)CC4=C3C(=C(C=C4)O)O[C@H]5[C@](OC)([C@H](C6)C(C)(C)O)CC7",
        "C1=CCCCCCC/C=C/CC1",
        "CCN=[N+](/C=C\\CC)[O-]",
    ],
)
def test_a_mol_block_states_just_the_stereo_of_a_cage_or_a_double_bond(text, capfd):
    assert form(convert(text, "smiles", "molblock")) == form(text)
    assert capfd.readouterr().err == ""


def test_inchi_is_refused_where_it_would_lose_something():
    assert convert("CCO", "smiles", "inchi") == "InChI=1S/C2H6O/c1-2-3/h3H,2H2,1H3"
    with pytest.raises(ItemError, match="InChI"):
        convert("Cl[Pt@SP1](Cl)(<-N)<-N", "smiles", "inchi")


@pytest.mark.parametrize(
    "atoms", [None, [3], [{"element": 6}], [{"element": 262, "H": 0}], [{"element": 6, "H": "4"}]]
)
def test_damaged_json_is_refused(atoms):
    document = {"atoms": atoms, "bonds": [], "stereo_groups": [], "substance_groups": []}
    for text in (json.dumps(document), json.dumps(document)[:-1], "[" * 100_000):
        with pytest.raises(ItemError, match="JSON"):
            forms(text, syntax="mol-json")


@pytest.mark.parametrize("text", [*TEXTS, "*C |$<script>;$|"])
def test_a_picture_is_svg_without_text(text):
    tags = {
        node.tag.split("}")[1]
        for node in ElementTree.fromstring(draw_svg(text, "smiles", 99, 99)).iter()
    }
    assert "path" in tags
    assert tags <= {"svg", "path", "ellipse", "rect"}


STEREO = [
    "C1CC[C@@]2(CCCCO2)OC1",
    "FC=[C@]=CCl",
    "FC=[C@@]=CCl",
    "CC(Cl)=[C@]=C(Br)[C@H](N)O",
    "C(F)=[C@@]=C1CCOC1",
    "C1COCC1=[C@]=CF",
    "C/C=C=C=C/F",
    "C/C=C/C=CC",
    "[H]/N=C(/C)F",
    "C[C@]12CC[C@H]3[C@@H](CC=C4C[C@@H](O)CC[C@@]43C)[C@@H]1CCC2=O",
    "C[C@H](N)[C@@H](O)CF |&1:1,o1:3|",
    "Cc1cccc(O)c1-c1c(F)cccc1Cl |wU:7.6|",
    "*[C@H](N)C |$Resin$|",
]


@pytest.mark.parametrize("text", STEREO)
def test_the_wedges_and_lines_of_a_picture_state_the_stereo_of_the_key(text):
    mol, is_complete = drawing_of(parse(text, "smiles"))
    assert is_complete
    # Only what can be seen goes into this block: no tag, and no cis or trans.
    points, codes = mol.GetConformer().GetPositions(), {1: 1, 2: 6, 5: 3}
    Chem.Kekulize(mol)
    atoms = [(atom.GetSymbol(), *points[atom.GetIdx()]) for atom in mol.GetAtoms()]
    bonds = [
        (b.GetBeginAtomIdx() + 1, b.GetEndAtomIdx() + 1, int(b.GetBondType()), code)
        for b in mol.GetBonds()
        for code in [codes.get(int(b.GetBondDir()), 0)]
    ]
    assert form(block(atoms, bonds)) == form(text if "wU" in text else text.split()[0])


def test_a_picture_crosses_no_double_bond_that_has_no_isomer():
    mol, _ = drawing_of(parse("CC(C)=CC(=O)N=C(N)N", "smiles"))
    assert not any(bond.GetStereo() for bond in mol.GetBonds())
    assert Chem.BondDir.EITHERDOUBLE not in [bond.GetBondDir() for bond in mol.GetBonds()]


def test_a_picture_says_when_it_cannot_show_the_stereo():
    assert not drawing_of(parse("Cl[Pt@SP1](Cl)(<-N)<-N", "smiles"))[1]


@pytest.mark.parametrize(
    ("smiles", "syntax"),
    [
        ("C[C@H](N)/C=C/C", "molblock"),
        ("CC(N)C=CC", "molblock"),
        ("CC1CCC(C)CC1C(O)[C@H](F)Cl", "molblock"),
        ("CC=C=CF", None),
        ("CP(CC)CCC", None),
    ],
)
def test_a_mol_keeps_its_coordinates_and_they_add_no_stereo(smiles, syntax):
    solid, flat = Chem.AddHs(Chem.MolFromSmiles(smiles)), Chem.MolFromSmiles(smiles)
    rdDistGeom.EmbedMolecule(solid, randomSeed=1)
    rdDepictor.Compute2DCoords(flat)
    for mol in (solid, Chem.RemoveHs(solid), flat):
        found, text = mol_to_text(mol)
        assert found == (syntax or found)
        assert forms(text, syntax=found) == ([form(smiles)], ())
        kept = parse(text, found).mol.GetConformer().GetPositions()
        assert abs(kept - mol.GetConformer().GetPositions()).max() < 1e-4
        assert form(convert(text, found, "molblock")) == form(smiles)
