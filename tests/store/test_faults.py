"""Writers at once, a full disk, and a server that goes away."""

import random
import resource
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

import canondb
from canondb.errors import DatabaseError
from canondb.ingest import pipeline
from canondb.store import postgres, sources, sqlite
from tests.store.helpers import assert_sound, dot, dump, sql, write_smiles

# Commits every 50 records, so that writers take many turns. It waits for the word to go.
INGEST = """
import sys, canondb
from canondb.ingest import pipeline
from canondb.store import sources
pipeline.BATCH_RECORDS = sources.COMMIT_RECORDS = 50
print(flush=True)
input()
try:
    with canondb.connect(sys.argv[1]) as db:
        report = db.ingest(sys.argv[2], workers=0)
except canondb.CanonDBError as error:
    sys.exit(str(error))
print(report.read, report.new, report.skipped)
"""


def ingest_process(target, file, **options):
    command = [sys.executable, "-c", INGEST, target, file]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(command, text=True, **pipes, **options)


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


def test_ingests_at_once_lose_and_double_nothing_while_lookups_answer(db, db_url, tmp_path):
    rng = random.Random(5)
    numbers = [rng.sample(range(900), 600) for _ in range(4)]
    files = [isotopes(tmp_path / f"{n}.smi", each) for n, each in enumerate(numbers)]
    db.add("CN", "there all along")
    processes = [ingest_process(db_url, file) for file in (*files, files[0])]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        print(file=process.stdin, flush=True)
    pause = threading.Event()
    while any(process.poll() is None for process in processes):
        assert db.lookup("NC")[0].names == ["there all along"]
        if db.stats().records > 300:
            db.index("no-stereo", workers=0)
        pause.wait(0.02)
    outputs = [process.communicate() for process in processes]
    assert [errors for _, errors in outputs] == [""] * 5
    read, new, skipped = map(sum, zip(*(map(int, out.split()) for out, _ in outputs), strict=True))
    distinct = len(set().union(*numbers))
    assert (read, new, skipped, len(db)) == (2400, distinct, 600, distinct + 1)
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


def test_a_write_that_the_system_refuses_is_reported_and_resumable(tmp_path):
    file, target = isotopes(tmp_path / "a.smi", range(1000)), str(tmp_path / "a.db")

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    _, errors = ingest_process(target, file, preexec_fn=limit_file_size).communicate("\n")
    assert "disk is full" in errors and "resume" in errors and "Traceback" not in errors
    assert_resumes(target, tmp_path, file)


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
        try:
            with pytest.raises(DatabaseError, match=r"connection .* was lost.*resume"):
                db.ingest(file, workers=0, progress=lambda *_: postgres_server.stop())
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
