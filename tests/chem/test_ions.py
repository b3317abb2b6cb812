"""Resonance structures, and the marks on nitrogen that mean nothing. Labels are model-labelled."""

import random

import pytest
from rdkit import Chem

import canondb
from canondb import chem
from canondb.errors import LimitError
from canondb.rules import Rules
from tests.chem.helpers import LEVELS, LIMITS, assert_groups, form, through_rdkit, warnings_of
from tests.chem.shuffling import raw_mol, shuffled_mol

# The first spelling of each group is the one that stands for all, unless it is in TIED.
JOINED = [
    ["[O-]c1ccc(cc1)[N+](=O)[O-]", "O=C1C=CC(C=C1)=[N+]([O-])[O-]", "O=C1[CH-]C=C(C=C1)N(=O)=O"],
    ["CC([O-])=CC", "CC(=O)[CH-]C"],
    ["C=[N+]([O-])[O-]", "[CH2-][N+](=O)[O-]"],
    ["O=C1[N-]S(=O)(=O)c2ccccc12", "[O-]C1=NS(=O)(=O)c2ccccc12", "O=C1N=S(=O)([O-])c2ccccc12"],
    ["[O-]c1ccccn1", "O=c1cccc[n-]1"],
    ["O=C1[N-]C(=O)c2ccccc12", "O=C1N=C([O-])c2ccccc12"],
    ["[S-]c1nc2ccccc2s1", "S=c1[n-]c2ccccc2s1"],
    ["C[n+]1ccc(cc1)-c1c[nH]c2ccccc12", "CN1C=CC(C=C1)=C1C=[NH+]c2ccccc12"],
    ["CC(=O)[S-]", "CC([O-])=S"],
    ["COC(=O)c1ccc([O-])cc1", "COC([O-])=C1C=CC(=O)C=C1"],
    ["CC(=O)c1ccc[n-]1", "CC([O-])=C1C=CC=N1"],
    ["NC(=[NH2+])c1ccc2[nH]cnc2c1", "NC(N)=C1C=CC2=[NH+]C=NC2=C1"],
    ["N#C[C-](C#N)[n+]1ccccc1", "N#CC(C#N)=[N+]1C=CC=C[CH-]1"],
    ["CC(=O)C=[N+]=[N-]", "CC([O-])=C[N+]#N", "CC(=O)[CH-][N+]#N", "CC(=O)[CH+]N=[N-]"],
    ["CC(=O)c1ccc(cc1)N=[N+]=[N-]", "CC(=O)c1ccc(cc1)[N-][N+]#N"],
    ["CC#[N+][O-]", "C[C-]=[N+]=O"],
    ["C=[N+](C)[O-]", "[CH2-][N+](C)=O", "[CH2+]N(C)[O-]"],
    ["[O-][n+]1cc[n+]([O-])c2ccccc12", "O=[N+]1C=CN([O-])c2ccccc12"],
    ["S=C1C=CC=CN1[O-]", "[S-]c1cccc[n+]1[O-]"],
    ["CC(=O)N(C)C", "CC([O-])=[N+](C)C"],
    ["Cn1ccc(=O)cc1", "C[n+]1ccc([O-])cc1"],
    ["C[n+]1cc([O-])on1", "C[N+]1=NOC(=O)[CH-]1", "C[n+]1cc(=O)o[n-]1"],
    ["CC(=O)C=P(C)(C)C", "CC(=O)[CH-][P+](C)(C)C", "CC([O-])=C[P+](C)(C)C"],
    ["CS(C)(=O)=O", "C[S+2](C)([O-])[O-]", "C[S+](C)(=O)[O-]"],
    ["CS(=O)[O-]", "C[S+]([O-])[O-]", "C[S-](=O)=O"],
    ["CS(C)=NC", "C[S+](C)[N-]C"],
    ["C[P@](=S)(CC)OC", "C[P@+]([S-])(CC)OC"],
    ["C[As](C)(C)=O", "C[As+](C)(C)[O-]"],
    ["C[Se@](=O)CC", "C[Se@+]([O-])CC"],
    ["CC(C)=S=O", "CC(C)=[S+][O-]"],
    ["ClP1(Cl)=NP(Cl)(Cl)=NP(Cl)(Br)=N1", "Cl[P+]1(Cl)[N-][P+](Cl)(Cl)[N-][P+](Cl)(Br)[N-]1"],
    ["CN(C)[P+](C)(C)C", "C[N+](C)=P(C)(C)C"],
    ["CC#[O+]", "C[C+]=O"],
    ["Cc1scc[n+]1C", "Cc1[s+]ccn1C", "C[C+]1SC=CN1C"],
    ["Oc1ccc2ccc[o+]c2c1", "[OH+]=C1C=CC2=CC=COC2=C1"],
    ["CNC(N)=[NH2+]", "C[NH+]=C(N)N", "CN[C+](N)N", "C/[NH+]=C(\\N)N"],
    ["CN(C)c1ccc(/C=C/c2cc[n+](C)cc2)cc1"],
    ["CN(C)c1ccc(/C=C\\c2cc[n+](C)cc2)cc1"],
    ["CN(C)c1ccc(C=Cc2cc[n+](C)cc2)cc1", "C[N+](C)=C1C=CC(C=C1)=CC=C1C=CN(C)C=C1"],
    ["[O-]c1ccc(/C=C/C(=O)[O-])cc1"],
    ["[O-]c1ccc(/C=C\\C(=O)[O-])cc1"],
    ["C/C=[N+](/C)CC"],
    ["C/C=[N+](\\C)CC"],
    # Bond-shift isomers of a cyclooctatetraene stay apart beside a charge that moves.
    ["CC1=C(C=CC=CC=C1)c1cc[n+](C)cc1"],
    ["CC1=CC=CC=CC=C1c1cc[n+](C)cc1", "CC1=CC=CC=CC=C1[C+]1C=CN(C)C=C1"],
]
TIED = [
    ["Cc1nn[n-]n1", "Cc1nnn[n-]1"],
    ["[O-]c1ccc(cc1C)C(C)=C1C=CC(=O)C=C1", "O=C1C=CC(C=C1C)=C(C)c1ccc([O-])cc1"],
    ["C[CH+]C=C", "CC=C[CH2+]"],
    ["C[c+]1cccccc1", "Cc1ccc[cH+]cc1"],
    ["CCN1c2ccccc2SC1=CC=Cc1oc2ccccc2[n+]1C", "CC[n+]1c2ccccc2sc1C=CC=C1Oc2ccccc2N1C"],
    ["C/C=C/n1cc[n+](C)c1", "C/C=C/[n+]1ccn(C)c1"],
    ["C[N+](=O)[18O-]", "C[N+](=[18O])[O-]"],
    ["CC(=O)/C=C(\\C)[O-]"],
    ["CC(=O)C=C(C)[O-]", "CC(=O)[CH-]C(C)=O"],
    # The ion has a mirror plane that none of its structures has.
    ["CC1CN(C)C=[N+](C)C1", "C[C@H]1CN(C)C=[N+](C)C1", "C[C@@H]1CN(C)C=[N+](C)C1"],
    ["C[C@H]1CN(C)C=[N+](CC)C1", "C[C@H]1C[N+](C)=CN(CC)C1"],
    ["C[C@@H]1CN(C)C=[N+](CC)C1"],
    ["CC/[NH+]=C(\\C)NC", "CC/[NH+]=C(/C)NC", "CCN/C(C)=[NH+]/C"],
    ["Cn1c[n+](C)c2cccn12", "C[n+]1cn(C)c2cccn12"],
]


def form_by_first_rules(text, level="exact"):
    molecule = chem.read_text(text, "smiles", LIMITS)
    return chem.forms_of(molecule, [level], LIMITS, Rules(revision=1))[0][0]


def test_resonance_structures_are_one_and_different_ions_are_not():
    assert_groups(JOINED + TIED)


@pytest.mark.parametrize("group", JOINED, ids=lambda group: group[0])
def test_the_commonest_spelling_keeps_its_key(group):
    assert form(group[-1]) == form_by_first_rules(group[0])
    assert len({form_by_first_rules(text) for text in group}) > 1 or len(group) == 1


def test_neither_spelling_nor_order_changes_any_level():
    rng = random.Random(2)
    for group in JOINED + TIED:
        for level in LEVELS:
            wanted = form(group[0], level)
            for text in group:
                mol, _ = shuffled_mol(raw_mol(text), rng)
                assert canondb.canonize(mol, level).form == wanted, (text, level)


def test_all_structures_that_rdkit_enumerates_are_one():
    flags = Chem.KEKULE_ALL | Chem.ALLOW_CHARGE_SEPARATION
    impossible = Chem.MolFromSmarts("[#7-2,$([#7r5](=*)=*)]")
    count = 0
    for group in JOINED + TIED:
        mol = Chem.MolFromSmiles(group[0])
        if "=CC=CC=C" in group[0] or any(mark in group[0] for mark in "/\\@"):
            continue
        for structure in filter(None, Chem.ResonanceMolSupplier(mol, flags, 50)):
            # RDKit also lists nitrogen with two charges, and linear nitrogen in a small ring.
            text = Chem.MolToSmiles(structure)
            if not Chem.MolFromSmiles(text).HasSubstructMatch(impossible):
                assert form(text) == form(group[0]), text
                count += 1
    assert count > 100


def test_spellings_that_mark_different_bonds_meet_without_stereo():
    a, b = "CN(C)/C=C/C=[N+](CC)CC", "C[N+](C)=C/C=C/N(CC)CC"
    assert form(a) != form(b) and form(a, "no-stereo") == form(b, "no-stereo")


def test_a_salt_and_its_tautomers_put_the_charge_alike():
    ion = "Cn1cc[n+](CCc2cccc(=O)[nH]2)c1"
    other = "C[n+]1ccn(CCc2cccc(O)n2)c1"
    assert form(f"{ion}.{ion}.[O-]S(=O)(=O)[O-]", "parent") == form(ion, "parent")
    assert form(ion, "tautomer") == form(other, "tautomer")


@pytest.mark.parametrize(
    ("salt", "neutral"),
    [
        ("COC(=O)c1ccc([O-])cc1.[Na+]", "COC(=O)c1ccc(O)cc1"),
        ("OC(=O)c1ccccc1[O-].[Na+]", "OC(=O)c1ccccc1O"),
        ("COc1cc(C=O)ccc1[O-].[K+]", "COc1cc(C=O)ccc1O"),
        ("O=C1c2ccccc2C(=O)c2c1ccc([O-])c2O.[Na+]", "O=C1c2ccccc2C(=O)c2c1ccc(O)c2O"),
        ("OC[C@H](O)[C@H]1OC(=O)C(O)=C1[O-].[Na+]", "OC[C@H](O)[C@H]1OC(=O)C(O)=C1O"),
        ("CCc1c([O-])c2ccccc2oc1=O.[Na+]", "CCc1c(O)c2ccccc2oc1=O"),
        ("CC(=O)c1ccc2[n-]ccc2c1.[Na+]", "CC(=O)c1ccc2[nH]ccc2c1"),
        ("[n-]1ccc2cccnc12.[Na+]", "[nH]1ccc2cccnc12"),
        ("NC(=[NH2+])c1ccc2[nH]cnc2c1.[Cl-]", "NC(=N)c1ccc2[nH]cnc2c1"),
        ("Cc1cn2ccccc2[nH+]1.[Cl-]", "Cc1cn2ccccc2n1"),
        ("Nc1ccc2cc3ccccc3[nH+]c2c1.[Cl-]", "Nc1ccc2cc3ccccc3nc2c1"),
        ("CN1C(=O)C[NH+]=C(c2ccccc2)c2cc(Cl)ccc21.[Cl-]", "CN1C(=O)CN=C(c2ccccc2)c2cc(Cl)ccc21"),
        ("Cc1[nH]c(=O)c(C#N)cc1-c1cc[nH+]cc1.[Cl-]", "Cc1[nH]c(=O)c(C#N)cc1-c1ccncc1"),
        ("O=C1CSC2=[NH+]CCN12.[Br-]", "O=C1CSC2=NCCN12"),
    ],
)
def test_a_delocalized_ion_has_the_usual_neutral_parent(salt, neutral):
    assert form(salt, "parent") == form(neutral)


def test_a_system_with_thousands_of_charges_is_refused():
    with pytest.raises(LimitError, match="too many charges"):
        form("C" + "C([O-])=C" * 2000)


def test_marks_on_nitrogen():
    assert_groups(
        [
            ["CN(C)C(=N)NC(=N)N", "[H]/N=C(/N)N/C(=N\\[H])N(C)C"],
            ["[H]/N=C(/C)CC"],
            ["[H]/N=C(\\C)CC"],
            ["C/N=C(/C)N"],
            ["C/N=C(\\C)N"],
            ["CC1CC[NH+](C)CC1", "C[C@H]1CC[N@H+](C)CC1", "C[C@H]1CC[N@@H+](C)CC1"],
            ["C[C@H]1CCC[NH+]1C", "C[C@H]1CCC[N@H+]1C", "C[C@H]1CCC[N@@H+]1C"],
            ["O=C1C[NH+]2CC[C@H]1C2", "O=C1C[N@H+]2CC[C@H]1C2", "O=C1C[N@@H+]2CC[C@H]1C2"],
        ]
    )
    assert_groups([["O=C1C[N@H+]2CCC1C2"], ["O=C1C[N@@H+]2CCC1C2"], ["O=C1C[NH+]2CCC1C2"]])


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        ("C[N@]1CC1(C)C", True),
        ("O=[S@]1CCC(C)(C)C1", True),
        ("O=C1C[N@]2CCC1C2", True),
        ("CC1(C)C[N@]1C", True),
        ("O=C1C[N@]2CC[C@H]1C2", False),
        ("C1C[S@](=O)CC1(C)C", False),
        ("C[N@]1CCCC1(C)C", False),
    ],
)
def test_a_lone_pair_at_a_ring_digit_is_read_as_before_with_a_warning(text, warns):
    assert any("Toolkits differ" in warning for warning in warnings_of(text)) == warns
    assert through_rdkit(text, ["no-stereo"])[1] == warnings_of(text)
    assert not warns or form(text) == form_by_first_rules(text)
