"""Mol blocks as chemists and their programs draw them."""

import math
import random
import re
import shutil
from pathlib import Path

import pytest
from rdkit import Chem
from rdkit.Chem import rdDepictor

import canondb
from canondb.chem import abbreviations
from canondb.chem.writing import convert
from canondb.errors import ItemError
from tests.chem.helpers import form, forms, is_native, through_rdkit, warnings_of
from tests.chem.test_reading import PAIR, block, v3000

FAULTS = Path(__file__).with_name("faults")


def records(name):
    return [text for text in (FAULTS / name).read_text().split("$$$$\n") if text]


def moved(text, move):
    """The V2000 block with `move` applied to each atom's index and coordinates."""
    lines = text.split("\n")
    for row in range(4, 4 + int(lines[3][:3])):
        point = move(row - 4, *(float(lines[row][at : at + 10]) for at in (0, 10, 20)))
        lines[row] = "".join(f"{value:10.4f}" for value in point) + lines[row][30:]
    return "\n".join(lines)


def turned(text, degrees):
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return moved(text, lambda _, x, y, z: (x * cos - y * sin, x * sin + y * cos, z))


def reordered(text, rng):
    """The same drawing as V3000, with atoms and bonds in another order and under other numbers."""
    lines = text.split("\n")
    n, m = int(lines[3][:3]), int(lines[3][3:6])
    names = rng.sample(range(1, 99), n)
    atoms = [f"{k} {a[31:34]} {a[:30]} 0" for k, a in zip(names, lines[4:], strict=False)]
    bonds = []
    for k, line in enumerate(lines[4 + n : 4 + n + m], 7):
        a, b, kind, code = map(int, line.split()[:4])
        bonds.append(
            f"{k} {kind} {names[a - 1]} {names[b - 1]}" + {1: " CFG=1", 6: " CFG=3"}.get(code, "")
        )
    rng.shuffle(atoms), rng.shuffle(bonds)
    rows = ["BEGIN CTAB", f"COUNTS {n} {m} 0 0 1", "BEGIN ATOM", *atoms, "END ATOM"]
    rows += ["BEGIN BOND", *bonds, "END BOND", "END CTAB"]
    table = "".join(f"M  V30 {row}\n" for row in rows)
    return "\n".join([*lines[:3], f"{'  0' * 10}999 V3000", f"{table}M  END\n"])


def assert_reads_as(text, smiles, warning=None):
    assert forms(text) == through_rdkit(text)
    assert form(text) == form(smiles)
    assert [warning in each for each in warnings_of(text)] == [True] * bool(warning)


D_ALANINE, L_ALANINE = "C[C@@H](N)C(=O)O", "C[C@H](N)C(=O)O"
# The sugars are spelled as in PubChem.
RIGHT = {
    "flat_stray_z.sdf": [D_ALANINE, L_ALANINE],
    "haworth.sdf": [
        "C([C@@H]1[C@H]([C@@H]([C@H]([C@H](O1)O)O)O)O)O",
        "C([C@@H]1[C@@H]([C@@H]([C@H]([C@H](O1)O)O)O)O)O",
        "C([C@@H]1[C@H]([C@@H]([C@@H]([C@H](O1)O)O)O)O)O",
    ],
    "fischer.sdf": ["C([C@H](C=O)O)O", "C([C@@H](C=O)O)O"],
    "alias.sdf": ["CC(=O)OC", "CC(=O)C(F)(F)F", "CC(=O)c1ccccc1"],
    "superatom_on_dummy.sdf": ["CC(*)=O |$;;Wang resin;$|", "CC(*)=O |$;;PEG2000;$|"],
    "hcount_column.mol": ["CO"],
    "type4_carboxylate.mol": ["CC(=O)[O-]"],
    "v3000_ids_from_2.mol": ["C[C@H](N)[C@H](O)CF |&1:1|"],
}


@pytest.mark.parametrize("name", RIGHT)
def test_a_drawing_is_read_as_its_author_meant_and_converts(name):
    for text, smiles in zip(records(name), RIGHT[name], strict=True):
        assert_reads_as(text, smiles)
        assert form(convert(text, "molblock", "smiles")) == form(smiles)


@pytest.mark.parametrize("name", ["flat_stray_z.sdf", "haworth.sdf", "fischer.sdf"])
def test_a_drawing_does_not_depend_on_order_size_or_depth(name):
    rng = random.Random(0)
    for text, smiles in zip(records(name), RIGHT[name], strict=True):
        for other in (
            *(reordered(text, rng) for _ in range(6)),
            moved(text, lambda _, x, y, z: (30 * x - 5, 30 * y + 7, 0)),
            moved(text, lambda _, x, y, z: (x, y, 2.5)),
            moved(text, lambda _, x, y, z: (x, y, rng.uniform(-0.01, 0.01))),
            turned(text, 3),
        ):
            assert_reads_as(other, smiles)


def test_a_wedge_outweighs_a_stray_z_of_any_size_on_any_atom():
    text = records("chiral_flag.sdf")[0]
    for atom in range(6):
        for z in (-0.9, 0.9):
            stray = moved(text, lambda i, x, y, _, atom=atom, z=z: (x, y, z * (i == atom)))
            assert_reads_as(stray, D_ALANINE)
    tilted = moved(text, lambda _, x, y, z: (x, y, x + y))
    assert_reads_as(tilted, "CC(N)C(=O)O", "ignored in 3D")


def test_wedges_on_the_front_edge_of_a_haworth_ring_only_show_perspective():
    for text, smiles in zip(records("haworth.sdf"), RIGHT["haworth.sdf"], strict=True):
        bold = re.sub(r"(?m)^(  1  2|  2  3|  4  3)  1  0$", r"\1  1  1", text)
        assert bold != text
        assert_reads_as(bold, smiles)


def test_a_wavy_anomeric_bond_leaves_the_other_centres():
    text = records("haworth.sdf")[0].replace("  1  7  1  0", "  1  7  1  4")
    assert_reads_as(text, "C([C@@H]1[C@H]([C@@H]([C@H](C(O1)O)O)O)O)O")


def test_what_only_looks_like_a_projection_gets_a_warning():
    glucose, glyceraldehyde = records("haworth.sdf")[0], records("fischer.sdf")[0]
    for degrees in (30, 90):
        assert_reads_as(turned(glucose, degrees), "OCC1OC(O)C(O)C(O)C1O", "Haworth")
    assert_reads_as(turned(glyceraldehyde, 90), "OCC(O)C=O", "Fischer")
    level = moved(glucose, lambda i, x, y, z: (3, 0, 0) if i == 6 else (x, y, z))
    assert_reads_as(level, "C([C@@H]1[C@H]([C@@H]([C@H](C(O1)O)O)O)O)O", "which side is up")
    ring = [(0, 0), (1, -0.3), (2.2, 0), (2.9, -0.9), (1.9, -0.6), (0.7, -0.9)]
    atoms = [*(("C", x, y) for x, y in ring), ("O", 0, 1), ("Cl", 2.9, -1.9)]
    bonds = [*((i + 1, (i + 1) % 6 + 1, 1) for i in range(6)), (1, 7, 1), (4, 8, 1)]
    assert_reads_as(block(atoms, bonds), "OC1CCC(Cl)CC1", "chair")


def fischer(sides):
    """An aldose without hydrogen atoms, whose hydroxyls go to the right (1) or to the left (-1)."""
    n = len(sides) + 2
    atoms = [("C", 0, -i) for i in range(n)] + [("O", 0.9, 0.5), ("O", 0.9, 0.5 - n)]
    atoms += [("O", side, -i) for i, side in enumerate(sides, 1)]
    bonds = [(i, i + 1, 1) for i in range(1, n)] + [(1, n + 1, 2), (n, n + 2, 1)]
    return block(atoms, bonds + [(i, n + 1 + i, 1) for i in range(2, n)])


def test_a_fischer_projection_without_hydrogens_needs_three_centres():
    assert_reads_as(fischer([1, -1, 1, 1]), "C([C@H]([C@H]([C@@H]([C@H](C=O)O)O)O)O)O")
    assert_reads_as(fischer([1]), "OCC(O)C=O", "Fischer")
    assert_reads_as(fischer([1]).replace("  1  4  2", "  1  4  1"), "OCC(O)CO")


@pytest.mark.parametrize("smiles", ["OCC1OC(O)C(O)C(O)C1O", "CC(O)C(N)C(=O)O", "CC1(O)CC(Cl)C1F"])
def test_a_programs_layout_states_no_stereo_however_it_is_turned(smiles):
    for mol in (Chem.MolFromSmiles(smiles), Chem.AddHs(Chem.MolFromSmiles(smiles))):
        rdDepictor.Compute2DCoords(mol)
        text = Chem.MolToMolBlock(mol)
        assert {form(turned(text, degrees)) for degrees in range(0, 360, 3)} == {form(smiles)}


def test_a_wedge_that_ends_at_a_centre_gets_a_warning_wherever_it_begins():
    for text in records("reversed_wedge_from_ch2.sdf"):
        assert_reads_as(text, "CCC(C)O", "wide end")
    atoms = [("C", 0, 0), ("C", 0, 1), ("C", -0.9, -0.5), ("O", 0.9, -0.5)]
    atoms += [("C", 0.9, 1.5), ("C", -0.9, 1.5)]
    bonds = [(2, 1, 1, 1), (1, 3, 1), (1, 4, 1), (2, 5, 1), (2, 6, 1)]
    assert_reads_as(block(atoms, bonds), "CC(C)C(C)O", "wide end")


def labelled(label, symbol="C", x=1):
    """Phosphine with one substituent, which has an alias."""
    return block([("P", 0, 0), (symbol, x, 0)], [(1, 2, 1)], "A    2", label)


@pytest.mark.parametrize(
    ("text", "smiles"),
    [
        (labelled("NHBoc"), "PNC(=O)OC(C)(C)C"),
        (labelled("BocHN", "N"), "PNC(=O)OC(C)(C)C"),
        (labelled("EtO2C", "*"), "PC(=O)OCC"),
        (labelled("CO\\s2\\nH"), "PC(=O)O"),
        (labelled("NO2"), "P[N+](=O)[O-]"),
        (labelled("N(CH3)2"), "PN(C)C"),
        (labelled("NH2", "N"), "PN"),
        (labelled("CN"), "PC#N"),
        (labelled("NC", x=-1), "PC#N"),
        (labelled("NC"), "P* |$;NC$|"),
        (labelled("R2"), "P[2*]"),
        (labelled("Linker"), "P* |$;Linker$|"),
        (labelled("OMe", "S"), "PS |$;OMe$|"),
        (block([("C", 0, 0)], [], "A    1", "NA+"), "[Na+]"),
        (
            block(PAIR, [(1, 2, 1)], "M  STY  1   1 SUP", "M  SAL   1  1   1", "M  SMT   1 Ts"),
            "OS(=O)(=O)c1ccc(C)cc1",
        ),
        ("*[C@H](F)Cl |$Ph_p$|", "c1ccccc1[C@H](F)Cl"),
        ("CCOC |$C1;CA;OXT;CF3$|", "CCOC"),
    ],
)
def test_an_alias_is_expanded_or_counts(text, smiles):
    assert_reads_as(text, smiles)
    assert canondb.canonize(Chem.MolFromSmiles(text) or Chem.MolFromMolBlock(text)).form == form(
        text
    )


def test_labels_that_count_keep_compounds_apart():
    texts = [labelled(label, symbol) for label in ("X", "Y") for symbol in "CNO"]
    assert len({form(text) for text in [*texts, "PC", "PN", "PO", "P*"]}) == 10


def test_every_abbreviation_is_a_group_without_radicals():
    for name, smiles in abbreviations.groups().items():
        mol = Chem.MolFromSmiles(f"C{smiles}")
        assert not any(atom.GetNumRadicalElectrons() for atom in mol.GetAtoms()), name


def test_names_and_contractions_that_hide_no_atom_stay_native():
    atoms = [("C", 0, 0), ("C", 1, 1), ("O", 2, 0), ("C", 3, 1), ("Cl", 4, 0)]
    bonds = [(i, i + 1, 1) for i in range(1, 5)]
    names = [f"A  {i:3}\n{name}" for i, name in enumerate(["CF3", "CA", "OH", "C1'", "CL1"], 1)]
    ethyl = ["M  STY  1   1 SUP", "M  SAL   1  2   1   2", "M  SBL   1  1   2", "M  SMT   1 Et"]
    for text in (block(atoms, bonds, *names), block(atoms, bonds, *ethyl)):
        assert is_native(text)
        assert_reads_as(text, "CCOCCl")


@pytest.mark.parametrize(
    ("text", "smiles", "warning"),
    [
        ("CC(:[O-]):O", "CC(=O)[O-]", None),
        ("CNC(:N):[NH2+]", "CNC(N)=[NH2+]", None),
        ("C[N+](:O):[O-]", "C[N+](=O)[O-]", None),
        ("CN(:O):O", "C[N+](=O)[O-]", None),
        ("CS(:O)(:O):[O-]", "CS(=O)(=O)[O-]", None),
        ("COP(:O)(:[O-]):[O-]", "COP(=O)([O-])[O-]", None),
        ("CC(=O):N", "CC(N)=O", None),
        ("c1ccccc1:c1ccccc1", "c1ccccc1-c1ccccc1", None),
        ("CC(:O):O", "CC(=O)O", "one form stands"),
    ],
)
def test_aromatic_bonds_outside_rings_are_localized(text, smiles, warning):
    assert_reads_as(text, smiles, warning)


@pytest.mark.parametrize("text", ["C:C:C:C", "CN:C(C):NCC"])
def test_aromatic_bonds_outside_rings_that_leave_a_choice_are_refused(text):
    with pytest.raises(ItemError, match="aromatic bonds outside a ring"):
        form(text)


def test_query_columns_that_describe_a_plain_structure():
    (methanol,) = records("hcount_column.mol")
    assert is_native(methanol)
    assert_reads_as(methanol.replace("  1  2  1  0", "  1  2  1  0  0  2"), "CO")
    assert_reads_as(methanol.replace("O   0  0  0  2", "O   0  0  0  3"), "CO", "hydrogen count")
    assert_reads_as(v3000("C 0 0 0 0 HCOUNT=3", bond="1 1 1 2 TOPO=2"), "CO")
    ring = [("N", 0, 1), ("C", 1, 0.3), ("C", 0.6, -0.8), ("C", -0.6, -0.8), ("C", -1, 0.3)]
    pyrrole = block(ring, [(i + 1, (i + 1) % 5 + 1, 4) for i in range(5)])
    assert_reads_as(pyrrole.replace("N   0  0  0", "N   0  0  0  2"), "c1cc[nH]c1")


def test_a_v3000_bond_with_a_code_of_v2000():
    (text,) = records("v3000_cfg6.mol")
    assert_reads_as(text, text.replace("CFG=6", "CFG=3"), "CFG")
    assert form(text) != form("CCC(C)O")
    assert_reads_as(text.replace("CFG=6", "CFG=4"), "CCC(C)O", "CFG")


def test_v3000_numbers_that_name_nothing_are_refused():
    (text,) = records("v3000_ids_from_2.mol")
    with pytest.raises(ItemError, match="names atom 1, which it lacks"):
        form(text.replace("ATOMS=(1 3)", "ATOMS=(1 1)"))
    with pytest.raises(ItemError, match="same number"):
        form(text.replace("8 F", "7 F"))


def test_a_line_of_masses_replaces_all_mass_differences():
    heavy = block(PAIR, [(1, 2, 1)]).replace("C   0", "C   1")
    assert_reads_as(heavy, "[13CH3]O")
    assert_reads_as(heavy.replace("M  END", "M  ISO  1   2  18\nM  END"), "C[18OH]")


@pytest.mark.parametrize(
    ("text", "smiles"),
    [
        ("C%01CC1", "C1CC1"),
        ("[002H]O[0002H]", "[2H]O[2H]"),
        ("[Fe+02].[*:01]C%00CC0", "[Fe+2].[1*]C1CC1"),
        ("C1OC2CCC1[C@H]2Cl |THB:7:6:0.1:3.4|", "C1OC2CCC1[C@H]2Cl"),
        (
            "NC12CC3CC(C1)CC(C3)C2 |TLB:0:1:4:7.8.9,THB:6:5:2:7.8.9,0:1:4:7.8.9,r|",
            "NC12CC3CC(C1)CC(C3)C2",
        ),
        ("C[C@H](N)CO |THB:0:1:2:3,&1:1|", "C[C@H](N)CO |&1:1|"),
    ],
)
def test_smiles_that_rdkit_alone_refuses(text, smiles):
    assert_reads_as(text, smiles)


@pytest.mark.parametrize(
    "smiles", ["CC(N)CO", "C(C)(N)CO", "[H]C(C)(N)CO", "C1OC(F)(Cl)C1", "C1(O)OCC1F", "O1CCC1F"]
)
def test_a_local_parity_is_the_parity_of_a_mol_block(smiles):
    mol = Chem.MolFromSmiles(smiles, sanitize=False)
    centre = next(atom.GetIdx() for atom in mol.GetAtoms() if atom.GetDegree() > 2)
    bonds = [(b.GetBeginAtomIdx() + 1, b.GetEndAtomIdx() + 1, 1) for b in mol.GetBonds()]
    for field, parity in ("@", 1), ("@@", 2):
        atoms = [(a.GetSymbol(), 0, 0, 0, parity * (a.GetIdx() == centre)) for a in mol.GetAtoms()]
        assert_reads_as(f"{smiles} |{field}:{centre}|", block(atoms, bonds))
        assert form(block(atoms, bonds)) != form(smiles)


def test_what_the_release_misread_is_named_by_verify_and_mended_by_upgrade(tmp_path):
    """The release c5e22c4 ran `canondb ingest drawings.db tests/chem/faults/*`."""
    path = shutil.copy(FAULTS.parents[1] / "fixtures/c5e22c4/drawings.db", tmp_path)
    with canondb.connect(path) as db:
        before = list(db.records())
        misread = [record for record in before if Path(record.source).name in RIGHT]
        faults = db.verify(workers=0).faults
        assert [int(fault.split()[1]) for fault in faults] == [record.id for record in misread]
        assert all("canondb upgrade" in fault for fault in faults)
        db.upgrade(force=True, workers=0)
        assert db.retry_rejects(workers=0).rejected == 0
        assert db.verify(workers=0).faults == []
        for name, smiles in RIGHT.items():
            keys = [record.key for record in db.records() if Path(record.source).name == name]
            assert keys == canondb.keys(smiles)
        for record in before:
            assert record.id in [r.id for match in db.lookup(record.key) for r in match.records]
