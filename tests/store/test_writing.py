"""Ids, checkpoints, tokens and the digest index."""

import hashlib
import random

import pytest

import canondb
from canondb import digests as keys
from canondb.errors import ItemError, NotFoundError, UsageError
from canondb.formats import batches_of
from canondb.identify.work import identify
from canondb.limits import Limits
from canondb.results import IngestReport, RemoveReport
from canondb.store import classes, core, escaping, sources
from tests.store.helpers import assert_sound, dot, dump, labelled_graphs, path, sql

EXACT = ("exact",)


def identified(items, levels=EXACT):
    (batch,) = batches_of(items, len(items))
    return batch, identify(batch, levels, Limits())


@pytest.fixture
def tiny_buffer(monkeypatch):
    """Send even a few digests through the buffer, and move a slice of it every 3 graphs."""
    monkeypatch.setattr(classes, "BUFFER_FROM_GRAPHS", 4)
    monkeypatch.setattr(classes, "BUFFER_FROM_CLASSES", 2)
    monkeypatch.setattr(classes, "BUFFER_FROM_RATIO", 0)
    monkeypatch.setattr(classes, "GRAPHS_PER_SLICE", 3)


def test_the_tables_do_not_depend_on_batches_or_backend(tmp_path, postgres_url, tiny_buffer):
    rng = random.Random(1)
    pool = [*labelled_graphs(4), *map(dot, range(30)), "CCO", "OCC", "CCN", "C(", None]
    items = [(rng.choice(pool), f"n{n}") for n in range(200)] + [("C(", "bad"), ("N", "good")]
    dumps = []
    for size, target in ((1, "a.db"), (7, "b.db"), (500, "c.db"), (13, None)):
        target = str(tmp_path / target) if target else postgres_url
        with canondb.connect(target) as db:
            db.index("topology")
            db.index("parent")
            with db.writer("items", "items", b"content") as writer:
                for batch in batches_of(items, size):
                    writer.write(batch, identify(batch, writer.levels, Limits()))
                    if size < 500:
                        writer.flush()
                writer.finish()
            assert_sound(db)
        dumps.append(dump(target))
    assert all(each == dumps[0] for each in dumps)


def test_buffered_digests_are_found_removed_and_never_doubled(tmp_path, tiny_buffer):
    target = str(tmp_path / "a.db")
    with canondb.connect(target) as db, db.writer("dots", "items", None) as writer:
        for start in range(0, 200, 10):
            writer.write(*identified([dot(n) for n in range(start, start + 20)]))
            writer.flush()
        ((buffered,),) = sql(target, "SELECT count(*) FROM recent_digests")
        assert 10 < buffered < 100 and len(db) == 210
        dots = list(map(dot, range(210)))
        assert [db.lookup(item)[0].id for item in dots] == list(range(1, 211))
        assert db.lookup_many(canondb.canonize(item).key for item in dots) == db.lookup_many(dots)
        db.remove(*range(190, 211))
        assert_sound(db)
        writer.finish()
        assert sql(target, "SELECT * FROM recent_digests") == []
        assert_sound(db)


@pytest.mark.parametrize("bits", [0, 2])
def test_a_weak_digest_merges_nothing(db, monkeypatch, bits, tiny_buffer):
    def weak(form):
        return bytes([hashlib.sha1(form).digest()[0] % 2**bits]) * 16

    monkeypatch.setattr(keys, "digest", weak)
    monkeypatch.setattr("canondb.identify.work.digest", weak)
    graphs = list(labelled_graphs(4))
    db.ingest(graphs[:20], workers=0)
    db.ingest(graphs[20:], workers=0, index="topology")
    assert len(db) == 11 and len({record.key for record in db.records()}) <= 2**bits
    assert db.add(dot("a")).new and db.add(dot("b")).new and dot("c") not in db
    assert db.lookup(path(5)) == db.lookup(path(5), "topology") == []
    assert [len(found) for found in db.lookup_many(graphs, "topology")] == [1] * 64
    assert len(db.lookup(dot("c"), "topology")) == 2
    assert len(db.lookup(path(4))[0].records) == 12
    assert db.remove(path(4)) == RemoveReport(graphs=1, records=12)
    db.upgrade(force=True, workers=0)
    assert len(db) == 12
    assert_sound(db)


def test_two_writers_of_one_source_store_each_record_once(db):
    items = [*map(dot, range(10))]
    with db.writer("a", "items", b"same") as first, db.writer("b", "items", b"same") as second:
        first.write(*identified(items[:3]))
        first.flush()
        second.write(*identified(items[:2]))
        second.write(*identified(items[2:7]))
        second.flush()
        first.write(*identified(items[3:]))
        first.finish()
        second.write(*identified(items[7:]))
        second.finish()
    assert first.report == IngestReport(read=6, new=6, skipped=4)
    assert second.report == IngestReport(read=4, new=4, skipped=6)
    assert (len(db.sources()), db.stats().records) == (1, 10)
    assert_sound(db)


def test_a_writer_commits_what_it_holds_when_interrupted(db):
    with pytest.raises(KeyboardInterrupt), db.writer("a", "smiles", b"a") as writer:
        writer.write(*identified(["C", "C(", "N"]))
        raise KeyboardInterrupt
    with db.writer("a", "smiles", b"a") as writer:
        assert (writer.committed, writer.rejected, writer.finished) == (3, 1, False)


def test_a_writer_holds_a_bounded_amount(db, monkeypatch):
    monkeypatch.setattr(sources, "COMMIT_SECONDS", 1e9)
    monkeypatch.setattr(sources, "COMMIT_BYTES", 10_000)
    with db.writer("a", "smiles", None) as writer:
        writer.write(*identified(["C"]))
        assert len(db) == 0
        writer.write(*identified([("N", "big", {"note": "x" * 20_000})]))
        assert len(db) == 2


def test_a_batch_cannot_leave_a_gap_or_outlive_its_source(db):
    source = db.open_source("a", "smiles", None)
    with pytest.raises(UsageError, match="checkpoint"):
        db.write_batch(source.id, 1, *identified(["C"]), EXACT)
    db.remove(source=source.id)
    with pytest.raises(NotFoundError):
        db.write_batch(source.id, 0, *identified(["C"]), EXACT)
    assert len(db) == 0


def test_a_repeated_token_changes_nothing_and_gives_the_first_result(db):
    def writes():
        source = db.open_source("upload", "smiles", None, token="open")
        return [
            source,
            db.write_batch(source.id, 0, *identified(["C", "N", "C("]), EXACT, token="batch"),
            repr(db.add_identified(*identified(["O"]), EXACT, token="add")),
            db.remove_stored([1], token="remove"),
        ]

    first = writes()
    db.add("O")
    stats = db.stats()
    assert writes() == first and db.stats() == stats
    with pytest.raises(UsageError, match="another request"):
        db.add_identified(*identified(["S"]), EXACT, token="add")


def test_a_failed_write_does_not_use_up_its_token(db):
    with pytest.raises(ItemError):
        db.add_identified(*identified(["C("]), EXACT, token="t")
    assert db.add_identified(*identified(["C"]), EXACT, token="t").new


def test_old_tokens_are_forgotten(db, db_url):
    db.add_identified(*identified(["C"]), EXACT, token="old")
    sql(db_url, f"UPDATE requests SET written_at = written_at - {core.TOKEN_SECONDS + 1}")
    db.add_identified(*identified(["C"]), EXACT, token="new")
    assert sql(db_url, "SELECT count(*) FROM requests") == [(1,)]


def test_any_python_text_is_stored_exactly(db):
    rng = random.Random(2)
    alphabet = "\0\uffff\ud800\udfff\udc80\\0a1f é😀"
    texts = ["".join(rng.choices(alphabet, k=rng.randrange(9))) for _ in range(300)]
    assert [escaping.unescape(stored) for stored in escaping.escape_all(texts)] == texts
    batch, outcome = identified(["C"] * 150 + ["C("] * 150)
    batch.names, batch.texts[150:] = texts, texts[150:]
    batch.data = [{each: each} for each in texts]
    outcome.warnings[0] = tuple(texts)
    source = db.open_source(alphabet, "smiles", None)
    db.write_batch(source.id, 0, batch, outcome, EXACT)
    stored = [*db.records(), *db.rejects()]
    assert [(r.name, r.data, r.source) for r in stored] == [(t, {t: t}, alphabet) for t in texts]
    assert [r.text for r in stored[150:]] == texts[150:] and stored[0].warnings == texts


def test_a_large_form_is_stored_and_found(db):
    big = canondb.Graph(
        3000, [], vertex_labels=[hashlib.sha1(b"%d" % n).digest() for n in range(3000)]
    )
    db.add(big)
    db.index("parent", workers=0)
    assert db.lookup(big) == db.lookup(big, "parent") == [db.get(1)]


def test_a_warning_still_rejects_when_a_level_is_added_meanwhile(db):
    batch, found = identified(["[CH2] |^3:0|"])
    with db.writer("a", "smiles", None) as writer:
        # As if only the new level had a warning to give.
        batch.reject_warnings, found.warnings = True, {}
        writer.write(batch, found)
        db.index("parent", workers=0)
    assert (db.stats().records, db.stats().rejected) == (0, 1)
