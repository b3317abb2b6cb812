"""A real scheduler and worker processes, on loopback."""

import logging
import os
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest
from click.testing import CliRunner
from distributed import Client, LocalCluster

import canondb
from canondb.cli import cli
from canondb.errors import WorkerError
from canondb.ingest import pipeline
from canondb.workers import dask
from tests.ingest import faults as marked
from tests.ingest.faults import all_gone, chains, contents, descendants, wait_for, write_smiles


class Cluster:
    def __init__(self, stack, folder):
        self._stack = stack
        self._folder = folder
        scheduler = LocalCluster(
            n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address="127.0.0.1:0"
        )
        self.address = stack.enter_context(scheduler).scheduler_address
        self.client = stack.enter_context(Client(self.address, set_as_default=False))

    def add_worker(self, **environment):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", self.address]
        options = ["--nthreads", "1", "--host", "127.0.0.1", "--no-nanny", "--no-dashboard"]
        options += ["--dashboard-address", "127.0.0.1:0", "--local-directory", self._folder]
        process = subprocess.Popen(
            [*command, *options], env=os.environ | environment, stderr=subprocess.DEVNULL
        )
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path)


def test_a_cluster_gives_the_database_of_a_local_run(
    cluster, tmp_path, faults, monkeypatch, caplog
):
    faults.slow_down(0.002)
    monkeypatch.setattr(pipeline, "BATCH_RECORDS", 20)
    first, second = cluster.add_worker(), cluster.add_worker()
    cluster.client.wait_for_workers(2, timeout=60)
    molecules = [marked.LOGS, *chains(700), "C1CC", marked.KILLED_ONCE, *chains(100)]
    path = write_smiles(tmp_path / "in.smi", molecules)
    consumed, orphans = 0, []

    def kill_one_then_stop(done, total):
        if done >= 100 and not orphans:
            orphans.extend(wait_for(lambda: descendants(first.pid)))
            first.kill()
        if done >= 300:
            raise KeyboardInterrupt

    def endless():
        nonlocal consumed
        while True:
            consumed += 1
            yield "C"

    with canondb.connect(tmp_path / "dask.db") as db:
        with pytest.raises(KeyboardInterrupt):
            db.ingest(path, dask=cluster.client, progress=kill_one_then_stop)
        assert db.sources()[0].committed == 300
        assert "from a worker" in caplog.messages

        resumed = CliRunner().invoke(
            cli, ["ingest", db.location, str(path), "--dask", cluster.address]
        )
        assert "Read 503 records" in resumed.stdout and resumed.exit_code == 0, resumed.stderr
        with canondb.connect(tmp_path / "local.db") as local:
            local.ingest(path, workers=0)
            assert contents(db) == contents(local)

        with pytest.raises(ZeroDivisionError):
            db.ingest(endless(), dask=cluster.client, progress=lambda done, _: 1 / (100 - done))
        assert consumed < 1000

    wait_for(lambda: all_gone(orphans))
    wait_for(lambda: not descendants(second.pid))


def test_a_worker_with_another_rdkit_is_refused_whenever_it_joins(
    cluster, tmp_path, faults, caplog
):
    with canondb.connect(tmp_path / "x.db") as db:
        joined = []

        def join(done, total):
            if not joined:
                joined.append(cluster.add_worker(FAULT_RDKIT="2019.03.1"))

        with pytest.raises(WorkerError, match=r"RDKit 2019\.03\.1"):
            db.ingest(["CCO"], dask=cluster.client, progress=join)
        assert "The Dask cluster has no workers. Waiting for one to join." in caplog.messages
        with pytest.raises(WorkerError, match=r"RDKit 2019\.03\.1"):
            db.ingest(["CCO"], dask=cluster.client)
        assert len(db.sources()) == 1
        assert (db.stats().records, db.stats().rejected) == (0, 0)


def test_a_lost_scheduler_is_one_clear_error(tmp_path, caplog):
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1"]
    command += ["--port", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as scheduler:
        try:
            address = next(line.split()[-1] for line in scheduler.stderr if "Scheduler at" in line)
            logging.getLogger("distributed.client").addHandler(caplog.handler)
            with canondb.connect(tmp_path / "x.db") as db, pytest.raises(WorkerError, match="lost"):
                db.ingest(["CCO"], dask=address, progress=lambda *_: scheduler.kill())
        finally:
            logging.getLogger("distributed.client").removeHandler(caplog.handler)
            scheduler.kill()
    assert "Traceback" not in caplog.text


def test_a_worker_with_another_scheme_is_refused():
    with pytest.raises(WorkerError, match="scheme cdb0"):
        dask.dask_worker.check("tcp://worker", "scheme cdb0 and RDKit 1", "scheme cdb1 and RDKit 1")


def test_a_scheduler_that_does_not_answer_is_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr(dask, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf, canondb.connect(tmp_path / "x.db") as db:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(WorkerError, match="Cannot reach a Dask scheduler"):
            db.ingest(["CCO"], dask=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
