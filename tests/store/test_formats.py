"""A database of each format opens in this release, and its ids and keys still resolve."""

import json
import shutil
from pathlib import Path

import pytest

import canondb
from canondb.store import schema
from tests.store.helpers import assert_sound

FIXTURES = Path(__file__).parents[1] / "fixtures"


def has_fields(result, fields):
    return {name: result.to_json()[name] for name in fields} == fields


@pytest.mark.parametrize("use", ["read-only", "as it is", "upgraded", "re-keyed"])
@pytest.mark.parametrize("version", range(1, schema.VERSION + 1))
def test_the_fixture_holds_what_it_held(tmp_path, version, use):
    fixture = FIXTURES / f"format_{version}.db"
    contents = json.loads(fixture.with_suffix(".json").read_text())
    target = shutil.copy(fixture, tmp_path)
    with canondb.connect(target, create=False, read_only=use == "read-only") as db:
        assert db.stats().schema_version == version
        if use in ("upgraded", "re-keyed"):
            db.upgrade(force=use == "re-keyed", workers=0)
            assert db.stats().schema_version == schema.VERSION
        assert_sound(db)
        for record, held in zip(db.records(), contents["records"], strict=True):
            assert has_fields(record, held | {"key": record.key})
            assert db.lookup(held["key"]) == [db.get(held["graph_id"])]
        for reject, held in zip(db.rejects(), contents["rejects"], strict=True):
            assert has_fields(reject, held)
        assert db.lookup("C(O)C")[0].names == ["ethanol", "alcohol"]
        assert len(db.lookup("CC(N)C(=O)O.Cl", "parent,no-stereo")) == 2
        if not db.read_only:
            last = max(held["graph_id"] for held in contents["records"])
            assert db.add("c1ccccc1").id == last + 1
