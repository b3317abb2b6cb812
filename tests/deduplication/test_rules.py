"""A job keys all its records by one set of rules and salts: those of its database, if any."""

import shutil
from contextlib import nullcontext
from pathlib import Path

import pytest

import canondb
from canondb.errors import CanonDBWarning, DatabaseError, UsageError
from tests.cli.conftest import run  # noqa: F401
from tests.formats.helpers import save
from tests.server.server import serving

pytestmark = pytest.mark.filterwarnings("ignore:.*keeps the rules that it was made with")

BASE, ACID, SOLVENT = "CNCCc1ccccc1", "OC(=O)c1cccnc1", "COc1ccccc1"
#: One structure by the newer rules, and two by the first.
NEUTRAL, CHARGED = "CS(C)=O", "C[S+](C)[O-]"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path, "acid.smi", f"{ACID}\n")
    save(tmp_path, "solvent.smi", f"{SOLVENT} solvent\n")
    save(tmp_path, "new.smi", f"{BASE}.{ACID} salt\n{BASE} base\n{BASE}.{SOLVENT} solvate\n")


@pytest.fixture(params=[nullcontext, serving])
def reach(request):
    return request.param


def database(name, items, salts=None, old=False):
    if old:
        shutil.copy(Path(__file__).parents[1] / "fixtures" / "format_1.db", name)
    with canondb.connect(name) as db:
        db.ingest(items, salts=salts, index="parent", workers=0)
    return name


def shared(*sides, level="parent", **options):
    (overlap,) = canondb.compare(*sides, level, workers=0, **options)
    return overlap.shared, overlap.only_a, overlap.only_b


def test_each_job_takes_a_house_list(run):  # noqa: F811
    options = "--level", "parent", "--salts", "acid.smi", "--workers", 0
    assert run("dedup", "new.smi", *options).stdout.split()[1::2] == ["salt", "solvate"]
    assert run("duplicates", "new.smi", *options).stdout.endswith("salt; base\n")
    assert run("compare", "new.smi", "new.smi", *options, "--json").lines[0]["shared"] == 2
    assert (
        run("key", f"{BASE}.{ACID}", *options).stdout.strip() == canondb.keys([BASE], "parent")[0]
    )
    assert "only a level with parent" in run("dedup", "new.smi", *options[2:]).stderr
    assert "entry at 1" in run("dedup", "new.smi", "--salts", "new.smi", status=2).stderr
    for job in "dedup", "compare new.smi", "key --file":
        said = run(*job.split(), "new.smi", *options, "-o", "acid.smi", status=2).stderr
        assert "--output and --salts must name different files" in said


def test_the_house_list_of_a_database_applies_to_the_other_side(reach, tmp_path):
    with reach(database("a.db", [f"{BASE}.Cl.{ACID}"], "acid.smi")) as target:
        assert shared("new.smi", target) == (1, 1, 0) and shared(target, "new.smi") == (1, 0, 1)
        options = {"level": "parent", "against": target, "workers": 0}
        for salts in None, "acid.smi":
            report = canondb.dedup("new.smi", "out.smi", salts=salts, **options)
            assert (report.kept, report.duplicates, report.known) == (1, 1, 1)
        with pytest.raises(UsageError, match=r"another list of salts than solvent.smi"):
            canondb.dedup("new.smi", "out.smi", salts="solvent.smi", **options)


def test_the_first_rules_of_a_database_apply_to_the_other_side(reach, tmp_path):
    save(tmp_path, "both.smi", f"{NEUTRAL}\n{CHARGED}\n")
    with reach(database("old.db", [CHARGED], old=True)) as target, canondb.connect(target) as db:
        report = canondb.dedup("both.smi", "out.smi", against=db, workers=0)
        assert (report.kept, report.duplicates, report.known) == (1, 0, 1)
        (pair,) = canondb.compare("both.smi", db, "exact", pairs=True, workers=0).pairs
        assert pair.text_a == CHARGED and db.lookup(pair.key)[0].records[0].id == pair.id_b
        with pytest.warns(CanonDBWarning, match="it is a graph"):
            db.export("out.smi", standardize=True, skip_unwritable=True)
        assert all(db.lookup_many(line.split()[0] for line in open("out.smi")))  # noqa: SIM115


def test_an_open_database_is_asked_for_the_list_that_it_has_now(reach):
    with reach(database("a.db", [f"{BASE}.{ACID}"])) as target, canondb.connect(target) as db:
        assert shared([BASE], db)[0] == 0
        database("a.db", [], "acid.smi")
        assert shared([BASE], db)[0] == 1


def test_two_databases_give_the_same_answer_in_either_order():
    old, new = database("old.db", [CHARGED], old=True), database("new.db", [NEUTRAL, BASE])
    acid = database("acid.db", [f"{BASE}.{ACID}"], "acid.smi")
    solvent = database("solvent.db", [BASE], "solvent.smi")
    for order in list, reversed:
        with pytest.warns(CanonDBWarning, match="old.db has older rules"):
            assert shared(*order([old, new]), level="exact")[0] == 1
        with pytest.warns(CanonDBWarning, match="list of salts of acid.db"):
            assert shared(*order([new, acid]))[0] == 1
        with pytest.raises(UsageError, match=r"different house lists.*--salts"):
            shared(*order([acid, solvent]))
        assert shared(*order([acid, solvent]), level="exact") == (0, 1, 1)
        assert shared(*order([acid, solvent]), salts="acid.smi") == (1, 0, 0)


def test_a_server_with_newer_rules_is_refused(monkeypatch):
    monkeypatch.setattr("canondb.client.remote.NEWEST_REVISION", 1)
    with serving("a.db") as url, pytest.raises(DatabaseError, match="revision 2 of the rules"):
        shared([BASE], url)
