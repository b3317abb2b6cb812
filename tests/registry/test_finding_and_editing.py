"""Finding by name or id, near matches, and corrections."""

import re

import networkx
import pytest

import canondb
from canondb.errors import ItemError, NotFoundError, NotIndexedError, UsageError
from canondb.store import names
from canondb.store.session import _compile
from tests.store.helpers import dump, sql
from tests.store.test_settings import make_schema_1, version

L, D, SALT = "C[C@H](N)C(=O)O", "C[C@@H](N)C(=O)O", "C[C@@H](N)C(=O)O.Cl"
LONG = "".join(chr(0x4E00 + n * 7919 % 20000) for n in range(3000))
STOCK = [
    ("CCO", "solvent"),
    ("OCC", "ethanol"),
    ("CO", "solvent"),
    (L, LONG + "L"),
    (D, LONG + "D"),
]


def ids(matches):
    return [match.id for match in matches]


def test_find_gives_the_same_with_and_without_the_index(db, monkeypatch):
    db.ingest([*STOCK, ("C", "a\0%_'")], workers=0)
    for least in (100, 1):
        monkeypatch.setattr(names, "INDEX_FROM_RECORDS", least)
        assert [m.names for m in db.find(name="solvent")] == [["solvent", "ethanol"], ["solvent"]]
        assert [ids(db.find(n)) for n in (LONG + "D", LONG, "Ethanol", "a\0%_'")] == [
            [4],
            [],
            [],
            [5],
        ]
    db.add("N", LONG + "N")
    assert ids(db.find(LONG + "N")) == [6] and db.remove(name=LONG + "N").records == 1
    db.drop_index("name")
    with pytest.raises(NotIndexedError):
        db.drop_index("name")
    assert (db.index("name").indexed, db.index("name").indexed) == (6, 0)
    assert db.find(id=2) == db.find(id=db.get(2).key) == db.find(record=3) == [db.get(2)]
    assert db.find(id=99) == db.find(record=99) == db.find(record=2**70) == []
    for bad in ({}, {"name": "a", "id": 1}, {"name": 5}, {"id": "CCO"}, {"record": "1"}):
        with pytest.raises(UsageError):
            db.find(**bad)


def test_the_index_serves_the_search_and_leaves_schema_1_alone(db_url, monkeypatch):
    monkeypatch.setattr(names, "INDEX_FROM_RECORDS", 1)

    def plan(session):
        query, _ = _compile(names._NAMED, session.dialect)
        explain = "EXPLAIN" if db.path is None else "EXPLAIN QUERY PLAN"
        query += f" -- {names.has_index(session)}"  # SQLite would repeat the plan that it has.
        return str(session.driver.execute(f"{explain} {query}", {"name": "x"}).fetchall())

    with canondb.connect(make_schema_1(db_url)) as db:
        db.ingest(STOCK, workers=0)
        with canondb.connect(db_url, read_only=True) as reader:
            assert ids(reader.find("ethanol")) == [1]
        assert "records_by_name" not in db._store.backend.read(plan)
        assert ids(db.find("ethanol")) == [1]
        assert re.search(
            "SEARCH.*records_by_name|Index Cond: .*substr", db._store.backend.read(plan)
        )
    assert version(db_url) == "1"


def test_near_lists_each_structure_once_at_its_finest_level(db):
    db.ingest([L, D, SALT], index=["parent,no-stereo", "no-stereo", "parent"], workers=0)
    answers = db.near_many([D, L + ".Br", "CCO", "C1CC", db.get(1).key], errors="return")
    assert isinstance(answers.pop(3), ItemError)
    assert [[(level, ids(found)) for level, found in near.items()] for near in answers] == [
        [("exact", [2]), ("parent", [3]), ("no-stereo", [1])],
        [("parent", [1]), ("parent,no-stereo", [2, 3])],
        [],
        [("exact", [1]), ("no-stereo", [2]), ("parent,no-stereo", [3])],
    ]
    assert db.near("[CH2] |^3:0|").warnings
    with pytest.raises(ItemError):
        db.near("C1CC")


def test_update_keeps_the_id_and_every_index_current(db, targets):
    db.ingest(
        [("CCO", "a", {"x": 1, "y": 2}), ("OCC", "b"), (L, "c")], index="no-stereo", workers=0
    )
    first = db.update(1, fields={"x": None, "z": [3]})
    assert (first.name, first.data, first.graph_id) == ("a", {"y": 2, "z": [3]}, 1)
    moved = db.update("a", name=None, item=D)
    assert (moved.id, moved.graph_id, moved.name, moved.data) == (1, 3, None, first.data)
    assert (moved.source, moved.position, moved.text) == (first.source, 1, D)
    assert ids(db.lookup(L, "no-stereo")) == [2, 3] and db.get(1).names == ["b"]
    assert db.update(3, item=D, data={"k": "v"}).graph_id == 3
    assert L not in db and db.get(3).names == [None, "c"]
    assert db.update("b", item="C(O)C").graph_id == 1
    assert db.update(2, item="[CH2] |^3:0|").warnings and db.stats().warnings == 1
    graph = networkx.path_graph(2)
    networkx.set_node_attributes(graph, "k", "kind")
    assert db.update(moved, item=graph, vertex_label="kind").key == db.lookup(graph)[0].key

    db.update(2, name="c")
    before = dump(targets[1])
    for error, record, changes in [
        (ItemError, 1, {"item": "C1CC", "name": "new"}),
        (NotFoundError, 9, {"name": "new"}),
        (NotFoundError, "a", {"item": "N"}),
        (UsageError, "c", {"name": "new"}),
        (UsageError, 1, {"name": 5}),
        (UsageError, 1, {"data": [1]}),
        (UsageError, db.get(3), {"name": "new"}),
    ]:
        with pytest.raises(error):
            db.update(record, **changes)
    assert dump(targets[1]) == before


def test_the_commands(run, tmp_path):
    (tmp_path / "a.smi").write_text(f"{L} L-alanine\n{SALT} salt\nCCO 17\n")
    (tmp_path / "q.smi").write_text(f"{D} D\nOCC ethanol\nN ammonia\n")
    (tmp_path / "one.smi").write_text("CCN amine\n")
    run("ingest", "a.db", "a.smi", "--workers", 0)
    assert "canondb index" in run("lookup", "a.db", "--near", D, status=1).stderr
    run("ingest", "a.db", "a.smi", "--index", "parent", "--index", "no-stereo", "--index", "name")
    assert sql("a.db", "SELECT 1 FROM sqlite_master WHERE name = 'records_by_name'")

    def rows(*arguments, **options):
        return [line.split("\t") for line in run(*arguments, **options).stdout.splitlines()]

    found = rows("lookup", "a.db", "--near", "--file", "q.smi", "--workers", 0)
    assert [row[:3] for row in found] == [
        ["D", "near: parent", "2"],
        ["D", "near: no-stereo", "1"],
        ["ethanol", "found", "3"],
        ["ammonia", "not found"],
    ]
    (line,) = run("lookup", "a.db", "--near", D, "--json").lines
    assert not line["found"] and [m["level"] for m in line["near"]] == ["parent", "no-stereo"]
    found = rows("lookup", "a.db", "--name", "salt", "--id", 1, "--record", 9)
    assert [row[:3] for row in found] == [
        ["salt", "found", "2"],
        ["1", "found", "1"],
        ["9", "not found"],
    ]
    run("lookup", "a.db", "--name", "none", status=1)
    run("lookup", "a.db", "--name", "salt", "CCO", status=2)

    shown = rows("edit", "a.db", "salt", "--name", "HCl\x1b", "--set", "shelf=B=2")
    assert ["Name", r"salt -> HCl\x1b"] in shown and ["Data: shelf", "(none) -> B=2"] in shown
    (line,) = run("edit", "a.db", 2, "--unset", "shelf", "--structure", D, "--json").lines
    assert (line["id"], line["data"], line["text"]) == (2, {}, D)
    (line,) = run("edit", "a.db", 17, "--by-name", "--file", "one.smi", "--json").lines
    assert (line["id"], line["name"], line["text"]) == (3, "17", "CCN")
    for bad in (["--file", "q.smi"], ["--data", "[]"], ["--set", "x"], ["--structure", "C1CC"]):
        run("edit", "a.db", 1, *bad, status=2)


def test_near_and_update_read_the_chiral_flag(db):
    racemate = db.add("C[C@H](N)O |&1:1|")
    flagged, other = "C[C@H](N)O |r|", db.add("CCO").records[0]
    assert not db.near(flagged) and db.near(flagged, chiral_flag=True)["exact"][0].id == racemate.id
    assert db.near_many([flagged], chiral_flag=True)[0]["exact"][0].id == racemate.id
    assert db.update(other, item=flagged, chiral_flag=True).graph_id == racemate.id
