"""The commands that work on a database, on a file and through a server alike."""

import gzip
import re
import shlex
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import canondb
from canondb.cli import duplicates
from tests.server.server import serving

SAMPLE = "CCN amine\nNCC amine again\nCCN.Cl salt\nC1CC broken\nc1ccccc1\n"
HERE = ("--workers", 0)


def key(item, level="exact"):
    return canondb.canonize(item, level=level).key


@pytest.fixture(params=["file", "http"])
def empty(request, run):
    if request.param == "file":
        yield "test.db"
    else:
        with serving("test.db") as url:
            yield url


@pytest.fixture
def db(empty, run):
    Path("in.smi").write_text(SAMPLE)
    run("ingest", empty, "in.smi", *HERE)
    return empty


def test_ingest_counts_and_names_its_rejects(run, empty):
    Path("in.smi").write_text(SAMPLE)
    first = run("ingest", empty, "in.smi", "--json", *HERE)
    expected = {"read": 5, "new": 3, "duplicates": 1, "rejected": 1, "skipped": 0}
    assert [line.items() >= expected.items() for line in first.lines] == [True]
    assert "in.smi:4 (broken): Not a valid SMILES" in first.stderr
    assert "1 record rejected" in first.stderr

    Path("copy.smi").write_text(SAMPLE)
    again = run("ingest", empty, "copy.smi", "--strict", *HERE, status=1)
    assert "copy.smi was already ingested" in again.stderr
    assert "0 new, 0 duplicates, 0 rejected. Skipped 5 already stored." in again.stdout
    assert "2 new" in run("ingest", empty, "-", "--strict", *HERE, stdin="CO\nCF\n").stdout


def test_unreadable_files_fail_every_time_and_the_others_are_stored(run, empty):
    Path("junk.smi").write_text("C1CC\nC(C\n")
    Path("empty.smi").touch()
    Path("cut.smi.gz").write_bytes(gzip.compress(b"CCO\n" * 10)[:-6])
    Path("good.smi").write_text("CCN\n")
    for _ in range(2):
        files = ["junk.smi", "empty.smi", "cut.smi.gz", "good.smi"]
        errors = re.findall("Error: .*", run("ingest", empty, *files, *HERE, status=2).stderr)
        assert [name in error for name, error in zip(files[:3], errors, strict=True)] == [True] * 3
        run("lookup", empty, "NCC")
    assert run("stats", empty, "--json").lines[0]["rejected"] == 2


def test_lookup_answers_each_input_in_order(run, db):
    lines = run("lookup", db, "C(C)N", "CO", "C1CC", key("c1ccccc1"), "--json").lines
    assert [line["name"] for line in lines] == ["C(C)N", "CO", "C1CC", key("c1ccccc1")]
    assert [line.get("found") for line in lines] == [True, False, None, True]
    [match] = lines[0]["matches"]
    assert (match["id"], match["key"], match["names"]) == (1, key("CCN"), ["amine", "amine again"])
    assert lines[1]["matches"] == [] and "unclosed ring" in lines[2]["error"]

    from_file = run("lookup", db, "--file", "in.smi", "--workers", 1)
    assert from_file.stdout.splitlines()[2:] == [
        f"salt\tfound\t2\t{key('CCN.Cl')}\tsalt",
        "broken\terror",
        f"c1ccccc1\tfound\t3\t{key('c1ccccc1')}\tin.smi:5",
    ]
    assert "Found 4 of 5 inputs." in from_file.stderr


def test_lookup_status_tells_nothing_found_from_an_error(run, db):
    assert run("lookup", db, "CO", status=1).stdout == "CO\tnot found\n"
    run("lookup", db, "CO", "C1CC", status=1)
    run("lookup", db, "C1CC", status=2)
    assert "use --file" in run("lookup", db, "in.smi", status=2).stderr
    assert "canondb index" in run("lookup", db, "CCN", "--level", "parent", status=2).stderr
    run("lookup", db, status=2)


def test_lookup_reads_what_key_prints(run, db):
    keys = run("key", "--file", "in.smi", *HERE).stdout
    lines = run("lookup", db, "--file", "-", "--json", *HERE, stdin=keys).lines
    assert [line.get("found") for line in lines] == [True, True, True, None, True]


def test_duplicates_at_each_indexed_level(run, db):
    assert run("duplicates", db).stdout == f"{key('CCN')}\t2\tamine; amine again\n"
    assert run("index", db, "parent", "--json", *HERE).lines == [{"level": "parent", "indexed": 3}]
    [group] = run("duplicates", db, "--level", "parent", "--json").lines
    assert group["key"] == key("CCN", "parent")
    assert group["names"] == ["amine", "amine again", "salt"]
    run("duplicates", db, "--html", "groups.html")
    assert "amine again" in Path("groups.html").read_text()
    run("index", db, "parent", "--drop")
    run("duplicates", db, "--level", "parent", status=2)

    Path("more.smi").write_text("CCN.Br another salt\n")
    run("ingest", db, "more.smi", "--index", "no-stereo,parent", *HERE)
    [line] = run("lookup", db, "CCN", "--level", "parent,no-stereo", "--json").lines
    assert [match["id"] for match in line["matches"]] == [1, 2, 4]


def test_stats_and_rejects(run, db):
    [stats] = run("stats", db, "--json").lines
    assert (stats["graphs"], stats["records"], stats["rejected"]) == (3, 4, 1)
    assert re.search(r"^Records +4$", run("stats", db).stdout, re.MULTILINE)
    assert run("stats", db, "--sources").stdout == "1\tin.smi\tsmiles\t5\tfinished\n"
    assert run("rejects", db).stdout.startswith("in.smi:4\tbroken\tC1CC\tNot a valid SMILES")
    [reject] = run("rejects", db, "--source", "in.smi", "--json").lines
    assert (reject["source"], reject["position"], reject["text"]) == ("in.smi", 4, "C1CC")
    assert "1 still rejected" in run("rejects", db, "--retry", *HERE).stdout
    assert "goes with --retry" in run("rejects", db, "--timeout", 5, status=2).stderr


def test_warnings_are_counted_and_listed(run, empty):
    Path("in.smi").write_text("[CH2] |^3:0| singlet\nC\n")
    assert "1 record stored with a warning" in run("ingest", empty, "in.smi", *HERE).stderr
    assert re.fullmatch(
        r"in.smi:1\tsinglet\t.*spin.*\n", run("rejects", empty, "--warnings").stdout
    )


def test_a_large_group_is_listed_whole(run, empty, monkeypatch):
    monkeypatch.setattr(duplicates, "_AT_ONCE", 40)
    names = [f'n"{n}' for n in range(130)]
    Path("in.smi").write_text("".join(f"CCN {name}\n" for name in names))
    run("ingest", empty, "in.smi", *HERE)
    assert run("duplicates", empty).stdout == f"{key('CCN')}\t130\t{'; '.join(names)}\n"
    [group] = run("duplicates", empty, "--json", "--html", "groups.html").lines
    assert group["names"] == [record["name"] for record in group["records"]] == names
    assert Path("groups.html").read_text().count("<li>") == 130


def test_a_lookup_says_what_its_query_loses(run, empty):
    Path("in.smi").write_text("[CH2] |^3:0| singlet\n")
    run("ingest", empty, "in.smi", *HERE)
    assert "spin" in run("lookup", empty, "[CH2] |^3:0|").stderr
    (line,) = run("lookup", empty, "--file", "in.smi", "--json", *HERE).lines
    assert line["found"] and "spin" in line["warnings"][0]


def test_remove_by_each_kind_of_name(run, db):
    run("remove", db, status=2)
    run("remove", db, 3, "CO", status=2)
    assert run("remove", db, 3).stdout == "Removed 1 graph, 1 record and 0 rejects.\n"
    assert run("remove", db, "Cl.NCC", "--json").lines[0]["graphs"] == 1
    assert run("remove", db, "--name", "amine", "--json").lines[0]["records"] == 1
    assert run("remove", db, "--source", "in.smi", "--json").lines == [
        {"graphs": 1, "records": 1, "rejects": 1}
    ]
    assert run("ingest", db, "in.smi", "--json", *HERE).lines[0]["read"] == 5


def test_a_name_that_several_sources_share_removes_none(run, empty):
    for text in "CCO\n", "CCN\nCCS\n":
        run("ingest", empty, "-", *HERE, stdin=text)
    assert "ids 1, 2" in run("remove", empty, "--source", "<stdin>", status=2).stderr
    assert run("remove", empty, "--source", 2, "--json").lines[0]["records"] == 2
    assert run("stats", empty, "--json").lines[0]["records"] == 1


def test_the_advice_for_a_damaged_file_stores_nothing_twice(run, empty):
    whole = gzip.compress(b"C\nCC\nCCC\n")
    Path("in.smi.gz").write_bytes(whole[:-4])
    said = run("ingest", empty, "in.smi.gz", *HERE, status=2).stderr
    run(*shlex.split(re.search("run: canondb (.*)", said)[1]))
    Path("in.smi.gz").write_bytes(whole)
    run("ingest", empty, "in.smi.gz", *HERE)
    assert run("stats", empty, "--json").lines[0]["records"] == 3


def test_no_file_is_made_under_a_misleading_name(run):
    Path("in.smi").write_text("C\n")
    assert "database comes first" in run("ingest", "typo.smi", "in.smi", status=2).stderr
    assert "--output-format" in run("dedup", "in.smi", "-o", "out.xls", status=2).stderr
    assert [path.name for path in Path().iterdir()] == ["in.smi"]


def test_verify_finds_a_changed_original_and_upgrade_rekeys_it(run, db):
    assert run("verify", db, *HERE).stdout == "Checked 4 records of 3 graphs: no faults.\n"
    assert run("upgrade", db, "--json", *HERE).lines[0]["rekeyed"] == 0
    with closing(sqlite3.connect("test.db")) as raw, raw:
        [(table,)] = raw.execute("SELECT name FROM sqlite_master WHERE name GLOB '*records'")
        raw.execute(f"UPDATE {table} SET text = 'CCS' WHERE id = 2")
    [report] = run("verify", db, "--json", *HERE, status=1).lines
    assert (report["ok"], report["fault_count"]) == (False, 1)
    assert "1 split off" in run("upgrade", db, "--force", *HERE).stdout
    run("verify", db, *HERE)
    run("lookup", db, "SCC")


def test_names_cannot_drive_the_terminal(run, empty):
    Path("in.csv").write_text('smiles,name\nC,"a\x1b[2J\tb\nc"\nC,\u202eevil\nC1CC,\x1b]0;x\x07\n')
    commands = [
        ("ingest", empty, "in.csv", *HERE),
        ("lookup", empty, "C"),
        ("duplicates", empty),
        ("rejects", empty),
        ("key", "--file", "in.csv", *HERE),
    ]
    for command in commands:
        assert not re.search("[\x1b\x07\u202e]", run(*command).output)
    assert run("duplicates", empty).stdout.split("\t")[2] == "a\\x1b[2J\\tb\\nc; \\u202eevil\n"
    assert run("duplicates", empty, "--json").lines[0]["names"][0] == "a\x1b[2J\tb\nc"


@pytest.mark.parametrize(
    "command",
    ["lookup C", "duplicates", "stats", "rejects", "remove 1", "index parent", "verify", "upgrade"],
)
def test_a_mistyped_database_is_not_created(run, command):
    name, *rest = command.split()
    assert "typo.db" in run(name, "typo.db", *rest, status=2).stderr
    assert not list(Path().iterdir())


def test_a_mistaken_ingest_leaves_no_database(run):
    Path("in.smi").write_text(SAMPLE)
    assert "typo.smi" in run("ingest", "new.db", "in.smi", "typo.smi", status=2).stderr
    for option in ("--memory=lots", "--timeout=0", "--workers=-1", "--index=x", "--format=x"):
        run("ingest", "new.db", "in.smi", option, status=2)
    assert "not a canondb database" in run("ingest", "in.smi", "in.smi", status=2).stderr
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("in.smi", SAMPLE)]
