"""Stored keys must never move. If one does, see "Changing what is stored" in the architecture."""

import json
import random

import pytest

from canondb import canonize
from canondb.identify.form import graph_of
from tests.fixtures.make_golden_keys import FILE, WRITTEN, key_of_molecule
from tests.kernel.oracles import shuffled

GOLDEN = json.loads(FILE.read_text())


@pytest.mark.parametrize(("line", "key"), GOLDEN["molecules"].items())
def test_a_molecule_keeps_its_key(line, key):
    assert key_of_molecule(line) == key


@pytest.mark.parametrize(("name", "key"), GOLDEN["written"].items())
def test_labels_keep_their_encoding(name, key):
    assert canonize(WRITTEN[name]).key == key


def test_a_stored_form_is_still_canonical():
    rng = random.Random(0)
    assert len(GOLDEN["forms"]) > 60
    for key, form in GOLDEN["forms"].items():
        result = canonize(shuffled(graph_of(bytes.fromhex(form)), rng))
        assert (result.key, result.form.hex()) == (key, form)
