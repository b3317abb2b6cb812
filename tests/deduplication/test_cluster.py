"""A real cluster of worker processes writes what a local run does."""

import gzip
import os
import signal
import zipfile

import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster

import canondb
from canondb.deduplication.cluster import planning
from canondb.errors import FormatError, UsageError, WorkerError
from canondb.formats import Source
from canondb.ingest import pipeline, shared_files
from tests.cli.conftest import run  # noqa: F401
from tests.deduplication.test_jobs import BAD, molecules
from tests.formats.helpers import save
from tests.ingest.faults import contents


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=tmp_path_factory.mktemp("dask"),
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(autouse=True)
def _small_pieces(monkeypatch, tmp_path):
    monkeypatch.setattr(planning, "MOST_BYTES", 200_000)
    monkeypatch.setattr(planning, "CHUNK_RECORDS", 2000)
    monkeypatch.chdir(tmp_path)


def library(seed, count):
    """Return a table in which some cells, and so some cuts, span many lines."""
    notes = ["x" * 150] * 19 + ['"' + "a line\n" * 150 + '"']
    rows = [f"m{i},{text},{notes[i % 20]}\n" for i, text in enumerate(molecules(seed, count))]
    return "id,smiles,note\n" + "".join(rows) + f"last,{'C' * seed}S,\nbad,{BAD},\n"


def joined(folder):
    """Return the parts as one text, with one header."""
    mark, first, *others = sorted(folder.iterdir())
    assert (mark.name, mark.read_text()) == ("_SUCCESS", "")
    return first.read_text() + "".join(part.read_text().partition("\n")[2] for part in others)


def test_dedup_writes_what_a_local_run_does_though_a_worker_is_killed(client, tmp_path):
    small = "".join(f"{i},{'N' * (1 + i % 2500 // 50)}O{'C' * (i % 50)},\n" for i in range(4500))
    save(tmp_path, "a.csv", library(1, 3000))
    save(tmp_path, "b.csv.gz", gzip.compress(f"id,smiles,note\n{small}".encode()))
    save(tmp_path, "c.csv", library(2, 10))
    with canondb.connect("old.db") as db:
        db.ingest(molecules(1, 10), workers=0, index="parent")
    inputs, options = ["a.csv", "b.csv.gz", "c.csv"], {"level": "parent", "against": "old.db"}
    expected = canondb.dedup(inputs, "1.csv", dropped="d1.csv", rejects="r1", workers=0, **options)
    victims, heard = list(client.run(os.getpid).values())[:1], []

    def kill_a_worker(done, _, total):
        if 0 < done < total and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    options |= {"dask": client, "progress": kill_a_worker, "on_reject": heard.append}
    assert canondb.dedup(inputs, "2", dropped="d2.csv", rejects="r2", **options) == expected
    assert not victims and len(heard) == expected.rejected == 4 and expected.known
    assert joined(tmp_path / "2") == (tmp_path / "1.csv").read_text()
    for local, distributed in ("d1.csv", "d2.csv"), ("r1", "r2"):
        assert (tmp_path / local).read_text() == (tmp_path / distributed).read_text()
    assert not [name for name in os.listdir() if name.startswith(".")]


def test_compare_gives_the_counts_and_pairs_of_a_local_run(client, tmp_path, run):  # noqa: F811
    save(tmp_path, "a.csv", library(1, 2000))
    with canondb.connect("b.db") as db:
        db.ingest(molecules(3, 8), workers=0)
    command, address = ["compare", "a.csv", "b.db", "--json"], client.scheduler.address
    local = run(*command, "-o", "1.csv", "--html", "1.html", "--workers", 0)
    assert run(*command, "--dask", address).lines == local.lines
    distributed = run(*command, "-o", "2/", "--html", "2.html", "--dask", address)
    assert distributed.lines == local.lines and "Rejected a.csv:7" in distributed.stderr
    assert joined(tmp_path / "2") == (tmp_path / "1.csv").read_text()
    assert (tmp_path / "2.html").read_text() == (tmp_path / "1.html").read_text()


def test_workers_read_for_an_ingest_until_a_cut_fails(client, tmp_path, monkeypatch):
    monkeypatch.setattr(shared_files, "SPAN_BYTES", 140_000)
    monkeypatch.setattr(pipeline, "BATCH_RECORDS", 100)
    rows = (f"m{i},{text},{'x' * 400}\n" for i, text in enumerate(molecules(1, 1100)))
    path = save(tmp_path, "a.csv", "id,smiles,note\n" + "".join(rows))
    read_here = []
    monkeypatch.setattr(Source, "batches", spy(Source.batches, read_here))
    with canondb.connect("1.db") as local, canondb.connect("2.db") as db:
        with pytest.raises(ZeroDivisionError):
            db.ingest(path, dask=client, progress=lambda done, _: 1 / (done < 500))
        assert db.ingest(path, dask=client).skipped > 500 and not read_here
        cell = '"' + "a line\n" * 30_000 + '"'
        longer = save(tmp_path, "b.csv", f"{path.read_text()}long,N,{cell}\nlast,O,\n")
        db.ingest(longer, dask=client)
        assert 900 < read_here[0][-1] < 1101
        local.ingest([path, longer], workers=0)
        assert contents(db) == contents(local)


def spy(method, calls):
    return lambda *arguments: calls.append(arguments) or method(*arguments)


def test_a_url_is_read_and_its_records_are_converted(client, tmp_path):
    with zipfile.ZipFile("in.zip", "w") as archive:
        archive.writestr("a.smi", "CO a\nOC b\nN c\n")
    report = canondb.dedup(f"zip://a.smi::file://{tmp_path}/in.zip", "out.parquet/", dask=client)
    assert (report.read, report.kept) == (3, 2)
    assert pq.read_table("out.parquet").to_pydict() == {"smiles": ["CO", "N"], "name": ["a", "c"]}


def test_only_a_complete_output_is_marked(client, tmp_path):
    text = library(1, 2000)
    save(tmp_path, "a.csv", text + "smiles,name\nC,x\n")
    (tmp_path / "out").mkdir()
    save(tmp_path / "out", "part-00000007.csv", "left by a killed run")
    with pytest.raises(FormatError, match=f"a.csv, row {text.count(chr(10)) + 1:,}: "):
        canondb.dedup("a.csv", "out", dask=client)
    assert os.listdir("out") == []
    save(tmp_path / "out", "notes.txt", "mine")
    for source, output, words in [
        ("a.csv", "out", "other files, such as notes.txt"),
        ("a.csv", ".", "holds an input"),
        ("a.csv", "-", "folder of parts"),
        ("-", "new", "reads files"),
    ]:
        with pytest.raises(UsageError, match=words):
            canondb.dedup(source, output, dask=client)
    assert os.listdir("out") == ["notes.txt"]


def test_a_worker_with_another_version_is_refused(client, tmp_path):
    def claim(version):
        import canondb

        canondb.__version__ = version

    worker = min(client.nthreads())
    client.run(claim, "0.0.1", workers=[worker])
    try:
        with pytest.raises(WorkerError, match=rf"{worker} has canondb 0\.0\.1"):
            canondb.dedup(save(tmp_path, "a.smi", "C\n"), "out", dask=client)
    finally:
        client.run(claim, canondb.__version__)


def test_workers_standardize_by_a_house_list(client, tmp_path):
    acid = "OC(=O)c1cccnc1"
    save(tmp_path, "salts.smi", f"{acid}\n")
    save(tmp_path, "a.csv", f"id,smiles\na,NCC.{acid}\nb,CCN\nc,O.NC(C)C\nd,{acid}.CCCN\n")
    options = {"level": "parent", "salts": "salts.smi", "standardize": True, "dask": client}
    assert canondb.dedup("a.csv", "1", **options).duplicates == 1
    assert joined(tmp_path / "1") == "id,smiles\na,CCN\nc,CC(C)N\nd,CCCN\n"
    with canondb.connect("old.db") as db:
        db.ingest(["NCCC"], salts="salts.smi", index="parent", workers=0)
    assert canondb.dedup("a.csv", "2", **options | {"salts": None, "against": "old.db"}).known == 1
    assert canondb.compare("a.csv", "old.db", "parent", dask=client)[0].shared == 1
