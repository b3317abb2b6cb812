"""What is particular to SQLite: its journal, its side files and its limits."""

import os
import shutil
import sqlite3
import subprocess
import sys

import pytest

import canondb
from canondb.errors import DatabaseError
from canondb.store import sqlite
from tests.store.helpers import assert_sound, dot, sql


def test_a_backup_returns_to_wal_mode_unless_it_is_only_read(tmp_path):
    original, backup = str(tmp_path / "a.db"), str(tmp_path / "backup.db")
    with canondb.connect(original) as db:
        db.add(dot(1))
        sql(original, f"VACUUM INTO '{backup}'")
    for read_only, mode in ((True, "delete"), (False, "wal")):
        with canondb.connect(backup, read_only=read_only) as db:
            assert dot(1) in db
        assert sql(backup, "PRAGMA journal_mode") == [(mode,)]


def test_every_connection_flushes_the_drive(tmp_path):
    def settings(session):
        names = "synchronous", "fullfsync"
        return [session.driver.execute(f"PRAGMA {name}").fetchone()[0] for name in names]

    with canondb.connect(tmp_path / "a.db") as db:
        assert db._store.backend.write(settings) == db._store.backend.read(settings) == [2, 1]


@pytest.mark.parametrize("file_mode", [0o444, 0o644])
def test_a_read_only_copy_with_a_log_and_no_index_is_read_whole(tmp_path, file_mode):
    script = "import canondb, os; db = canondb.connect('a.db'); db.add(canondb.Graph(1, []));"
    subprocess.run([sys.executable, "-c", script + "os._exit(0)"], cwd=tmp_path, check=True)
    (copy := tmp_path / "copy").mkdir()
    for name in ("a.db", "a.db-wal"):
        os.chmod(shutil.copy(tmp_path / name, copy), file_mode)
    before = {file.name: file.read_bytes() for file in copy.iterdir()}
    script = (
        "import canondb; db = canondb.connect('a.db'); print(len(db), db.verify(workers=0).faults,"
        "flush=True); input(); print(len(db)); db.close()"
    )
    # Without its capabilities, root is bound by permissions like anyone else.
    drop = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
    command = [*drop, sys.executable, "-c", script]
    copy.chmod(0o555)
    try:
        assert subprocess.check_output(command, cwd=copy, input=b"\n") == b"1 []\n1\n"
        assert {file.name: file.read_bytes() for file in copy.iterdir()} == before
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, cwd=copy, **pipes) as reader:
            assert reader.stdout.readline() == b"1 []\n"
            for file in (copy, *copy.iterdir()):
                file.chmod(0o755)
            with canondb.connect(copy / "a.db") as owner:
                owner.add(dot(2))
                assert reader.communicate(b"\n")[0] == b"2\n"
    finally:
        copy.chmod(0o755)


def test_999_variables_are_enough(tmp_path, monkeypatch):
    """That is the limit of SQLite before 3.32."""
    connect = sqlite3.connect

    def connect_as_of_old(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 999)
        return connection

    monkeypatch.setattr(sqlite.sqlite3, "connect", connect_as_of_old)
    items = [(item, f"n{n}", {"n": n}) for n in range(1100) for item in (dot(n), None)]
    with canondb.connect(tmp_path / "a.db") as db:
        report = db.ingest(items, workers=0, index="topology")
        assert (report.new, report.rejected) == (1100, 1100)
        assert all(db.lookup_many(map(dot, range(1100))))
        assert_sound(db)
        assert db.remove(source=1).graphs == 1100


def test_a_row_beyond_the_counters_stops_a_write_instead_of_shifting_its_ids(tmp_path):
    target = str(tmp_path / "a.db")
    with canondb.connect(target) as db:
        sql(target, "INSERT INTO graphs VALUES (99, x'00', x'00')")
        with pytest.raises(DatabaseError, match="damaged"):
            db.ingest(map(dot, range(5)), workers=0)
        assert db.stats().records == 0
