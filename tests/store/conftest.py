import pytest

import canondb
from canondb.store.maintenance import sweep


@pytest.fixture
def db(db_url):
    with canondb.connect(db_url) as database:
        yield database


@pytest.fixture
def small_pages(monkeypatch):
    """Make maintenance commit every two rows, so that it has many places to stop at."""
    monkeypatch.setattr(sweep, "PAGE_ROWS", 2)
