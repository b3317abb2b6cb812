"""The native readers against RDKit, and the kernel's algorithms against brute force.

CI also runs these under the sanitizers. `scripts/bench fuzz` runs the same checks for longer.
"""

import hashlib
import itertools
import random
import re
import subprocess
import sys

import igraph
import pytest
from rdkit import Chem
from rdkit.Chem import rdDepictor, rdDistGeom

import canondb
from canondb import chem
from canondb._kernel import molecule as native
from canondb.chem.parsing import adopt
from canondb.chem.records import to_molecule
from canondb.errors import LimitError, TimeLimitError
from canondb.graph import Graph
from canondb.limits import default_options
from canondb.rules import NEWEST
from tests.chem.helpers import (
    LEVELS,
    LIMITS,
    form,
    forms,
    is_native,
    of_mol,
    or_none,
    through_rdkit,
    warnings_of,
)
from tests.chem.mutations import mutated

RULES = native.Rules(2)
OPTIONS = default_options(LIMITS)
SEEDS = [
    "CC(=O)Oc1ccccc1C(=O)[O-].[Na+]",
    "C/C=C/[C@H]([2H])[C@@H]1CC[C@H](CC1)[S@](C)=O",
    "N[C@]12C[C@H]3C[C@@H](C[C@H](C3)C1)C2",
    "CN1[C@@H]2CC[C@H]1C[C@H](O[P@](=O)(O)[S-])C2",
    "[H]/N=C(\\[CH2:7])c1cc2cccccc2c1",
    "C[C@H]1C[C@H](C)C[C@H](C)C1",
    "[C@H]1(O)CCCCC/C=C/1N(=O)=O",
    "C[C@H](N)[C@@H](O)CN=N#N |&1:1,o1:3|",
    "*c1cc[n+]([O-])cc1OCl(=O)(=O)=O |$_R1$|",
    "N->[Pt](Cl)[n+]1ccoc1",
    "CC1=C/C=C(C#N)\\C=C/C(OC)=N\\1",
    "c1cc2cc3ccc(cc4ccc(cc5ccc(cc1n2)[nH]5)n4)[nH]3",
]


def blocks_of(smiles):
    """Flat and in space, as V2000 and V3000."""
    flat = Chem.MolFromSmiles(smiles)
    solid = Chem.AddHs(flat)
    rdDepictor.Compute2DCoords(flat)
    rdDistGeom.EmbedMolecule(solid, randomSeed=1)
    writers = (Chem.MolToMolBlock, Chem.MolToV3KMolBlock)
    return [write(mol) for mol in (flat, solid) for write in writers]


@pytest.fixture(scope="module")
def blocks():
    return [block for smiles in (*SEEDS[:4], SEEDS[5], SEEDS[7]) for block in blocks_of(smiles)]


def agrees_with_rdkit(text):
    """Check a text that a native reader takes, and say whether it does."""
    if not is_native(text):
        return False
    levels = ("exact", "parent,tautomer")
    assert forms(text, levels) == or_none(through_rdkit, text, levels), text
    return True


def test_ordinary_records_stay_native(blocks):
    assert [text for text in (*SEEDS, *blocks) if not agrees_with_rdkit(text)] == []


@pytest.mark.parametrize("size", range(4, 21, 4))
@pytest.mark.parametrize("first", ["C", "N", "C(C)"])
def test_a_lone_ring_that_is_not_aromatic_stays_native(size, first):
    text = f"C1={first}{'C=C' * (size // 2 - 1)}1Cl"
    for each in text, Chem.MolToMolBlock(Chem.MolFromSmiles(text)):
        assert is_native(each)
        assert forms(each) == through_rdkit(each)


def test_a_radical_as_pubchem_writes_it_stays_native():
    block = Chem.MolToMolBlock(Chem.MolFromSmiles("CN(C)O")).replace(" O   0  0", " O   0  4")
    stated = block.replace("M  END", "M  RAD  1   4   2\nM  END")
    assert is_native(stated)
    assert form(stated) == form(block) == form("CN(C)[O]")
    superseded = block.replace("M  END", "M  CHG  1   2   1\nM  END")
    assert forms(superseded) == through_rdkit(superseded) == forms("C[NH+](C)O")


def test_a_radical_on_a_dummy_and_a_wedge_at_flat_sulfur_are_left_to_rdkit():
    dication = Chem.MolFromSmiles("C[S+2](=O)c1ccccc1C")
    rdDepictor.Compute2DCoords(dication)
    flat = Chem.MolToMolBlock(dication)
    wedged = flat.replace("  1  2  1  0", "  2  1  1  1")
    assert is_native(flat) and not is_native(wedged)
    assert is_native("C*CO") and not is_native("C*CO |^1:1|")


def test_a_ring_through_a_dative_bond_is_left_to_rdkit():
    assert not is_native("C1CN->[Pt](Cl)(Cl)<-N1")
    assert or_none(form, "Cc1c(C)B<-c2ccccc2n1C") is None
    assert form("c1ccn2->[Pt]<-n3ccccc3c2c1") == form("c1ccn2->[Pt]<-n3ccccc3-c2c1")


def test_damaged_smiles_are_declined_or_read_as_rdkit_does():
    rng = random.Random(3)
    assert sum(agrees_with_rdkit(mutated(rng.choice(SEEDS), rng)) for _ in range(6000)) > 600


def test_damaged_mol_blocks_are_declined_or_read_as_rdkit_does(blocks):
    rng = random.Random(4)
    assert sum(agrees_with_rdkit(mutated(rng.choice(blocks), rng)) for _ in range(2500)) > 400


def test_every_start_of_a_record_is_safe_to_read(blocks):
    for text in (*SEEDS, *blocks[:4], blocks[-1]):
        assert sum(agrees_with_rdkit(text[:end]) for end in range(len(text) + 1)) > 0


def test_valences_are_those_of_rdkit():
    table, accepted = Chem.GetPeriodicTable(), 0
    elements = [*range(1, 21), 26, *range(30, 39), *range(49, 57), *range(81, 89)]
    for element, charge, bonds in itertools.product(elements, range(-2, 3), range(8)):
        atoms = [f"{table.GetElementSymbol(element)} 0 0 0 0 CHG={charge}", *["F 0 0 0 0"] * bonds]
        lines = [
            *("BEGIN CTAB", f"COUNTS {1 + bonds} {bonds} 0 0 0", "BEGIN ATOM"),
            *(f"{number} {atom}" for number, atom in enumerate(atoms, 1)),
            "END ATOM",
            *(["BEGIN BOND"] if bonds else []),
            *(f"{number} 1 1 {number + 1}" for number in range(1, bonds + 1)),
            *(["END BOND"] if bonds else []),
            "END CTAB",
        ]
        head = "\n\n\n  0  0  0  0  0  0  0  0  0  0999 V3000\n"
        block = head + "".join(f"M  V30 {line}\n" for line in lines) + "M  END\n"
        accepted += agrees_with_rdkit(block)
    assert accepted > 900


def perfect_matchings(vertices, edges):
    if not vertices:
        yield frozenset()
    for edge in edges if vertices else ():
        if min(vertices) in edge and vertices >= set(edge):
            yield from (rest | {edge} for rest in perfect_matchings(vertices - set(edge), edges))


def of_skeleton(n, edges, doubles):
    """Iron takes any valence, and is never aromatic."""
    atoms = [(26, 0, 0, 0, 0, 0, 0, 0)] * n
    bonds = [(a, b, 2 if (a, b) in doubles else 1, 0, 0, []) for a, b in edges]
    return native.Molecule(native.Record(atoms, bonds, False, False), [], list, OPTIONS)


def test_mobile_bonds_are_those_that_differ_between_all_kekule_structures():
    rng, seen = random.Random(0), 0
    for _ in range(600):
        n = rng.choice([4, 6, 8, 10, 12])
        pairs = list(itertools.combinations(range(n), 2))
        edges = rng.sample(pairs, min(len(pairs), rng.randint(n - 1, 2 * n)))
        matchings = list(perfect_matchings(set(range(n)), edges))
        if not matchings:
            continue
        varying = [e for e in edges if 0 < sum(e in m for m in matchings) < len(matchings)]
        mobile = set()
        for atoms in igraph.Graph(n, varying).connected_components():
            system = [edge for edge in varying if edge[0] in atoms]
            if len(system) != len(atoms) or len(atoms) == 6:
                mobile.update(system)
        molecule = of_skeleton(n, edges, rng.choice(matchings))
        graph = Graph.from_native(molecule.graph(0, OPTIONS, chem.native_rules(NEWEST))[0])
        assert {
            e for e, label in zip(edges, graph.edge_labels, strict=True) if label == 12
        } == mobile
        seen += bool(mobile)
    assert seen > 100


@pytest.mark.parametrize("size", range(4, 12))
def test_only_a_ring_of_eight_or_more_holds_a_trans_bond(size):
    chain = "C" * (size - 4)
    assert (form(f"C1{chain}C/C=C/1") == form(f"C1{chain}CC=C1")) == (size < 8)


def test_a_record_checks_its_indices():
    atom = (6, 0, 0, 0, 0, 0, 0, 0)
    for ends in [(0, 2), (-1, 0), (1, 1)]:
        with pytest.raises(ValueError, match="atom"):
            native.Record([atom] * 2, [(*ends, 1, 0, 0, [])], False, False)
    with pytest.raises(ValueError, match="no such atom"):
        native.Record([atom], [], False, False).add_set(["SRU"], [1])


def test_a_batch_gives_each_form_with_its_digest_and_names_what_it_leaves():
    texts = ["C" * size for size in range(1, 400, 7)] + ["C1CC", "\ud800", "F/C(\\Cl)=C/F", ""]
    found, digests, warned, late, declined = native.identify(
        texts, "smiles", [0, 32], OPTIONS, RULES
    )
    last = len(texts) - 1
    assert (declined, late) == ([last - 3, last - 2, last], [])
    assert warned == [(last - 1, list(warnings_of(texts[-2])))]
    for level, column, hashes in zip(("exact", "topology"), found, digests, strict=True):
        assert column == [None if i in declined else form(t, level) for i, t in enumerate(texts)]
        assert hashes == [f and hashlib.blake2b(f, digest_size=16).digest() for f in column]


LARGE = {
    "chain": "C" * 20_000,
    "branches": "C(" * 19_999 + "O" + ")" * 19_999,
    "rings": "c1ccc(cc1)" * 3000,
    "ladder": "c1cc2c(cc1)" + "cc1c(c2)cc2c(c1)" * 1200 + "cccc2",
    "centres": "N" + "[C@H](C)C(=O)N" * 3000,
    "salts": "CCN." + "O." * 10_000 + "Cl",
}


@pytest.mark.parametrize("name", LARGE)
def test_large_molecules_stay_native(name):
    assert is_native(LARGE[name])
    assert len(canondb.canonize(LARGE[name], "parent").order) == (
        3 if name == "salts" else Chem.MolFromSmiles(LARGE[name], sanitize=False).GetNumAtoms()
    )


def test_the_limits_hold_on_the_native_path():
    with pytest.raises(LimitError, match="20,001 atoms"):
        canondb.canonize("C" * 20_001)
    doubtful = "C" + "[C@H]1CC[C@H](CC1)" * 1500 + "O"
    with pytest.raises(TimeLimitError):
        canondb.canonize(doubtful, timeout=0.05)
    options = default_options(LIMITS._replace(timeout=0.05))
    found, _, _, late, _ = native.identify(
        ["CCO", doubtful, "CCN"], "smiles", [16, 0], options, RULES
    )
    assert [index for index, _ in late] == [1]
    assert found == [[form("CCO"), None, form("CCN")]] * 2


def test_ordinary_work_does_not_import_rdkit(tmp_path):
    script = (
        "import sys, canondb\n"
        "db = canondb.connect('x.db')\n"
        "assert db.ingest(sys.argv[1:], workers=0).new == 4 and 'OCC' in db\n"
        "assert canondb.keys(['OCC']) == [db.get(1).key]\n"
        "assert 'rdkit' not in sys.modules\n"
        "from rdkit import rdBase\n"
        "assert db.stats().rdkit_version == rdBase.rdkitVersion\n"
    )
    (tmp_path / "a.smi").write_text("CCO ethanol\nc1ccccc1O phenol\n")
    (tmp_path / "b.csv").write_text("name,smiles\nalanine,C[C@H](N)C(=O)O\n")
    (tmp_path / "c.sdf").write_text(blocks_of("CCN")[0] + "$$$$\n")
    command = [sys.executable, "-c", script, "a.smi", "b.csv", "c.sdf"]
    subprocess.run(command, cwd=tmp_path, check=True)


def test_threads_that_first_need_rdkit_together_do_not_hang():
    """They would if RDKit imported numpy for one of them."""
    placed = Chem.MolToMolBlock(Chem.MolFromSmiles("*CCO"))
    unplaced = re.sub(r"[ -]\d\.\d{4}", " 0.0000", placed)
    assert not is_native(placed) and not is_native(unplaced)
    script = (
        "import sys, canondb\n"
        "from rdkit import Chem\n"
        "had_numpy = 'numpy' in sys.modules\n"
        "items = [*sys.argv[1:], Chem.MolFromMolBlock(sys.argv[1])]\n"
        "assert set(canondb.keys(items * 8, workers=4)) == {canondb.canonize('*CCO').key}\n"
        "assert had_numpy == ('numpy' in sys.modules)\n"
    )
    subprocess.run([sys.executable, "-c", script, placed, unplaced], check=True, timeout=120)


def test_another_pickle_version_is_left_to_rdkits_public_methods():
    pickle = bytearray(adopt(Chem.MolFromSmiles("CCO")).mol.ToBinary(0))
    assert native.read_pickle(bytes(pickle)) is not None
    pickle[12] += 10
    assert native.read_pickle(bytes(pickle)) is None


def test_no_damage_to_a_pickle_is_harmful():
    rng, accepted = random.Random(2), 0
    for text in [*SEEDS[:7], "C" * 300]:
        pickle = adopt(Chem.MolFromSmiles(text)).mol.ToBinary(0)
        assert not any(native.read_pickle(pickle[:end]) for end in range(len(pickle)))
        for _ in range(1500):
            damaged = bytearray(pickle)
            for _ in range(rng.randint(1, 3)):
                place = rng.randrange(20, len(damaged))
                damaged[place] = rng.choice([0, 1, 2, 3, 4, 12, 17, 255, rng.randrange(256)])
            if record := native.read_pickle(bytes(damaged)):
                accepted += bool(native.Molecule(record, [], list, OPTIONS).form(3, OPTIONS, RULES))
    assert accepted > 500


MOLS = [*SEEDS[:4], "C/C=C\\C=C\\C(=O)/N=N/C", "F/C(Cl)=C(/Br)I", "C1CCC/C=C/CC1", "[H]/N=C(/C)F"]


@pytest.mark.parametrize("smiles", MOLS)
def test_a_callers_mol_is_read_from_its_pickle(smiles):
    """Fails when RDKit changes its pickle, which costs speed and nothing else."""
    mol = Chem.MolFromSmiles(smiles)
    reversed_mol = Chem.RenumberAtoms(mol, list(range(mol.GetNumAtoms()))[::-1])
    rdDepictor.Compute2DCoords(reversed_mol)
    for item in (mol, Chem.AddHs(mol), reversed_mol):
        assert native.read_pickle(adopt(item).mol.ToBinary(0)) is not None
        slow = to_molecule(adopt(item)._replace(bare=False), LIMITS)
        assert of_mol(item, LEVELS) == chem.forms_of(slow, LEVELS, LIMITS)
        assert of_mol(item) == ([form(smiles)], ())


@pytest.mark.parametrize(
    "text", ["OCCO |Sg:n:1,2,3::ht|", "CO |$Ph;$|", "*C |$_R1;$|", "Cl*.Cc1ccccc1 |m:1:4.5|"]
)
def test_a_callers_mol_keeps_what_a_pickle_leaves_out(text):
    assert of_mol(Chem.MolFromSmiles(text)) == forms(text)
