"""A fork while another thread is in a transaction."""

import os
import signal
import threading
import time
from contextlib import contextmanager

import pytest

import canondb
from canondb.errors import DatabaseError
from canondb.store import pool
from tests.store.helpers import assert_sound, dot

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def fork(work):
    """Do `work` in a child, and return a function that tells whether it succeeded."""
    if (child := os.fork()) == 0:
        status = 1
        try:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(60)
            work()
            status = 0
        finally:
            os._exit(status)
    return lambda: os.waitpid(child, 0)[1] == 0


@contextmanager
def in_transaction(run, work):
    began = threading.Event()
    thread = threading.Thread(target=run, args=[lambda tx: (began.set(), work())])
    thread.start()
    began.wait()
    try:
        yield
    finally:
        thread.join()


@pytest.mark.parametrize("kind", ["read", "write"])
def test_the_child_and_the_parent_both_go_on(db, db_url, kind):
    def in_child():
        db.add(dot(1))
        with canondb.connect(db_url) as own:
            own.add(dot(2))

    with in_transaction(getattr(db._store, kind), lambda: time.sleep(0.2)):
        succeeded = fork(in_child)
    db.add(dot(3))
    assert succeeded() and len(db) == 3
    assert_sound(db)


def test_a_child_that_could_not_wait_is_told_so(tmp_path, monkeypatch):
    def in_child():
        for use in (lambda: db.add(dot(1)), lambda: canondb.connect(db.path)):
            with pytest.raises(DatabaseError, match="forked in the middle"):
                use()
        canondb.connect(tmp_path / "other.db").add(dot(1))

    monkeypatch.setattr(pool, "FORK_SECONDS", 0.01)
    forked = threading.Event()
    with canondb.connect(tmp_path / "a.db") as db:
        with in_transaction(db._store.write, forked.wait):
            succeeded = fork(in_child)
            forked.set()
        assert succeeded() and db.add(dot(1)).new
