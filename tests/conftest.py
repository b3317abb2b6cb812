import os
import signal
from pathlib import Path

import pytest

from tests.ingest.faults import Faults, started

pytest_plugins = ["tests.postgres"]


def pytest_configure():
    # A shell's background job ignores Ctrl-C, and so would every process that a test starts.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_make_parametrize_id(val, argname):
    # An archive holds the time at which it was made, and parallel workers must agree on ids.
    return argname if isinstance(val, bytes) else None


@pytest.fixture
def faults(tmp_path, monkeypatch):
    return Faults(tmp_path / "faults", monkeypatch)


@pytest.fixture(autouse=True)
def _no_survivors():
    """A test that fails must not leave a hung worker busy for ever."""
    yield
    while started:
        process = started.pop()
        process.kill()
        process.wait()


@pytest.fixture(scope="session")
def corpus():
    """The folder of reference data, which is not part of the project."""
    if "CANONDB_DATA" not in os.environ:
        pytest.skip("CANONDB_DATA does not name a folder of reference data")
    return Path(os.environ["CANONDB_DATA"])
