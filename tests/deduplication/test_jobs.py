"""`compare`, `duplicates`, `--dropped` and tables of keys, against sets of single keys."""

import csv
import datetime
import json
import random
from collections import defaultdict
from functools import cache

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import canondb
from canondb.deduplication import members
from canondb.errors import CanonDBWarning, FormatError, UsageError
from tests.cli.conftest import run  # noqa: F401
from tests.formats.helpers import mol_block, save

LADDER = ["exact", "parent", "parent,tautomer", "parent,tautomer,no-stereo"]
CORES = ["C[C@H](N){}", "C[C@@H](N){}", "N[C@@H](C){}", "Oc1ncccc1{}", "O=c1[nH]cccc1{}"]
BAD = "C1CC"


@cache
def key(text, level="exact"):
    return canondb.canonize(text, level).key


def molecules(seed, count):
    rng = random.Random(seed)
    texts = [
        rng.choice(CORES).format("C" * rng.randint(2, 30)) + rng.choice(["", "", ".Cl"])
        for _ in range(count)
    ]
    return [*texts[:5], BAD, *texts[5:]]


def table(folder, name, texts):
    rows = (f"{name[0]}{i},{text},{i % 3}\n" for i, text in enumerate(texts, 2))
    return save(folder, name, "id,smiles,y\n" + "".join(rows))


def lines_by_key(texts, level):
    found = defaultdict(list)
    for line, text in enumerate(texts, 2):
        if text != BAD:
            found[key(text, level)].append(line)
    return found


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(autouse=True)
def _small_batches(monkeypatch):
    monkeypatch.setattr("canondb.deduplication.census.BATCH_RECORDS", 17)
    monkeypatch.setattr("canondb.deduplication.sieve.BATCH_RECORDS", 17)
    monkeypatch.setattr(members, "_HELD", 2)


@pytest.mark.parametrize("set_memory", ["1G", "1K"])
def test_compare_counts_and_pairs(tmp_path, run, set_memory):  # noqa: F811
    a, b = molecules(1, 120), molecules(2, 60)
    table(tmp_path, "a.csv", a), table(tmp_path, "b.csv", b)
    options = "--workers", 0, "--set-memory", set_memory
    done = run("compare", "a.csv", "b.csv", "-o", "pairs.csv", "--json", *options)
    counts, pairs = [], []
    for level in LADDER:
        x, y = lines_by_key(a, level), lines_by_key(b, level)
        sizes = len(x.keys() & y), len(x.keys() - y), len(y.keys() - x)
        counts.append(
            dict(zip(("level", "shared", "only_a", "only_b"), (level, *sizes), strict=True))
        )
        pairs += [(level, k, f"a{i}", str(j), b[j - 2]) for k in x for i in x[k] for j in y[k]]
    assert done.lines == counts and len({each["shared"] for each in counts}) > 2
    titles = "level", "key", "name_a", "position_b", "text_b"
    assert [tuple(map(row.get, titles)) for row in rows_of("pairs.csv")] == pairs
    assert "Rejected b.csv:7 (b7)" in done.stderr and "2 records rejected" in done.stderr


def test_any_kind_of_side_gives_the_same_counts(tmp_path):
    a, b = molecules(1, 60), molecules(2, 40)
    path, frame = table(tmp_path, "a.csv", a), pd.DataFrame({"mol": b})
    with pytest.warns(CanonDBWarning, match="2 of 102 records have no key") as said:
        expected = canondb.compare(path, iter(b), "parent", workers=0)
    assert len(said) == 1 and expected["parent"].shared > 0
    with canondb.connect(tmp_path / "a.db") as db:
        db.ingest(path, workers=0)
        for sides in (db, frame), (tmp_path / "a.db", frame.mol), ([path], pa.table({"smiles": b})):
            found = canondb.compare(*sides, ["parent"], workers=0, pairs=True, on_reject=id)
            assert found == expected
        pair = canondb.compare(b[:5] + a[:1], db, "exact", workers=0, pairs=True).pairs[-1]
        stored = db.lookup(a[0])[0].records[-1]
    assert (pair.position_a, pair.id_b, pair.source_b) == (6, stored.id, stored.source)
    assert list(found.to_frame()) == ["level", "shared", "only_a", "only_b"]
    assert len(found.pairs.to_frame()) >= expected[0].shared
    assert canondb.compare([], ["C"], "exact", workers=0)[0].only_b == 1


def test_graphs_have_their_own_ladder_and_a_databases_labels(tmp_path):
    def graph(*ops):
        nodes = [{"id": i, "op": op} for i, op in enumerate(ops)]
        return json.dumps({"directed": False, "nodes": nodes, "links": []}) + "\n"

    with canondb.connect(tmp_path / "a.db") as db:
        db.ingest(save(tmp_path, "a.jsonl", graph("x", "y")), workers=0, vertex_label="op")
        found = canondb.compare(
            db, save(tmp_path, "b.jsonl", graph(*"yx") + graph(*"xx")), workers=0
        )
    assert [tuple(each.to_json().values()) for each in found] == [
        ("exact", 1, 0, 1),
        ("topology", 1, 0, 0),
    ]


def test_bad_arguments_change_nothing(tmp_path, run):  # noqa: F811
    a = table(tmp_path, "a.csv", ["CCO", "OCC"])
    save(tmp_path, "bad.smi", "C1\nC2\n")
    before = a.read_text()
    for arguments, words in [
        ("compare a.csv a.csv -o a.csv", "also an input"),
        ("compare a.csv a.csv --html a.csv", "also an input"),
        ("compare a.csv a.csv -o x.sdf", "hold a table"),
        ("compare a.csv bad.smi -o x.csv", "No record of bad.smi"),
        ("compare a.csv none.csv", "no file or folder"),
        ("compare a.csv none.db", "none.db"),
        ("compare - -", "Only one side"),
        ("duplicates a.csv --conflicts z", "such as 'name', 'y'"),
        ("dedup a.csv -o x.csv --dropped x.csv", "different files"),
        ("dedup a.csv -o x.csv --dropped a.csv", "also an input"),
        ("dedup a.csv -o x.csv --dropped no/x.csv", "Cannot write"),
        ("key --file a.csv -o a.csv", "also an input"),
        ("key CCO -o x.csv", "takes no QUERY"),
    ]:
        assert words in run(*arguments.split(), "--workers", 0, status=2).stderr, arguments
    assert (a.read_text(), len(list(tmp_path.iterdir()))) == (before, 2)
    with pytest.raises(UsageError, match="no option 'colum'"):
        canondb.compare(a, a, colum="smiles")
    with pytest.raises(FormatError, match="no records in"):
        canondb.compare(a, save(tmp_path, "empty.smi", ""), workers=0)


@pytest.mark.parametrize("level", ["exact", "parent,no-stereo"])
def test_a_file_has_the_duplicates_of_its_database(tmp_path, run, level):  # noqa: F811
    texts = molecules(3, 150)
    table(tmp_path, "a.csv", texts)
    run("ingest", "a.db", "a.csv", "--index", level, "--workers", 0)
    for options in [], ["--conflicts", "y"]:
        options += ["--level", level, "--workers", 0]
        from_file = run("duplicates", "a.csv", "--set-memory", "1K", *options).stdout
        assert sorted(from_file.splitlines()) == sorted(
            run("duplicates", "a.db", *options).stdout.splitlines()
        )
    lines = run("duplicates", "a.csv", "--json", *options).lines
    values = {k: [str(i % 3) for i in its] for k, its in lines_by_key(texts, level).items()}
    expected = {k: list(dict.fromkeys(its)) for k, its in values.items() if len(set(its)) > 1}
    assert {line["key"]: line["values"] for line in lines} == expected != {}
    for group in canondb.duplicates(tmp_path / "a.csv", level, workers=0, on_reject=id):
        assert all(key(r.text) == match.key for match in group.matches for r in match.records)
        assert [r.position for r in group.records] == lines_by_key(texts, level)[group.key]


def test_what_counts_as_a_conflict():
    pairs = [(1, "1.0"), ("5", None), ("x", ""), ("007", "7"), (0, 1), ("a", "A"), ("1e3", 1000)]
    rows = [("C" * n, f"m{n}{i}", v) for n, its in enumerate(pairs, 1) for i, v in enumerate(its)]
    frame = pd.DataFrame(rows, columns=["smiles", "Compound ID", "y"])
    found = canondb.duplicates(frame, conflicts="y", workers=0)
    assert [group.names[0] for group in found] == ["m40", "m50", "m60"]
    assert len(canondb.duplicates(frame, conflicts="Compound ID", workers=0)) == len(pairs)


def test_names_stay_text_in_pages_and_tables(tmp_path, run):  # noqa: F811
    save(tmp_path, "a.csv", "smiles,name,y\nCO,<script>x</script>,<b>\nOC,=1+1,2\nCN.Cl,salt,1\n")
    save(tmp_path, "b.smi", "CO m\nCN base\n")
    run("compare", "a.csv", "b.smi", "-o", "p.xlsx", "--html", "p.html", "--workers", 0)
    run("duplicates", "a.csv", "--conflicts", "y", "--html", "d.html", "--workers", 0)
    run("dedup", "a.csv", "--dropped", "d.csv", "--workers", 0)
    compared, conflicts = ((tmp_path / name).read_text() for name in ("p.html", "d.html"))
    for page in compared, conflicts:
        assert "&lt;script&gt;" in page and "<script" not in page and "<b>" not in page
    # Each structure is drawn once, at the first level at which its records meet.
    assert compared.count("<img") == 3 + 2
    cell = openpyxl.load_workbook(tmp_path / "p.xlsx").active["C3"]
    assert (cell.value, cell.data_type, rows_of("d.csv")[0]["name"]) == ("=1+1", "s", "'=1+1")


@pytest.mark.parametrize("set_memory", ["1G", "1K"])
def test_each_dropped_record_names_the_one_that_it_repeats(tmp_path, set_memory):
    texts = molecules(4, 150)
    with canondb.connect(tmp_path / "a.db") as db:
        stored = db.add(texts[0], "old").records[0]
    options = {"against": tmp_path / "a.db", "dropped": tmp_path / "d.csv", "workers": 0}
    path = table(tmp_path, "a.csv", texts)
    report = canondb.dedup(path, tmp_path / "b.csv", set_memory=set_memory, **options)
    groups = lines_by_key(texts, "exact").values()
    repeats = sorted((line, f"a{first}", "") for first, *others in groups for line in others)
    rows = rows_of(tmp_path / "d.csv")
    found = [(int(row["position"]), row["repeats_name"], row["repeats_id"]) for row in rows]
    assert found == [(2, "old", str(stored.id)), *repeats]
    assert len(rows) == report.duplicates + report.known


def test_a_table_comes_back_with_keys(tmp_path, run):  # noqa: F811
    save(tmp_path, "a.csv", f'key,smiles,y\n007,CN.Cl,"a, b"\n2,{BAD},1\n3,CO\n4,N,5,more\n')
    levels = "--level", "exact", "--level", "parent", "--workers", 0
    assert "1 record had no key" in run("key", "--file", "a.csv", "-o", "b.csv", *levels).stderr
    assert [list(row.values()) for row in rows_of("b.csv")] == [
        ["007", "CN.Cl", "a, b", "", key("CN.Cl"), key("CN", "parent")],
        ["2", BAD, "1", "", "", ""],
        ["3", "CO", "", "", key("CO"), key("CO", "parent")],
        ["4", "N", "5", "more", key("N"), key("N", "parent")],
    ]
    assert list(rows_of("b.csv")[0])[3:] == ["column 4", "key (2)", "key_parent"]
    assert run("key", "CN.Cl", *levels).stdout.split() == [key("CN.Cl"), key("CN", "parent")]

    save(tmp_path, "a.sdf", f"{mol_block('CO', 'm')}>  <y>\n1\n\n$$$$\n")
    run("key", "--file", "a.sdf", "-o", "c.csv", "--workers", 0)
    assert rows_of("c.csv") == [{"name": "m", "position": "1", "y": "1", "key": key("CO")}]

    typed = pa.table({"smiles": ["CO", None], "day": [datetime.date(2024, 5, 1)] * 2})
    pq.write_table(typed, "a.parquet")
    run("key", "--file", "a.parquet", "-o", "b.parquet", "--workers", 0)
    assert pq.read_table("b.parquet") == typed.append_column("key", [[key("CO"), None]])


def test_a_row_that_ends_early_is_joined_with_other_tables(tmp_path):
    paths = (
        save(tmp_path, "a.csv", "smiles,y\nCO,1\nCN\n"),
        save(tmp_path, "b.csv", "smiles,z\nN,2\n"),
    )
    canondb.dedup(paths, tmp_path / "c.csv", workers=0)
    assert (tmp_path / "c.csv").read_text() == "smiles,y,z\nCO,1,\nCN,,\nN,,2\n"


def test_cells_beyond_the_header_reach_a_table_of_another_kind(tmp_path):
    path = save(tmp_path, "a.csv", "name,smiles,y\na,CCO,1\nb,CCN,2,,more\nc,CCC,3\n")
    with pytest.warns(CanonDBWarning, match="kept as further columns"):
        canondb.dedup(path, tmp_path / "b.parquet", workers=0)
    assert pq.read_table(tmp_path / "b.parquet")["column 5"].to_pylist() == [None, "more", None]


def test_a_side_that_holds_no_records_is_refused():
    with pytest.raises(UsageError, match=r"records to compare .* not None"):
        canondb.compare(None, ["C"])
