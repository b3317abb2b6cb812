"""What is exported gives the same keys, or is refused and leaves nothing."""

import csv
import json
import os
import random
import stat
from fractions import Fraction

import networkx as nx
import openpyxl
import pytest
from click.testing import CliRunner
from rdkit import Chem

import canondb
from canondb import Graph
from canondb.cli import cli
from canondb.errors import FormatError, UsageError
from canondb.exporting import export_records
from canondb.formats import original_of
from canondb.results import StoredRecord
from tests.formats.helpers import key, keys, mol_block, random_graph, records, save

MOLECULES = [
    "C[C@H](N)C(=O)O",
    "F/C=C\\F",
    "[13CH3][O-].[Na+]",
    "InChI=1S/C2H6O/c1-2-3/h3H,2H2,1H3",
    mol_block("C[C@@H](O)CC", "old title").replace("\n", "\r\n") + "> <x>\n1\n\n$$$$\n",
    Chem.MolFromSmiles("c1ccncc1"),
]
NAMES = ["smiles", 'a, b; "c"', "=1+1", "é€😀", None, "$$$$"]


def stored(items, names=None, data=None):
    return [
        StoredRecord(i, i, "", name, data or {}, None, None, *reversed(original_of(item)))
        for i, (item, name) in enumerate(zip(items, names or [None] * len(items), strict=True), 1)
    ]


@pytest.mark.parametrize(
    "extension",
    ["smi", "inchi", "sdf", "csv", "tsv", "xlsx", "parquet", "json", "jsonl"]
    + [f"smi.{packing}" for packing in ("gz", "bz2", "xz", "zst")],
)
def test_molecules_keep_their_keys_and_names(tmp_path, extension):
    path = tmp_path / f"out.{extension}"
    assert export_records(stored(MOLECULES, NAMES), path) == len(MOLECULES)
    assert keys(path) == list(map(key, MOLECULES))
    assert [record.name for record in records(path)] == NAMES
    assert os.listdir(tmp_path) == [path.name]


@pytest.mark.filterwarnings("ignore:.*Give --column")
@pytest.mark.parametrize("extension", ["sdf", "csv", "xlsx", "parquet", "jsonl"])
def test_data_fields_survive_and_never_pass_for_the_structure(tmp_path, extension):
    data = {"SMILES": "CCCC", "Name": "other", "nodes": "3", "note": "one\n$$$$\n> <two>\n\n@x"}
    path = tmp_path / f"out.{extension}"
    export_records(stored(["CCO"], ["mine"], data), path)
    assert keys(path) == [key("CCO")]
    (record,) = records(path)
    assert record.name == "mine"
    assert [value.split() for value in record.data.values()] == [v.split() for v in data.values()]


def test_formulas_stay_text_in_spreadsheets(tmp_path):
    cells = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "'=x", "http://example.invalid", "<r>a</r>"]
    given = stored(["C"] * len(cells), cells, {"=title": "-1.5", "n": -2})
    export_records(given, tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert [(c.value.strip(), c.data_type, c.hyperlink) for c in sheet["B"][1:]] == [
        (cell, "s", None) for cell in cells
    ]
    export_records(given, tmp_path / "a.csv")
    header, *rows = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    assert header[2] == "'=title"
    assert [row[1:] for row in rows[:5]] == [[f"'{cell}", "-1.5", "-2"] for cell in cells[:5]]
    assert [record.name for record in records(tmp_path / "a.csv")] == cells


@pytest.mark.parametrize(
    ("extension", "kinds"),
    [
        ("g6", [{}, {"most": 70}]),
        ("s6", [{"simple": False}, {"simple": False, "most": 70}]),
        ("d6", [{"directed": True}]),
        ("dimacs", [{"simple": False}, {"directed": True}, {"labels": [0, 1, 2**61]}]),
        ("graphml", [{"simple": False, "labels": [None, 1, 2.5, "1", "", " <a>\r\n"]}]),
        ("json", [{"directed": True, "simple": False, "labels": [None, "é", (1, ("x",))]}]),
        ("jsonl", [{"labels": [b"\xff", Fraction(1, 3), float("inf"), "\ud800"]}, {}]),
        ("tu", [{"labels": [0, 5]}]),
    ],
)
def test_graphs_keep_their_keys(tmp_path, extension, kinds):
    rng = random.Random(extension)
    graphs = [random_graph(rng, **kind) for kind in kinds for _ in range(100)]
    export_records(stored(graphs), tmp_path / "out", extension)
    assert keys(tmp_path / "out", format=extension) == list(map(key, graphs))


def test_networkx_reads_what_is_written(tmp_path):
    graph = Graph(4, [(0, 1), (1, 2), (1, 2), (2, 2)], "abab", [1, 2, 3, 4])
    for name, load in [
        ("a.graphml", nx.read_graphml),
        ("a.json", lambda path: nx.node_link_graph(json.loads(path.read_text()), edges="edges")),
    ]:
        export_records(stored([graph], ["mine"]), tmp_path / name)
        loaded = load(tmp_path / name)
        assert (key(loaded), loaded.name) == (key(graph), "mine")
    rng = random.Random(4)
    graphs = [g for _ in range(200) if (g := random_graph(rng, simple=False)).n > 1]
    export_records(stored(graphs), tmp_path / "a.s6")
    assert list(map(key, nx.read_sparse6(tmp_path / "a.s6"))) == list(map(key, graphs))


def test_a_chosen_label_is_written_where_a_plain_ingest_finds_it(tmp_path):
    text = '{"nodes": [{"id": 0, "kind": "x", "label": "ignored"}], "edges": []}'
    record = StoredRecord(1, 1, "", None, {}, None, None, text, "node-link", vertex_label="kind")
    export_records([record], tmp_path / "a.jsonl")
    assert keys(tmp_path / "a.jsonl") == [key(Graph(1, [], ["x"]))]


@pytest.mark.parametrize(
    ("item", "format", "reason"),
    [
        ("CCO", "graph6", "it is a molecule"),
        (Graph(1), "sdf", "it is a graph"),
        (Graph(1, [], ["a"]), "sparse6", "it has labels"),
        (Graph(1, [(0, 0)]), "graph6", "loop"),
        (Graph(2, [(0, 1), (1, 0)]), "graph6", "parallel"),
        (Graph(2, [(0, 1)], directed=True), "graph6", "it is directed"),
        (Graph(2, [], [1, None]), "dimacs", "no whole number"),
        (Graph(1, [], ["1"]), "dimacs", "no whole number"),
        (Graph(1, [], [(1, 2)]), "graphml", "no way to write"),
        (Graph(2, [(0, 1), (0, 1)]), "tu", "another structure"),
        (canondb.canonize("C").graph, "graphml", "GraphML|graphml"),
        ("C[C@H](N)C(=O)O |&1:1|", "inchi", "same molecule"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, item, format, reason):
    path = tmp_path / "out"
    if format != "tu":
        path.write_text("before")
    with pytest.raises(FormatError, match=reason):
        export_records(stored([item]), path, format)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["before"] * (format != "tu")
    export_records(stored([item]), tmp_path / "any.jsonl")
    assert keys(tmp_path / "any.jsonl") == [key(item)]


@pytest.mark.parametrize("format", ["smi", "sdf", "csv", "xlsx", "parquet", "json", "graphml"])
def test_no_records_make_a_valid_empty_file(tmp_path, format):
    assert export_records([], tmp_path / f"a.{format}") == 0
    assert records(tmp_path / f"a.{format}") == []


def test_a_replaced_file_keeps_its_permissions_and_links(tmp_path):
    target = save(tmp_path, "real.smi", "old")
    target.chmod(0o600)
    (tmp_path / "link.smi").symlink_to(target)
    export_records(stored(["C"]), tmp_path / "link.smi")
    assert (target.read_text(), stat.S_IMODE(target.stat().st_mode)) == ("C\n", 0o600)
    with pytest.raises(UsageError, match="does not tell a format"):
        export_records([], tmp_path / "a.xyz")
    with pytest.raises(FormatError, match="Cannot write"):
        export_records([], tmp_path / "missing" / "a.smi")


def test_the_command(tmp_path):
    db = str(tmp_path / "a.db")
    with canondb.connect(db) as database:
        database.ingest([("CCO", "a"), ("OCC", "b"), ("N", "c")], workers=0)

    def export(*arguments):
        return CliRunner().invoke(cli, ["export", db, *arguments])

    assert export("--format", "smi", "--unique").stdout == "CCO\ta\nN\tc\n"
    assert json.loads(export("--keys").stdout.split("\n")[1])["canondb_key"] == key("CCO")
    assert export("-o", str(tmp_path / "a.csv"), "--json").stdout == '{"records": 3}\n'
    for name in db, db + "-wal":
        assert export(name, "--format", "smi").exit_code == 2
    assert export(str(tmp_path / "a.sdf")).stdout.startswith("Wrote 3 records")


@pytest.mark.corpus
@pytest.mark.parametrize("extension", ["sdf", "jsonl"])
def test_real_sd_files_round_trip(corpus, tmp_path, extension):
    for path in sorted((corpus / "molecules" / "sdf").iterdir()):
        found = records(path, encoding="latin-1")
        given = [
            StoredRecord(i, i, "", r.name, r.data or {}, None, None, r.text, r.syntax)
            for i, r in enumerate(found)
        ]
        export_records(given, tmp_path / f"a.{extension}")
        again = records(tmp_path / f"a.{extension}")
        assert [(r.name, r.data) for r in again] == [(r.name, r.data) for r in found]
