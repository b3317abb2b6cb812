"""What `connect` opens, what it refuses, and what it keeps to itself."""

import logging
import os
import sqlite3
import subprocess
import sys
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor

import pytest

import canondb
from canondb.errors import CanonDBError, DatabaseError, ReadOnlyError, UsageError
from canondb.store import sqlite
from tests.store.helpers import assert_sound, dot, dump, sql


def contents(folder):
    return {file.name: (file.read_bytes(), file.stat().st_mtime_ns) for file in folder.iterdir()}


@pytest.mark.parametrize("name", ["a b.db", "50%25?x=1#.db", "données.db", "a\udce9.db", "c:d"])
def test_any_file_name_is_taken_literally(tmp_path, name):
    with canondb.connect(tmp_path / name) as db:
        db.add(dot(1))
    assert os.listdir(tmp_path) == [name]


def test_a_sqlite_url_and_a_path_name_the_same_database(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with canondb.connect("a.db") as db:
        monkeypatch.chdir("/")
        db.add(dot(1))
    with canondb.connect(f"sqlite:///{tmp_path}/a.db?mode=ro") as db:
        assert dot(1) in db and db.read_only


def test_a_memory_database_is_private_and_goes_away():
    with canondb.connect(":memory:") as db, canondb.connect("sqlite://") as other:
        db.add(dot(1))
        assert (len(db), len(other)) == (1, 0)
    assert not db.path.parent.exists()


@pytest.mark.parametrize("options", [{"create": False}, {"read_only": True}])
def test_a_missing_database_is_made_only_on_request(db_url, tmp_path, options):
    with pytest.raises(DatabaseError, match="canondb ingest"):
        canondb.connect(db_url, **options)
    assert os.listdir(tmp_path) == []


def test_a_server_without_its_scheme_makes_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(UsageError, match="write http://localhost:8000"):
        canondb.connect("localhost:8000")
    assert not list(tmp_path.iterdir())


def test_paths_that_cannot_be_a_database(tmp_path):
    for target, why in (
        (tmp_path, "is a folder"),
        (tmp_path / "no" / "a.db", "folder does not exist"),
        (tmp_path / ("x" * 300), "cannot be opened"),
        (f"{tmp_path}/a\0b", "cannot be opened"),
    ):
        with pytest.raises(DatabaseError, match=why):
            canondb.connect(target)
    for target in ("", None, "mysql://lab/compounds", "postgresql://lab:port/x"):
        with pytest.raises(UsageError):
            canondb.connect(target)


@pytest.mark.parametrize(
    "content", [b"C", b"CCO ethanol\n", os.urandom(8192), b"SQLite format 3\0"], ids=len
)
def test_another_kind_of_file_is_refused_untouched(tmp_path, content):
    (tmp_path / "a.db").write_bytes(content)
    before = contents(tmp_path)
    with pytest.raises(DatabaseError, match="not a canondb database"):
        canondb.connect(tmp_path / "a.db")
    assert contents(tmp_path) == before


def test_another_programs_database_is_refused_untouched(db_url, tmp_path):
    sql(db_url, "CREATE TABLE graphs (title TEXT)", "INSERT INTO graphs VALUES ('sales')")
    before = contents(tmp_path)
    with pytest.raises(DatabaseError, match="not a canondb database"):
        canondb.connect(db_url)
    assert contents(tmp_path) == before
    assert sql(db_url, "SELECT * FROM graphs") == [("sales",)]


def test_another_programs_unrecovered_log_is_left_alone(tmp_path):
    script = (
        "import os, sqlite3; c = sqlite3.connect('a.db', isolation_level=None);"
        "c.execute('PRAGMA journal_mode = WAL'); c.execute('CREATE TABLE t (x)'); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    before = contents(tmp_path)
    with pytest.raises(DatabaseError, match="not a canondb database"):
        canondb.connect(tmp_path / "a.db")
    assert "a.db-wal" in before and contents(tmp_path) == before


@pytest.mark.parametrize(
    "change",
    ["UPDATE canondb_version SET version_num = '999'", "UPDATE state SET scheme = 'cdb99'"],
)
def test_a_newer_database_is_refused_untouched(db_url, tmp_path, change):
    with canondb.connect(db_url) as early:
        early.add(dot(1))
        sql(db_url, change)
        for call in (lambda: early.add(dot(2)), lambda: early.lookup(dot(1)), early.upgrade):
            with pytest.raises(DatabaseError, match="newer release"):
                call()
    rows, before = dump(db_url), contents(tmp_path)
    with pytest.raises(DatabaseError, match="newer release"):
        canondb.connect(db_url)
    assert (contents(tmp_path), dump(db_url)) == (before, rows)


def test_many_may_create_one_database_at_once(db_url):
    def create_and_add(n):
        with canondb.connect(db_url) as db:
            return db.add(dot(n)).id

    with ThreadPoolExecutor(6) as threads:
        assert sorted(threads.map(create_and_add, range(6))) == [1, 2, 3, 4, 5, 6]


def test_a_lock_just_after_creation_is_waited_for(tmp_path, monkeypatch):
    """Another process that creates the same file holds such a lock while it turns on the log."""
    write = sqlite.SQLiteBackend.write

    def write_and_lock(backend, work):
        monkeypatch.undo()
        result = write(backend, work)
        other = sqlite3.connect(backend.path, isolation_level=None, check_same_thread=False)
        other.execute("BEGIN EXCLUSIVE")
        threading.Timer(0.2, other.close).start()
        return result

    monkeypatch.setattr(sqlite.SQLiteBackend, "write", write_and_lock)
    with canondb.connect(tmp_path / "new.db") as db:
        assert db.add(dot(1)).new


def test_a_write_protected_file_serves_lookups_and_follows_its_owner(tmp_path, monkeypatch):
    target = tmp_path / "a.db"
    with canondb.connect(target) as owner:
        owner.add(dot(1))
    before = contents(tmp_path)
    with monkeypatch.context() as patch:
        # Root may write to anything, so the permissions are reported, not set.
        patch.setattr(sqlite.os, "access", lambda *_: False)
        reader = canondb.connect(target)
    with reader:
        assert dot(1) in reader
        assert_sound(reader)
        with pytest.raises(ReadOnlyError):
            reader.add(dot(2))
        assert contents(tmp_path) == before
        with canondb.connect(target) as owner:
            owner.add(dot(2))
        assert dot(2) in reader
        with canondb.connect(target) as owner:
            owner.add(dot(3))
            assert dot(3) in reader


def test_a_user_without_write_permission_is_served(tmp_path):
    folder = tmp_path / "shared"
    folder.mkdir()
    with canondb.connect(folder / "a.db") as db:
        db.add(dot(1))
    (folder / "a.db").chmod(0o444)
    folder.chmod(0o555)
    script = (
        "import canondb; db = canondb.connect('a.db');"
        "print(canondb.Graph(1, [], vertex_labels=[1]) in db, db.read_only)"
    )
    # Without its capabilities, root is bound by permissions like anyone else.
    drop = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
    try:
        done = subprocess.run(
            [*drop, sys.executable, "-c", script], cwd=folder, capture_output=True
        )
    finally:
        folder.chmod(0o755)
    assert done.stdout.split() == [b"True", b"True"], done.stderr
    assert os.listdir(folder) == ["a.db"]


def test_a_role_that_may_only_select_is_served_and_its_password_is_hidden(
    postgres_server, postgres_url, caplog
):
    caplog.set_level(logging.DEBUG)
    with canondb.connect(postgres_url) as db:
        db.add("C")
    sql(
        postgres_url,
        "CREATE ROLE reader LOGIN PASSWORD 'hunter@two/2'",
        "GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader",
    )
    for password in ("hunter@two/2", "hunter%40two%2F2"):
        with canondb.connect(postgres_url.replace("postgres@", f"reader:{password}@")) as db:
            assert "C" in db
            with pytest.raises(ReadOnlyError) as refusal:
                db.add("N")
            with pytest.raises(CanonDBError) as no_index:
                db.lookup("C", "parent")
            shown = f"{db!r} {refusal.value} {no_index.value} {caplog.text}"
            assert "reader:***@" in shown and "hunter" not in shown and "two" not in shown


def test_a_failed_connection_shows_no_password(postgres_server, caplog):
    caplog.set_level(logging.DEBUG)
    secret, good = "sw0rd" + "fish", postgres_server.url("postgres", "ada")
    for url in (
        postgres_server.url("postgres", f"ada:{secret}"),
        postgres_server.url("postgres", f"ada:x@{secret}"),
        postgres_server.url("postgres", f"ada:x?{secret}"),
        f"{good}&password={secret}",
        f"{good}&nonsense=1&sslpassword={secret}",
        f"postgresql://ada:{secret}",
        f"postgresql:/ada:{secret}@lab/x",
        f"oracle://ada:{secret}@lab/x",
        f"host={postgres_server.folder} user=ada password={secret}",
        f"host={postgres_server.folder} user=ada password='x&y {secret}'",
        f"host={postgres_server.folder} user=ada password=x {secret}",
    ):
        with pytest.raises(CanonDBError) as raised:
            canondb.connect(url)
        assert secret not in "".join(traceback.format_exception(raised.value)) + caplog.text
        assert raised.value.__context__ is None


def test_a_postgres_schema_can_hold_a_database_beside_other_tables(postgres_url):
    sql(postgres_url, "CREATE TABLE records (x int)", "CREATE SCHEMA canon")
    with canondb.connect(f"{postgres_url}&options=-csearch_path%3Dcanon") as db:
        db.add(dot(1))
    assert sql(postgres_url, "SELECT count(*) FROM canon.records") == [(1,)]


def test_a_forked_child_uses_connections_of_its_own(db):
    db.add(dot(1))
    assert dot(1) in db
    if (child := os.fork()) == 0:
        status = 1
        try:
            db.add(dot(2))
            db.close()
            status = 0
        finally:
            os._exit(status)
    db.add(dot(3))
    assert os.waitpid(child, 0)[1] == 0
    assert len(db) == 3


def test_a_script_of_graphs_imports_nothing_else_and_leaves_one_file_unclosed(tmp_path):
    script = (
        "import sys, canondb; db = canondb.connect('a.db'); db.add(canondb.Graph(1, []));"
        "print(*{'alembic', 'psycopg', 'rdkit'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split() == []
    assert os.listdir(tmp_path) == ["a.db"]
