"""The coarser levels, alone and combined."""

import itertools

import pytest
from rdkit import Chem

import canondb
from tests.chem.helpers import assert_groups, classes, form

PARENTS = [
    # A small base survives a large counter-ion.
    ["CN", "CN.Cc1ccc(cc1)S(=O)(=O)O", "C[NH3+].[O-]C(=O)CCCCCCCCCCCCCCCCC"],
    ["C1CNCCN1", "C1CNCCN1.OC(=O)CC(O)(CC(=O)O)C(=O)O.O"],
    ["CN(C)C(=N)NC(=N)N", "CN(C)C(=N)NC(=N)N.OC(=O)/C=C/C(=O)O", "CN(C)C(=[NH2+])NC(=N)N.[Cl-]"],
    # Repeats of the compound count once, and a listed base leaves with an unlisted acid.
    [
        "OC(=O)Cc1ccccc1",
        "[Ca+2].[O-]C(=O)Cc1ccccc1.[O-]C(=O)Cc1ccccc1.O.O",
        "[Na]OC(=O)Cc1ccccc1",
        "OC(=O)Cc1ccccc1.NC(CO)(CO)CO",
    ],
    ["OC(=O)Cc1ccccc1.CN"],
    ["NN", "NN.Cl", "[NH3+]N.Cc1ccc(cc1)S(=O)(=O)[O-]"],
    ["*N", "*N.Cl"],
    ["OC(=O)c1ccccc1", "[O-]C(=O)c1ccccc1.[Na+]", "O=C(O[Ca]OC(=O)c1ccccc1)c1ccccc1"],
    ["OC(=O)c1ccccc1.CCN(CC)CC"],
    # A counter-ion or solvent is known however it is written, and a reagent is neither.
    [
        "CCN",
        "CCN.O=C1NS(=O)(=O)c2ccccc12",
        "CC[NH3+].[O-]C1=NS(=O)(=O)c2ccccc12",
        "CCN.C[S+](C)[O-]",
        "CCN.[O-][S+2]([O-])([O-])[O-]",
    ],
    ["CCN.[Li+].[AlH4-]"],
    ["CCN.[H][H]"],
    # A salt of listed ions stays whole, and loses only its solvents.
    ["[Na+].[Cl-]", "[Na]Cl", "[Na+].[Cl-].O"],
    ["[Na+]"],
    ["Cl", "[Cl-]", "Cl.O", "[H+].[Cl-]"],
    ["[H+]"],
    ["[NH4+].[Cl-]", "N.Cl"],
    ["CC(=O)[O-].[Na+]", "CC(=O)[O-].[Na+].O.O.O"],
    ["CC(=O)[O-].[K+]"],
    ["CC(=O)O"],
    ["[Na+].[OH-]"],
    ["[Na+].[O-]CC"],
    ["O", "O.O"],
    ["CCO"],
    ["CCO.O"],
    ["[Fe+2].[O-]S([O-])(=O)=O", "[Fe+2].[O-]S([O-])(=O)=O.O.O"],
    ["[Fe+2].[Cl-].[Cl-]"],
    # Charges that belong together stay, and so do those that no proton can remove.
    ["NCC(=O)O", "[NH3+]CC([O-])=O"],
    ["C[N+](C)(C)CC([O-])=O", "C[N+](C)(C)CC(O)=O.[Cl-]"],
    ["c1ccccc1[N+](=O)[O-]", "c1ccccc1N(=O)=O.O"],
    ["[O-][N+](=O)[O-]", "O[N+](=O)[O-]"],
    ["CN=[N+]=[N-]"],
    ["[O-][n+]1ccccc1", "O[n+]1ccccc1.[Cl-]"],
    ["C[S@](=O)CC", "C[S@+]([O-])CC"],
    ["C[S@@](=O)CC", "C[S@@+]([O-])CC"],
    ["CP(C)(=O)O", "C[P+](C)([O-])[O-].[Na+]"],
    ["C=P(C)(C)C", "[CH2-][P+](C)(C)C"],
    ["Cc1cccnc1", "Cc1ccc[nH+]c1.[O-]Cl(=O)(=O)=O"],
    # Stereo stays, unless the proton made it.
    ["C[C@H](N)CO", "C[C@H]([NH3+])CO.OC(=O)[C@H](O)[C@@H](O)C([O-])=O"],
    ["C[C@@H](N)CO"],
    ["C[C@H](N)CO.C[C@@H](N)CO"],
    ["CCN(C)CCO", "CC[N@H+](C)CCO", "CC[N@@H+](C)CCO.[Br-]"],
    ["NCC(O)CN", "NC[C@H](O)C[NH3+]"],
    ["C[P@](CC)CCO", "C[P@H+](CC)CCO"],
]
TAUTOMERS = [
    ["CC(N)=O", "CC(=N)O", "C/C(O)=N/[H]"],
    ["CNC(C)=O", "C/N=C(/C)O", "C/N=C(\\C)O"],
    ["CC(=O)S", "CC(O)=S"],
    ["CC(=[18O])O", "CC(=O)[18OH]"],
    ["O=c1cc[nH]cc1", "Oc1ccncc1"],
    ["Oc1cccnc1"],
    ["Cc1cc[nH]n1", "Cc1ccn[nH]1"],
    ["c1ccc2[nH]ncc2c1", "c1ccc2n[nH]cc2c1"],
    ["Cc1nn[nH]n1", "Cc1nnn[nH]1"],
    ["Cc1nn[n-]n1", "Cc1nnn[n-]1"],
    ["Nc1nc2[nH]cnc2c(=O)[nH]1", "Nc1nc(O)c2[nH]cnc2n1", "N=c1[nH]c(=O)c2nc[nH]c2[nH]1"],
    ["O=c1cc[nH]c(=O)[nH]1", "Oc1ccnc(O)n1"],
    ["Cc1ccc(O)c(=O)cc1", "Cc1ccc(=O)c(O)cc1"],
    ["NCC(=O)O", "[NH3+]CC([O-])=O"],
    ["NCC([O-])=O"],
    ["CN.Cl", "C[NH3+].[Cl-]", "CN.[H+].[Cl-]"],
    ["Cc1c[nH+]c[nH]1", "Cc1c[nH]c[nH+]1"],
    ["CS(=O)CC", "C[S+]([O-])CC"],
    # Deuterium moves as hydrogen does, and stays where hydrogen would.
    ["[2H]Oc1ccccn1", "O=c1ccccn1[2H]"],
    ["[3H]Oc1ccccn1"],
    ["Oc1ccccn1"],
    ["[2H]NC(C)=O", "[2H]OC(C)=N", "[2H]/N=C(/C)O"],
    ["[2H]N([2H])C(C)=O"],
    ["[2H]CC(N)=O"],
    # A hydrogen does not move to carbon, along an open chain of five, or to a nitrile.
    ["NC#N"],
    ["N=C=N"],
    ["CC(C)=O"],
    ["CC(O)=C"],
    ["CC=NO"],
    ["CCN=O"],
    ["N/C=C/C(C)=O"],
    ["N/C=C\\C(C)=O"],
    ["N=CC=C(C)O"],
    # Stereo that no shift touches stays.
    ["C/C=C/C(N)=O", "C/C=C/C(=N)O"],
    ["C/C=C\\C(N)=O"],
    ["C/C=N/NC(C)=O", "C/C=N/N=C(C)O"],
    ["C/C=N\\NC(C)=O"],
    ["C[C@@H]1NC(=O)NC1=O", "C[C@@H]1N=C(O)N=C1O"],
    ["C[C@H]1NC(=O)NC1=O"],
    ["CC(C)(C)[S@](N)=O"],
    ["CC(C)(C)[S@@](N)=O"],
    ["NC(=O)CC(F)CC(N)=O", "NC(=O)C[C@H](F)CC(=N)O"],
]


def test_parents():
    assert_groups(PARENTS, "parent")


def test_tautomers():
    assert_groups(TAUTOMERS, "tautomer")


def test_tautomer_classes_equal_those_of_inchi():
    texts = [text for group in TAUTOMERS for text in group]
    assert classes(texts, lambda text: form(text, "tautomer,no-stereo")) == classes(
        texts, lambda text: Chem.MolToInchi(Chem.MolFromSmiles(text), options="/SNon")
    )


def test_many_independent_sites_are_not_enumerated():
    amides, imidic_acids = "NC(C)C(=O)" * 60 + "O", "NC(C)C(O)=" * 59 + "NC(C)C(=O)O"
    assert form(amides, "tautomer") == form(imidic_acids, "tautomer")


def test_no_stereo_keeps_all_else():
    groups = [
        ["CC(N)CO", "C[C@H](N)CO |&1:1|"],
        ["[13CH3]C(N)CO"],
        ["Cl[Pt](Cl)(<-N)<-N", "Cl[Pt@SP2](Cl)(<-N)<-N"],
        ["FC=C=CF", "FC=[C@]=CF"],
    ]
    assert_groups(groups, "no-stereo")


def test_the_topology_of_a_molecule_is_a_plain_graph():
    groups = [["c1ccccc1", "C1COCCN1", "[2H]C1CCCC[CH-]1"], ["CCCC", "C/C=C/O"], ["C", "[2H][2H]"]]
    assert_groups(groups, "topology")
    hexagon = canondb.Graph(6, [(i, (i + 1) % 6) for i in range(6)])
    assert canondb.canonize(hexagon, "topology").form == form("c1ccccc1", "topology")


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_combination_merges_just_what_its_parts_do(count):
    variants = {
        "parent": ("", ".Cl"),
        "tautomer": ("c1ccc[nH]c1=O", "c1cccnc1O"),
        "no-stereo": ("[C@H]", "[C@@H]"),
    }
    texts = [f"C{c}(N){ring}{salt}" for salt, ring, c in itertools.product(*variants.values())]
    for parts in itertools.combinations(variants, count):
        assert len({form(text, ",".join(parts)) for text in texts}) == 8 >> count, parts


def test_a_racemate_written_as_two_fragments_is_one_parent_without_stereo():
    racemate = "C[C@H](N)CO.C[C@@H](N)CO.Cl"
    assert form(racemate, "parent,no-stereo") == form("CC(N)CO", "parent,no-stereo")
