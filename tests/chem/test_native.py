"""The native algorithms against brute force, and the pickle decoder against damaged input."""

import itertools
import random

import igraph
import pytest
from rdkit import Chem, rdBase

from canondb._kernel.molecule import Skeleton, ordinary_graph
from canondb.chem import convert
from canondb.chem.identity import fast_graph, parsed_forms
from canondb.chem.parsing import adopt, parse
from canondb.errors import ItemError
from canondb.identify.graphs import default_options
from canondb.syntaxes import syntax_of
from tests.chem.helpers import LEVELS, LIMITS, form, plain, warnings_of

SEEDS = [
    "CC(=O)Oc1ccccc1C(=O)[O-].[Na+]",
    "C/C=C/[C@H]([2H])[C@@H]1CC[C@H](CC1)[S@](C)=O",
    "N[C@]12C[C@H]3C[C@@H](C[C@H](C3)C1)C2",
    "CN1[C@@H]2CC[C@H]1C[C@H](O[P@](=O)(O)[S-])C2",
    "[H]/N=C(\\[CH2:7])c1cc2cccccc2c1",
    "C1=C\\c2cc[nH]c2/C=C\\c2ccsc2/1",
    "N->[Pt](Cl)[n+]1ccoc1",
    "C[C@H]1C[C@H](C)C[C@H](C)C1",
]


def perfect_matchings(vertices, edges):
    if not vertices:
        yield frozenset()
    for edge in edges if vertices else ():
        if min(vertices) in edge and vertices >= set(edge):
            yield from (rest | {edge} for rest in perfect_matchings(vertices - set(edge), edges))


def test_matchings_equal_those_of_brute_force():
    rng = random.Random(0)
    for _ in range(600):
        n = rng.choice([4, 6, 8, 10, 12])
        pairs = list(itertools.combinations(range(n), 2))
        edges = rng.sample(pairs, min(len(pairs), rng.randint(n - 1, 2 * n)))
        skeleton = Skeleton(n, [(a, b, 1) for a, b in edges])
        matchings = list(perfect_matchings(set(range(n)), edges))
        assert skeleton.has_perfect_matching([]) == bool(matchings)
        if matchings:
            counts = [sum(edge in matching for matching in matchings) for edge in edges]
            assert skeleton.alternating_bonds() == [0 < c < len(matchings) for c in counts]


def test_ring_sizes_equal_those_of_igraph():

    rng = random.Random(1)
    for _ in range(100):
        edges = rng.sample(list(itertools.combinations(range(12), 2)), 13)
        skeleton = Skeleton(12, [(a, b, 1) for a, b in edges])
        for a, b in edges:
            size = 1 + igraph.Graph(12, [e for e in edges if e != (a, b)]).distances(a, b)[0][0]
            assert skeleton.in_ring(a, b) == (size <= 12)
            assert skeleton.in_small_ring(a, b, 5) == (size <= 5)


def test_bad_arguments_are_errors():
    for bond in [(0, 2, 1), (-1, 0, 1), (1, 1, 1)]:
        with pytest.raises(ValueError, match="two different atoms"):
            Skeleton(2, [bond])
    with pytest.raises(IndexError):
        Skeleton(2, []).cages(2, rigid=True)


@pytest.mark.parametrize("smiles", SEEDS[:-2])
def test_ordinary_molecules_take_the_fast_path(smiles):
    """Fails when RDKit changes its pickle, which costs speed and nothing else."""
    assert fast_graph(parse(smiles, "smiles"), "exact", LIMITS) is not None


def decode(pickle, drawn):
    return ordinary_graph(pickle, drawn, True, False, list, default_options(LIMITS))


def test_another_pickle_version_is_left_to_the_plain_path():
    pickle = bytearray(parse("CCO", "smiles").mol.ToBinary())
    assert decode(bytes(pickle), False).n == 3
    pickle[12] += 1
    assert decode(bytes(pickle), False) is None


def test_fuzzing_the_decoder():
    """No damage may crash it, which CI also checks under the sanitizers."""
    rng = random.Random(2)
    texts = [*SEEDS, "C" * 300, *(convert(text, "smiles", "molblock") for text in SEEDS[:4])]
    accepted = 0
    for text in texts:
        parsed = parse(text, syntax_of(text))
        pickle = parsed.mol.ToBinary(0)
        assert all(decode(pickle[:end], parsed.drawn) is None for end in range(len(pickle)))
        for _ in range(3000):
            damaged = bytearray(pickle)
            for _ in range(rng.randint(1, 3)):
                place = rng.randrange(20, len(damaged))
                damaged[place] = rng.choice([0, 1, 2, 3, 4, 12, 17, 255, rng.randrange(256)])
            accepted += decode(bytes(damaged), rng.random() < 0.5) is not None
    assert accepted > 1000


def test_fuzzing_smiles_through_both_paths():
    rng = random.Random(3)
    pieces = [*"CNOScnos/\\=#12.", "[H]", "([H])", "[C@H]", "[C@@]", "[nH]", "[n+]", "(F)", "[P@]"]
    accepted = 0
    for _ in range(3000):
        text = rng.choice(SEEDS)
        for _ in range(rng.randint(1, 2)):
            place = rng.randrange(len(text))
            text = text[:place] + rng.choice(pieces) + text[place + rng.randint(0, 1) :]
        outcomes = []
        for path in (plain, lambda text: ([form(text)], warnings_of(text))):
            try:
                with rdBase.BlockLogs():
                    outcomes.append(path(text))
            except ItemError:
                outcomes.append(None)
        assert outcomes[0] == outcomes[1], text
        accepted += outcomes[0] is not None
    assert accepted > 300


MOLS = [*SEEDS[:4], "C/C=C\\C=C\\C(=O)/N=N/C", "F/C(Cl)=C(/Br)I", "C1CCC/C=C/CC1", "[H]/N=C(/C)F"]


@pytest.mark.parametrize("smiles", MOLS)
def test_a_callers_mol_takes_the_fast_path(smiles):
    mol = Chem.MolFromSmiles(smiles)
    reversed_mol = Chem.RenumberAtoms(mol, list(range(mol.GetNumAtoms()))[::-1])
    for item in (mol, Chem.AddHs(mol), reversed_mol):
        assert fast_graph(adopt(item), "exact", LIMITS) is not None
        slow = adopt(item)._replace(bare=False)
        assert parsed_forms(adopt(item), LEVELS, LIMITS) == parsed_forms(slow, LEVELS, LIMITS)
        assert parsed_forms(adopt(item), ["exact"], LIMITS) == ([form(smiles)], ())


@pytest.mark.parametrize(
    "text", ["OCCO |Sg:n:1,2,3::ht|", "CO |$Ph;$|", "*C |$_R1;$|", "Cl*.Cc1ccccc1 |m:1:4.5|"]
)
def test_a_callers_mol_keeps_what_a_pickle_leaves_out(text):
    result = parsed_forms(adopt(Chem.MolFromSmiles(text)), ["exact"], LIMITS)
    assert result == ([form(text)], warnings_of(text))


@pytest.mark.parametrize(
    "smiles",
    [
        "Cc1ccccc1N(=O)=O",
        "CN=[N+]=[N-]",
        "[O-][n+]1ccccc1",
        "C/N=[N+](/O)[O-]",
        "C/N=[N+](\\O)[O-]",
    ],
)
def test_paired_charges_keep_the_parent_on_the_fast_path(smiles):
    assert fast_graph(parse(smiles, "smiles"), "parent", LIMITS) is not None
    assert [form(smiles, "parent")] == plain(smiles, ["parent"])[0]
