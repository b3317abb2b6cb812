import os
from pathlib import Path

import pytest

pytest_plugins = ["tests.postgres"]


@pytest.fixture(scope="session")
def corpus():
    """The folder of reference data, which is not part of the project."""
    if "CANONDB_DATA" not in os.environ:
        pytest.skip("CANONDB_DATA does not name a folder of reference data")
    return Path(os.environ["CANONDB_DATA"])
