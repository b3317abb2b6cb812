"""Checks on real molecules.

Those that read RDKit atom by atom take a sample. CANONDB_FULL=1 makes them take everything.
"""

import gzip
import lzma
import os
import random
from collections import defaultdict

import pytest
from rdkit import Chem, rdBase

import canondb
from canondb.chem import forms_of
from canondb.chem.parsing import adopt
from canondb.chem.records import to_molecule
from tests.chem.helpers import (
    LEVELS,
    LIMITS,
    classes,
    form,
    forms,
    is_native,
    of_mol,
    or_none,
    through_rdkit,
)
from tests.chem.shuffling import raw_mol, shuffled_mol, shuffled_molblock

pytestmark = pytest.mark.corpus

AXES = {"AT", "HE", "TH3", "TH5", "CT4"}


@pytest.fixture(autouse=True)
def quiet():
    with rdBase.BlockLogs():
        yield


def read(path):
    with {".gz": gzip.open, ".xz": lzma.open}.get(path.suffix, open)(
        path, "rt", errors="replace"
    ) as file:
        return file.read()


def molblocks(path):
    return [block for block in read(path).split("$$$$\n") if block.strip()]


def all_smiles(corpus):
    paths = [*corpus.glob("molecules/smiles/*"), *corpus.glob("molecules/stereo/*.smi")]
    return [line.split()[0] for path in sorted(paths) for line in read(path).splitlines()]


def all_molblocks(corpus):
    paths = [*corpus.glob("molecules/sdf/*"), *corpus.glob("molecules/stereo/*.sdf")]
    return [block for path in sorted(paths) for block in molblocks(path)]


def ordinary_molblocks(corpus):
    """The other SD files are test suites of the unusual."""
    paths = [*corpus.glob("molecules/everyday/*.sdf.xz"), *corpus.glob("molecules/sdf/*pubchem-*")]
    return [block for path in sorted(paths) for block in molblocks(path)]


def sample(items, step):
    return items if os.environ.get("CANONDB_FULL") else items[::step]


def cip_rows(corpus):
    lines = read(corpus / "molecules/stereo/cip_compounds.smi").splitlines()
    return [(line + "\t" * 4).split("\t") for line in lines]


def test_the_cip_suite_has_297_molecules(corpus):
    """Two pairs of its 300 SMILES are equal strings, and one pair is two Kekulé structures."""
    assert len({form(row[0]) for row in cip_rows(corpus)}) == 297


@pytest.mark.parametrize("name", ["cip_compounds_2d.sdf", "cip_compounds_3d.sdf"])
def test_the_cip_suite_agrees_across_formats(corpus, name):
    pairs = zip(cip_rows(corpus), molblocks(corpus / "molecules/stereo" / name), strict=True)
    misses = [row for row, block in pairs if form(row[0]) != form(block)]
    assert len([row[1] for row in misses if AXES.isdisjoint(row[4].split(","))]) <= 2
    # Only a drawing states an atropisomer. Allenes and cumulenes agree throughout.
    assert not [row[1] for row in misses if {"TH3", "TH5", "CT4"} & set(row[4].split(","))]


def test_each_id_of_the_smiles_reading_suite_has_one_key(corpus):
    paths = list(corpus.glob("molecules/stereo/smilesreading_*"))
    assert paths
    for path in paths:
        found = {(line.split()[1], form(line.split()[0])) for line in read(path).splitlines()}
        assert len(found) == len({name for name, _ in found}) == len({key for _, key in found})


@pytest.mark.parametrize(("source", "share"), [(all_smiles, 0.99), (ordinary_molblocks, 0.97)])
def test_the_native_readers_take_nearly_all_and_agree_with_rdkit(corpus, source, share):
    texts = source(corpus)
    taken = list(filter(is_native, texts))
    assert len(taken) > share * len(texts)
    for text in sample(taken, 4):
        assert forms(text) == through_rdkit(text), text


def test_the_pickle_of_a_default_mol_says_what_its_methods_do(corpus):
    for text in sample(all_smiles(corpus), 60) + sample(all_molblocks(corpus), 8):
        mol = Chem.MolFromMolBlock(text) if "\n" in text else Chem.MolFromSmiles(text)
        if mol is not None and (found := or_none(of_mol, mol, LEVELS)):
            slow = to_molecule(adopt(mol)._replace(bare=False), LIMITS)
            assert found == forms_of(slow, LEVELS, LIMITS), text


def test_shuffling_a_smiles_changes_no_form(corpus):
    rng = random.Random(0)
    for text in sample(all_smiles(corpus), 60):
        # Only a SMILES can state an allene.
        if "=[C@" in text and "]=" in text and canondb.canonize(raw_mol(text)).warnings:
            continue
        if (mol := raw_mol(text)) is not None:
            shuffled = or_none(of_mol, shuffled_mol(mol, rng)[0], LEVELS)
            assert shuffled == or_none(forms, text, LEVELS), text


def test_shuffling_a_mol_block_changes_no_form(corpus):
    rng = random.Random(0)
    for block in sample(all_molblocks(corpus), 8):
        if (shuffled := shuffled_molblock(block, rng)) is not None:
            before, after = (or_none(forms, b, LEVELS, "molblock") for b in (block, shuffled))
            assert before == after, block


def test_a_default_mol_differs_from_its_text_only_in_stereo_that_rdkit_lost(corpus):
    marked = [text for text in all_smiles(corpus) if {"@", "/", "\\"} & set(text)]
    for text in sample(marked, 15):
        mol = Chem.MolFromSmiles(text)
        if mol is not None and canondb.canonize(mol).form != form(text):
            assert canondb.canonize(mol, "no-stereo").form == form(text, "no-stereo"), text
            raw = raw_mol(text)
            Chem.SetBondStereoFromDirections(raw)
            assert count_marks(mol) < count_marks(raw), text


def count_marks(mol):
    centres = sum(bool(atom.GetChiralTag()) for atom in mol.GetAtoms())
    return centres + sum(bool(bond.GetStereo()) for bond in mol.GetBonds())


def share_an_inchi(texts, options):
    """InChI can depend on which atom has an anion's charge, so RDKit tries the others too."""
    mols = [Chem.MolFromSmiles(text) for text in texts]
    if len({Chem.MolToInchi(mol, options=options) for mol in mols}) == 1:
        return True
    flags = Chem.UNCONSTRAINED_ANIONS | Chem.ALLOW_CHARGE_SEPARATION
    return set.intersection(
        *(
            {Chem.MolToInchi(each, options=options) for each in Chem.ResonanceMolSupplier(m, flags)}
            for m in mols
        )
    )


def test_classes_without_stereo_are_those_of_canonical_smiles_where_that_is_stable(corpus):
    ours, theirs = defaultdict(set), defaultdict(set)
    for text in all_smiles(corpus):
        if {"@", "/", "\\"}.isdisjoint(text):
            mol, key = Chem.MolFromSmiles(text), or_none(form, text)
            assert (mol is None) == (key is None), text
            if mol is not None:
                smiles = Chem.MolToSmiles(mol)
                ours[key].add(smiles)
                theirs[smiles].add(key)
    assert all(len(keys) == 1 for keys in theirs.values())
    for spellings in (found for found in ours.values() if len(found) > 1):
        assert share_an_inchi(spellings, "/FixedH"), spellings


def test_tautomer_classes_are_those_of_inchi_among_neutral_organic_drugs(corpus):
    """InChI also cuts bonds to metals and moves charges, and keeps a sulfonimidic acid apart."""
    exception = Chem.MolFromSmarts(
        "[$([+]),$([!#1;!#6;!#7;!#8;!#9;!#15;!#16;!#17]),$([OH]S=[#6,#7])]"
    )
    texts = [
        line.split()[0]
        for name in ("bbbp", "clintox", "sider")
        for line in read(corpus / f"molecules/smiles/moleculenet_{name}.smi.gz").splitlines()
    ]
    mols = {text: mol for text in texts if (mol := Chem.MolFromSmiles(text))}
    texts = [text for text, mol in mols.items() if not mol.HasSubstructMatch(exception)]
    ours = classes(texts, lambda text: form(text, "tautomer,no-stereo"))
    theirs = classes(texts, lambda text: Chem.MolToInchi(mols[text], options="/SNon"))
    class_of = {index: group[0] for group in ours for index in group}
    assert not [group for group in theirs if len({class_of[index] for index in group}) > 1]
    for group in (group for group in ours if group not in theirs):
        spellings = [texts[index] for index in group]
        assert Chem.GetFormalCharge(mols[spellings[0]]), spellings
        assert share_an_inchi(spellings, "/SNon"), spellings
    assert len(ours) < len(classes(texts, lambda text: form(text, "no-stereo")))
