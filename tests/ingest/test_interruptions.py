"""The real command, killed, interrupted and run several times at once."""

import json
import os
import random
import signal
import time

import pytest
from click.testing import CliRunner

import canondb
from canondb.cli import cli
from tests.ingest import faults as marked
from tests.ingest.faults import (
    all_gone,
    chains,
    contents,
    descendants,
    report_of,
    start,
    stored,
    wait_for,
    write_smiles,
)


@pytest.fixture
def files(tmp_path):
    """Three files of 500 records, with duplicates within and between them, and rejects."""
    rng = random.Random(1)
    pool = [*chains(900), *["C1CC"] * 20]
    return [write_smiles(tmp_path / f"{name}.smi", rng.choices(pool, k=500)) for name in "abc"]


def undisturbed(tmp_path, files):
    with canondb.connect(tmp_path / "undisturbed.db") as db:
        db.ingest(files, workers=0)
        return contents(db)


def test_runs_killed_at_random_moments_end_in_the_same_database(db_url, tmp_path, files, faults):
    faults.slow_down(0.003)
    faults.commit_every(10)
    rng = random.Random(db_url.endswith(".db"))
    command = ["ingest", db_url, *files, "--workers", "2", "--json"]
    for attempt in range(4):
        process = start(*command)
        if attempt:
            goal = stored(db_url) + rng.randrange(1, 250)
            wait_for(
                lambda goal=goal, run=process: stored(db_url) >= goal or run.poll() is not None
            )
            time.sleep(rng.random() / 50)
        else:
            time.sleep(0.3 + rng.random() / 2)  # Around the making of the database.
        helpers = descendants(process.pid) if process.poll() is None else []
        process.kill()
        process.communicate()
        wait_for(lambda helpers=helpers: all_gone(helpers))

    before = stored(db_url)
    report = report_of(start(*command))
    assert 0 < before == report["skipped"] == 1500 - report["read"]
    with canondb.connect(db_url) as db:
        assert contents(db) == undisturbed(tmp_path, files)
        assert db.verify(workers=0).ok

    again = CliRunner().invoke(cli, ["ingest", db_url, *map(str, files), "--json"])
    assert again.exit_code == 0
    assert json.loads(again.stdout).items() >= {"read": 0, "new": 0, "skipped": 1500}.items()
    assert again.stderr.count("already ingested") == 3
    assert stored(db_url) == 1500


def test_a_worker_stuck_in_rdkit_dies_with_a_killed_ingest(tmp_path, faults):
    process = start("ingest", tmp_path / "x.db", write_smiles(tmp_path / "x.smi", [marked.HANGS]))
    [stuck] = wait_for(lambda: faults.attempts(marked.HANGS))
    helpers = descendants(process.pid)
    assert stuck in [helper.pid for helper in helpers]
    process.kill()
    process.communicate()
    wait_for(lambda: all_gone(helpers))


def test_ctrl_c_stops_at_once_and_says_how_to_resume(db_url, tmp_path, faults):
    faults.commit_every(10)
    molecules = [*chains(50), marked.HANGS, *chains(80)]
    path = write_smiles(tmp_path / "in.smi", molecules)
    process = start("ingest", db_url, path, "--workers", "2", "--timeout", "inf")
    wait_for(lambda: faults.attempts(marked.HANGS) and stored(db_url) == 50)
    helpers = descendants(process.pid)
    os.killpg(process.pid, signal.SIGINT)
    out, err = process.communicate(timeout=20)
    assert (process.returncode, out) == (130, "")
    assert (
        err == "Interrupted. This run stored 50 records. To resume, run the same command again.\n"
    )
    assert all_gone(helpers)

    with canondb.connect(db_url) as db:
        report = db.ingest(path, workers=0)
        assert (report.skipped, report.read) == (50, 81)
        assert contents(db) == undisturbed(tmp_path, [path])


def test_lost_workers_cost_only_the_guilty_records_and_retry_recovers_them(
    db_url, tmp_path, faults
):
    faults.grace(0.7)  # Far enough from the 3 seconds that load cannot change the outcome.
    troubled = [marked.KILLED_ONCE, marked.CRASHES, marked.TAKES_3_SECONDS, marked.HANGS]
    molecules = chains(200)
    for index, text in zip((5, 60, 120, 190), troubled, strict=True):
        molecules[index] = text
    path = write_smiles(tmp_path / "in.smi", molecules)
    process = start("ingest", db_url, path, "--workers", "3", "--timeout", "0.5", "--json")
    report = report_of(process)
    assert (report["read"], report["new"], report["rejected"]) == (200, 197, 3)

    with canondb.connect(db_url) as db:
        assert [(r.position, r.text, r.error) for r in db.rejects()] == [
            (61, marked.CRASHES, "WorkerError"),
            (121, marked.TAKES_3_SECONDS, "TimeLimitError"),
            (191, marked.HANGS, "TimeLimitError"),
        ]
        db.remove(name="in-191")
        retry = CliRunner().invoke(cli, ["rejects", db_url, "--retry", "--json"])
        assert json.loads(retry.stdout).items() >= {"read": 2, "new": 1, "rejected": 1}.items()
        assert [r.text for r in db.rejects()] == [marked.CRASHES]
        [record] = db.lookup(marked.TAKES_3_SECONDS)[0].records
        assert (record.name, record.source, record.position) == ("in-121", str(path), 121)


def test_four_ingests_at_once_lose_nothing_while_lookups_answer(db_url, tmp_path, faults):
    faults.slow_down(0.002)
    faults.commit_every(25)
    rng = random.Random(2)
    molecules = chains(600)
    own = [write_smiles(tmp_path / f"own{i}.smi", rng.sample(molecules, 400)) for i in range(4)]
    shared = write_smiles(tmp_path / "shared.smi", molecules)
    processes = [start("ingest", db_url, path, shared, "--workers", "1", "--json") for path in own]

    wait_for(lambda: stored(db_url))
    with canondb.connect(db_url, create=False) as db:
        seen = {}
        while any(process.poll() is None for process in processes):
            text = rng.choice(molecules)
            ids = [match.id for match in db.lookup(text)]
            assert len(ids) <= 1
            if text in seen or ids:
                assert seen.setdefault(text, ids) == ids
            time.sleep(0.01)
        assert seen

        reports = list(map(report_of, processes))
        assert all(report["read"] + report["skipped"] == 1000 for report in reports)
        assert sum(report["new"] for report in reports) == len(db) == 600
        assert sum(report["read"] for report in reports) == 2200
        lines = [line.split() for path in [*own, shared] for line in path.read_text().splitlines()]
        assert sorted([record.text, record.name] for record in db.records()) == sorted(lines)
        assert db.verify(workers=0).ok
