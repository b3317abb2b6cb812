"""Folders of files that hold one record each."""

import gzip
import hashlib
import shutil
from pathlib import Path

import pytest

import canondb
from canondb.batch import Batch
from canondb.errors import FormatError, NotFoundError
from canondb.ingest import pipeline
from canondb.local import LocalDatabase
from tests.ingest.faults import chains, contents, report_of, start
from tests.server.server import serving


def fill(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{text}\n")


def counts(report):
    return report.new, report.duplicates, report.rejected, report.skipped


@pytest.fixture(autouse=True)
def _inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["local", "server"])
def db(request, db_url):
    if request.param == "local":
        with canondb.connect(db_url) as db:
            yield db
    else:
        with serving(db_url, max_body=1500) as url, canondb.connect(url) as db:
            yield db


def test_equal_files_are_duplicates_and_no_later_run_adds_them_again(db, tmp_path):
    files = {f"in/{name}.smi": "CCO" for name in ("a", "b", "x/a", "y/a")}
    fill(files | {"in/bad.smi": "C1CC"} | {f"in/z{text}.smi": text for text in chains(40)})
    assert counts(db.ingest("in", workers=0)) == (41, 3, 1, 0)
    (group,) = db.duplicates()
    assert [record.source for record in group.records] == list(files)
    assert [reject.source for reject in db.rejects()] == ["in/bad.smi"]
    before = contents(db)
    shutil.copytree("in", "moved/here")
    for source in ("in", tmp_path / "in", "moved", sorted(Path("in").rglob("*.smi"))[::-1]):
        assert counts(db.ingest(source, workers=0)) == (0, 0, 0, 45)
    assert counts(db.ingest("in/b.smi", workers=0)) == (0, 0, 0, 1)
    assert contents(db) == before and db.verify(workers=0).ok

    fill({"in/w/a.smi": "CCO"})
    db.remove(source="in/x/a.smi")
    assert counts(db.ingest(["in", "in/w/a.smi"], workers=0)) == (0, 2, 0, 45)
    assert [r.source for r in db.duplicates()[0].records[3:]] == ["in/w/a.smi", "in/x/a.smi"]


def test_sources_that_have_no_tag_for_their_name_are_recognized():
    """Release 0.1.0 knew a file by its content alone, and so stored only a.smi of two."""
    fill({"in/a.smi": "CCO", "in/b.smi": "CCO", "in/c.smi": "N", "in/d.smi": "O"})
    with canondb.connect("old.db") as db:
        for name, steps in (("a", 2), ("c", 1), ("d", 0)):  # The last two were killed.
            text = Path(f"in/{name}.smi").read_text()
            fingerprint = hashlib.sha256(f"('smiles', []){text}".encode()).digest()
            source = db.open_source(f"/old/in/{name}.smi", "smiles", fingerprint)
            batch = Batch("smiles", [text.strip()], [None], [None], [1])
            if steps > 0:
                db.write_batch(source.id, 0, batch, db.keyer(batch, ["exact"]), ["exact"])
            if steps > 1:
                db.finish_source(source.id)
        assert counts(db.ingest("in", workers=0)) == (1, 1, 0, 2)
        assert counts(db.ingest("in", workers=0)) == (0, 0, 0, 4)
        assert [(s.committed, s.finished) for s in db.sources()] == [(1, True)] * 4


def test_files_of_several_records_are_still_known_by_content_alone():
    fill({"in/a.smi": "C\nN", "in/b.smi": "C\nN"})
    with canondb.connect("a.db") as db:
        assert counts(db.ingest("in", workers=0)) == (2, 0, 0, 2)


def test_an_archive_cut_after_its_first_record_is_not_taken_for_whole():
    fill({"in/a.smi": "C"})
    Path("in/b.smi.gz").write_bytes(gzip.compress(b"N\n")[:-4])
    with canondb.connect("a.db") as db:
        with pytest.raises(FormatError, match="truncated"):
            db.ingest("in", workers=0)
        assert [source.finished for source in db.sources()] == [True, False]


def test_order_and_ids_do_not_depend_on_workers_or_bundles(monkeypatch):
    texts = chains(60)
    fill({f"in/{i:02}.smi": f"{text}\nC" if i % 17 == 0 else text for i, text in enumerate(texts)})
    fill({"in/30.g6": "Bw"})
    results = []
    for workers, size in ((0, 2000), (2, 7)):
        monkeypatch.setattr(pipeline, "BATCH_RECORDS", size)
        with canondb.connect(f"{workers}.db") as db:
            db.ingest("in", workers=workers)
            assert [s.name for s in db.sources()] == sorted(map(str, Path("in").iterdir()))
            assert [r.text for r in db.records() if r.text[0] == "F"] == texts
            results.append(contents(db))
    assert results[0] == results[1]


def test_many_files_share_their_transactions(monkeypatch):
    fill({f"in/{text}.smi": text for text in chains(200)})
    with canondb.connect("a.db") as db:
        writes, write = [], db._store.write
        monkeypatch.setattr(db._store, "write", lambda work: writes.append(1) or write(work))
        assert db.ingest("in", workers=0).new == 200
    assert len(writes) < 20


def test_an_interrupted_run_and_two_at_once_store_each_file_once(monkeypatch):
    def interrupt(done, total):
        raise KeyboardInterrupt

    fill({f"in/{i}/a.smi": "CCO" for i in range(30)})
    monkeypatch.setattr(pipeline, "BATCH_RECORDS", 4)
    with canondb.connect("a.db") as db:
        with pytest.raises(KeyboardInterrupt):
            db.ingest("in", workers=1, progress=interrupt)
        both = [start("ingest", "a.db", "in", "--workers", 0, "--json") for _ in range(2)]
        assert sum(report_of(process)["read"] for process in both) == 26
        assert sorted(r.source for r in db.records()) == sorted(map(str, Path("in").glob("*/*")))


def test_a_server_without_these_routes_takes_the_files_one_by_one(monkeypatch, caplog):
    def absent(self, contents):
        raise NotFoundError("There is no such path.")

    fill({"in/a.smi": "C", "in/b.smi": "N"})
    monkeypatch.setattr(LocalDatabase, "find_files", absent)
    with serving("a.db") as url, canondb.connect(url) as db:
        assert db.ingest("in").new == 2
    assert "too old" in caplog.text
