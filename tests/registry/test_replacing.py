"""New editions of a source."""

import gzip
import random
import warnings
from collections import Counter
from pathlib import Path

import pytest

import canondb
from canondb.errors import CanonDBWarning, FormatError, NotFoundError, UsageError
from canondb.ingest import pipeline
from canondb.store import replacing, sources
from tests.ingest.faults import contents
from tests.store.helpers import assert_sound, sql

OLD = ["CCO,ethanol,1", "CO,methanol,2", "CCN,amine,3", "C1CC,bad,4", "CCCl,gone,5", "CC,,6"]
NEW = ["CCCC,butane,7", "CC,,6", "OCC,ethanol,1", "CO,methanol,9", "CCCN,amine,3", "N1,worse,8"]


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def catalogue(rows, name="cat.csv"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("".join(f"{row}\n" for row in ["smiles,name,price", *rows]))
    return name


def test_what_remains_keeps_its_ids_and_the_report_says_what_changed(db):
    db.ingest(catalogue(OLD), workers=0, index="parent")
    db.add("NCC", "ours")
    report = db.ingest("./" + catalogue(NEW), workers=0, replace=True)
    assert (report.read, report.new, report.gone, report.rejected) == (6, 2, 1, 1)
    assert (report.added, report.removed, report.changed, report.unchanged) == (1, 1, 2, 2)
    assert [tuple(change.to_json().values()) for change in report.changes] == [
        ("added", 7, "butane", None, 6),
        ("changed", 2, "methanol", 2, 2),
        ("changed", 3, "amine", 3, 7),
        ("removed", 4, "gone", 4, None),
    ]
    assert [(r.id, r.graph_id, r.text, r.position) for r in db.records()] == [
        (1, 1, "OCC", 4),
        (2, 2, "CO", 5),
        (3, 7, "CCCN", 6),
        (5, 5, "CC", 3),
        (6, 3, "NCC", None),
        (7, 6, "CCCC", 2),
    ]
    assert [r.name for r in db.rejects()] == ["worse"]
    assert [(s.id, s.committed, s.finished) for s in db.sources()] == [(1, 6, True)]
    again = db.ingest("cat.csv", workers=0, replace=True)
    assert (again.read, again.skipped) == (0, 6) == (0, db.ingest("cat.csv", workers=0).skipped)


def test_a_bad_edition_changes_nothing(db, targets):
    db.ingest(catalogue(OLD), workers=0)
    before = contents(db)
    cut_short = gzip.compress(b"smiles,name\n" + b"CCO,ethanol\n" * 9)[:-4]
    for content in (b"", b"smiles,name\n", b"smiles,name\nC1CC,bad\n", cut_short):
        Path("cat.csv").write_bytes(content)
        with pytest.raises(FormatError):
            db.ingest("cat.csv", workers=0, replace=True)
        assert contents(db) == before
    assert sql(targets[1], "SELECT 1 FROM drafts UNION SELECT 1 FROM draft_batches") == []


def test_an_edited_file_is_announced_and_can_then_be_replaced(db):
    db.ingest(catalogue(OLD), workers=0)
    with pytest.warns(CanonDBWarning, match="stored twice.* --replace"):
        db.ingest(catalogue([*OLD, "N,ammonia,1"]), workers=0)
    assert db.ingest("cat.csv", workers=0, replace=True).removed == 5
    assert [r.id for r in db.records()] == [1, 2, 3, 4, 5, 11] and len(db.sources()) == 1


def test_no_source_is_replaced_on_a_guess():
    with canondb.connect("a.db") as db, warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        db.ingest(catalogue(OLD, "a/cat.csv"), workers=0, replace=True)
        assert "replaced nothing" in str(said.pop().message)
        with pytest.raises(UsageError, match=r"1 is a/cat\.csv"):
            db.ingest(catalogue(NEW, "b/cat.csv"), workers=0, replace=True)
        db.ingest("b/cat.csv", workers=0)
        assert not said
        with pytest.raises(UsageError, match="already stored"):
            db.ingest(catalogue(NEW, "a/cat.csv"), workers=0, replace=True)
        db.ingest(catalogue(NEW[:3], "a/cat.csv"), workers=0)
        with pytest.raises(UsageError, match="2 sources"):
            db.ingest(catalogue(NEW[:2], "a/cat.csv"), workers=0, replace=True)
        with pytest.raises(UsageError, match="no name"):
            db.ingest(["CCO", "N"], workers=0, replace=True)
        with pytest.raises(NotFoundError):
            db.ingest("a/cat.csv", workers=0, replace="c.csv")
        assert db.ingest(["CCO", "N"], name="list", workers=0, replace="a/cat.csv").removed == 8
        assert db.ingest(["N"], name="list", workers=0, replace=True).removed == 1
        assert [(s.id, s.name) for s in db.sources()] == [(1, "list"), (2, "b/cat.csv")]
        db.ingest(["N"], name="list", workers=0)
        assert len(said) == 1  # Only for the third a/cat.csv: an iterable is always a new source.
        assert_sound(db)


def test_an_interruption_leaves_the_old_edition_and_resumes(db_url, monkeypatch):
    monkeypatch.setattr(pipeline, "BATCH_RECORDS", 2)
    monkeypatch.setattr(sources, "COMMIT_RECORDS", 2)
    with canondb.connect(db_url) as db:
        db.ingest(catalogue(OLD), workers=0)
        before = contents(db)[:3]
        for stop in (2, 1, 7):  # Twice while the draft is filled, and then while it is published.
            calls = iter(range(stop - 1, -1, -1))

            def progress(done, total, calls=calls):
                if not next(calls):
                    raise KeyboardInterrupt

            with pytest.raises(KeyboardInterrupt):
                db.ingest(catalogue(NEW), workers=0, replace=True, progress=progress)
            assert contents(db)[:3] == before
        assert sql(db_url, "SELECT committed FROM drafts") == [(6,)]
        db.index("parent", workers=0)
        assert db.ingest("cat.csv", workers=0, replace=True).changed == 2
        assert db.lookup("CCCC.Cl", "parent")
        assert_sound(db)


def test_random_editions_equal_a_fresh_load_and_keep_what_they_can(monkeypatch):
    monkeypatch.setattr(pipeline, "BATCH_RECORDS", 7)
    monkeypatch.setattr(replacing, "MOST_LISTED", 3)
    rng = random.Random(1)
    with canondb.connect("a.db") as db:
        db.ingest(["C"], name="list", workers=0)
        for _ in range(25):
            old = list(db.records())
            items = [
                (
                    "C" * rng.randint(1, 9),
                    rng.choice([None, "a", "é", "z\0"]),
                    rng.choice([{}, {"p": 1}]),
                )
                for _ in range(rng.randint(1, 30))
            ]
            report = db.ingest(items, name="list", workers=0, replace=True)
            new = sorted(db.records(), key=lambda record: record.position)
            assert [(r.text, r.name, r.data) for r in new] == items
            graph_of = {r.text: r.graph_id for r in old}
            assert all(graph_of.get(r.text, r.graph_id) == r.graph_id for r in new)
            was, now = (Counter((r.text, r.name, str(r.data)) for r in each) for each in (old, new))
            assert report.unchanged == (was & now).total()
            kept = {r.id for r in old} & {r.id for r in new}
            assert (report.added, report.removed) == (len(new) - len(kept), len(old) - len(kept))
            assert report.gone == len(graph_of.keys() - {r.text for r in new})
        assert_sound(db)


def test_the_command(run):
    run("ingest", "a.db", catalogue(OLD), "--workers", 0)
    done = run(
        "ingest", "a.db", catalogue(NEW, "2027.csv"), "--replaces", "cat.csv", "--workers", 0
    )
    assert done.stdout.splitlines()[1:] == [
        "Records: 1 added, 1 removed, 2 changed, 2 unchanged. Structures: 2 new, 2 gone.",
        "added\tbutane",
        "removed\tgone",
        "changed\tmethanol\tdata",
        "changed\tamine\tstructure",
    ]
    assert "Rejected 2027.csv:7 (worse)" in done.stderr
    edited = ["ingest", "a.db", catalogue(OLD, "2027.csv"), "--workers", 0]
    assert "--replace" in run(*edited).stderr
    assert run(*edited, "--replace", "--json").lines[0]["removed"] == 5
    catalogue([], "2027.csv")
    assert "nothing was replaced" in run(*edited, "--replace", status=2).stderr
