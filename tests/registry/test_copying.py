"""Copying into an empty database, and merging into another."""

import json
import shutil
from pathlib import Path

import httpx
import networkx
import pytest

import canondb
from canondb.errors import DatabaseError, FormatError, UsageError
from canondb.local import LocalDatabase
from canondb.store import classes
from canondb.store.copying import snapshot
from canondb.store.maintenance import sweep
from canondb.store.state import Setting
from tests.ingest.faults import contents
from tests.server.server import serving
from tests.store.helpers import OtherScheme, assert_sound, dump, sql, write_smiles
from tests.store.test_settings import make_schema_1

SHELVES = Setting("shelves", [])
LINES = [
    "CCO ethanol",
    "C1CC bad",
    "CN amine",
    "OCC alcohol",
    "CS thiol",
    "CCl chloride",
    "CF gone",
]


@pytest.fixture(autouse=True)
def _small_pages_here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(snapshot, "PAGE_ROWS", 3)
    monkeypatch.setattr(sweep, "PAGE_ROWS", 3)


@pytest.fixture
def source(tmp_path):
    """A database with all that one can have, in which graph 4 has merged into graph 2."""
    with LocalDatabase("source.db", keyer=OtherScheme("cdb1", reads={"NC": "NCC"})) as db:
        db.ingest(write_smiles(tmp_path / "a.smi", LINES[:5]), workers=0, index=["parent", "name"])
        db.add("NC", "misread")
        db.ingest([("CCl", "x\0"), ("CCl", "x\0"), "?", "CF"], workers=0)
        db.add("CBr", "twice", {"n": [1]})
        db.add("CBr", "twice", {"n": [1]})
        db.remove("CF")
        db._store.write(lambda tx: tx.set(SHELVES, ["a"]))
    with canondb.connect("source.db") as db:
        db.upgrade(force=True, workers=0)
        yield db


def tables(target):
    found = dump(target)
    found["settings"] = [row for row in found["settings"] if row[0] != "copied from"]
    for name in "sources", "rejects", "moves":
        found[name] = [tuple(int(v) if v in (True, False) else v for v in r) for r in found[name]]
    return found


def stop_at(call):
    calls = iter(range(call - 1, -1, -1))

    def progress(done, total):
        if not next(calls):
            raise KeyboardInterrupt

    return progress


def test_a_copy_there_and_back_keeps_every_row(source, db, targets):
    report = source.copy(targets[0], workers=0)
    assert (report.merged, report.graphs, report.records, report.rejects) == (False, 5, 9, 2)
    assert not db.copy("back.db").merged
    assert tables("source.db") == tables(targets[1]) == tables("back.db")
    assert db.index("name").indexed == 0 and db.get(4).id == 2
    assert db.lookup(canondb.canonize("NCC").key)[0].id == 2
    for again in source.copy(db, workers=0), db.copy(source, workers=0):
        assert (again.merged, again.records, again.rejects, again.skipped) == (True, 0, 0, 9)
    assert contents(db) == contents(source)
    for same in targets:
        with pytest.raises(UsageError, match="being copied"):
            db.copy(same)


def test_a_copy_is_one_moment_and_resumes_although_the_original_changes(source, db_url):
    def meddle(done, total):
        with canondb.connect("source.db") as other:
            other.add("C" * (len(other) + 1))

    for stop in 3, 9, 14, 22:
        with pytest.raises(KeyboardInterrupt):
            source.copy(db_url, progress=stop_at(stop))
        with canondb.connect(db_url) as part, pytest.raises(DatabaseError, match="not finished"):
            part.lookup("CCO")
        source.update(7, name=f"stop {stop}", item="N" * stop)
    expected = tables("source.db")
    assert source.copy(db_url, progress=meddle).skipped == 6
    assert tables(db_url) == expected != tables("source.db")


def test_buffered_digests_are_not_left_behind(postgres_url, monkeypatch):
    for name in "BUFFER_FROM_GRAPHS", "BUFFER_FROM_CLASSES", "BUFFER_FROM_RATIO":
        monkeypatch.setattr(classes, name, 0)
    with canondb.connect("a.db") as db:
        db.add("CCO")
        assert sql("a.db", "SELECT 1 FROM recent_digests")
        db.copy(postgres_url)
    with canondb.connect(postgres_url) as db:
        assert db.lookup("OCC", "exact") and db.find(id=db.get(1).key)


def test_a_merge_adds_what_is_missing_and_maps_the_ids(source, db, tmp_path):
    db.add("CBr", "twice", {"n": [1]})
    db.add("SC", "ours")
    db.ingest(tmp_path / "a.smi", workers=0)
    db.remove(name="amine")
    held = db.stats()
    with pytest.raises(FormatError, match="Cannot write"):
        source.copy(db, map="no folder/ids.csv", workers=0)
    assert db.stats() == held
    report = source.copy(db, map="ids.csv", workers=0)
    assert (report.merged, report.graphs, report.records, report.rejects) == (True, 2, 6, 1)
    assert report.namesakes == []
    assert db.lookup("CBr")[0].names == ["twice"] * 3 and db.lookup("CN.Cl", "parent")
    assert db.lookup(canondb.canonize("NCC").key)[0].names == ["amine", "misread"]
    rows = [line.split(",") for line in Path("ids.csv").read_text().split()[1:]]
    here, there = ({record.id: record for record in each.records()} for each in (source, db))
    pairs = {
        k: {int(a): int(b) for kind, a, b in rows if kind == k} for k in ("record", "structure")
    }
    assert pairs["record"].keys() == here.keys() and len(set(pairs["record"].values())) == 9
    for old, new in pairs["record"].items():
        assert (here[old].key, here[old].name) == (there[new].key, there[new].name)
    assert all(source.get(a).key == db.get(b).key for a, b in pairs["structure"].items())
    before = contents(db)
    assert source.copy(db, workers=0).ids == pairs["structure"] and 4 in pairs["structure"]
    assert contents(db) == before
    with canondb.connect("other.db") as other:
        other.add("N")
        assert db.copy(other, workers=0).records == db.stats().records
        assert source.copy(other, workers=0).records == 0  # They came by way of db.
        assert_sound(other)


def test_a_merge_that_is_interrupted_ends_as_one_that_is_not(source):
    for name, stops in ("straight.db", []), ("stopped.db", [1, 2, 3]):
        with canondb.connect(name) as db:
            db.add("CBr", "twice", {"n": [1]})
            for stop in stops:
                with pytest.raises(KeyboardInterrupt):
                    source.copy(db, workers=0, progress=stop_at(stop))
                assert_sound(db)
            source.copy(db, workers=0)
    assert dump("straight.db") == dump("stopped.db")


def test_a_merge_keys_by_the_targets_rules_and_refuses_other_labels(source):
    with LocalDatabase("t.db", keyer=OtherScheme("cdb1", reads={"CS": "CO", "CBr": None})) as db:
        db.add("CO")
        for _ in range(2):
            report = source.copy(db, workers=0)
            assert (report.rekeyed, report.rejected, db.stats().rejected) == (1, 2, 4)
        assert db.lookup(source.lookup("CS")[0].key)[0].names == [None, "thiol"]
        assert_sound(db)
        graph = networkx.Graph([(0, 1, {"a": 1, "b": 2})])
        with pytest.warns(canondb.CanonDBWarning):
            db.add(graph, edge_label="a")
            source.add(graph, edge_label="b")
        with pytest.raises(UsageError, match="do not compare"):
            source.copy(db, workers=0)


@pytest.mark.filterwarnings("ignore:.*keeps the rules")
def test_rules_and_salts_go_with_a_copy_and_stay_behind_in_a_merge(db):
    ions, salt = ["Cc1c[nH]c[n+]1C", "Cc1c[nH+]cn1C"], "CNCCc1ccccc1.OC(=O)c1cccnc1"
    Path("salts.smi").write_text("OC(=O)c1cccnc1\n")
    with canondb.connect(make_schema_1("old.db")) as old, canondb.connect("new.db") as new:
        old.ingest([*ions, salt], index="parent", salts="salts.smi", workers=0)
        assert not db.lookup("C")  # This connection has seen the rules of an empty database.
        old.copy(db, workers=0)
        assert (db.stats().rules, db.stats().salts, len(db)) == (1, 1, 3)
        assert [db.lookup(ion)[0].id for ion in ions] == [1, 2]
        assert db.lookup("CNCCc1ccccc1", "parent")
        new.add("C")
        report = db.copy(new, workers=0)
        assert (report.ids, report.rekeyed) == ({1: 2, 2: 2, 3: 3}, 1)
        assert [new.lookup(record.key)[0].id for record in old.records()] == [2, 2, 3]
        assert (new.stats().rules, new.stats().salts) == (2, 0)
        assert not new.lookup("CNCCc1ccccc1", "parent")
        assert_sound(new)


def test_a_server_takes_no_copy_on_trust(source):
    lines = list(source.dump())
    sql("source.db", "UPDATE records SET text = 'N' WHERE id = 1")
    with serving("served.db") as url, canondb.connect(url) as db:
        with pytest.raises(FormatError, match="verify"):
            source.copy(db)
        wrong = [line.replace(b'"id":[1,', b'"id":["1",') for line in lines]
        for body in lines[:-1], lines[:5], wrong, [b"{}"], []:
            answer = httpx.post(f"{url}/v1/database", content=b"".join(body), trust_env=False)
            assert json.loads(answer.text.splitlines()[-1])["type"] == "FormatError"
        assert db.stats().records == 0


def test_the_command_copies_a_database_of_the_first_format(run):
    shutil.copy(Path(__file__).parents[1] / "fixtures" / "format_1.db", "old.db")
    before = Path("old.db").read_bytes()
    assert "same ids" in run("copy", "old.db", "new.db").stdout
    assert Path("old.db").read_bytes() == before
    assert run("export", "old.db").stdout == run("export", "new.db").stdout
    assert not Path("canondb-ids.csv").exists()
    run(
        "ingest",
        "other.db",
        write_smiles(Path("stock.csv"), LINES),
        "--format=smiles",
        "--workers=0",
    )
    merged = run("copy", "old.db", "other.db", "--workers", 0)
    assert "canondb-ids.csv" in merged.stdout and "such as stock.csv" in merged.stderr
    assert Path("canondb-ids.csv").read_text().startswith("kind,old,new\nrecord,1,7\n")
    run("verify", "other.db", "--workers", 0)
    run("copy", "old.db", "other.db", "--map", "new.db", status=2)
    run("copy", "missing.db", "made.db", status=2)
    assert not Path("made.db").exists()
