"""The keys of graphs on which each constant of kernel/scheme.hpp shows, as first released."""

import json
import random
from pathlib import Path

import pytest

from tests.fixtures.boundary_graphs import NAMED, key_of_case

GOLDEN = json.loads((Path(__file__).parent / "fixtures/boundary_keys_cdb1.json").read_text())


@pytest.mark.parametrize("name", NAMED)
def test_a_graph_at_a_limit_of_the_scheme_keeps_its_key(name):
    assert key_of_case(name, random.Random(0)) == GOLDEN[name]
