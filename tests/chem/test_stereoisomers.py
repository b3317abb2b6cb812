"""Stereo against independent answers: published counts, brute force, and geometry."""

import itertools
import math
import random

import igraph
import pytest
from rdkit import Chem

import canondb
from tests.chem.helpers import classes, form, through_rdkit
from tests.chem.shuffling import is_odd, raw_mol, shuffled_mol, shuffled_molblock


def markings(template):
    """Every way to fill in "@" or "@@" for each "?", and "/" or "\\" for each "!"."""
    options = [{"?": ("@", "@@"), "!": ("/", "\\")}.get(c, (c,)) for c in template]
    return ["".join(choice) for choice in itertools.product(*options)]


@pytest.mark.parametrize(
    ("template", "isomers"),
    [
        ("O[C?H]1[C?H](O)[C?H](O)[C?H](O)[C?H](O)[C?H]1O", 9),  # inositols
        ("OC[C?H](O)[C?H](O)[C?H](O)[C?H](O)CO", 10),  # hexitols
        ("OC[C?H](O)[C?H](O)[C?H](O)[C?H](O)[C?H](O)CO", 16),  # heptitols
        ("O[C?H]1[C?H](O)[C?H](O)[C?H](O)[C?H]1O", 4),  # cyclopentanepentols
        ("OC(=O)[C?H]1[C?H](c2ccccc2)[C?H](C(=O)O)[C?H]1c1ccccc1", 5),  # truxillic acids
        ("OC(=O)[C?H]1[C?H](C(=O)O)[C?H](c2ccccc2)[C?H]1c1ccccc1", 10),  # truxinic acids
        ("C1CC[C?H]2C[C?H]3CCCC[C?H]3C[C?H]2C1", 7),  # perhydroanthracenes
        ("C1CC[C?H]2[C?H](C1)CC[C?H]1CCCC[C?H]21", 10),  # perhydrophenanthrenes
        ("C/C=C!C=C!C", 3),  # hexa-2,4-dienes
        ("C/C=C!C=C!C=C!C", 6),  # octa-2,4,6-trienes
        ("C1/C=C!CC/C=C!CC/C=C!C1", 4),  # cyclododeca-1,5,9-trienes
        ("[C?]([C?H](F)Cl)([C?H](F)Cl)([C?H](F)Cl)[C?H](F)Cl", 5),
    ],
)
def test_known_numbers_of_stereoisomers(template, isomers):
    assert len({form(text) for text in markings(template)}) == isomers


@pytest.mark.parametrize(
    ("shape", "ligands", "isomers"),
    [
        *[("SP", "aaab", 1), ("SP", "aabb", 2), ("SP", "aabc", 2), ("SP", "abcd", 3)],
        *[("TB", "aaaab", 2), ("TB", "aaabb", 3), ("TB", "aabbc", 6), ("TB", "abcde", 20)],
        *[("OH", "aaaaab", 1), ("OH", "aaaabb", 2), ("OH", "aaabbb", 2), ("OH", "aabbcc", 6)],
        *[("OH", "aabbcd", 8), ("OH", "aabcde", 15), ("OH", "abcdef", 30)],
    ],
)
def test_known_numbers_of_coordination_isomers(shape, ligands, isomers):
    symbols = dict(zip("abcdef", ["F", "Cl", "Br", "I", "O", "S"], strict=True))
    tail = "".join(f"({symbols[ligand]})" for ligand in ligands)
    numbers = range(1, {"SP": 3, "TB": 20, "OH": 30}[shape] + 1)
    forms = {form(f"[Co@{shape}{number}]{tail}") for number in numbers}
    assert len(forms) == isomers
    # With one isomer only, the mark says nothing.
    assert (form(f"[Co]{tail}") in forms) == (isomers == 1)


def test_three_chelate_rings_give_two_enantiomers_and_nothing_else_that_is_cis():
    """Of the 30 arrangements, 16 have each ring span an edge: 8 are Δ and 8 are Λ."""
    texts = [f"[Co@OH{n}]123(OCCO1)(OCCO2)OCCO3" for n in range(1, 31)]
    assert sorted(map(len, classes(texts, form))) == [2, 8, 8, 12]


def corners(shape):
    ring = 3 if shape == "TB" else 4
    angles = [2 * math.pi * step / ring for step in range(ring)]
    poles = [] if shape == "SP" else [(0, 0, 1), (0, 0, -1)]
    return [*poles, *((math.cos(angle), math.sin(angle), 0) for angle in angles)]


@pytest.mark.parametrize(("shape", "count"), [("SP", 3), ("TB", 20), ("OH", 30)])
def test_each_number_is_the_arrangement_that_rdkit_finds_in_space(shape, count):
    tail = "".join(
        f"({symbol})" for symbol in ["F", "Cl", "Br", "I", "O", "S"][: len(corners(shape))]
    )
    seen = set()
    for places in itertools.permutations(corners(shape)):
        mol, conformer = Chem.MolFromSmiles("[Co]" + tail), Chem.Conformer(len(places) + 1)
        for index, (x, y, z) in enumerate(places, 1):
            conformer.SetAtomPosition(index, (2 * x, 1.6 * y + 1.2 * z, 1.6 * z - 1.2 * y))
        mol.AddConformer(conformer)
        block = Chem.MolToMolBlock(mol)
        Chem.AssignAtomChiralTagsFromStructure(mol)
        if (number := mol.GetAtomWithIdx(0).GetUnsignedProp("_chiralPermutation")) not in seen:
            seen.add(number)
            assert form(f"[Co@{shape}{number}]{tail}") == form(block)
    assert len(seen) == count


@pytest.mark.parametrize("shape", ["SP", "TB", "OH"])
@pytest.mark.parametrize("empty", [0, 1, 2])
def test_a_metal_centre_in_space_has_one_key_and_its_mirror_image_another(shape, empty):
    rng = random.Random(empty)
    places = corners(shape)[: max(len(corners(shape)) - empty, 4)]
    tail = "".join(f"({symbol})" for symbol in ["F", "Cl", "Br", "I", "O", "S"][: len(places)])
    blocks = []
    for mirror in (1, -1):
        mol, conformer = Chem.MolFromSmiles("[Co]" + tail), Chem.Conformer(len(places) + 1)
        for index, (x, y, z) in enumerate(places, 1):
            conformer.SetAtomPosition(index, (2 * x * mirror, 1.6 * y + 1.2 * z, 1.6 * z - 1.2 * y))
        mol.AddConformer(conformer)
        blocks.append(Chem.MolToMolBlock(mol))
    assert {form(shuffled_molblock(blocks[0], rng)) for _ in range(10)} == {form(blocks[0])}
    assert (form(blocks[0]) == form(blocks[1])) == (shape == "SP")
    if not empty:
        assert form(Chem.MolToSmiles(Chem.MolFromMolBlock(blocks[0]))) == form(blocks[0])


def random_template(rng):
    """A symmetric ring or star, with equal branches and no cage."""
    branch = rng.choice(["F", "[C?H](F)Cl", "/C=C!F", "C", "[C?H]8CC[C?H](F)CC8"])
    if rng.random() < 0.3:
        arms = rng.choice([2, 3, 4])
        return "[C?]" + f"({branch})" * arms + "".join(["(O)", "(N)"][: 4 - arms])
    unit = rng.choice(["{}", "{}C", "{}O", "{}{}C", "{}C(=O)N"]).replace("{}", "[C?H]#(@)")
    ring = unit * rng.randint(3 if len(unit) < 10 else 2, 5)
    return (
        (ring.replace("#", "1", 1).replace("#", "") + "1").replace("@", branch).replace(")1", ")C1")
    )


def brute_force_class(smiles):
    """The least image of a fully marked molecule's parities under its skeleton's symmetries."""
    mol = raw_mol(smiles)
    mol.UpdatePropertyCache()
    Chem.SetBondStereoFromDirections(mol)
    ends = [(bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()) for bond in mol.GetBonds()]
    symmetries = igraph.Graph(mol.GetNumAtoms(), ends).get_automorphisms_vf2(
        color=[8 * atom.GetAtomicNum() + atom.GetTotalNumHs() for atom in mol.GetAtoms()],
        edge_color=[int(bond.GetBondType()) for bond in mol.GetBonds()],
    )
    centres = [
        (a.GetIdx(), [n.GetIdx() for n in a.GetNeighbors()], int(a.GetChiralTag()) == 1)
        for a in mol.GetAtoms()
        if a.GetChiralTag()
    ]
    # Each end of these double bonds has one neighbour, so cis and trans need no reference.
    bonds = [(ends[b.GetIdx()], int(b.GetStereo())) for b in mol.GetBonds() if b.GetStereo()]

    def image(to):
        moved = [(to[atom], [to[n] for n in near], tag) for atom, near, tag in centres]
        return (
            sorted((atom, tag ^ is_odd(sorted(near), near)) for atom, near, tag in moved),
            sorted((sorted((to[a], to[b])), stereo) for (a, b), stereo in bonds),
        )

    images = [image(to) for to in symmetries]
    return repr(min(images))


@pytest.mark.parametrize("seed", range(30))
def test_classes_equal_those_of_brute_force(seed):
    rng = random.Random(seed)
    template = random_template(rng)
    while template.count("?") + template.count("!") > 9:
        template = random_template(rng)
    texts = markings(template)
    texts = rng.sample(texts, min(len(texts), 40))
    assert classes(texts, form) == classes(texts, brute_force_class), template
    for text in texts[:4]:
        shuffled, _ = shuffled_mol(raw_mol(text), rng)
        assert canondb.canonize(shuffled).form == through_rdkit(text)[0][0] == form(text), text
