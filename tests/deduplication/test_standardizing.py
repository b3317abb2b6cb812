"""Standardized structures in `key`, `dedup` and `export`, against RDKit's reading of them."""

import csv
import datetime
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from rdkit import Chem

import canondb
from canondb import standardizing
from canondb.errors import CanonDBWarning, FormatError, UsageError
from canondb.formats import open_source
from tests.chem.test_standard_smiles import HAPTIC
from tests.cli.conftest import run  # noqa: F401
from tests.formats.helpers import mol_block, save
from tests.server.server import serving

#: Each record's name and text, and its parent.
STOCK = [
    ("amine salt", "Cl.NCC", "CCN"),
    ("=1+1", "[Na+].[O-]C(=O)C1=CC=CC=C1", "OC(=O)c1ccccc1"),
    ("amine", "C(N)C", "CCN"),
    ("racemate", "O.OC[C@@H](N)C |&4:3|", "OC[C@@H](N)C |&1:2|"),
]
KEPT = [STOCK[0], STOCK[1], STOCK[3]]
HOUSE = "OC(=O)c1cccnc1"


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def seen_by_rdkit(text):
    mol = Chem.MolFromMolBlock(text) if "\n" in text else Chem.MolFromSmiles(text)
    return Chem.MolToInchi(mol, "/FixedH /SRel"), len(mol.GetStereoGroups())


def read(path):
    """Return each record's name, structure and data."""
    with open_source(path) as source:
        return [
            (name, seen_by_rdkit(text), data)
            for batch in source.batches(100)
            for name, text, data in zip(batch.names, batch.texts, batch.data, strict=True)
        ]


def parents(records, data=None):
    return [(name, seen_by_rdkit(parent), data) for name, _, parent in records]


def table():
    return "lot,name,smiles\n" + "".join(f"007,{name},{text}\n" for name, text, _ in STOCK)


def test_key_puts_a_structure_beside_each_key(tmp_path, run):  # noqa: F811
    save(tmp_path, "a.csv", table() + "008,typo,C1CC\n")
    levels = "--level", "exact", "--level", "parent", "--workers", 1
    run("key", "--file", "a.csv", "-o", "b.csv", "--smiles", *levels)
    with open("b.csv") as file:
        titles, *rows, bad = csv.reader(file)
    assert titles[3:] == ["key", "standard_smiles", "key_parent", "standard_smiles_parent"]
    assert bad == ["008", "typo", "C1CC", "", "", "", ""]
    for (_, text, parent), row in zip(STOCK, rows, strict=True):
        assert row[2] == text and row[5] == canondb.canonize(parent, "parent").key
        assert [*map(seen_by_rdkit, row[4::2])] == [*map(seen_by_rdkit, (text, parent))]


def test_key_says_what_has_no_structure_to_show(run):  # noqa: F811
    result = run("key", "OCC", HAPTIC, "C1CC", "--smiles")
    assert [line.split("\t")[1] for line in result.stdout.splitlines()] == ["CCO", "-", "-"]
    assert "1 record had a key but no standardized SMILES" in result.stderr
    (line,) = run("key", "Cl.NC", "--smiles", "--level=exact", "--level=parent", "--json").lines
    assert line["smiles_by_level"] == {"exact": line["smiles"], "parent": "CN"}
    (line,) = run("key", "Bw", "--format", "graph6", "--smiles", "--json").lines
    assert line["key"] and line["smiles"] is None


@pytest.mark.parametrize(
    ("name", "head", "line"),
    [
        ("a.smi", "", "{text}\t{name}\t007\n"),
        ("a.smi", "SMILES Name\n", "{text} {name}\n"),
        ("a.smi", "lot smiles name\n", "007  {text}  {name}\n"),
        ("a.csv", "lot;smiles;name\n", "0,7;{text};{name}\n"),
        ("a.csv", "lot,smiles,name\n", '"0,7",{text},{name}\n'),
        ("a.csv", "", "{text},{name},007\n"),
    ],
)
def test_dedup_changes_nothing_of_a_line_but_its_structure(tmp_path, name, head, line):
    def lines(records):
        return head + "".join(line.format(name=f"id{len(n)}", text=text) for n, text in records)

    save(tmp_path, name, lines((name, text) for name, text, _ in STOCK))
    canondb.dedup(name, "out", level="parent", standardize=True, workers=0)
    wanted = lines((name, canondb.canonize(parent).smiles) for name, _, parent in KEPT)
    assert (tmp_path / "out").read_text() == wanted


@pytest.mark.parametrize("kind", ["csv", "tsv", "xlsx", "parquet", "sdf", "jsonl"])
def test_dedup_standardizes_into_and_within_each_format(tmp_path, kind):
    save(tmp_path, "a.csv", table())
    canondb.dedup("a.csv", f"raw.{kind}", workers=0)
    for source in "a.csv", f"raw.{kind}":
        report = canondb.dedup(source, f"out.{kind}", level="parent", standardize=True, workers=0)
        assert (report.kept, report.duplicates) == (3, 1)
        assert read(f"out.{kind}") == parents(KEPT, {"lot": "007"})


@pytest.mark.parametrize("kind", [pa.large_string(), pa.dictionary(pa.int32(), pa.string())])
def test_parquet_keeps_its_schema(kind):
    day = datetime.date(2020, 2, 29)
    given = pa.table({"day": [day] * 3, "smiles": pa.array(["OCC", "C(C)O", "NC"], kind)})
    pq.write_table(given, "a.parquet")
    canondb.dedup("a.parquet", "b.parquet", standardize=True, workers=0)
    written = pq.read_table("b.parquet")
    assert written.schema == given.schema
    assert written.to_pydict() == {"day": [day] * 2, "smiles": ["CCO", "CN"]}


def test_workers_take_over_in_input_order(tmp_path, monkeypatch):
    monkeypatch.setattr(standardizing, "_MOST_WRITTEN_HERE", 0)
    names = [save(tmp_path, f"{n}.smi", f"O{'C' * n}\n") for n in range(1, 6)]
    canondb.dedup(names, "out.smi", standardize=True, workers=1)
    assert (tmp_path / "out.smi").read_text().split() == [f"{'C' * n}O" for n in range(1, 6)]


def test_a_record_without_a_standardized_structure_is_never_lost_in_silence(tmp_path):
    save(tmp_path, "a.sdf", f"zeise{HAPTIC}$$$$\n{mol_block('OCC')}$$$$\n")
    save(tmp_path, "a.g6", "Bw\n")
    options = {"standardize": True, "workers": 0}
    with pytest.raises(FormatError, match=r"record 1 of a.sdf \('zeise'\).*haptic.*--skip-unw"):
        canondb.dedup("a.sdf", "out.sdf", **options)
    with pytest.raises(FormatError, match=r"line 1 of a.g6 .* it is a graph"):
        canondb.dedup("a.g6", "out.g6", **options)
    assert not list(tmp_path.glob("out*"))
    options |= {"skip_unwritable": True, "rejects": "left.jsonl"}
    report = canondb.dedup("a.sdf", "out.sdf", **options)
    assert (report.kept, report.rejected, len(read("out.sdf"))) == (1, 1, 1)
    assert json.loads((tmp_path / "left.jsonl").read_text())["text"] == f"zeise{HAPTIC}"


def stock(db, tmp_path):
    items = [(text, name) for name, text, _ in STOCK] + [(f"CCN.{HOUSE}", "nicotinate")]
    db.ingest(items, salts=save(tmp_path, "salts.smi", f"{HOUSE}\n"), workers=0)


def test_export_uses_the_house_list_and_needs_no_index(db_url, tmp_path):
    with canondb.connect(db_url) as db:
        stock(db, tmp_path)
        assert db.export("all.smi", standardize=True, level="parent") == 5
        assert read("all.smi") == parents([*STOCK, ("nicotinate", "", "CCN")])
        assert db.export("unique.sdf", standardize=True, level="parent", unique=True) == 3
        assert read("unique.sdf") == parents(KEPT)
        with pytest.raises(UsageError, match="--standardize"):
            db.export("no.smi", level="parent")
        with pytest.raises(UsageError, match="level='parent'"):
            db.export("no.smi", standardize="parent")
        db.add(canondb.Graph(2, [(0, 1)]), "an edge")
        with pytest.raises(FormatError, match=r"record 6 \('an edge'\).* it is a graph"):
            db.export("no.jsonl", standardize=True)
        with pytest.warns(CanonDBWarning, match="an edge.*left out"):
            assert db.export("some.jsonl", standardize=True, skip_unwritable=True) == 5
    assert not list(tmp_path.glob("no.*"))


def test_export_through_a_server_uses_its_house_list(tmp_path, run):  # noqa: F811
    with canondb.connect("a.db") as db:
        stock(db, tmp_path)
    with serving("a.db", read_only=True) as url:
        run("export", url, "out.csv", "--standardize", "--level", "parent", "--unique")
    assert read("out.csv") == parents(KEPT)
