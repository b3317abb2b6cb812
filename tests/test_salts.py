"""A house list of counter-ions and solvents."""

import pytest

import canondb
from canondb.errors import FormatError, UsageError
from tests.server.server import serving
from tests.store.helpers import assert_sound

BASE, ACID, SOLVENT = "CNCCc1ccccc1", "OC(=O)c1cccnc1", "COc1ccccc1"
STOCK = [BASE, "C[NH2+]CCc1ccccc1.[O-]C(=O)c1cccnc1", f"{BASE}.Cl.{SOLVENT}", f"[Na]Cl.{SOLVENT}"]


@pytest.fixture
def house(tmp_path):
    (tmp_path / "salts.smi").write_text(f"{ACID} nicotinate\n{SOLVENT} anisole (solvent)\n")
    return tmp_path / "salts.smi"


def test_a_list_is_stored_and_rebuilds_the_indexes_that_use_it(db_url, house):
    with canondb.connect(db_url) as db, canondb.connect(db_url) as other:
        db.ingest([*STOCK, BASE + ".Br"], workers=0, index=["parent", "no-stereo"])
        (before,) = db.duplicates("parent")
        assert len(other.lookup(BASE, "parent")) == 2
        db.ingest([], salts=house, workers=0)
        assert len(other.lookup(f"{BASE}.{ACID}", "parent")) == 4
        assert len(other.lookup("[Na+].[Cl-]", "parent")) == 1
        assert len(db.lookup(canondb.canonize(STOCK[1], "parent").key, "parent")) == 1
        assert len(db.lookup(before.key, "parent")) == 4
    with canondb.connect(db_url) as db:
        db.ingest([f"{BASE}.{BASE}.{ACID}"], workers=1)
        assert (len(db.lookup(BASE, "parent")), db.stats().salts) == (5, 2)
        assert_sound(db)


def test_a_server_takes_the_list(tmp_path, house):
    with serving(tmp_path / "served.db") as url, canondb.connect(url) as db:
        db.ingest(STOCK, index="parent", salts=house)
        assert len(db.lookup(BASE, "parent")) == 3


@pytest.mark.parametrize(("line", "why"), [("CCO.O", "more than one"), ("[Cl,Br]", "SMILES")])
def test_a_bad_entry_is_named_and_changes_nothing(tmp_path, house, line, why):
    house.write_text(f"CCO\n{line}\n")
    with canondb.connect(tmp_path / "a.db") as db:
        with pytest.raises(UsageError, match=f"salts.smi, entry at 2: .*{why}"):
            db.ingest(STOCK, salts=house)
        assert (db.stats().salts, db.stats().records) == (0, 0)


def test_an_ingest_that_cannot_start_stores_no_list(tmp_path, house):
    with canondb.connect(tmp_path / "a.db") as db:
        with pytest.raises(FormatError, match="missing"):
            db.ingest(tmp_path / "missing.smi", salts=house)
        with pytest.raises(UsageError, match="path of a file"):
            db.ingest(STOCK, salts=[ACID])
        assert db.stats().salts == 0
