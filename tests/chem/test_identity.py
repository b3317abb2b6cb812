"""What is and is not the same molecule at the exact level, kind by kind."""

import pytest
from rdkit import Chem, rdBase
from rdkit.Chem import AllChem

import canondb
from tests.chem.helpers import assert_groups, form, through_rdkit, warnings_of

GROUPS = {
    "hydrogens": [
        ["[H][H]", "[HH]"],
        ["[2H][H]", "[2HH]", "[H][2H]"],
        ["[2H][2H]"],
        ["[H]"],
        ["[H+]"],
        ["[H-]"],
        ["[H]C([H])([H])[H]", "C", "[H][CH3]"],
        ["[Fe][H]", "[FeH]"],
        ["[ReH9-2]"],
        ["[ReH4-2]"],
    ],
    "charges past the packed range": [["[Fe+15]"], ["[Fe-15]"], ["[Fe+2]"], ["[Fe+3]"]],
    "radicals": [
        ["C[CH2]", "C[CH2] |^1:1|", "CC |^1:1|"],
        ["CC"],
        ["[CH2][CH2]"],
        ["C=C"],
        ["[O][O]"],
        ["O=O"],
        ["[Cu]", "[Cu] |^1:0|"],
        ["Cl[Fe]Cl"],
        ["Cl[Fe]Cl |^1:1|"],
    ],
    "Kekulé structures": [
        ["CC1=CC=CC=C1O", "CC1C=CC=CC=1O", "Cc1ccccc1O"],
        ["C1=CC2=C3C=CC=CC3=C2C=C1", "C1=CC=C2C(=C1)C1=CC=CC=C21", "c1ccc2c(c1)c1ccccc12"],
        ["CC1=CC2=CC=CC=CC2=C1F", "CC1C=C2C=CC=CC=C2C=1F", "Cc1cc2cccccc2c1F"],
        ["CC1=CC2=CC=CC3=CC=CC(=C1)N23", "CC1C=C2C=CC=C3C=CC=C(C=1)N23"],
        ["C1=CC=CC=CC=C1", "c1ccccccc1"],
    ],
    "bond-shift isomers": [["CC1=C(C)C=CC=CC=C1"], ["CC1=CC=CC=CC=C1C"]],
    "marks on aromatic macrocycles": [
        ["C1=C/C=C\\C=C\\C=C/C=C\\C=C/C=C/1", "c1ccccccccccccc1"],
        ["C1=C\\c2ccccc2/C=C\\c2ccccc2/1"],
        ["C1=C/c2ccccc2/C=C\\c2ccccc2/1"],
    ],
    "dative bonds": [["N->[Cu]", "[Cu]<-N"], ["N<-[Cu]"], ["[NH2][Cu]"], ["N.[Cu]"]],
    "R-groups": [
        ["*CCO", "*CCO |$R;;;$|", "*CCO |$star_e;;;$|"],
        ["[1*]CCO", "[*:1]CCO", "*CCO |$_R1;;;$|", "*CCO |$R1;;;$|"],
        ["[2*]CCO", "*CCO |$_R2;;;$|"],
        ["*CCO |$Pol_p;;;$|"],
        ["*CCO |$_AP1;;;$|"],
        ["[*:1]CO[*:2]", "*OC* |$_R2;;;_R1$|"],
        ["[*:2]CO[*:1]"],
        ["[1*][C@H]([2*])F"],
        ["[1*][C@@H]([2*])F"],
    ],
    "polymers": [
        ["*CCO*"],
        ["*CCO* |Sg:n:1,2,3::ht|", "*OCC* |Sg:n:3,1,2:n:ht|", "*CCO* |Sg:n:1,2,3:m:ht|"],
        ["*CCO* |Sg:n:1,2,3::hh|"],
        ["*CCO* |Sg:n:1,2::ht|"],
        ["*CCO* |Sg:n:1,2,3:5-10:ht|"],
        ["OCCO"],
        ["[H]OCCO |Sg:n:1,2,3::ht|"],
        ["OCCO |Sg:n:0,1,2::ht|"],
        ["C=C"],
        ["C=C |Sg:mon:0,1::|"],
    ],
    "variable attachment": [
        ["Cl*.Cc1ccccc1 |m:1:4.5|", "Cl*.Cc1ccccc1 |m:1:8.7|"],
        ["Cl*.Cc1ccccc1 |m:1:4.6|"],
        ["Cl*.Cc1ccccc1"],
    ],
    "allenes": [
        # The example of the OpenSMILES specification, respelled by hand.
        ["NC(Br)=[C@]=C(O)C", "NC(Br)=[C@AL1]=C(O)C", "BrC(N)=[C@@]=C(O)C", "OC(C)=[C@]=C(N)Br"],
        ["NC(Br)=[C@@]=C(O)C", "NC(Br)=[C@AL2]=C(O)C", "NC1=[C@]=C(C)O.Br1"],
        ["NC(Br)=C=C(O)C"],
        ["FC=[C@]=CCl", "C(F)=[C@@]=CCl", "FC([H])=[C@]=C([H])Cl", "ClC=[C@]=CF"],
        ["FC=[C@@]=CCl"],
        ["FC=C=C(C)C", "FC=[C@]=C(C)C", "FC=[C@@]=C(C)C"],
        ["FC=C=[C@]=C=CF"],
        ["FC=C=[C@@]=C=CF"],
    ],
    "short marks at five and six ligands": [
        ["S[As@](F)(Cl)(Br)N", "S[As@TB1](F)(Cl)(Br)N", "N[As@@](F)(Cl)(Br)S"],
        ["S[As@@](F)(Cl)(Br)N", "S[As@TB2](F)(Cl)(Br)N"],
        ["S[As@H](F)(Cl)N", "S[As@TB1H](F)(Cl)N", "S[As@]([H])(F)(Cl)N"],
        ["C[Co@](F)(Cl)(Br)(I)S", "C[Co@OH1](F)(Cl)(Br)(I)S", "C[Co@]1(Cl)(Br)(I)S.F1"],
        ["C[Co@@](F)(Cl)(Br)(I)S", "C[Co@OH2](F)(Cl)(Br)(I)S"],
    ],
    "even cumulenes": [["F/C=C=C=C/F", "C(\\F)=C=C=C/F"], ["F/C=C=C=C\\F"], ["FC=C=C=CF"]],
    "ring and double bond together": [
        ["C[C@H]1CC/C(=C/F)CC1", "C[C@@H]1CC/C(=C\\F)CC1"],
        ["C[C@H]1CC/C(=C\\F)CC1"],
        ["CC1CCC(=CF)CC1", "CC1CC/C(=C/F)CC1", "C[C@H]1CCC(=CF)CC1"],
    ],
    "centres made by double bonds": [
        ["C/C=C/[C@H](O)/C=C\\C"],
        ["C/C=C/[C@@H](O)/C=C\\C"],
        ["C/C=C/C(O)/C=C/C", "C/C=C/[C@H](O)/C=C/C"],
    ],
    "lone pairs": [
        ["C[P@](CC)c1ccccc1"],
        ["C[P@@](CC)c1ccccc1"],
        ["C[P@H]CC", "C[P@@]([H])CC"],
        ["C[P@@H]CC"],
        ["Cl[N@]1CC1(C)C"],
        ["Cl[N@@]1CC1(C)C"],
        ["[H]/N=C(/C)F"],
        ["[H]/N=C(\\C)F"],
        ["N=C(C)F", "[H]N=C(C)F"],
    ],
    "phosphorus": [
        ["COP(=O)(O)OCC", "CO[P@](=O)(O)OCC", "CO[P@@](=O)(O)OCC"],
        ["COP(=O)([O-])OCC", "CO[P@](=O)([O-])OCC"],
        ["CO[P@](=O)([S-])OCC"],
        ["CO[P@@](=O)([S-])OCC"],
        ["CO[P@](=[18O])([O-])OCC"],
        ["CO[P@@](=[18O])([O-])OCC"],
    ],
    "cages": [
        # One bridgehead settles the other, whether it is carbon or nitrogen.
        ["CC1(C)[C@@H]2CC[C@@]1(C)C(=O)C2", "CC1(C)C2CC[C@@]1(C)C(=O)C2"],
        ["CC1(C)[C@H]2CC[C@]1(C)C(=O)C2", "CC1(C)[C@H]2CCC1(C)C(=O)C2"],
        ["CC1(C)C2CCC1(C)C(=O)C2"],
        ["C1=CC2CCC1C2", "C1=C[C@H]2CC[C@@H]1C2", "C1=C[C@H]2CC[C@H]1C2"],
        ["CN1[C@@H]2CC[C@H]1C[C@H](O)C2", "CN1[C@H]2CC[C@@H]1C[C@@H](O)C2"],
        ["CN1[C@@H]2CC[C@H]1C[C@@H](O)C2"],
        # With its impossible marking gone, one cage equals the other, and the centre is none.
        ["O[C@H]([C@]12C[C@H](C1)C2)[C@]12C[C@@H](C1)C2", "OC(C12CC(C1)C2)C12CC(C1)C2"],
        # In a large cage, a bridgehead can point inwards.
        ["C1CC[C@H]2CCCC[C@H](C1)CCCC2"],
        ["C1CC[C@H]2CCCC[C@@H](C1)CCCC2"],
    ],
    "stereo groups": [
        ["C[C@H](N)[C@H](O)F |&1:1,3|", "C[C@@H](N)[C@@H](O)F |&7:3,1|"],
        ["C[C@H](N)[C@@H](O)F |&1:1,3|"],
        ["C[C@H](N)[C@H](O)F |&1:1,&2:3|", "C[C@@H](N)[C@H](O)F |&2:1,&1:3|"],
        ["C[C@H](N)[C@H](O)F |&1:1,o1:3|"],
        ["C[C@H](N)[C@H](O)F |o1:1,&1:3|"],
        ["C[C@H](N)[C@H](O)F |a:1,&1:3|", "C[C@H](N)[C@@H](O)F |&1:3|"],
        ["C[C@@H](N)[C@H](O)F |a:1,&1:3|"],
        ["CC(C)O", "C[C@H](C)O |&1:1|"],
        # A meso form is its own mirror image, and so is the 1,4-disubstituted ring of a racemate.
        ["C[C@H](O)[C@H](O)C", "C[C@H](O)[C@H](O)C |&1:1,3|", "C[C@H](O)[C@H](O)C |o1:1,3|"],
        ["C[C@H](O)[C@@H](O)C |&1:1,3|", "C[C@@H](O)[C@H](O)C |&1:1,3|"],
        ["C[C@H](O)[C@H]1CC[C@@H](F)CC1 |&1:1,3,6|", "C[C@H](O)[C@H]1CC[C@@H](F)CC1 |&1:1|"],
        ["C[C@H](O)[C@H]1CC[C@H](F)CC1 |&1:1,3,6|"],
        ["FC=[C@]=CCl |&1:2|", "FC=[C@@]=CCl |&1:2|"],
        ["FC=[C@]=CCl"],
    ],
}


@pytest.mark.parametrize("kind", GROUPS)
def test_groups(kind):
    assert_groups(GROUPS[kind])


@pytest.mark.parametrize("kind", GROUPS)
def test_the_native_readers_agree_with_rdkit(kind):
    for text in (text for group in GROUPS[kind] for text in group):
        assert ([form(text)], warnings_of(text)) == through_rdkit(text), text


def test_all_markings_of_amantadine_are_amantadine():
    for number in range(16):
        marks = ["@@" if number >> bit & 1 else "@" for bit in range(4)]
        text = "N[C{}]12C[C{}H]3C[C{}H](C[C{}H](C3)C1)C2".format(*marks)
        assert form(text) == through_rdkit(text)[0][0] == form("NC12CC3CC(CC(C3)C1)C2")


def test_a_molecule_is_no_users_graph():
    graph = canondb.canonize("CCO").graph
    lookalike = canondb.Graph(graph.n, graph.edges, graph.vertex_labels, graph.edge_labels)
    assert canondb.canonize(lookalike).key != canondb.canonize("CCO").key


@pytest.mark.parametrize("atoms", [254, 255, 256, 257])
def test_both_widths_of_atom_numbers_are_decoded(atoms):
    text = "F/C=C/[C@H](O)" + "C" * (atoms - 6) + "[CH3:300]"
    assert [form(text)] == through_rdkit(text)[0]


DRAWN = [
    "C[C@H](N)C(=O)O",
    "C/C=C\\C=C\\C[C@@H](F)Cl",
    "C/C=C/CC=CC",
    "C[C@H]1CC[C@@H](O)CC1",
    "C1CC[C@@]2(CCCCO2)OC1",
    "C[S@](=O)c1ccc(C(C)C)cc1",
    "C[P@](CC)c1ccccc1",
    "CO[P@](=O)([O-])OCC",
    "C/C(=N\\O)c1ccccc1",
    "NC12CC3CC(CC(C3)C1)C2",
    "C=C[C@H]1CN2CC[C@H]1C[C@H]2CO",
    "C1CCC/C=C/CC1",
    "[13CH3][C@H]([2H])[NH3+].[Cl-]",
]


@pytest.mark.parametrize("smiles", DRAWN)
@pytest.mark.parametrize("writer", [Chem.MolToMolBlock, Chem.MolToV3KMolBlock])
def test_a_drawing_has_the_key_of_its_smiles(smiles, writer):
    mol = Chem.MolFromSmiles(smiles)
    if "@" in smiles and "@" not in Chem.MolToSmiles(mol):
        mol = Chem.MolFromSmiles(smiles, sanitize=False)  # RDKit's default would drop the mark
        Chem.SanitizeMol(mol, Chem.SANITIZE_ALL ^ Chem.SANITIZE_CLEANUPCHIRALITY)
    block = writer(mol)
    assert form(block) == through_rdkit(block)[0][0] == form(smiles)


@pytest.mark.parametrize("smiles", [s for s in DRAWN if "CC=CC" not in s and "2(CCCCO2)" not in s])
def test_a_conformer_has_the_key_of_its_smiles(smiles):
    mol = Chem.AddHs(Chem.MolFromSmiles(smiles))
    failure = AllChem.EmbedMolecule(mol, randomSeed=7)
    if failure and smiles == "C1CCC/C=C/CC1" and rdBase.rdkitVersion < "2025.09":
        pytest.skip("this RDKit finds no conformer of trans-cyclooctene")
    assert not failure
    block = Chem.MolToMolBlock(mol)
    assert form(block) == through_rdkit(block)[0][0] == form(smiles)
