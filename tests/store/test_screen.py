"""The filter that spares a bulk writer its searches must never hide a stored class."""

import random
from contextlib import ExitStack, suppress

import pytest

import canondb
from canondb._kernel import rows
from canondb.errors import ItemError
from canondb.store import classes, screen
from tests.store.helpers import assert_sound, dot, sql

ELEMENTS = ["C", "N", "O", "S", "P", "B", "F", "I"]


@pytest.fixture(autouse=True)
def screen_from_the_start(monkeypatch):
    monkeypatch.setattr(screen, "FROM_DIGESTS", 1)
    monkeypatch.setattr(screen, "_IDS_AT_ONCE", 3)
    monkeypatch.setattr(screen, "MEMORY", 4096)


def test_the_filter_has_no_false_negative_and_few_false_positives():
    rng = random.Random(1)
    old, new = ([rng.randbytes(16) for _ in range(5000)] for _ in range(2))
    known = rows.DigestFilter(40_000)
    assert len(known.offer(old, 0)) < 25 and known.offer(old, 0) == old
    assert len(known.offer(new, 0)) < 25 and len(known.offer(old, 1)) < 50


def test_new_classes_are_not_searched_for(db, monkeypatch):
    searched, find = [], classes.find_forms

    def spy(session, level_id, digests):
        searched.extend(digests)
        return find(session, level_id, digests)

    db.index("parent")
    monkeypatch.setattr(classes, "find_forms", spy)
    db.ingest(map(dot, range(50)), workers=0)
    assert db.ingest(map(dot, range(45, 90)), workers=0).new == 40
    assert len(searched) == 5


def test_writers_that_take_turns_and_fail_store_no_class_twice(db_url):
    rng, held = random.Random(1), set()

    def some():
        return [f"[{rng.randrange(1, 20)}{rng.choice(ELEMENTS)}]" for _ in range(rng.randrange(12))]

    with ExitStack() as stack:
        writers = [stack.enter_context(canondb.connect(db_url)) for _ in range(3)]
        for step in range(60):
            db, items = rng.choice(writers), some()
            if step % 20 == 5:
                db.index("topology", workers=0)
            elif step % 20 == 15:
                db.drop_index("topology") if step < 20 else db.upgrade(force=True, workers=0)
            elif rng.random() < 0.2 and held:
                db.remove(gone := rng.choice(sorted(held)))
                held.remove(gone)
            else:
                assert db.ingest(items, workers=0).new == len(set(items) - held)
                held.update(items)
        assert len(db) == len(held)
        assert_sound(db)


def test_the_ids_of_a_failed_write_are_not_taken_for_known(db, db_url, monkeypatch):
    def fail(*_):
        raise ItemError("This write fails after its class is stored.")

    with monkeypatch.context() as patch, suppress(ItemError):
        patch.setattr(classes, "rotate", fail)
        db.add(dot(1))
    with canondb.connect(db_url) as other:
        assert other.add(dot(2)).id == 1
    assert not db.add(dot(2)).new


def test_a_class_that_changed_its_key_is_not_taken_for_new(db, db_url):
    db.add("C")
    sql(db_url, "UPDATE records SET text = 'N'")
    db.upgrade(force=True, workers=0)
    assert not db.add("N").new
