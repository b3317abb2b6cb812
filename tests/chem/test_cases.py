"""The cases of the two files beside this one, which are model-labelled."""

import json
import random
from pathlib import Path

import pytest

import canondb
from tests.chem.helpers import LEVELS, assert_groups, form, through_rdkit, warnings_of
from tests.chem.shuffling import raw_mol, shuffled_mol

CASES = [
    json.loads(line)
    for name in ("identity-cases.jsonl", "everyday-cases.jsonl")
    for line in Path(__file__).with_name(name).read_text().splitlines()
]
each_case = pytest.mark.parametrize("case", CASES, ids=[case["case"] for case in CASES])


@each_case
def test_the_case_holds(case):
    assert_groups(case["groups"], case["level"])


@each_case
def test_what_is_one_molecule_stays_one_at_every_coarser_level(case):
    for level in LEVELS:
        for group in case["groups"]:
            combined = f"{case['level']},{level}"
            assert len({form(text, combined) for text in group[:4]}) == 1, (group, combined)


@each_case
def test_the_native_readers_agree_with_rdkit(case):
    levels = ("exact", "no-stereo", "parent")
    for group in case["groups"]:
        for text in group[:4]:
            assert ([form(text, level) for level in levels], warnings_of(text)) == through_rdkit(
                text, levels
            )


@each_case
def test_shuffling_changes_no_form(case):
    rng = random.Random(1)
    # Only a SMILES can state an allene.
    for text in (group[0] for group in case["groups"] if "=[C@" not in group[0]):
        for level in LEVELS:
            mol, _ = shuffled_mol(raw_mol(text), rng)
            assert canondb.canonize(mol, level).form == form(text, level), (text, level)
