"""Level indexes, retrying rejects, and verify."""

import random

import pytest

import canondb
from canondb.errors import ItemError, NotIndexedError, UsageError
from canondb.formats import batches_of
from canondb.identify.keyer import Keyer
from canondb.identify.work import identify
from canondb.limits import Limits
from canondb.local import LocalDatabase
from canondb.results import IngestReport
from tests.store.helpers import OtherScheme, assert_sound, dot, dump, path, sql

SALTS = ["FCCC(=O)O", "FCCC(=O)[O-].[Na+]", "FCCN", "FCC[NH3+].[Cl-]", "CCO", "FCCC(=O)[O-].[K+]"]


def interrupt(*_):
    raise KeyboardInterrupt


def test_an_interrupted_index_resumes_to_what_an_ingest_builds(db, db_url, tmp_path, small_pages):
    db.ingest(SALTS, workers=0)
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            db.index("parent", workers=0, progress=interrupt)
        assert (db.stats().levels, db.stats().unfinished_levels) == (["exact"], ["parent"])
        with pytest.raises(NotIndexedError, match=r"unfinished.*canondb index"):
            db.lookup("FCCN", "parent")
    assert db.index("parent", workers=1).indexed == 2
    assert db.index("parent").indexed == 0
    assert [[m.id for m in g.matches] for g in db.duplicates("parent")] == [[1, 2, 6], [3, 4]]

    direct = str(tmp_path / "direct.db")
    with canondb.connect(direct) as other:
        other.ingest(SALTS, workers=0, index="parent")
    for table in ("level_classes", "level_members", "digests"):
        assert dump(db_url)[table] == dump(direct)[table]


def test_an_index_takes_in_what_changes_while_it_is_built(db, db_url, small_pages):
    db.ingest(SALTS, workers=0)

    def meddle(done, total):
        if done == 2:
            with canondb.connect(db_url) as other:
                other.add("FCC[NH3+].[Br-]")
                other.remove(1, 4, 6)
                other.index("parent", workers=0)

    db.index("parent", workers=0, progress=meddle)
    assert [m.id for m in db.lookup("FCCN", "parent")] == [3, 7]
    assert [m.id for m in db.lookup("FCCC(=O)O", "parent")] == [2]
    assert_sound(db)


def test_an_ingest_that_began_before_a_level_keeps_it_current(db):
    with db.writer("salts", "smiles", None) as writer:
        for batch in batches_of(SALTS, 2):
            writer.write(batch, identify(batch, writer.levels, Limits()))
            db.index("parent", workers=0)
            writer.flush()
    assert len(db.lookup("FCCC(=O)O", "parent")) == 3
    assert_sound(db)


def test_a_graph_without_a_key_at_the_level_stops_the_index_by_name(db, db_url):
    db.ingest(SALTS, workers=0)
    with LocalDatabase(db_url, keyer=OtherScheme(Keyer.name, reads={"FCCN": None})) as picky:
        with pytest.raises(ItemError, match="Graph 3 has no key at the level parent"):
            picky.index("parent")
        picky.remove(3)
        assert picky.index("parent").indexed == 5


def test_a_dropped_index_leaves_nothing(db, db_url):
    db.ingest(SALTS, workers=0, index="no-stereo")
    before = dump(db_url)
    db.index("parent", workers=0)
    db.drop_index("parent")
    assert dump(db_url) | {"state": None} == before | {"state": None}
    with pytest.raises(NotIndexedError):
        db.drop_index("parent")
    with pytest.raises(UsageError):
        db.drop_index("exact")


def test_random_changes_keep_a_level_equal_to_a_model(db):
    rng, model = random.Random(3), {}
    db.index("topology")
    for step in range(80):
        size, label = rng.randrange(1, 4), rng.randrange(3)
        if model and rng.random() < 0.4:
            name = rng.choice(sorted(model))
            db.remove(name=name)
            del model[name]
        else:
            db.add(canondb.Graph(size, [], vertex_labels=[label] * size), str(step))
            model[str(step)] = size, label
        found = db.lookup(canondb.Graph(size, []), "topology")
        assert {n for m in found for n in m.names} == {n for n in model if model[n][0] == size}
        assert len(db) == len(set(model.values()))
    assert_sound(db)


def test_retry_turns_rejects_into_records_in_their_place(db, small_pages):
    db.index("topology")
    hard = [(path(n), f"path {n}", {"n": n}) for n in (20_000, 20_001, 20_000)]
    db.ingest([dot(1), *hard, "C(", None], workers=0, timeout=1e-9, name="mixed")
    waiting = db.rejects()
    assert [r.error for r in waiting[-5:]] == ["TimeLimitError"] * 3 + ["ItemError"] * 2
    report = db.retry_rejects(workers=0)
    assert (report.read, report.duplicates, report.rejected) == (len(waiting), 1, 2)
    assert db.rejects() == waiting[-2:]
    (match,) = db.lookup(path(20_000), "topology")
    assert [(r.name, r.data, r.source, r.position) for r in match.records] == [
        ("path 20000", {"n": 20_000}, "mixed", position) for position in (2, 4)
    ]
    assert_sound(db)


def test_retry_never_accepts_what_a_reader_refused(db):
    (batch,) = batches_of(["CCC"], 1)
    batch.errors[0] = "The line is too long; only its start is kept."
    with db.writer("a", "smiles", None) as writer:
        writer.write(batch, identify(batch, writer.levels, Limits()))
    assert db.retry_rejects(workers=0) == IngestReport(read=1, rejected=1)
    assert len(db) == 0


DAMAGE = {
    "UPDATE records SET text = 'CCCl' WHERE id = 5": "Record 5 of graph 5 has another exact key",
    "UPDATE records SET text = 'C(' WHERE id = 5": "Record 5 has no key now",
    "UPDATE records SET graph_id = 1 WHERE id = 2": "Graph 2 has no record",
    "UPDATE records SET data = '{' WHERE id = 2": "Record 2 has damaged data",
    "UPDATE records SET source_id = 9 WHERE id = 2": "Record 2 has a source that is missing",
    "UPDATE records SET reading_id = 9 WHERE id = 2": "Record 2 has no syntax",
    "UPDATE graphs SET digest = form WHERE id = 3": "Record 3 of graph 3 has another exact key",
    "UPDATE graphs SET form = digest WHERE id = 3": "Record 3 of graph 3 has another exact key",
    "UPDATE digests SET prefix = prefix / 2 WHERE class_id = 5": "missing from the index",
    "UPDATE level_members SET class_id = 1 WHERE graph_id = 4": "has another parent key",
    "UPDATE state SET last_graph = 2": "4 graphs have an id above 2",
    "UPDATE state SET warnings = 1": "0 records with warnings, and there should be 1",
    "UPDATE sources SET committed = 9": "has 7 records and rejects, and should have 9",
    "DELETE FROM graphs WHERE id = 3": "Record 3 has no graph",
    "DELETE FROM rejects": "There are 0 rejects",
    "DELETE FROM level_members WHERE graph_id = 2": "Graph 2 is missing from the index",
    "DELETE FROM level_classes WHERE id = 3": "Graph 4 is in a level's class that is missing",
    "DELETE FROM levels": "The level 1 is missing",
    "INSERT INTO digests VALUES (1, 0, 77)": "10 index entries, and there should be 9",
    "INSERT INTO graphs SELECT 7, digest, form FROM graphs WHERE id = 1;"
    "INSERT INTO digests SELECT prefix, 0, 7 FROM digests WHERE class_id = 1 AND level_id = 0;"
    "INSERT INTO records (id, graph_id, reading_id, text) VALUES (0 + 7, 7, 1, 'FCCC(=O)O');"
    "UPDATE state SET last_record = 7": "are the same",
}


def test_verify_finds_each_kind_of_damage(db, db_url):
    db.ingest([*SALTS, "C("], workers=0, index="parent")
    tables = list(dump(db_url))
    sql(db_url, *(f"CREATE TABLE saved_{name} AS SELECT * FROM {name}" for name in tables))
    for damage, fault in DAMAGE.items():
        sql(db_url, *damage.split(";"))
        report = db.verify(workers=0)
        assert not report.ok and fault in "\n".join(report.faults), damage
        sql(db_url, *(f"DELETE FROM {name}" for name in tables))
        sql(db_url, *(f"INSERT INTO {name} SELECT * FROM saved_{name}" for name in tables))
    assert db.verify(workers=1) == canondb.results.VerifyReport(6, 6, 0, [])


def test_a_forced_upgrade_repairs_keys_and_indexes(db, db_url):
    db.ingest(SALTS, workers=0, index="parent")
    sql(
        db_url,
        "UPDATE graphs SET form = digest WHERE id = 3",
        "UPDATE records SET graph_id = 1 WHERE id = 2",
        "DELETE FROM graphs WHERE id = 5",
        "DELETE FROM digests WHERE class_id = 6",
        "DELETE FROM level_members WHERE graph_id = 4",
    )
    assert not db.verify(workers=0).ok
    db.upgrade(force=True, workers=0)
    assert_sound(db)
    assert [match.id for (match,) in db.lookup_many(SALTS)] == [1, 7, 3, 4, 5, 6]


def test_verify_finds_a_damaged_file(tmp_path):
    target = tmp_path / "a.db"
    with canondb.connect(target) as db:
        db.ingest(map(dot, range(500)), workers=0)
    with target.open("r+b") as file:
        file.seek(-8192, 2)
        file.write(b"\xff" * 8192)
    with canondb.connect(target) as db:
        assert "damaged" in db.verify(workers=0).faults[0]
