"""A database of format 1 opens in this release, and its ids and keys still resolve."""

import json
import shutil
from pathlib import Path

import pytest

import canondb
from tests.store.helpers import assert_sound

FIXTURE = Path(__file__).parents[1] / "fixtures" / "format_1.db"
HELD = json.loads(FIXTURE.with_suffix(".json").read_text())


def has_fields(result, fields):
    return {name: result.to_json()[name] for name in fields} == fields


@pytest.mark.parametrize("force", [False, True])
def test_the_fixture_holds_what_it_held(tmp_path, force):
    with canondb.connect(shutil.copy(FIXTURE, tmp_path), create=False) as db:
        db.upgrade(force=force, workers=0)
        assert_sound(db)
        for record, held in zip(db.records(), HELD["records"], strict=True):
            assert has_fields(record, held | {"key": record.key})
            assert db.lookup(held["key"]) == [db.get(held["graph_id"])]
        for reject, held in zip(db.rejects(), HELD["rejects"], strict=True):
            assert has_fields(reject, held)
        assert db.lookup("C(O)C")[0].names == ["ethanol", "alcohol"]
        assert len(db.lookup("CC(N)C(=O)O.Cl", "parent,no-stereo")) == 2
        assert db.add("c1ccccc1").id == max(held["graph_id"] for held in HELD["records"]) + 1
