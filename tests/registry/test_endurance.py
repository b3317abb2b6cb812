"""A few rounds of the endurance run. `scripts/bench endurance` has the long one."""

import itertools

import pytest

from tests.endurance import Life


@pytest.mark.parametrize("backend", ["sqlite", "postgres"])
def test_kills_lose_nothing_and_double_nothing(backend, tmp_path, request):
    files = (str(tmp_path / f"{n}.db") for n in itertools.count())
    first = [request.getfixturevalue("postgres_url")] if backend == "postgres" else []
    life = Life(tmp_path, itertools.chain(first, files).__next__, seed=1)
    life.warm_up()
    life.run(kills=10)
    assert len(life.kills) > 2
