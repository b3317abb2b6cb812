"""Settings, and how a database of schema 1 comes by the additions of schema 2."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from sqlalchemy import inspect

import canondb
from canondb.errors import ReadOnlyError
from canondb.identify.keyer import Keyer
from canondb.store import schema
from canondb.store.core import Store
from canondb.store.maintenance.migrate import migrate, run_migrations
from canondb.store.state import Setting, State, Transaction
from canondb.store.targets import open_backend
from tests.store.helpers import assert_sound, dot, sql

SHELVES = Setting[list[str]]("shelves", [])


def make_schema_1(target):
    with closing(open_backend(target, create=True, read_only=False)) as backend:

        def create(session):
            backend.claim(session)
            run_migrations(session, 1)
            session.insert_row(schema.state, id=1, **vars(State(Keyer.name)))

        backend.write(create)
    return target


@pytest.fixture
def open_store():
    opened = []

    def open_store(target, read_only=False):
        opened.append(open_backend(target, create=True, read_only=read_only))
        return Store(opened[-1], Keyer(), create=True)

    yield open_store
    for backend in opened:
        backend.close()


def shelves(store):
    return store.read(lambda tx: tx.get(SHELVES))


def version(target):
    return sql(target, "SELECT version_num FROM canondb_version")[0][0]


def test_a_setting_is_remembered_and_its_default_is_not_stored(db_url, open_store):
    store = open_store(db_url)
    for value in (["é\0\udce9"], ["b"], []):
        assert store.write(lambda tx, v=value: (tx.set(SHELVES, v), tx.get(SHELVES))[1]) == value
        assert shelves(open_store(db_url)) == value
    assert sql(db_url, "SELECT * FROM settings") == [("rules", "2")]


def test_schema_1_stays_until_a_setting_is_committed(db_url, open_store):
    def set_and_fail(tx):
        tx.set(SHELVES, ["a"])
        raise KeyboardInterrupt

    store, reader = open_store(make_schema_1(db_url)), open_store(db_url, read_only=True)
    with canondb.connect(db_url) as db:
        db.add(dot(1))
        store.write(lambda tx: tx.set(SHELVES, []))
        with pytest.raises(KeyboardInterrupt):
            store.write(set_and_fail)
        with pytest.raises(ReadOnlyError):
            reader.write(lambda tx: tx.set(SHELVES, ["a"]))
        assert_sound(db)
        assert (version(db_url), shelves(reader), db.lookup(dot(1))[0].id) == ("1", [], 1)
        store.write(lambda tx: tx.set(SHELVES, ["a"]))
        assert (version(db_url), shelves(reader), db.lookup(dot(1))[0].id) == ("2", ["a"], 1)
        assert not db.upgrade().migrated


def test_many_may_make_the_additions_at_once(db_url, open_store):
    make_schema_1(db_url)
    stores, together = [open_store(db_url) for _ in range(5)], threading.Barrier(5)

    def change(n):
        together.wait()
        if n == 0:
            migrate(stores[n])
        stores[n].write(lambda tx: tx.set(SHELVES, [*tx.get(SHELVES), str(n)]))

    with ThreadPoolExecutor(5) as threads:
        list(threads.map(change, range(5)))
    assert sorted(shelves(stores[0])) == list("01234")


def test_the_additions_equal_the_migration(db_url, open_store):
    class Undo(Exception):
        pass

    def tables_after(change):
        def describe(session):
            change(session)
            found = inspect(session.connection)
            parts = "columns", "pk_constraint", "indexes", "table_options"
            tables = [sorted(getattr(found, f"get_multi_{part}")().items()) for part in parts]
            raise Undo(repr(tables), store.stored_version(session))

        with pytest.raises(Undo) as undone:
            store.backend.write(describe)
        return undone.value.args

    store = open_store(make_schema_1(db_url))
    migrated = tables_after(lambda session: run_migrations(session, schema.VERSION))
    assert tables_after(lambda session: Transaction(session, True).make_additions()) == migrated
    assert tables_after(lambda session: None) != migrated


def test_the_additions_need_no_alembic(tmp_path):
    script = (
        "import sys, canondb; db = canondb.connect(sys.argv[1]);"
        "db._store.write(lambda tx: tx.make_additions());"
        "print(db.stats().schema_version, 'alembic' in sys.modules)"
    )
    target = make_schema_1(str(tmp_path / "a.db"))
    assert subprocess.check_output([sys.executable, "-c", script, target]) == b"2 False\n"


@pytest.mark.parametrize("explicit", [False, True])
def test_a_role_that_read_schema_1_reads_the_additions(postgres_url, open_store, explicit):
    role = f"Reader_{explicit}"
    sql(
        make_schema_1(postgres_url),
        f"CREATE ROLE \"{role}\" LOGIN PASSWORD 'x'",
        f'GRANT SELECT ON ALL TABLES IN SCHEMA public TO "{role}"',
    )
    owner, reader = map(open_store, (postgres_url, postgres_url.replace("postgres@", f"{role}:x@")))
    assert shelves(reader) == []
    if explicit:
        assert migrate(owner)
    owner.write(lambda tx: tx.set(SHELVES, ["a"]))
    assert shelves(reader) == ["a"]
