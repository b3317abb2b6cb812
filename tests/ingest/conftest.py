import pytest

from tests.ingest.faults import Faults, started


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
