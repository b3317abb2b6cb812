"""Metals at the coarser levels, and the levels wide-tautomer and no-isotope. Model-labelled."""

import random

import canondb
from canondb.levels import level_name
from tests.chem.helpers import assert_groups, form
from tests.chem.shuffling import raw_mol, shuffled_mol

PARENTS = [
    ["CCC[CH2-].[Li+]", "CCC[CH2-].[Li+].CCCCCC"],
    ["CC[CH-]C.[Li+]"],
    ["CCCC"],
    ["[c-]1ccccc1.[Mg+2].[Br-]", "[c-]1ccccc1.[Mg+2].[Br-].C1CCOC1"],
    ["[c-]1ccccc1.[Li+]"],
    ["C#N", "[C-]#N.[Na+]"],
    ["[C-]#[N+]CCN", "[C-]#[N+]CCN.Cl"],
    ["Cl[Pd]Cl", "Cl[Pd]Cl.O", "Cl[Pd]Cl.ClCCl"],
    ["Cl[Pd]Cl.CC#N.CC#N"],
    ["[Pd].CP(C)C.CP(C)C"],
    ["[Pd].CP(C)C.CP(C)C.CP(C)C.CP(C)C"],
    ["Cl[Pt]Cl.N.NC1CCCCC1"],
    ["Cl[Pt]Cl.NC1CCCCC1"],
    ["[Cu+2].[O-]S([O-])(=O)=O", "[Cu+2].[O-]S([O-])(=O)=O.O.O.O.O.O"],
    ["CC(=O)O[Cu]OC(C)=O", "CC(=O)[O-].CC(=O)[O-].[Cu+2]"],
    ["CCCCC(=O)O", "CCCCC(=O)O[Zn+].[Cl-]", "CCCCC(=O)O[Ag]", "CCCCC(=O)O[Al](O)O"],
    ["CC(=O)O[Gd](OC(C)=O)OC(C)=O", "CC(=O)[O-].CC(=O)[O-].CC(=O)[O-].[Gd+3]"],
    ["CC[Zn]CC"],
]
WIDE = [
    ["CC(=O)CC", "C=C(O)CC", "CC(O)=CC", "C/C(O)=C/C"],
    ["CC(=NC)CC", "CC(NC)=CC"],
    ["CC(C)=NO", "CC(C)N=O"],
    ["O=Nc1ccc(O)cc1", "ON=C1C=CC(=O)C=C1"],
    ["O=C1c2ccccc2Cc2ccccc12", "Oc1c2ccccc2cc2ccccc12"],
    ["CC1=NN(C)C(=O)C1", "Cc1cc(O)n(C)n1", "Cc1cc(=O)n(C)[nH]1"],
    ["O=C1C=CCO1", "O=C1CC=CO1", "Oc1ccco1"],
    ["CCC=CC(C)=O", "CC=CCC(C)=O"],
    ["C=CCCC(C)=O"],
    ["CC[C@H](C)C(C)=O", "CC[C@@H](C)C(C)=O"],
    # No benzene ring is undone for a side chain, or for a lone phenol.
    ["Oc1ccccc1"],
    ["O=C1C=CC=CC1"],
    ["C=CCc1ccc(O)cc1"],
    ["CC=Cc1ccc(O)cc1"],
    ["CC[C@H](C)c1ccc(C(C)=O)cc1"],
    ["CC[C@@H](C)c1ccc(C(C)=O)cc1"],
    # Acids, esters and amides keep their stereo, and so does a bridgehead.
    ["N[C@@H](Cc1c[nH]cn1)C(=O)O", "N[C@@H](Cc1cnc[nH]1)C(=O)O"],
    ["N[C@H](Cc1c[nH]cn1)C(=O)O"],
    ["C[C@H]1CCOC1=O"],
    ["C[C@@H]1CCOC1=O"],
    ["Oc1ccc(/C=C/C(=O)O)cc1"],
    ["Oc1ccc(/C=C\\C(=O)O)cc1"],
    ["O=C1C[C@H]2CC[C@@H]1C2"],
    ["O=C1C[C@@H]2CC[C@H]1C2"],
]


def test_carbanions_and_ligands_stay_in_a_parent():
    assert_groups(PARENTS, "parent")
    assert_groups(PARENTS, "parent,tautomer")


def test_wide_tautomers():
    assert_groups(WIDE, "wide-tautomer")


def test_no_order_of_atoms_changes_these_levels():
    rng = random.Random(3)
    for groups, level in ((PARENTS, "parent"), (WIDE, "wide-tautomer")):
        for text in (text for group in groups for text in group * 3):
            mol, _ = shuffled_mol(raw_mol(text), rng)
            assert canondb.canonize(mol, level).form == form(text, level), text


def test_the_wide_level_contains_the_narrow_one():
    assert level_name("tautomer,wide-tautomer") == "wide-tautomer"
    guanine = [
        "Nc1nc2[nH]cnc2c(=O)[nH]1",
        "N=c1[nH]c2nc[nH]c2c(O)n1",
        "Nc1nc2[nH]c[nH+]c2c([O-])n1",
    ]
    assert_groups([guanine], "tautomer")
    assert_groups([guanine], "wide-tautomer")


def test_without_isotopes_the_stereo_that_they_made_goes_and_r_groups_stay():
    groups = [
        ["C[C@H](N)O", "[13CH3][C@]([2H])(N)O[3H]"],
        ["C[C@@H](N)O"],
        ["CC(C)O", "[13CH3][C@H](C)O"],
        ["C=CC", "[2H]/C=C/C"],
        ["[1*]CO"],
        ["[2*]CO"],
    ]
    assert_groups(groups, "no-isotope")
    assert form("CN.[2H]O[2H]", "parent,no-isotope") == form("CN")
