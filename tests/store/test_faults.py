"""Writers at once, a full disk, and a server that goes away."""

import multiprocessing
import random
import resource
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait

import psycopg
import pytest

import canondb
from canondb.errors import DatabaseError
from canondb.ingest import pipeline
from canondb.results import IngestReport
from canondb.store import postgres, sources, sqlite
from tests.ingest.faults import wait_for
from tests.store.helpers import assert_sound, dot, dump, sql, write_smiles


def processes(count, *initializer):
    """Return real processes, forked so that they start at once and keep this one's patches."""
    return ProcessPoolExecutor(count, multiprocessing.get_context("fork"), *initializer)


def with_files_limited_to(size):
    return processes(1, resource.setrlimit, (resource.RLIMIT_FSIZE, (size, size)))


def ingest(target, file):
    with canondb.connect(target) as db:
        return db.ingest(file, workers=0)


def lookup(target, item):
    with canondb.connect(target) as db:
        return db.lookup(item)


def isotopes(file, numbers):
    """Write a different molecule for each number, in either of two spellings."""
    spellings = ("[{}CH3][{}OH] {}", "[{1}OH][{0}CH3] {2}")
    rng = random.Random(file.name)
    lines = (
        rng.choice(spellings).format(12 + n % 50, 16 + n // 50, f"{file.stem}-{n}") for n in numbers
    )
    return write_smiles(file, lines)


@pytest.fixture
def small_commits(monkeypatch):
    monkeypatch.setattr(pipeline, "BATCH_RECORDS", 50)
    monkeypatch.setattr(sources, "COMMIT_RECORDS", 50)


def test_ingests_at_once_lose_and_double_nothing_while_lookups_answer(
    db, db_url, tmp_path, small_commits
):
    rng = random.Random(5)
    numbers = [rng.sample(range(900), 600) for _ in range(4)]
    files = [isotopes(tmp_path / f"{n}.smi", each) for n, each in enumerate(numbers)]
    db.add("CN", "there all along")
    with processes(5) as pool:
        runs = [pool.submit(ingest, db_url, file) for file in (files[0], *files)]
        while wait(runs, 0.02).not_done:
            assert db.lookup("NC")[0].names == ["there all along"]
            if db.stats().records > 1500:
                db.index("topology", workers=0)
    total = sum((run.result() for run in runs), IngestReport())
    distinct = len(set().union(*numbers))
    assert (total.read, total.new, total.skipped, len(db)) == (2400, distinct, 600, distinct + 1)
    names = sorted(record.name for record in db.records(after=1))
    assert names == sorted(f"{n}-{k}" for n, each in enumerate(numbers) for k in each)
    assert_sound(db)


def undisturbed(tmp_path, file):
    target = str(tmp_path / "undisturbed.db")
    with canondb.connect(target) as db:
        db.ingest(file, workers=0)
    return dump(target)


def assert_resumes(target, tmp_path, file):
    with canondb.connect(target) as db:
        assert_sound(db)
        report = db.ingest(file, workers=0)
        assert report.skipped and report.read
    assert dump(target) == undisturbed(tmp_path, file)


def test_a_write_that_the_system_refuses_is_reported_and_resumable(tmp_path, small_commits):
    file, target = isotopes(tmp_path / "a.smi", range(1000)), str(tmp_path / "a.db")
    with with_files_limited_to(300_000) as pool, pytest.raises(DatabaseError, match="disk is full"):
        pool.submit(ingest, target, file).result()
    assert_resumes(target, tmp_path, file)


def test_a_disk_with_no_room_for_the_log_still_serves_lookups(tmp_path):
    ingest(tmp_path / "a.db", [dot(1)])
    with with_files_limited_to(0) as pool:
        assert pool.submit(lookup, tmp_path / "a.db", dot(1)).result()[0].id == 1


def test_a_full_disk_is_reported_and_resumable(db_url, tmp_path, monkeypatch, small_commits):
    file = isotopes(tmp_path / "a.smi", range(1000))
    canondb.connect(db_url).close()
    on_postgres = db_url.startswith("postgresql")
    with monkeypatch.context() as patch:
        # Each makes the backend give the error of a full disk, in the middle of a transaction.
        if on_postgres:
            sql(
                db_url,
                "CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
                "RAISE 'could not extend file' USING ERRCODE = 'disk_full'; END $$",
                "CREATE TRIGGER disk BEFORE INSERT ON records FOR EACH ROW "
                "WHEN (NEW.id > 420) EXECUTE FUNCTION fail()",
            )
        else:
            settings = (*sqlite._WRITER_SETTINGS, "PRAGMA max_page_count = 40")
            patch.setattr(sqlite, "_WRITER_SETTINGS", settings)
        with canondb.connect(db_url) as db:
            with pytest.raises(DatabaseError, match=r"disk is full.*resume"):
                db.ingest(file, workers=0)
            assert db.lookup("[12CH3][16OH]")[0].id == 1
    if on_postgres:
        sql(db_url, "DROP TRIGGER disk ON records")
    assert_resumes(db_url, tmp_path, file)


def test_an_ingest_and_lookups_outlast_a_crash_of_the_server(
    postgres_server, postgres_url, tmp_path, small_commits
):
    file = isotopes(tmp_path / "a.smi", range(300))
    restarts = []
    with canondb.connect(postgres_url) as db, ThreadPoolExecutor() as threads:

        def crash_once(done, total):
            if done >= 100 and not restarts:
                postgres_server.stop(crash=True)
                restarts.append(threads.submit(postgres_server.start))
                restarts.append(threads.submit(db.lookup, "[12CH3][16OH]"))

        assert db.ingest(file, workers=0, progress=crash_once).read == 300
        assert restarts[1].result()[0].id == 1
    assert dump(postgres_url) == undisturbed(tmp_path, file)


def test_a_server_that_stays_away_gives_an_error_and_a_resumable_database(
    postgres_server, postgres_url, tmp_path, small_commits, monkeypatch
):
    monkeypatch.setattr(postgres, "RECONNECT_SECONDS", 0.1)
    file = isotopes(tmp_path / "a.smi", range(300))
    with canondb.connect(postgres_url) as db:

        def stop_after_one_commit(done, total):
            if done == 50:
                wait_for(lambda: len(db) == 50)
                postgres_server.stop()

        try:
            with pytest.raises(DatabaseError, match=r"connection .* was lost.*resume"):
                db.ingest(file, workers=0, progress=stop_after_one_commit)
            with pytest.raises(DatabaseError, match="cannot be reached"):
                canondb.connect(postgres_url)
        finally:
            postgres_server.start()
        assert len(db) == 50
    assert_resumes(postgres_url, tmp_path, file)


def test_a_commit_whose_answer_is_lost_is_not_repeated(postgres_url, monkeypatch):
    commit, commits = psycopg.Connection.commit, []

    def lose_every_other_answer(connection):
        wrote = connection.execute("SELECT pg_current_xact_id_if_assigned()").fetchone()[0]
        commit(connection)
        if wrote:
            commits.append(wrote)
            if len(commits) % 2:
                connection.close()
                raise psycopg.OperationalError("server closed the connection unexpectedly")

    with canondb.connect(postgres_url) as db:
        monkeypatch.setattr(psycopg.Connection, "commit", lose_every_other_answer)
        assert db.add(dot(1)).new
        assert db.ingest([dot(1), dot(2), dot(3), None], workers=0).read == 4
        assert db.remove(dot(2)).records == 1
        db.index("topology", workers=0)
        assert db.upgrade(force=True, workers=0).rekeyed == 3
        db.drop_index("topology")
        stats = db.stats()
        assert (stats.graphs, stats.records, stats.rejected, stats.sources) == (2, 3, 1, 1)
        assert_sound(db)


def test_a_writer_waits_for_its_turn_but_not_for_ever(tmp_path, monkeypatch):
    target = tmp_path / "a.db"
    with canondb.connect(target) as db, ThreadPoolExecutor() as threads:
        db.add(dot(1))
        blocker = sqlite.sqlite3.connect(target, isolation_level=None)
        blocker.execute("BEGIN IMMEDIATE")
        with monkeypatch.context() as patch:
            patch.setattr(sqlite, "LOCK_SECONDS", 0.05)
            with pytest.raises(DatabaseError, match="locked by another process"):
                db.add(dot(2))
        waiting = threads.submit(db.add, dot(2))
        assert dot(1) in db and not waiting.done()
        blocker.close()
        assert waiting.result().id == 2
