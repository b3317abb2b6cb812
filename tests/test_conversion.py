"""Molecules that take long to convert, or that a format cannot hold."""

import json
import signal
from pathlib import Path

import pytest
from rdkit import Chem

import canondb
from canondb import conversion
from canondb.errors import CanonDBWarning, FormatError
from canondb.workers import pool
from tests.ingest.faults import all_gone, chains, descendants, start, wait_for

PEG = "O" + "CCO" * 1500
# A mol block has no way to state the arrangement around this platinum without coordinates.
UNWRITABLE = "Cl[Pt@SP1](Cl)([NH3])[NH3]"
LINES = f"CCO first\n{UNWRITABLE} odd\nCCN last\n"


@pytest.fixture(autouse=True)
def _inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def db():
    with canondb.connect("a.db") as opened:
        yield opened


def titles(path):
    return [mol.GetProp("_Name") for mol in Chem.SDMolSupplier(path)]


def test_a_slow_conversion_ends_at_the_timeout(db, monkeypatch):
    monkeypatch.setattr(pool, "_GRACE_SECONDS", 0.0)
    db.add(PEG, "peg")
    with pytest.raises(FormatError, match=r"record 1 \('peg'\).*timeout of 0.3 s.*skip-unwritable"):
        db.export("a.sdf", timeout=0.3)
    assert not Path("a.sdf").exists()


def test_ctrl_c_ends_a_slow_conversion(db):
    def converting():
        workers = descendants(process.pid)[1:]
        return any(worker.cpu_times().user > 0.3 for worker in workers) and workers

    db.add(PEG)
    process = start("export", "a.db", "a.sdf", "--timeout", "inf")
    workers = wait_for(converting)
    process.send_signal(signal.SIGINT)
    assert process.wait(30) == 130
    wait_for(lambda: all_gone(workers))
    assert not Path("a.sdf").exists()


def test_an_export_names_what_it_cannot_write_and_can_go_on(db):
    Path("a.smi").write_text(LINES)
    db.ingest("a.smi", workers=0)
    db.add(canondb.Graph(2, [(0, 1)]), "edge")
    with pytest.raises(FormatError, match=r"record 2 \('odd'\).*--skip-unwritable"):
        db.export("a.sdf")
    with pytest.warns(CanonDBWarning, match="left out") as caught:
        assert db.export("a.sdf", skip_unwritable=True) == 2
    assert ["'odd'" in str(caught[0].message), "'edge'" in str(caught[1].message)] == [True, True]
    assert titles("a.sdf") == ["first", "last"]
    process = start("export", "a.db", "b.sdf", "--skip-unwritable")
    assert "'odd'" in process.communicate()[1] and process.returncode == 0
    assert titles("b.sdf") == ["first", "last"]


def test_graphs_that_a_format_cannot_hold_are_skipped_too(db):
    db.ingest([canondb.Graph(1, [(0, 0)]), canondb.Graph(2, [(0, 1)])], workers=0)
    with pytest.warns(CanonDBWarning, match="record 1 .*loop"):
        db.export("a.g6", skip_unwritable=True)
    assert Path("a.g6").read_text() == "A_\n"


def test_dedup_counts_what_it_cannot_write_as_rejects():
    Path("a.smi").write_text(LINES)
    with pytest.raises(FormatError, match=r"line 2 of a\.smi \('odd'\).*--skip-unwritable"):
        canondb.dedup("a.smi", "a.sdf", workers=0)
    options = "--skip-unwritable", "--rejects", "r.jsonl", "--workers", 0, "--json"
    report = json.loads(start("dedup", "a.smi", "-o", "a.sdf", *options).communicate()[0])
    assert (report["read"], report["kept"], report["rejected"]) == (3, 2, 1)
    reject = json.loads(Path("r.jsonl").read_text())
    assert (reject["source"], reject["position"], reject["text"]) == ("a.smi", 2, UNWRITABLE)
    assert titles("a.sdf") == ["first", "last"]


def test_workers_write_the_same_file_as_this_process(db, monkeypatch):
    block = Chem.MolToMolBlock(Chem.MolFromSmiles("CCF"))
    db.ingest([*chains(20), block, "InChI=1S/CH4/h1H4", *chains(30)], workers=0)
    db.export("here.sdf")
    monkeypatch.setattr(conversion, "_MOST_CONVERTED_HERE", 5)
    monkeypatch.setattr(conversion, "_ENTRIES_AT_ONCE", 7)
    assert db.export("workers.sdf") == 52
    assert Path("here.sdf").read_text() == Path("workers.sdf").read_text()
