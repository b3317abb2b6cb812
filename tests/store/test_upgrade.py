"""Lasting data: the schema's migrations, RDKit's probes, and re-keying."""

import random
import shutil
import warnings
from contextlib import closing, suppress

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect

import canondb
import canondb.migrations
from canondb.chem.probes import PROBES
from canondb.errors import CanonDBWarning, DatabaseError, ItemError, NotFoundError
from canondb.identify.keyer import Keyer
from canondb.local import LocalDatabase
from canondb.store import schema
from canondb.store.maintenance import migrate
from canondb.store.targets import open_backend
from tests.store.helpers import OtherScheme, assert_sound, dump, sql

STOCK = [("CCO", "a"), ("CN", "b"), ("OCC", "c"), ("CS", "d"), ("C(O)C", "e"), ("CCl", "f")]


def interrupt(*_):
    raise KeyboardInterrupt


def test_the_migrations_lead_to_the_tables_that_a_new_database_gets(db_url):
    def check(session):
        migrate.run_migrations(session, schema.VERSION)
        context = MigrationContext.configure(session.connection, opts={"version_table": "none"})
        assert compare_metadata(context, schema.metadata) == []
        inspector = inspect(session.connection)
        for name, table in schema.metadata.tables.items():
            key = inspector.get_pk_constraint(name)["constrained_columns"]
            assert key == table.primary_key.columns.keys()

    with closing(open_backend(db_url, create=True, read_only=False)) as backend:
        backend.write(check)


@pytest.fixture
def next_schema(tmp_path, monkeypatch):
    """Return a function that plays a release with one more migration for each SQL statement."""

    def release(*statements):
        scripts = tmp_path / f"migrations_{len(statements)}"
        shutil.copytree(next(iter(canondb.migrations.__path__)), scripts)
        for before, statement in enumerate(statements, version):
            (scripts / "versions" / f"after_{before}.py").write_text(
                f"from alembic import op\nrevision, down_revision = '{before + 1}', '{before}'\n"
                f"def upgrade():\n    op.execute({statement!r})\n"
            )
        monkeypatch.setattr(migrate, "SCRIPTS", str(scripts))
        monkeypatch.setattr(schema, "VERSION", version + len(statements))
        monkeypatch.setattr(schema, "OLDEST_USABLE", schema.VERSION)

    version = schema.VERSION
    return release


def test_an_older_schema_is_migrated_only_by_upgrade_and_all_or_nothing(db, db_url, next_schema):
    db.ingest(STOCK, workers=0)
    before, step = dump(db_url), "ALTER TABLE graphs ADD COLUMN note TEXT"
    next_schema(step, "DROP TABLE nonesuch")
    with canondb.connect(db_url) as later:
        for call in (later.stats, lambda: later.lookup("CN"), lambda: later.add("CN")):
            with pytest.raises(DatabaseError, match=r"older schema.*canondb upgrade"):
                call()
        with pytest.raises(DatabaseError, match="nonesuch"):
            later.upgrade()
        assert dump(db_url) == before
        next_schema(step)
        report = later.upgrade()
        assert (report.migrated, report.rekeyed, later.lookup("CN")[0].id) == (True, 0, 2)
    assert sql(db_url, "SELECT count(note) FROM graphs") == [(0,)]


def test_upgrading_a_current_database_changes_nothing(db, db_url):
    db.ingest(STOCK, workers=0, index="parent")
    before = dump(db_url)
    report = db.upgrade()
    assert (report.migrated, report.rekeyed, dump(db_url)) == (False, 0, before)


def test_another_rdkit_warns_only_if_a_probe_moved(db, db_url):
    db.ingest([PROBES[0], "InChI=1S/CH5N/c1-2/h2H2,1H3"], workers=0)
    with warnings.catch_warnings(action="error"):
        LocalDatabase(db_url, keyer=OtherScheme(Keyer.name, rdkit="2099.1")).close()
    changed = OtherScheme(Keyer.name, rdkit="2099.1", reads={PROBES[0]: "CS"})
    with pytest.warns(CanonDBWarning, match=r"2099.1 gives other keys to 1 of.*canondb upgrade"):
        later = LocalDatabase(db_url, keyer=changed)
    with later:
        assert PROBES[0] not in later and later.verify().fault_count == 1
        assert later.upgrade().rekeyed == 2
        assert later.lookup(PROBES[0])[0].id == 1 and later.stats().rdkit_version == "2099.1"
    with warnings.catch_warnings(action="error"):
        LocalDatabase(db_url, keyer=changed).close()


def test_a_new_scheme_keeps_ids_and_old_keys(db, db_url):
    db.ingest(STOCK, workers=0, index="topology")
    old = [db.get(n) for n in range(1, 5)]
    (old_group,) = [g for g in db.duplicates("topology") if g.names == ["b", "d", "f"]]
    with LocalDatabase(db_url, keyer=OtherScheme()) as later:
        # Before the upgrade it serves what needs no new key.
        assert later.get(old[0].key) == old[0] and len(list(later.records())) == 6
        for call in (later.lookup, later.add, later.__contains__):
            with pytest.raises(DatabaseError, match=r"older scheme.*canondb upgrade"):
                call("CN")
        report = later.upgrade()
        assert (report.scheme, report.rekeyed, report.merged, report.split) == ("cdb2", 6, 0, 0)
        for match in old:
            now = later.get(match.id)
            assert now.key.startswith("cdb2-") and now.names == match.names
            assert later.lookup_many([match.key, now.key, match.records[0].text]) == [[now]] * 3
        assert [m.id for m in later.lookup(old_group.key, "topology")] == [2, 3, 4]
        assert later.add("CBr").id == 5
        assert_sound(later)
    with pytest.raises(DatabaseError, match="newer release"):
        db.lookup("CN")


def test_classes_split_and_merge_over_two_upgrades(db, db_url, small_pages):
    db.ingest(STOCK, workers=0)
    ethanol, amine, thiol, _ = (db.get(n).key for n in range(1, 5))
    second = OtherScheme(reads={"OCC": "CCF", "CS": "CN"})
    with LocalDatabase(db_url, keyer=second) as later:
        report = later.upgrade()
        assert (report.merged, report.split, len(later)) == (1, 1, 4)
        assert [(m.id, m.names) for m in later.lookup(ethanol)] == [(1, ["a", "e"]), (5, ["c"])]
        assert later.get(ethanol).id == 1
        assert later.get(3) == later.get(2) == later.get(thiol) == later.get(amine)
        assert later.get(3).names == ["b", "d"]
        narrow_ethanol = later.get(1).key
        assert_sound(later)
    third = OtherScheme("cdb3", ["cdb2"], reads={"OCC": "CCF", "CN": "CCO", "CS": "CCO"})
    with LocalDatabase(db_url, keyer=third) as latest:
        latest.upgrade()
        assert latest.get(3).id == latest.get(thiol).id == 1
        assert [m.id for m in latest.lookup(ethanol)] == [1, 5]
        assert [m.id for m in latest.lookup(narrow_ethanol)] == [1]
        latest.remove(3)
        assert latest.lookup(thiol) == []
        with pytest.raises(NotFoundError):
            latest.get(2)
        assert_sound(latest)


def test_an_upgrade_stopped_at_every_step_equals_an_undisturbed_one(db_url, tmp_path, monkeypatch):
    rng = random.Random(4)
    chains = ["C" * n + end for n in range(1, 5) for end in "NO"]
    spellings = chains + [chain[::-1] for chain in chains]
    items = [(rng.choice(spellings), str(n)) for n in range(40)]
    reads = {text: rng.choice([*chains, "S", "P", None]) for text in rng.sample(spellings, 9)}
    calm = str(tmp_path / "calm.db")
    for target in (calm, db_url):
        with canondb.connect(target) as db:
            db.ingest(items, workers=0, index="topology")
            before = list(db.records())
    with LocalDatabase(calm, keyer=OtherScheme(reads=reads)) as db:
        report = db.upgrade(reject=True)
        assert report.merged and report.split

    monkeypatch.setattr(canondb.store.maintenance.sweep, "PAGE_ROWS", 3)
    with LocalDatabase(db_url, keyer=OtherScheme(reads=reads)) as db:
        with pytest.raises(KeyboardInterrupt):
            db.upgrade(reject=True, progress=interrupt)
        for call in (db.lookup, db.add, lambda _: db.get(1)):
            with pytest.raises(DatabaseError, match="middle of an upgrade"):
                call("CN")
        for _ in range(25):
            with suppress(KeyboardInterrupt):
                db.upgrade(reject=True, progress=interrupt)
        assert_sound(db)
        for record in before:
            if reads.get(record.text, record.text):
                (match,) = db.lookup(record.text)
                assert record.name in match.names and match in db.lookup(record.key)
                assert db.get(record.graph_id) in db.lookup(record.key)
    assert dump(db_url) == dump(calm)


def test_a_record_that_lost_its_key_stops_the_upgrade_until_it_may_be_rejected(db, db_url):
    db.ingest(STOCK, workers=0, name="stock")
    with LocalDatabase(db_url, keyer=OtherScheme(reads={"CCO": None, "CS": None})) as later:
        with pytest.raises(ItemError, match=r"Record 1 of graph 1 .*--reject"):
            later.upgrade()
        assert later.upgrade(reject=True).rejected == 2
        assert later.get(1).names == ["c", "e"]
        rejects = [(r.name, r.text, r.source, r.position) for r in later.rejects()]
        assert rejects == [("a", "CCO", "stock", 1), ("d", "CS", "stock", 4)]
        assert_sound(later)


def test_a_second_upgrade_at_once_is_noticed(db, db_url, small_pages):
    db.ingest(STOCK, workers=0)

    def overtake(*_):
        with canondb.connect(db_url) as other:
            with pytest.raises(DatabaseError, match="middle of an upgrade"):
                other.lookup("CN")
            other.upgrade(workers=0)

    with pytest.raises(DatabaseError, match="Another upgrade"):
        db.upgrade(force=True, workers=0, progress=overtake)
    assert_sound(db)
