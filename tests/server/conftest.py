import httpx
import pytest

import canondb
from canondb.server import backend
from tests.display.browser import browser, page  # noqa: F401
from tests.server.server import PATIENCE, running


@pytest.fixture(autouse=True)
def plain_surroundings(monkeypatch):
    """No token of the developer's, and no deadline that a loaded machine could miss."""
    monkeypatch.setattr(backend, "_STATUS_SECONDS", PATIENCE)
    monkeypatch.delenv("CANONDB_TOKEN", raising=False)


@pytest.fixture
def db(tmp_path):
    """The database behind the server."""
    with canondb.connect(tmp_path / "served.db") as database:
        yield database


@pytest.fixture
def settings():
    return {}


@pytest.fixture
def server(db, settings):
    with running(db, **settings) as server:
        yield server


@pytest.fixture
def http(server):
    options = {"timeout": PATIENCE, "trust_env": False, "verify": False}
    with httpx.Client(base_url=server.url, **options) as client:
        yield client
