"""What the release c5e22c4 made, and what its users wrote, keeps working.

CANONDB_RELEASED_PYTHON names an interpreter that has that release, with its `service` extra.
"""

import json
import os
import re
import shutil
import subprocess
import warnings
from pathlib import Path

import pytest

import canondb
from canondb.errors import CanonDBWarning, ReadOnlyError
from canondb.syntaxes import MOLECULE_SYNTAXES
from tests.fixtures.c5e22c4 import client
from tests.server.server import PATIENCE, serving
from tests.store.helpers import assert_sound

pytestmark = pytest.mark.filterwarnings("ignore:.*keeps the rules that it was made with")

FIXTURES = Path(client.__file__).parent
HELD = json.loads((FIXTURES / "database.json").read_text())
SAID = json.loads((FIXTURES / "client.json").read_text())


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CANONDB_TOKEN", raising=False)


@pytest.fixture
def old_file():
    return Path(shutil.copy(FIXTURES / "database.db", "old.db"))


@pytest.fixture
def released():
    """The command that runs the released Python, out of reach of this checkout."""
    if "CANONDB_RELEASED_PYTHON" not in os.environ:
        pytest.skip("CANONDB_RELEASED_PYTHON does not name an interpreter with the release")
    return [os.environ["CANONDB_RELEASED_PYTHON"], "-I"]


def as_then(now, then):
    """Return `now` without the fields that later releases added."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {name: as_then(now[name], then[name]) for name in now if name in then}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(as_then, now, then))
    return now


def assert_holds_what_it_held(db):
    for kind, found in (("records", db.records()), ("rejects", db.rejects())):
        assert as_then([each.to_json() for each in found], HELD[kind]) == HELD[kind]
    for record in HELD["records"]:
        queries = [record["key"]] + [record["text"]] * (record["syntax"] in MOLECULE_SYNTAXES)
        assert db.lookup_many(queries) == [[db.get(record["graph_id"])]] * len(queries)
    for level, groups in HELD["groups"].items():
        assert {g.key: [r.id for r in g.records] for g in db.duplicates(level)} == groups
    assert_sound(db)


def test_its_database_is_read_without_being_changed(old_file):
    before = old_file.read_bytes()
    with canondb.connect(old_file, read_only=True) as db:
        assert_holds_what_it_held(db)
        with pytest.raises(ReadOnlyError):
            db.add("CCS")
    assert old_file.read_bytes() == before


def test_its_database_is_served_and_written_with_no_manual_step(old_file):
    with serving(old_file) as url, canondb.connect(url) as db:
        assert_holds_what_it_held(db)
    molecules = [record for record in HELD["records"] if record["syntax"] == "smiles"]
    with canondb.connect(old_file, create=False) as db:
        for record in molecules:
            assert db.add(record["text"]).id == record["graph_id"]
        report = db.ingest([record["text"] for record in molecules], workers=1)
        assert (report.new, report.duplicates) == (0, len(molecules))
        assert db.add("c1ccccc1").id == max(record["graph_id"] for record in HELD["records"]) + 1
        db.remove(name="ethanol")
        assert_sound(db)


@pytest.mark.parametrize("force", [False, True])
def test_its_ids_and_keys_resolve_after_an_upgrade(old_file, force):
    with canondb.connect(old_file, create=False) as db:
        joined = [("CS(C)=O", "C[S+](C)[O-]"), ("CCn1cc[n+](C)c1", "CC[n+]1ccn(C)c1")]
        assert all(db.lookup(a)[0].id != db.lookup(b)[0].id for a, b in joined)
        report = db.upgrade(force=force, workers=0)
        assert (report.merged, report.split, db.stats().rules) == (4, 0, 2)
        for a, b in joined:
            (match,) = db.lookup(b)
            assert db.lookup(a) == [match] and len(match.records) == 2
            assert match.key == canondb.canonize(a).key
        assert_sound(db)
        for record in HELD["records"]:
            found = db.lookup(record["key"])
            assert record["id"] in [each.id for match in found for each in match.records]
            assert db.get(record["graph_id"]) in found


def test_its_database_says_once_that_there_are_newer_rules(old_file):
    with pytest.warns(CanonDBWarning, match="canondb upgrade") as said:
        db = canondb.connect(old_file)
        db.lookup("CCO"), db.add("CCS")
    assert len(said) == 1 and db.stats().rules == 1
    with db, warnings.catch_warnings(action="error"):
        db.upgrade(workers=0)
        canondb.connect(old_file).close()


@pytest.mark.parametrize("first", ["lookup", "lookup_many", "add", "ingest", "remove"])
def test_an_open_database_follows_another_process_to_the_newer_rules(old_file, first):
    spelling = "C[S+](C)[O-]"
    with canondb.connect(old_file) as db, canondb.connect(old_file) as other:
        assert len(db.lookup(spelling)[0].records) == 1
        other.upgrade(workers=0)
        if first == "lookup":
            assert len(db.lookup(spelling)[0].records) == 2
        elif first == "lookup_many":
            assert [len(found[0].records) for found in db.lookup_many([spelling] * 2)] == [2, 2]
        elif first == "add":
            assert not db.add(spelling).new
        elif first == "ingest":
            assert db.ingest([spelling], workers=0).new == 0
        else:
            assert db.remove(spelling).records == 2
        assert_sound(db)


def test_its_copy_keeps_its_rules(old_file):
    with canondb.connect(old_file) as db, canondb.connect("copy.db") as copy:
        assert copy.stats().rules == 2
        db.copy(copy)
        assert copy.stats().rules == 1
        assert_holds_what_it_held(copy)


def test_its_users_script_runs_on_this_library():
    assert as_then(client.transcript("new.db"), SAID) == SAID
    with serving("served.db") as url:
        assert as_then(client.transcript(url), SAID) == SAID


def test_its_client_works_with_this_server(released):
    with serving("served.db") as url:
        command = [*released, client.__file__, url]
        ran = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE * 3)
    assert ran.returncode == 0, ran.stderr
    assert json.loads(ran.stdout) == SAID


def test_this_client_works_with_its_server(released):
    command = [*released, "-m", "canondb", "serve", "served.db", "--port", "0", "--workers", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = re.search(r"http\S+", server.stderr.readline())[0]
            assert as_then(client.transcript(url), SAID) == SAID
        finally:
            server.kill()
