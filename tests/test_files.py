"""No file of an open database is opened a second time, and temporary files say what they are."""

import ast
import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import httpx
import pytest

import canondb
from canondb import files
from canondb.errors import CanonDBWarning, DatabaseError, FormatError, UsageError
from tests.ingest.faults import chains, start, wait_for, write_smiles
from tests.server.server import raw_request, server_process, serving

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="looks at /proc and /dev/full")

PACKAGE = Path(canondb.__file__).parent
OPENERS = {"open", "FileIO", "read_text", "read_bytes", "write_text", "write_bytes", "touch"}
OPENERS |= {"copy2", "copyfile", "copytree", "savefig", "from_path", "fromfile", "File"}
OPENERS |= {"mkstemp", "mkdtemp", "TemporaryFile", "NamedTemporaryFile"}
#: Calls with such a name that open nothing of a user's.
HARMLESS = ("source.open()", "os.open(os.devnull,", "open(os.devnull,")
#: `chem.read_text` parses a string, and fsspec is given URLs alone.
HARMLESS += ("chem.read_text(", "read_text(text, syntax", "system.open(")


def test_only_one_module_opens_files():
    calls = [
        f"{path.relative_to(PACKAGE)}:{node.lineno} {ast.unparse(node)}"
        for path in PACKAGE.rglob("*.py")
        if path != PACKAGE / "files.py"
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call)
        and getattr(node.func, "attr", getattr(node.func, "id", None)) in OPENERS
        and not ast.unparse(node).startswith(HARMLESS)
    ]
    assert calls == []


def locks():
    """The kernel's own list of the POSIX locks that this process holds."""
    held = (line.split() for line in Path("/proc/locks").read_text().splitlines())
    return sorted(fields[5:] for fields in held if fields[4] == str(os.getpid()))


@pytest.fixture
def db(tmp_path):
    write_smiles(tmp_path / "a.smi", ["CCO", "CCN"])
    with canondb.connect(tmp_path / "lib.db") as opened:
        opened.add("C")
        yield opened


@pytest.mark.parametrize("file", ["lib.db", "lib.db-wal", "lib.db-shm"])
@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_no_name_of_an_open_database_costs_it_a_lock(db, tmp_path, file, link):
    alias, out = tmp_path / "alias.smi", tmp_path / ".out.smi"
    link(tmp_path / file, alias)
    before = locks()
    assert before
    for source in (tmp_path, list(tmp_path.iterdir())):
        with pytest.warns(CanonDBWarning, match=r"belongs to a database: .*alias\.smi"):
            db.ingest(source, workers=0)
        with pytest.warns(CanonDBWarning, match="belongs to a database"):
            assert canondb.dedup(source, out, workers=0).kept == 2
        out.unlink()
    for name in (alias, tmp_path / file):
        with pytest.raises(FormatError, match="database"):
            db.ingest(name, workers=0)
        with pytest.raises(UsageError, match=r"database|also an input"):
            db.export(name, format="smiles")
        with pytest.raises(OSError, match="open database"):
            files.open_file(name)
    assert (len(db), locks()) == (3, before)


def test_commits_after_an_ingest_of_the_databases_folder_reach_other_processes(db, tmp_path):
    def count_elsewhere():
        code = "import sqlite3; c = sqlite3.connect('lib.db'); "
        code += "print(*c.execute('SELECT count(*) FROM records').fetchone()); c.close()"
        return int(subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path))

    with pytest.warns(CanonDBWarning, match=r"lib\.db"):
        db.ingest(tmp_path, workers=0)
    assert count_elsewhere() == 3
    db.add("CCCC")
    assert count_elsewhere() == 4


def test_a_wildcard_that_names_the_database_passes_it_over(db, tmp_path):
    process = start("ingest", "lib.db", *os.listdir(tmp_path), "--workers", 0, cwd=tmp_path)
    assert "belongs to a database" in process.communicate()[1]
    assert (process.returncode, len(db)) == (0, 3)


def test_a_renamed_database_is_still_known_and_a_closed_one_is_not(db, tmp_path):
    moved = (tmp_path / "lib.db").rename(tmp_path / "moved.db")
    assert files.is_reserved(moved)
    moved.rename(tmp_path / "lib.db")
    db.close()
    assert not files.is_reserved(tmp_path / "lib.db")


def test_a_database_that_the_application_opened_itself_keeps_its_locks(db, tmp_path):
    with closing(sqlite3.connect(tmp_path / "theirs.db")) as theirs:
        theirs.executescript("PRAGMA journal_mode = WAL; CREATE TABLE t (x)")
        before = locks()
        with pytest.warns(CanonDBWarning, match=r"theirs\.db"):
            db.ingest(tmp_path, workers=0)
        assert locks() == before


def test_a_file_opened_before_its_database_is_closed_after_it(db, tmp_path):
    db.close()
    early = files.open_file(tmp_path / "lib.db")
    with canondb.connect(tmp_path / "lib.db") as again:
        again.add("N")
        before = locks()
        early.close()
        assert locks() == before


@pytest.fixture
def full_temporary_folder(monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: open("/dev/full", "r+b"))  # noqa: SIM115


@pytest.mark.parametrize("name", ["out.csv", "out.smi"])
def test_an_export_blames_a_full_temporary_folder(db, tmp_path, full_temporary_folder, name):
    with pytest.raises(FormatError, match=r"temporary folder .* is full.*TMPDIR"):
        db.export(tmp_path / name)
    assert not (tmp_path / name).exists()


def test_an_upload_blames_a_full_temporary_folder(tmp_path, full_temporary_folder):
    with serving(tmp_path / "served.db") as url:
        answer = httpx.post(f"{url}/v1/ingest", content=b"CCO\n", trust_env=False)
    assert (answer.status_code, answer.json()["type"]) == (507, "LimitError")
    assert "temporary folder is full" in answer.text


def test_a_query_blames_a_full_temporary_folder(db):
    def sort(session):
        error = sqlite3.OperationalError("database or disk is full")
        error.sqlite_errorcode = sqlite3.SQLITE_FULL
        raise error

    with pytest.raises(DatabaseError, match=r"^The temporary folder"):
        db._store.backend.query(sort)
    with pytest.raises(DatabaseError, match=r"lib\.db cannot be written: its disk is full"):
        db._store.backend.write(sort)


def test_a_server_killed_during_an_upload_leaves_no_file(tmp_path, monkeypatch):
    def receiving():
        descriptors = Path(f"/proc/{process.pid}/fd").iterdir()
        return any(os.path.realpath(each).startswith(str(scratch)) for each in descriptors)

    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    canondb.connect(tmp_path / "served.db").close()
    with (
        server_process(tmp_path / "served.db", "--workers", 0) as (process, url),
        raw_request(url, "POST /v1/ingest HTTP/1.1\r\nContent-Length: 99999") as request,
    ):
        request.write("\n".join(chains(10)).encode())
        wait_for(receiving)
        process.kill()
        process.wait()
    assert list(scratch.iterdir()) == []
