"""What a record says is held, refused or warned of, and never dropped in silence."""

import random
import re
import subprocess
import sys

import igraph
import pytest
from rdkit import Chem
from rdkit.Chem import rdDistGeom

import canondb
from canondb.chem import is_smiles
from canondb.chem.parsing import MAX_ATOMS
from canondb.chem.probes import PROBES
from canondb.errors import ItemError, LimitError, TimeLimitError
from tests.chem.helpers import (
    LEVELS,
    assert_groups,
    form,
    forms,
    through_rdkit,
    warnings_of,
)


def block(atoms, bonds, *properties, dimension="2D"):
    """A V2000 mol block of atoms (symbol, x, y[, z[, parity]]) and bonds (a, b, type[, stereo])."""
    lines = ["", f"{'':20}{dimension}", "", f"{len(atoms):3}{len(bonds):3}{'  0' * 8}999 V2000"]
    for symbol, *numbers in atoms:
        x, y, z, parity = [*numbers, 0, 0][:4]
        lines.append(f"{x:10.4f}{y:10.4f}{z:10.4f} {symbol:3} 0  0{parity:3}")
    lines += ["".join(f"{number:3}" for number in [*bond, 0][:4]) for bond in bonds]
    return "\n".join([*lines, *properties, "M  END", ""])


PAIR = [("C", 0, 0), ("O", 1, 0)]
CROSS = [("C", 0, 0), ("F", 0, 1), ("Cl", 1, 0), ("Br", 0, -1), ("I", -1, 0)]
BUTENE = [("C", 0, 1), ("C", 1, 0), ("C", 2, 0), ("C", 3, 1)]


def v3000(atom, *rows, bond="1 1 1 2"):
    """A V3000 mol block of the atom line `atom` and an oxygen, with further `rows`."""
    atoms = ["BEGIN ATOM", f"1 {atom}", "2 O 1 0 0 0", "END ATOM"]
    table = ["BEGIN CTAB", "COUNTS 2 1 0 0 0", *atoms, "BEGIN BOND", bond, "END BOND", *rows]
    lines = [f"M  V30 {row}" for row in [*table, "END CTAB"]]
    return "\n".join(["", "", "", f"{'  0' * 10}999 V3000", *lines, "M  END", ""])


def cross(*wedges):
    return block(CROSS, [(1, atom, 1, wedge) for atom, wedge in enumerate(wedges, 2)])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "empty"),
        ("C1CC", "unclosed ring"),
        ("CC(C", "parentheses"),
        ("CCXC", "near character 3"),
        ("CN(C)(C)C", "valence for atom # 1 N"),
        ("c1ccnc1", "kekulize"),
        ("cc", "non-ring atom"),
        ("CC\nO", r"character '\\n'"),
        ("CCé", r"character '\\xe9'"),
        ("CC\0O", r"character '\\x00'"),
        ("CC |$\ud800;$|", r"character '\\ud800'"),
        ("CC |foo|", "extension between the bars"),
        ("CC |wU:1.7|", "names bond 7"),
        ("CC=CC |c:3|", "names bond 3"),
        ("CC O", "follows a space"),
        ("C~C", "bond between atoms 1 and 2 is a query"),
        ("*C |$Q_e;$|", "Atom 1 is a query"),
        ("*C |$AH_p;$|", "Atom 1 is a query"),
        ("CC |rb:0:2|", "Atom 1 is a query"),
        ("OC1CCC1 |LN:1:1.3.2.4|", "link node"),
        ("C[C@H](N)O |&1:1,o1:1|", "two stereo groups"),
        ("InChI=1S/nonsense", "Not a valid InChI"),
        (block([], []), "no atoms"),
        (block(PAIR, [(1, 2, 8)]), "query"),
        (block(PAIR, [(1, 2, 5)]), "query"),
        (block([("A", 0, 0), ("O", 1, 0)], [(1, 2, 1)]), "Atom 1 is a query"),
        (block(PAIR, [(1, 2, 1)], "M  ALS   2  2 F N   O   "), "Atom 2 is a query"),
        (block(PAIR, [(1, 3, 1)]), "Not a valid mol block"),
        (block(PAIR, [(1, 2, 1)])[:-30], "Not a valid mol block"),
        (block(PAIR, [(1, 2, 1)]) + "$$$$\n" + block(PAIR, [(1, 2, 2)]), "more than one"),
        (block(PAIR, [(1, 2, 1)]) + block(PAIR, [(1, 2, 2)]), "more than one"),
        (block([("AH", 0, 0), ("O", 1, 0)], [(1, 2, 1)]), r"query \(AH\)"),
        (v3000("AH 0 0 0 0"), r"query \(AH\)"),
        (v3000("R# 0 0 0 0 RGROUPS=(2 1 2)"), "several R-groups"),
        (block([("R#", 0, 0), ("O", 1, 0)], [], "M  RGP  2   1   1   1   2"), "several R-groups"),
        (v3000("Ph 0 0 0 0"), "Element 'Ph' not found"),
        # RDKit would wrap these around, to [Fe], [FeH44], [13C] and so on.
        ("[Fe+256]", "over 99"),
        ("[FeH300]", "over 99"),
        ("[65549C]", "over 9,999"),
        (v3000("C 0 0 0 0 CHG=-256"), "over 99"),
        (v3000("C 0 0 0 0 MASS=65549"), "over 9,999"),
        (block(PAIR, [(1, 2, 1)], "M  CHG  2   2  -1   1 256"), "over 99"),
        ("C[C@H](N)O |&1:4|", "names atom 4"),
        ("C[C@H](N)O |a:1,o1:9,r|", "names atom 9"),
        ("*CC* |Sg:n:1,9::ht|", "names atom 9"),
        ("C[C@H](N)O |&1:1| |o1:1|", "two extensions"),
    ],
)
def test_refusals_give_the_reason(text, reason):
    with pytest.raises(ItemError, match=reason):
        form(text)


@pytest.mark.parametrize(
    ("text", "warning", "same_as"),
    [
        ("C/C(\\F)=C/C", "conflict", "CC(F)=CC"),
        ("C[C@H](N)O |r|", "relative", "C[C@H](N)O"),
        ("[CH2] |^3:0|", "spin", "[CH2]"),
        ("CO |$C12;$|", "alias", "CO"),
        ("C[C@H](N)O |@@:0|", "local parity", "C[C@H](N)O"),
        ("C1OC2CCC1C2Cl |THB:7:6:0.1:3.4|", "side of a bridge", "C1OC2CCC1C2Cl"),
        ("CO |SgD:0:purity:95::::|", "data S-group", "CO"),
        ("F[Pt@SP](Cl)(Br)I", "no clear places", "F[Pt](Cl)(Br)I"),
        ("F[P@TH1](Cl)(Br)(I)C", "over four ligands", "FP(Cl)(Br)(I)C"),
        ("C[C@AL1](F)(Cl)Br", "does not fit", "CC(F)(Cl)Br"),
        (block(PAIR, [(1, 2, 1)], "A    1", "4a"), "alias", "CO"),
        (block(PAIR[:1], [], "M  RAD  1   1   3"), "spin", "[CH2]"),
        ("C[C@H](N)O |AND1:1|", "does not know", "C[C@H](N)O"),
        ("CC(N)O |&1:1|", "has no mark", "CC(N)O"),
        ("C[C@H](N)O |a:1,&1:1|", "both absolute", "C[C@H](N)O |&1:1|"),
        ("Cc1ccccc1 |wU:1.1|", "flat atom", "Cc1ccccc1"),
        ("C/C1=C(/C)->[Pd]<-1", "bound to a metal", "CC1=C(C)->[Pd]<-1"),
        ("CC(N)O |wU:1.0|", "wedges cannot be interpreted", "CC(N)O"),
        (
            block(CROSS, [(2, 1, 1, 1), (1, 3, 1), (1, 4, 1), (1, 5, 1)]),
            "wide end",
            "FC(Cl)(Br)I",
        ),
        (
            v3000("C 0 0 0 0", "BEGIN COLLECTION", "MDLV30/STEBRAC1 BONDS=(1 1)", "END COLLECTION"),
            "group of bonds",
            "CO",
        ),
        (cross(1, 1, 0, 0), "wedges cannot be interpreted", "FC(Cl)(Br)I"),
    ],
)
def test_what_the_identity_cannot_hold_gives_a_warning(text, warning, same_as):
    (message,) = warnings_of(text)
    assert warning in message
    assert canondb.canonize(text).warnings == (message,)
    for level in LEVELS:
        assert forms(text, [level]) == (
            [form(same_as, level)],
            (message,),
        )


def test_wedges_and_double_bonds_in_drawings():
    chain = [(1, 2, 1), (2, 3, 2), (3, 4, 1)]
    flat = [("C", 0, 0, 0, 1), *((symbol, 0, 0) for symbol, _, _ in CROSS[1:])]
    groups = [
        [
            "F[C@@](Cl)(Br)I",
            cross(1, 0, 0, 0),
            cross(0, 6, 0, 0),
            cross(1, 6, 0, 0),
            cross(1, 6, 1, 6),
            block(flat, [(1, n, 1) for n in range(2, 6)]),
        ],
        ["F[C@](Cl)(Br)I", cross(6, 0, 0, 0)],
        ["FC(Cl)(Br)I", cross(0, 0, 0, 0), cross(4, 0, 0, 0), cross(1, 4, 0, 0), cross(4, 1, 0, 0)],
        ["C/C=C\\C", block(BUTENE, chain), "CC=CC |c:1|"],
        [
            "CC=CC",
            block(BUTENE, [(1, 2, 1), (2, 3, 2, 3), (3, 4, 1)]),
            block(BUTENE, [(1, 2, 1), (2, 3, 2), (3, 4, 1, 4)]),
            block([*BUTENE[:3], ("C", 3, 0)], chain),
            block([("C", 0, 0)] * 4, chain),
        ],
        ["CO", block(PAIR, [(1, 2, 1)]).replace("\n", "\r\n"), "InChI=1S/CH4O/c1-2/h2H,1H3"],
        ["[2*]O", block([("R#", 0, 0), ("O", 1, 0)], [(1, 2, 1)], "M  RGP  1   1   2")],
        ["*O", *(block([(s, 0, 0), ("O", 1, 0)], [(1, 2, 1)]) for s in ("*", "R"))],
    ]
    assert_groups(groups)
    for text in (text for group in groups for text in group):
        assert ([form(text)], ()) == through_rdkit(text), text


@pytest.mark.parametrize("hydrogen", ["[H]", "[2H]"])
def test_a_parity_counts_hydrogen_last_wherever_it_stands(hydrogen):
    """RDKit writes the parities from a conformer, whose coordinates are then erased."""
    for place in range(4):
        ligands = ["F", "Cl", "Br"]
        ligands.insert(place, hydrogen)
        smiles = "{}[C@]({})({}){}".format(*ligands)
        mol = Chem.MolFromSmiles(smiles, sanitize=False)
        Chem.SanitizeMol(mol)
        assert rdDistGeom.EmbedMolecule(mol, randomSeed=1) == 0
        assert form(re.sub(r"[ -]\d\.\d{4}", " 0.0000", Chem.MolToMolBlock(mol))) == form(smiles)


def test_columns_and_fields_that_rdkit_passes_over():
    methanol = block(PAIR, [(1, 2, 1)])
    groups = [
        ["CO", methanol, methanol + "> <parent>\n" + block(PAIR, [(1, 2, 2)]), "CO |lp:1:2,f:0|"],
        ["[CH2]O", methanol.replace("C   0  0", "C   0  4"), v3000("C 0 0 0 0 RAD=2")],
        [block(PAIR, [(1, 2, 1)], "M  APO  1   1   1"), v3000("C 0 0 0 0 ATTCHPT=1")],
        [block(PAIR, [(1, 2, 1)], "M  APO  1   1   2"), v3000("C 0 0 0 0 ATTCHPT=2")],
        ["C/C=C/C=C/C"],
        ["C/C=C/C=CC", "C/C=C/C=C/C |ctu:3|"],
    ]
    assert_groups(groups)
    for text in (text for group in groups for text in group):
        assert ([form(text)], ()) == through_rdkit(text), text


@pytest.mark.parametrize(
    "smiles",
    [
        "CC(=O)Nc1ccc(O)cc1",
        "NC(N)=O",
        "CC(N)=S",
        "O=c1cccc[nH]1",
        "O=c1cc[nH]c(=O)[nH]1",
        "C/C=C/C(=O)N[C@@H](C)C(=O)NCC(=O)O",
        "O=C1CCC(N2C(=O)c3ccccc3C2=O)C(=O)N1",
    ],
)
def test_an_inchi_stands_for_the_amide_and_says_that_it_chose(smiles):
    text = Chem.MolToInchi(Chem.MolFromSmiles(smiles))
    assert form(text) == form(smiles)
    assert ["mobile hydrogens" in warning for warning in warnings_of(text)] == [True]


@pytest.mark.parametrize(
    ("smiles", "options"),
    [("CC(=O)Oc1ccccc1C(=O)O", ""), ("C[C@H](N)C(=O)O", ""), ("CN=C(C)O", "/FixedH")],
)
def test_an_inchi_of_one_molecule_is_read_as_it_is(smiles, options):
    text = Chem.MolToInchi(Chem.MolFromSmiles(smiles), options=options)
    assert (form(text), warnings_of(text)) == (form(smiles), ())


def test_an_allene_is_read_from_wedges_and_from_space():
    axis = [("C", 0, 0), ("C", 1, 0), ("C", 2, 0), ("F", -1, 1), ("Cl", -1, -1)]
    bonds = [(1, 2, 2), (2, 3, 2), (1, 4, 1), (1, 5, 1)]
    drawn = block([*axis, ("Br", 3, 1), ("I", 3, -1)], [*bonds, (3, 6, 1, 1), (3, 7, 1, 6)])
    ends = [("Br", 3, 0, 1), ("I", 3, 0, -1)]
    solid = block([*axis, *ends], [*bonds, (3, 6, 1), (3, 7, 1)], dimension="3D")
    # The same four points around one carbon: SMILES marks an allene as it would that centre.
    star = [("C", 1, 0), *axis[3:], *ends]
    centre = block(star, [(1, n, 1) for n in range(2, 6)], dimension="3D")
    mark = "@" if form(centre) == form("F[C@](Cl)(Br)I") else "@@"
    assert form(drawn) == form(solid) == form(f"FC(Cl)=[C{mark}]=C(Br)I")


def test_atropisomers_differ_whatever_the_spelling():
    pair = [f"Cc1cccc(O)c1-c1c(F)cccc1Cl |{wedge}:7.6|" for wedge in ("wU", "wD")]
    assert len({form(text) for text in [*pair, pair[0].split()[0]]}) == 3
    for text in pair:
        mol = Chem.MolFromSmiles(text)
        spellings = [Chem.MolToCXSmiles(mol), Chem.MolToMolBlock(mol), Chem.MolToV3KMolBlock(mol)]
        assert {form(other) for other in spellings} == {form(text), canondb.canonize(mol).form}
    assert form(pair[0][:-1] + ",&1:7|") == form(pair[1][:-1] + ",&1:7|") != form(pair[0])
    symmetric = "Cc1cccc(C)c1-c1c(F)cccc1Cl"
    assert form(symmetric + " |wU:7.6|") == form(symmetric)


def test_a_polymer_has_one_key_as_cxsmiles_and_as_a_mol_block():
    text = "*CC(*)c1ccccc1 |$star_e;;;star_e$,Sg:n:1,2,4,5,6,7,8,9::ht|"
    mol = Chem.MolFromSmiles(text)
    assert form(Chem.MolToMolBlock(mol)) == form(Chem.MolToV3KMolBlock(mol)) == form(text)


def test_a_fullerene_is_read_in_any_atom_order():

    # The truncated icosahedron: a carbon for each end of each edge of an icosahedron.
    solid = igraph.Graph.Famous("Icosahedron")
    arcs = [arc for a, b in solid.get_edgelist() for arc in ((a, b), (b, a))]
    forms = set()
    for seed in range(3):
        random.Random(seed).shuffle(arcs)
        mol = Chem.RWMol(Chem.MolFromSmiles(".".join("c" * 60), sanitize=False))
        for i, (a, b) in enumerate(arcs):
            for j, (c, d) in enumerate(arcs[:i]):
                if (a, b) == (d, c) or (a == c and solid.are_adjacent(b, d)):
                    mol.AddBond(i, j, Chem.BondType.AROMATIC)
        result = canondb.canonize(mol)
        assert result.group_size == 120
        forms |= {result.form, form(Chem.MolToSmiles(mol, canonical=False))}
    assert len(forms) == 1


def test_the_atom_limit():
    assert canondb.canonize("C" * MAX_ATOMS).graph.n == MAX_ATOMS
    with pytest.raises(LimitError, match="20,001 atoms"):
        form("C" * (MAX_ATOMS + 1))
    huge = "\n\n\n  0  0  0     0  0            999 V3000\nM  V30 BEGIN CTAB\n"
    with pytest.raises(LimitError, match="2,000,000,000 atoms"):
        form(huge + "M  V30 COUNTS 2000000000 0 0 0 0\nM  END\n")


def test_all_searches_for_one_molecule_share_the_timeout():
    # Each of the 2,000 marks needs a search of a few milliseconds.
    with pytest.raises(TimeLimitError, match=r"0\.1 s"):
        canondb.canonize("C" + "[C@H]1CC[C@H](CC1)" * 1000 + "F", timeout=0.1)


def test_the_probes_are_distinct_molecules_without_warnings():
    assert len({form(text) for text in PROBES}) == len(PROBES)
    assert not any(map(warnings_of, PROBES))


def test_is_smiles_is_quiet_and_goes_by_grammar(capfd):
    assert all(map(is_smiles, ["CCO", "CN(C)(C)C", "C[C@H](N)O |&1:1|"]))
    assert not any(map(is_smiles, ["", "smiles", "CCO ethanol", "Name", "12"]))
    assert capfd.readouterr().err == ""


def test_rdkit_logs_reach_python_logging_once():
    script = (
        "import logging, sys, canondb.chem\n"
        "logging.basicConfig(stream=sys.stdout); canondb.chem.route_logs()\n"
        "try: canondb.canonize('C1CC')\n"
        "except ValueError: pass"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.stdout.count("unclosed ring"), result.stderr) == (1, "")
