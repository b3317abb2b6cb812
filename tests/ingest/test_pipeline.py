import glob
import gzip
import itertools
import json
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
from rdkit import Chem

import canondb
from canondb.errors import FormatError, UsageError
from canondb.ingest import pipeline
from tests.ingest.faults import chains, contents, write_smiles

ROOT = Path(__file__).parents[2]


@pytest.fixture
def db(tmp_path):
    with canondb.connect(tmp_path / "test.db") as opened:
        yield opened


def counts(report):
    return report.read, report.new, report.duplicates, report.rejected, report.skipped


def sixes(bits):
    """Write bits as graph6 and digraph6 do."""
    bits = "".join(map(str, bits)) + "00000"
    return "".join(chr(63 + int(bits[i : i + 6], 2)) for i in range(0, len(bits) - 5, 6))


def test_labelled_graphs_fall_into_the_published_numbers_of_classes(db_url, tmp_path):
    """OEIS A000088 and A000273."""
    graphs = tmp_path / "graphs.g6"
    graphs.write_text("".join(f"E{sixes(b)}\n" for b in itertools.product((0, 1), repeat=15)))
    digraphs = tmp_path / "digraphs.d6"
    matrices = itertools.product(*[(0,) if cell % 5 == 0 else (0, 1) for cell in range(16)])
    digraphs.write_text("".join(f"&C{sixes(bits)}\n" for bits in matrices))
    with canondb.connect(db_url) as db:
        assert counts(db.ingest(graphs, workers=2)) == (2**15, 156, 2**15 - 156, 0, 0)
        assert counts(db.ingest(digraphs, workers=0)) == (2**12, 218, 2**12 - 218, 0, 0)
        assert len(db) == 156 + 218


def test_ids_do_not_depend_on_workers_or_batches(tmp_path, monkeypatch):
    first = write_smiles(tmp_path / "a.smi", [*chains(300), "C1CC", *chains(400)[::-1]])
    second = write_smiles(tmp_path / "b.smi", chains(500)[250:])
    results = []
    for workers, size in ((0, 2000), (3, 37)):
        monkeypatch.setattr(pipeline, "BATCH_RECORDS", size)
        with canondb.connect(tmp_path / f"{workers}.db") as db:
            report = db.ingest([first, second], workers=workers, index="parent")
            assert counts(report) == (951, 500, 450, 1, 0)
            results.append((contents(db), db.duplicates("parent")))
    assert results[0] == results[1]


def test_items_of_every_kind_mix(db):
    items = [
        "CCO",
        (Chem.MolFromSmiles("OCC"), "ethanol", {"purity": 0.99}),
        canondb.Graph(3, [(0, 1), (1, 2)]),
        (nx.path_graph(3), "path"),
        None,
        "C1CC",
    ]
    assert counts(db.ingest(iter(items), workers=1, name="mixed")) == (6, 2, 2, 2, 0)
    assert db.lookup("CCO")[0].records[1].data == {"purity": 0.99}
    assert [(r.source, r.position) for r in db.rejects()] == [("mixed", 5), ("mixed", 6)]
    assert counts(db.ingest([], workers=0)) == (0, 0, 0, 0, 0)


def test_paths_are_told_from_structures(db, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_smiles(tmp_path / "a.smi", ["C", "N"])
    write_smiles(tmp_path / "CCO", ["O", "S", "P"])
    assert db.ingest(["CCO"], workers=0).read == 1
    assert db.ingest(["a.smi"], workers=0).read == 2
    assert db.ingest(tmp_path.glob("CC*"), workers=0).read == 3
    with pytest.raises(FormatError, match=r"typo\.smi"):
        db.ingest(["a.smi", "typo.smi"], workers=0)
    with pytest.raises(FormatError, match=r"typo\.sdf\.gz"):
        db.ingest(["typo.sdf.gz"], workers=0)
    assert db.ingest(glob.iglob("*.smi"), workers=0).skipped == 2
    assert db.ingest({"a.smi"}, workers=0).skipped == 2
    assert db.rejects() == []


@pytest.mark.parametrize("supplier", [Chem.SDMolSupplier, Chem.ForwardSDMolSupplier])
def test_an_rdkit_supplier_gives_each_molecule_once(db, tmp_path, supplier):
    with Chem.SDWriter(tmp_path / "a.sdf") as writer:
        for text in chains(3):
            writer.write(Chem.MolFromSmiles(text))
    assert counts(db.ingest(supplier(str(tmp_path / "a.sdf")), workers=0)) == (3, 3, 0, 0, 0)


@pytest.mark.parametrize(
    ("source", "options", "advice"),
    [
        (nx.path_graph(3), {}, "use add"),
        (canondb.Graph(1, []), {}, "use add"),
        ({"ethanol": "CCO"}, {}, "pairs"),
        (b"CCO", {}, "path"),
        (["CCO"], {"column": "smiles"}, "how to read a file"),
        ("a.csv", {"colum": "smiles"}, "no option 'colum'"),
        (["CCO"], {"name": 5}, "name is text"),
        (["CCO"], {"index": "parnet"}, "Unknown level"),
        (["CCO"], {"workers": 2, "dask": "tcp://127.0.0.1:1"}, "either"),
    ],
)
def test_mistaken_calls_store_nothing(db, source, options, advice):
    with pytest.raises(UsageError, match=advice):
        db.ingest(source, **options)
    assert db.sources() == []


def test_a_failing_iterable_keeps_what_it_gave(db):
    def items():
        yield from chains(5)
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        db.ingest(items(), workers=0)
    assert len(db) == 5
    assert not db.sources()[0].finished


def test_a_truncated_archive_keeps_its_records_and_the_other_files(db, tmp_path):
    whole = gzip.compress(write_smiles(tmp_path / "whole.smi", chains(3000)).read_bytes())
    cut = tmp_path / "cut.smi.gz"
    cut.write_bytes(whole[: len(whole) // 2])
    other = write_smiles(tmp_path / "other.smi", ["CCO"])
    for _ in range(2):
        with pytest.raises(FormatError, match=r"cut\.smi\.gz"):
            db.ingest([cut, other], workers=0)
        texts = [record.text for record in db.records()]
        assert len(texts) > 1000 and texts == [*chains(len(texts) - 1), "CCO"]
        assert [source.finished for source in db.sources()] == [False, True]


def test_a_file_named_twice_is_stored_once(db, tmp_path):
    path = write_smiles(tmp_path / "a.smi", chains(30))
    assert counts(db.ingest([path, path], workers=1)) == (30, 30, 0, 0, 30)


def test_progress_counts_up_to_an_estimate_that_ends_exact(db, tmp_path, monkeypatch):
    monkeypatch.setattr(pipeline, "BATCH_RECORDS", 100)
    paths = [write_smiles(tmp_path / f"{name}.smi", chains(100)) for name in "abcd"]
    calls = []
    db.ingest(paths, workers=0, progress=lambda *call: calls.append(call))
    assert calls == [(100, 400), (200, 400), (300, 400), (400, 400)]


UNGUARDED = """
import logging, multiprocessing, canondb
print("started")
logging.basicConfig(format="%(processName)s %(name)s %(message)s")
with canondb.connect("plain.db") as db:
    print(db.ingest(["CCO", "OCC", "C1CC"], workers=2).duplicates)
multiprocessing.set_start_method("spawn")
"""


@pytest.mark.parametrize("way", ["script", "interactive"])
def test_ingest_needs_no_main_guard_or_main_file(tmp_path, way):
    (tmp_path / "plain.py").write_text(UNGUARDED)
    command = [sys.executable, "plain.py" if way == "script" else "-"]
    done = subprocess.run(command, input=UNGUARDED, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "started\n1\n"), done.stderr
    assert "canondb-worker rdkit" in done.stderr


def test_the_example_script_loads_a_folder_and_lists_its_rejects(tmp_path):
    (tmp_path / "in").mkdir()
    write_smiles(tmp_path / "in" / "a.smi", ["CCN", "CCN.Cl", "NCC", "C1CC"])
    command = [sys.executable, ROOT / "scripts/bulk_ingest.py", "x.db", "in", "--index", "parent"]
    done = subprocess.run([*command, "--rejects", "r.jsonl"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert json.loads((tmp_path / "r.jsonl").read_text())["name"] == "a-4"
    with canondb.connect(tmp_path / "x.db") as db:
        assert [group.names for group in db.duplicates("parent")] == [["a-1", "a-2", "a-3"]]
