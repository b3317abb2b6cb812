import pytest

from tests.ingest.faults import Faults


@pytest.fixture
def faults(tmp_path, monkeypatch):
    return Faults(tmp_path / "faults", monkeypatch)
