"""Frames and columns of pandas, polars and Arrow: in, and out again."""

import datetime
import pickle
import subprocess
import sys
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from rdkit import Chem

import canondb
from canondb.errors import CanonDBWarning, FormatError, MissingExtraError, UsageError
from tests.formats.helpers import key, mol_block
from tests.test_database import db, targets  # noqa: F401

pytestmark = pytest.mark.filterwarnings("error::canondb.CanonDBWarning")

BAD = [None, "", "C1CC", "C(C)(C)(C)(C)C", "c1cccc1", "InChI=1S/nonsense"]
GOOD = ["CCO", "InChI=1S/C2H6O/c1-2-3/h3H,2H2,1H3", mol_block("OCC"), "N"]
TABLE = {
    "price": [1.5, None, 3.0, None, 2.0, 4.0],
    "SMILES": ["CCO", " OCC ", None, "C1CC", GOOD[1], None],
    "name": ["ethanol", None, "gap", "open", "#5", None],
    "id": ["a", "b", "c", "d", "e", None],
    "made": [datetime.date(2024, 5, 1), *[None] * 5],
}
COLUMNS = {"list": list, "pandas": pd.Series, "polars": pl.Series, "arrow": pa.array}
FRAMES = {
    "pandas": pd.DataFrame,
    "pandas with NA": lambda table: pd.DataFrame(table).convert_dtypes(),
    "polars": pl.DataFrame,
    "lazy polars": pl.LazyFrame,
    "arrow": pa.table,
    "arrow batch": pa.record_batch,
    "arrow stream": lambda table: pa.table(table).to_reader(2),
}


@pytest.fixture
def local():
    with canondb.connect(":memory:") as database:
        yield database


def contents(database, source):
    rows = [
        *(r for r in database.records() if r.source == source),
        *database.rejects(source=source),
    ]
    return [(row.position, row.name, row.text, row.syntax, row.data) for row in rows]


@pytest.mark.parametrize("workers", [0, 2])
@pytest.mark.parametrize("kind", COLUMNS)
def test_keys_come_in_a_like_column_with_one_warning(kind, workers, capfd):
    column = COLUMNS[kind]([*GOOD, *BAD, "[CH2] |^3:0|"] * 5)
    with pytest.warns(CanonDBWarning) as caught:
        found = canondb.keys(column, workers=workers)
    assert type(found) is type(column)
    assert (found.to_pylist() if kind == "arrow" else list(found)) == 5 * [
        *map(key, GOOD),
        *[None] * len(BAD),
        key("[CH2]"),
    ]
    (said,) = [str(warning.message) for warning in caught]
    assert "30 of 55 items have no key. The first is item 4 " in said
    assert "5 of 55 items say more" in said
    assert capfd.readouterr().err == ""


def test_keys_line_up_with_a_filtered_frame():
    frame = pd.DataFrame({"smiles": ["N", "CCCCN.Cl", np.nan, "NCCCC", pd.NA]}, [9, 7, 7, 3, 1])[1:]
    with pytest.warns(CanonDBWarning, match="2 of 4 .* missing"):
        frame["key"] = canondb.keys(frame.smiles, "parent")
    assert frame.key.tolist() == [key("CCCCN", level="parent"), None] * 2
    assert canondb.keys(frame.smiles[:0]).empty
    assert canondb.keys(np.array(["CCO"])) == canondb.keys(iter(["OCC"])) == [key("CCO")]


def test_keys_work_in_an_expression_of_polars():
    keyed = pl.col("smiles").map_batches(canondb.keys, pl.String)
    assert pl.LazyFrame({"smiles": ["OCC"]}).select(keyed).collect().item() == key("CCO")


def test_keys_of_mols_and_graphs():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, "a", "op")
    items = [Chem.MolFromSmiles("CCO"), graph, canondb.Graph(1), graph, 7, key("C")]
    done = []
    with pytest.warns(CanonDBWarning, match="2 of 6 .* no key.* 2 of 6 .* 'op'") as caught:
        found = canondb.keys(items, progress=lambda *counts: done.append(counts))
    bare = key(nx.path_graph(3))
    assert found == [key("CCO"), bare, key(canondb.Graph(1)), bare, None, None]
    assert (len(caught), done[-1]) == (1, (6, 6))
    assert canondb.keys([graph], vertex_label="op") == [key(graph, vertex_label="op")]


@pytest.mark.parametrize(
    "given",
    ["CCO", nx.path_graph(2), {"a": "C"}, pl.col("a"), pd.DataFrame(TABLE), pa.table(TABLE)],
)
def test_keys_refuses_what_is_no_column(given):
    with pytest.raises(UsageError, match="one column"):
        canondb.keys(given)


@pytest.mark.parametrize("kind", FRAMES)
def test_a_frame_is_read_as_its_file_is(local, tmp_path, kind, capfd):
    pq.write_table(pa.table(TABLE), path := str(tmp_path / "a.parquet"))
    local.ingest(path, workers=0)
    report = local.ingest(FRAMES[kind](TABLE), workers=0, name="frame")
    assert (report.read, report.duplicates, report.rejected) == (6, 3, 3)
    assert contents(local, "frame") == contents(local, path)
    assert contents(local, "frame")[:2] == [
        (1, "ethanol", "CCO", "smiles", {"price": 1.5, "id": "a", "made": "2024-05-01"}),
        (2, "b", "OCC", "smiles", {"id": "b"}),
    ]
    assert capfd.readouterr().err == ""


def test_frames_go_into_every_database_and_come_out(db):  # noqa: F811
    assert db.rejects().to_frame().reason.empty
    assert db.duplicates().to_frame("polars")["group"].is_empty()
    assert db.ingest(pl.DataFrame(TABLE), workers=0).to_frame().read.tolist() == [6]
    records = db.records().to_frame()
    assert records[["id", "name", "data.id"]].values.tolist() == [
        [1, "ethanol", "a"],
        [2, "b", "b"],
        [3, "#5", "e"],
    ]
    assert db.lookup("CCO").to_frame().equals(records)
    assert db.duplicates().to_frame().drop(columns=["group", "group_key"]).equals(records)
    assert db.rejects().to_frame("arrow")["position"].to_pylist() == [3, 4, 6]
    assert db.sources().to_frame().name.tolist() == ["<frame>"]

    queries = pd.Series(["N", None, "OCC"], [5, 3, 8])
    answers = db.lookup_many(queries, errors="return")
    frame = pickle.loads(pickle.dumps(answers)).to_frame()
    assert frame.found.to_dict() == {5: False, 3: False, 8: True}
    assert (frame.graph_id[8], frame.names[8]) == (1, ["ethanol", "b", "#5"])
    assert (frame.graph_id.dtype, frame.error.notna().tolist()) == ("Int64", [False, True, False])
    assert db.lookup_many(pa.array(["CCO"])).to_frame("polars")["key"][0] == key("CCO")


def test_near_matches_come_as_frames(local):
    local.ingest([("CCCCN", "base"), ("CCCCN.Cl", "salt")], workers=0, index="parent")
    frame = local.near_many(pa.array(["CCCCN", "CCCCN.Br", "S"])).to_frame("polars")
    assert frame["found", "level", "names"].rows() == [
        (True, "exact", ["base"]),
        (False, "parent", ["base", "salt"]),
        (False, None, []),
    ]
    with pytest.raises(UsageError, match="one column"):
        local.near_many(pd.DataFrame({"C": ["N"]}))
    assert local.near_many(pd.Series(["S"], [7])).to_frame().index.tolist() == [7]
    rows = local.near("CCCCN").to_frame("polars")["level", "name"].rows()
    assert rows == [("exact", "base"), ("parent", "salt")]
    assert local.find(name="salt").to_frame().text.tolist() == ["CCCCN.Cl"]


def test_cells_of_numpy_are_plain_data(local):
    cells = {"bits": [np.array([0, 1])], "smiles": ["CCO"], "when": [np.datetime64("NaT")]}
    local.ingest(pd.DataFrame(cells | {7: np.float32([0.5])}), workers=0, name_column=7)
    assert [(r.name, r.data) for r in local.records()] == [("0.5", {"bits": [0, 1]})]


def test_a_long_frame_keeps_its_order(local):
    chains = ["C" * (n % 7 + 1) for n in range(5000)]
    done = []
    frame = pd.DataFrame({"smiles": chains, "n": range(5000)})
    local.ingest(frame, workers=0, progress=lambda *counts: done.append(counts))
    rows = [(record.position - 1, record.data["n"], record.text) for record in local.records()]
    assert rows == [(n, n, chain) for n, chain in enumerate(chains)]
    assert done[-1] == (5000, 5000)


@pytest.mark.parametrize(
    ("index", "names"),
    [
        (pd.Index(["m1", "m2"]), ["m1", "m2"]),
        (pd.Index([17, 4], name="id"), ["17", "4"]),
        (pd.Index([17, 4]), [None, None]),
        (pd.Index(["CCO", "CCN"], name="smiles"), [None, None]),
    ],
)
def test_the_index_counts_unless_it_only_numbers_the_rows(local, index, names):
    local.ingest(pd.DataFrame({"smiles": ["CCO", "CCN"]}, index), workers=0)
    assert [(record.name, record.data) for record in local.records()] == [(n, {}) for n in names]


def test_a_column_may_hold_mols_or_graphs(local):
    mols = [Chem.MolFromSmiles("CCO"), None, Chem.MolFromSmiles("CCN")]
    local.ingest(pd.DataFrame({"ID": ["a", "b", "c"], "ROMol": mols, "mw": 46}), workers=0)
    assert [(r.position, r.name, r.data, r.key) for r in local.records()] == [
        (1, "a", {"mw": 46}, key("CCO")),
        (3, "c", {"mw": 46}, key("CCN")),
    ]
    assert [reject.name for reject in local.rejects()] == ["b"]

    graph = nx.path_graph(2)
    nx.set_node_attributes(graph, "x", "op")
    graphs = pd.DataFrame({"name": ["g"], "cell": pd.Series([graph], dtype=object)})
    local.ingest(graphs, workers=0, vertex_label="op")
    assert local.lookup(graph)[0].names == ["g"]

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        local.ingest(pd.DataFrame({"ROMol": mols[:1], "smiles": ["S"]}), workers=0)
    taken, dropped = (str(warning.message) for warning in caught)
    assert "Give column= to choose" in taken
    assert "'ROMol' are not stored" in dropped
    assert local.lookup("S")[0].records[0].data == {}


@pytest.mark.parametrize(
    ("table", "options", "error", "reason"),
    [
        ({"a": [1.5], "b": ["what?"]}, {}, FormatError, "'a', 'b'. Name the column with column=.$"),
        ({"a": ["CCO"], "b": ["CCN"]}, {}, FormatError, "Choose one with column="),
        ({"smiles": ["CCO"]}, {"name_column": "nme"}, FormatError, "no column 'nme'"),
        ({"smiles": ["CCO"]}, {"sheet": "x"}, UsageError, "this is a frame"),
    ],
)
def test_a_frame_that_cannot_be_read_changes_nothing(local, table, options, error, reason):
    with pytest.raises(error, match=reason):
        local.ingest(pd.DataFrame(table), workers=0, **options)
    assert local.sources() == []


def test_an_empty_frame_and_single_columns(local):
    for empty in pd.DataFrame(), pl.DataFrame({"smiles": []}):
        assert local.ingest(empty, workers=0).read == 0
    for make in COLUMNS.values():
        report = local.ingest(make(["CCO", None]), workers=0)
        assert (report.read, report.rejected) == (2, 1)


@pytest.mark.parametrize("library", ["pandas", "polars", "arrow"])
def test_data_of_any_types_fits_a_frame(local, library):
    fields = {
        "mixed": [1, "x"],
        "huge": [2**70, 1],
        "inexact": [2**53 + 1, 0.5],
        "nested": [{"a": 1}, [2]],
        "number": [1, 2.5],
        "key": ["k", None],
        "data.key": [None, "l"],
    }
    for row in range(2):
        local.add("C", data={name: cells[row] for name, cells in fields.items()})
    frame = local.records().to_frame(library)
    first = {
        name: frame[name][0].as_py() if library == "arrow" else frame[name][0]
        for name in [*fields, "data.data.key"]
    }
    assert [str(first[name]) for name in ("mixed", "huge", "inexact")] == [
        "1",
        str(2**70),
        str(2**53 + 1),
    ]
    assert (first["number"], first["key"], first["data.data.key"]) == (1, key("C"), "k")


def test_no_library_is_required(local, monkeypatch):
    program = (
        "import canondb, sys; canondb.keys(['C']); db = canondb.connect(':memory:');"
        "db.ingest(['C'], workers=0); db.lookup_many(['C']);"
        "assert not {'pandas', 'polars', 'pyarrow'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(MissingExtraError, match="pip install polars"):
        local.sources().to_frame("polars")
    with pytest.raises(UsageError, match="'pandas', 'polars' or 'arrow'"):
        local.sources().to_frame("spark")
