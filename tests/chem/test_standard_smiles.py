"""The standardized SMILES: one text for every spelling, which reads back to the same key."""

import pickle
import random

import pytest
from rdkit import Chem, rdBase

import canondb
from canondb.batch import Batch
from canondb.errors import ItemError
from canondb.identify.keyer import Keyer
from tests.chem.helpers import LEVELS, form, or_none
from tests.chem.shuffling import raw_mol, shuffled_mol, shuffled_molblock
from tests.chem.test_corpus import all_molblocks, all_smiles, sample

ORDINARY = [
    "CN1C=NC2=C1C(=O)N(C(=O)N2C)C",
    "Oc1nc(N)nc2[nH]cnc12",
    "C1=CC2=C3C=CC=CC3=CC=C2C=C1",
    "O=C1CC=CC=C1",
    "c1ccccc1CCC1=CC(=O)C=CC1=O",
    "C=C1NC=CC=C1",
    "Oc1cc2ccccc2[nH]1",
    "c1ccc2cccc2cc1",
    "C1=CC=CC=CC(C)=C1C",
    "C[C@H](N)C(=O)O.Cl.O",
    "CC1(C)[C@@H]2CC[C@@]1(C)C(=O)C2",
    "C[C@H]1CC[C@@H](O)CC1",
    r"C/C=C/C(/C)=C\C=C/C(N)=O",
    r"C/N=C1\C=CC=CN1C",
    r"C1=C\C=C/C=C\C=C/1",
    "[H]/N=C(C)/CC",
    "C[S@](=O)CC",
    "C[S@]1CCCC1C",
    "C[N@]1CC1(C)C",
    "[P@H](C)CC",
    "[2H]N=C(C)O",
    "C[N+](C)(C)CC(=O)[O-]",
    "Cn1cc[nH+]c1.[O-][Cl+3]([O-])([O-])[O-].[Na+].[Cl-]",
    "CC[N+](C)(C)C.[O-][Cl+3]([O-])([O-])[O-]",
    "[O-2].[Mg+2]",
    "[CH2]C[O]",
    "[H][H]",
    "C[C@H](N)[C@H](O)C[C@H](F)Cl |&2:1,3,o4:6|",
    "C[C@H](O)C[C@H](C)O |&1:1,&2:4|",
    "C/C=C=C=C/C",
    "Cl[Pt@SP1](Cl)(<-N)<-N",
    "F[As@TB7](Cl)(Br)(I)S",
    "N1CCN->[Co@OH12]<-1(Cl)(Br)(I)F",
]
# A Mol does not keep all that these say.
RARE = [
    "CC=[C@]=CCC",
    "CC(Cl)=[C@@]=C1CCC(C)C1 |&1:3|",
    "Cc1cccc(Cl)c1-c1c(C)cccc1F |wU:7.7|",
    "Cc1cccc(Cl)c1-c1c(C)cccc1F |wD:7.7,o1:7|",
    r"C/C=C\C=C/C=C\C |ctu:3|",
    "[*:1]CC[2*]",
    "*CC* |$f&#59;o;;;_AP1$|",
    "*CCO* |Sg:n:1,2,3::ht|",
    "[H]CCO[H] |Sg:alt:1,2,3:5-10:hh|",
    "C[Fe]C |^1:1|",
    "CCO |atomProp:0.molAttchpt.1|",
    "Cc1ccccc1.*Cl |m:7:2.3.4|",
    "C[Mo]$[Mo]C",
    "F[Co@OH12H](Cl)(Br)I",
    "CCCCCF.CCCCCCl",
]
HAPTIC = """


  0  0  0  0  0  0  0  0  0  0999 V3000
M  V30 BEGIN CTAB
M  V30 COUNTS 4 2 0 0 0
M  V30 BEGIN ATOM
M  V30 1 C 0 0 0 0
M  V30 2 C 1 0 0 0
M  V30 3 * 0.5 0 0 0
M  V30 4 Pt 0.5 1 0 0
M  V30 END ATOM
M  V30 BEGIN BOND
M  V30 1 2 1 2
M  V30 2 9 3 4 ENDPTS=(2 1 2) ATTACH=ALL
M  V30 END BOND
M  V30 END CTAB
M  END
"""


def smiles(item, level="exact"):
    return canondb.canonize(item, level).smiles


def rdkit_smiles(text):
    return Chem.MolToSmiles(Chem.MolFromSmiles(text))


@pytest.fixture(autouse=True)
def quiet():
    with rdBase.BlockLogs():
        yield


@pytest.mark.parametrize(
    "level", sorted({*LEVELS, "wide-tautomer", "no-isotope", "parent,topology"})
)
def test_a_text_has_the_key_of_its_molecule_and_is_its_own_standard(level):
    written = Keyer().smiles(Batch("smiles", ORDINARY + RARE), level)
    for text, standard in zip(ORDINARY + RARE, written, strict=True):
        assert standard == smiles(text, level) == smiles(standard, level), text
        assert form(standard, level) == form(text, level), text
        assert Chem.MolFromSmiles(standard) is not None, text


@pytest.mark.parametrize("level", ["exact", "tautomer", "wide-tautomer", "parent", "topology"])
def test_every_spelling_gives_one_text(level):
    rng = random.Random(0)
    for text in ORDINARY:
        spellings = [shuffled_mol(raw_mol(text), rng)[0] for _ in range(4)]
        assert {smiles(mol, level) for mol in spellings} == {smiles(text, level)}, text


def test_rdkit_takes_the_text_for_the_molecule_that_it_came_from():
    for text in ORDINARY:
        # RDKit's own text is not canonical for stereo groups and square-planar centres.
        if "|" not in text and "@SP" not in text:
            assert rdkit_smiles(smiles(text)) == rdkit_smiles(text), text


@pytest.mark.parametrize(
    ("level", "text", "expected"),
    [
        ("exact", "OC1=CC=CC=C1", "Oc1ccccc1"),
        ("exact", "[Na+].[O-]C(C)=O", "CC(=O)[O-].[Na+]"),
        ("exact", "[H][H]", "[H][H]"),
        ("exact", "[1*]O", "[*:1]O"),
        ("parent", "[Na+].[O-]CC.O", "CC[O-].[Na+]"),
        ("parent", "C[NH3+].[Cl-]", "CN"),
        ("no-stereo", "C/C=C/C", "CC=CC"),
        ("topology", "c1ccccc1", "*1*****1"),
    ],
)
def test_the_text_is_plain(level, text, expected):
    assert smiles(text, level) == expected


@pytest.mark.parametrize(
    ("text", "natural"),
    [
        ("CC(O)=NC", "CC(=O)NC"),
        ("Oc1ccccn1", "O=c1cccc[nH]1"),
        ("N=c1cccc[nH]1", "Nc1ccccn1"),
        ("CN=c1cccc[nH]1", "CNc1ccccn1"),
        ("CS(O)(=O)=N", "CS(N)(=O)=O"),
        ("NC(S)=N", "NC(N)=S"),
        ("[NH3+]CC(=O)[O-]", "NCC(=O)O"),
        ("[O-]CCC(=O)O", "OCCC(=O)[O-]"),
        ("NCCc1cccc[nH+]1", "[NH3+]CCc1ccccn1"),
    ],
)
def test_the_tautomer_is_the_one_that_a_chemist_draws(text, natural):
    assert rdkit_smiles(smiles(text, "tautomer")) == rdkit_smiles(natural)


@pytest.mark.parametrize(
    ("text", "natural"),
    [
        ("CC(O)=C", "CC(C)=O"),
        ("CCN=O", "CC=NO"),
        ("CC(=N)CC(C)=O", "CC(N)=CC(C)=O"),
        ("CC(C)N=Nc1ccccc1", "CC(C)=NNc1ccccc1"),
        ("C1C=Nc2ccccc12", "c1cc2ccccc2[nH]1"),
        ("Oc1cc2ccccc2[nH]1", "O=C1Cc2ccccc2N1"),
        ("O=C1CC=Cc2ccccc12", "Oc1cccc2ccccc12"),
    ],
)
def test_so_is_the_wide_tautomer(text, natural):
    assert rdkit_smiles(smiles(text, "wide-tautomer")) == rdkit_smiles(natural)


def test_neither_the_number_nor_the_inversion_of_a_group_shows():
    assert smiles("C[C@H](N)CO |&1:1|") == smiles("C[C@@H](N)CO |&7:1|")


def test_a_double_bond_between_two_marked_ones_stays_unspecified():
    mol = Chem.MolFromSmiles(smiles(r"C/C=C\C=C/C=C/C |ctu:3|"))
    assert (
        len([bond for bond in mol.GetBonds() if bond.GetStereo() > Chem.BondStereo.STEREOANY]) == 2
    )
    # Where another bond can carry the slope, a plain SMILES is enough.
    assert "|" not in smiles("C/C=C(/C)C=CC(/C)=C/C")


@pytest.mark.parametrize("text", ["C[S@]1CCCC1C", "[S@]1(=O)CCCC1C", "C[N@]1CC1(C)C"])
def test_a_centre_with_a_lone_pair_gets_no_ring_digit_and_does_not_come_first(text):
    before, _, after = smiles(text).partition("@")
    assert before.count("C") and not after.partition("]")[2][0].isdigit()


def test_what_no_cxsmiles_states_is_an_error_and_not_another_molecule():
    with pytest.raises(ItemError, match="no standardized SMILES"):
        smiles(HAPTIC)
    assert Keyer().smiles(Batch("molblock", [HAPTIC]), "exact") == [None]


def test_a_graph_and_a_bad_record_have_none():
    assert canondb.canonize(canondb.Graph(2, [(0, 1)])).smiles is None
    assert Keyer().smiles(Batch("graph6", ["A_"]), "exact") == [None]
    assert Keyer().smiles(Batch("smiles", ["C(", "OC"]), "exact") == [None, "CO"]
    assert Keyer().smiles(Batch("inchi", ["InChI=1S/CH4O/c1-2/h2H,1H3"]), "exact") == ["CO"]


def test_a_pickled_result_keeps_its_text():
    assert pickle.loads(pickle.dumps(canondb.canonize("OCC"))).smiles == "CCO"


def test_the_largest_molecules_need_no_stack_and_may_have_many_open_rings():
    assert smiles("C" * 20_000) == "C" * 20_000
    side = 24
    grid = Chem.RWMol()
    for atom in range(side * side):
        grid.AddAtom(Chem.Atom(0))
        for other in {atom - side, atom - 1 if atom % side else -1}:
            if other >= 0:
                grid.AddBond(other, atom, Chem.BondType.SINGLE)
    assert "%(100)" in smiles(grid)
    assert form(smiles(grid)) == canondb.canonize(grid).form


@pytest.mark.corpus
def test_real_molecules_read_back_and_have_one_text(corpus):
    rng = random.Random(0)
    texts = [text for text in sample(all_smiles(corpus), 400) if or_none(form, text)]
    mols = [shuffled_mol(raw_mol(text), rng)[0] for text in texts]
    for level in ("exact", "parent", "tautomer", "wide-tautomer", "topology"):
        written = Keyer().smiles(Batch("smiles", texts), level)
        assert written.count(None) <= (level != "exact") * len(texts) // 300
        for text, mol, standard in zip(texts, mols, written, strict=True):
            if standard is not None:
                assert form(standard, level) == form(text, level), text
                assert Chem.MolFromSmiles(standard) is not None, text
                # Only a SMILES can state an allene.
                shuffled = canondb.canonize(mol, level)
                assert shuffled.warnings or shuffled.smiles == standard, text


@pytest.mark.corpus
def test_real_drawings_have_one_text(corpus):
    rng = random.Random(0)
    blocks = sample(all_molblocks(corpus), 20)
    blocks = [block for block in blocks if or_none(form, block)]
    written = Keyer().smiles(Batch("molblock", blocks), "exact")
    assert written.count(None) <= len(blocks) // 100
    shuffled = [shuffled_molblock(block, rng) or block for block in blocks]
    assert Keyer().smiles(Batch("molblock", shuffled), "exact") == written
