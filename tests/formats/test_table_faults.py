"""Every row is a record or a reject, cells stay as written, and guesses are announced."""

import datetime
import decimal
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import canondb
from canondb.errors import CanonDBWarning, FormatError
from tests.formats.helpers import batches, keys, mol_block, pairs, records, save
from tests.formats.test_tables import workbook

pytestmark = pytest.mark.filterwarnings("error")

FAULTS = Path(__file__).parent / "faults"
EXAMPLES = Path(__file__).parents[2] / "examples"
ASPIRIN, CAFFEINE = "CC(=O)Oc1ccccc1C(=O)O", "Cn1cnc2c1c(=O)n(C)c(=O)n2C"


def test_the_whole_molecule_is_preferred_to_its_scaffold():
    with pytest.warns(CanonDBWarning, match="from column 'mol', not from 'murcko_smiles'"):
        assert len(set(keys(FAULTS / "two_columns.csv"))) == 3
    assert len(set(keys(FAULTS / "two_columns.csv", column="murcko_smiles"))) == 1


@pytest.mark.parametrize("extension", ["csv", "jsonl", "parquet"])
@pytest.mark.parametrize(
    ("other", "whole"),
    [
        ("scaffold_smiles", "drug_smiles"),
        ("fragment_smiles", "structure"),
        ("core_smiles", "entry"),
        ("scaffold", "smiles"),
        ("neighbour", "smiles"),
    ],
)
def test_every_other_column_of_structures_is_named(tmp_path, extension, other, whole):
    row = {"id": "a", other: "c1ccccc1", whole: ASPIRIN, "active": "N"}
    path = save(tmp_path, f"a.{extension}", json.dumps(row))
    if extension == "csv":
        path.write_text(",".join(row) + "\n" + ",".join(row.values()))
    elif extension == "parquet":
        pq.write_table(pa.Table.from_pylist([row]), path)
    with pytest.warns(CanonDBWarning, match=f"column '{whole}', not from '{other}'\\."):
        assert pairs(path) == [(ASPIRIN, "a")]


def test_a_scaffold_does_not_stand_in_for_a_missing_molecule(tmp_path):
    path = save(tmp_path, "a.jsonl", '{"smiles": null, "scaffold_smiles": "c1ccccc1"}')
    with pytest.warns(CanonDBWarning):
        assert records(path)[0].error


def test_apostrophes_stay_and_an_id_stands_in_for_a_name(tmp_path):
    first, second = records(FAULTS / "activities.csv")
    assert (first.name, second.name) == ("CHEMBL25", "CAFFEINE")
    assert [r.data["Standard Relation"] for r in (first, second)] == ["'='", "'>'"]
    for name in "b.csv", "b.tsv":
        canondb.dedup(FAULTS / "activities.csv", tmp_path / name, workers=0)
        assert "''" not in (tmp_path / name).read_text()
        assert records(tmp_path / name) == [first, second]
    for row in "CCO,'=1+1", '"CCO","\'=1+1"':
        assert pairs(save(tmp_path, "a.csv", f"smiles,name\n{row}\n")) == [("CCO", "'=1+1")]


def test_an_id_stands_in_for_a_name_in_json_and_sdf(tmp_path):
    assert pairs(save(tmp_path, "a.jsonl", '{"smiles": "C", "name": "", "id": 7}')) == [("C", "7")]
    path = save(tmp_path, "a.sdf", mol_block("C") + "> <name>\n\n> <id>\n7\n\n$$$$\n")
    assert records(path)[0].name == "7"


def test_names_are_those_of_the_molecules(tmp_path):
    names = [name for _, name in pairs(FAULTS / "tranche.txt")]
    assert names == ["ZINC000000000053", "ZINC000000001084"]
    path = save(tmp_path, "a.csv", "smiles,plate_name,vial_id\nCCO,p,v1\nCCN,p,v2\nCCC,p,v3\n")
    with pytest.warns(CanonDBWarning, match="from column 'vial_id', not from 'plate_name'"):
        assert pairs(path)[0] == ("CCO", "v1")


def test_two_stray_quotes_swallow_no_rows(tmp_path):
    with pytest.warns(CanonDBWarning, match="plain text"):
        found = pairs(FAULTS / "stray_quotes.tsv")
    assert [name for _, name in found] == ['"odd name', "caf", 'Kanamycin 3"', "ala"]
    for rows in ['C,"a', 'N,b"'], ['C,"a', "C1CC,", "CCO,", 'x,b"'], ['"CCO', "CCN", 'CCC"']:
        path = save(tmp_path, "a.csv", "\n".join(["smiles,name", *rows, "O,c"]))
        with pytest.warns(CanonDBWarning, match="plain text"):
            assert len(records(path)) == len(rows) + 1


def test_rows_that_start_like_comments_are_records_or_rejects(tmp_path):
    found = keys(FAULTS / "hash_rows.csv")
    assert [isinstance(key, str) for key in found] == [True, True, False, False, True]
    for text in (
        "smiles,name\nC,a\n#CCO,b\n# x,c\n",
        "#a,C1CC\nb,CCO\nc,CCN\n",
        "smiles\n#C\nC\n//N\n",
    ):
        assert len(records(save(tmp_path, "a.csv", text))) == 3


def test_skipped_rows_above_a_table_are_named(tmp_path):
    with pytest.warns(CanonDBWarning, match="'aspirin' is taken for a title"):
        records(save(tmp_path, "a.csv", "aspirin,\nb,CCO\nc,CCN\n"))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", (FAULTS / "joined.csv").read_text()),
        ("a.csv", "smiles,name,mw\nCCN,a,1\nsmiles,name,logp\nCO,CCO,2\n"),
        ("a.csv", "id,smiles\na,CCN\nSMILES,Label\nCCO,CO\n"),
        ("a.csv", "CCN,a\nname,smiles\nCO,CCO\n"),
        ("a.tsv", "smiles\tname\nCCN\ta\n#name\tsmiles\nCO\tCCO\n"),
        ("a.smi", "smiles name\nCCN a\nname smiles\nCO CCO\n"),
        ("a.smi", "CCN\ta\nID\tSMILES\nCO\tCCO\n"),
    ],
)
def test_a_header_that_changes_the_columns_stops_the_file(tmp_path, name, text):
    reader = batches(save(tmp_path, name, text))
    assert len(next(reader)) == 1
    with pytest.raises(FormatError, match=r"row [23]: .* is a header with other columns"):
        next(reader)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.tsv", (FAULTS / "row_names.tsv").read_text()),
        ("a.csv", f'"y","smiles"\n"m1",1,"{ASPIRIN}"\n"m2",0,"{CAFFEINE}"\n'),
        ("a.txt", f'"smiles" "y"\n"m1" "{ASPIRIN}" 1\n"m2" "{CAFFEINE}" 0\n'),
        ("a.txt", f"smiles y\nm1 {ASPIRIN} 1\nm2 {CAFFEINE} 0\n"),
    ],
)
def test_the_row_names_of_r(tmp_path, name, text):
    found = [record[:3] for record in records(save(tmp_path, name, text))]
    assert found == [(ASPIRIN, "m1", {"y": "1"}), (CAFFEINE, "m2", {"y": "0"})]


def test_trailing_cells_are_kept(tmp_path):
    with pytest.warns(CanonDBWarning, match="not from 'Ligand InChI'"):
        _, record = records(FAULTS / "surplus_cells.tsv")
    assert (record.text, record.name, record.error) == (CAFFEINE, "caffeine", None)
    assert (record.data["column 10"], record.data["column 11"]) == ("MPI", "P123")
    path = save(tmp_path, "a.csv", "id,smiles\n1,CCO,x\n2,CCN,y\n3,N,CN\n")
    with pytest.warns(CanonDBWarning, match="more cells than the header"):
        assert [(r.data, bool(r.error)) for r in records(path)] == [
            ({"column 3": "x"}, False),
            ({"column 3": "y"}, False),
            ({"column 3": "CN"}, True),
        ]


def test_an_empty_name_moves_no_field(tmp_path):
    path = save(tmp_path, "a.smi", "CCO\t\t46\nInChI=1S/CH4/h1H4\t\t16\n")
    assert [r[1:3] for r in records(path)] == [(None, {"column 3": mw}) for mw in ("46", "16")]


def test_a_sheet_with_two_columns_of_structures_is_not_passed_in_silence(tmp_path):
    both = [["a_smiles", "b_smiles"], ["CCO", "CCN"]]
    with pytest.warns(CanonDBWarning, match="not 'One'"):
        records(workbook(tmp_path, One=both, Two=[["smiles"], ["N"]]))


def test_every_arrow_type_passes_through_dedup(tmp_path):
    canondb.dedup(FAULTS / "string_view.parquet", tmp_path / "one.parquet", workers=0)
    assert pq.read_table(tmp_path / "one.parquet").num_rows == 1
    view, nanoseconds = pa.string_view(), pa.timestamp("ns", "UTC")
    cells = [
        ("text", view),
        (b"\xff", pa.binary_view()),
        (b"0123456789abcdef", pa.uuid()),
        (["a"], pa.list_(view)),
        ([1], pa.list_view(pa.int8())),
        ([1, 2], pa.list_(pa.int8(), 2)),
        ({"a": "b"}, pa.struct([("a", view)])),
        ([("a", 1)], pa.map_(pa.string(), pa.int8())),
        ("a", pa.dictionary(pa.int8(), pa.string())),
        (decimal.Decimal("1.50"), pa.decimal128(5, 2)),
        (np.float16(1.5), pa.float16()),
        (datetime.timedelta(1), pa.duration("s")),
        (1, pa.duration("ns")),
        (1, pa.time64("ns")),
        ([1], pa.list_(nanoseconds)),
        (10**8, pa.date32()),
        (None, pa.null()),
    ]
    columns = {f"c{i}": pa.array([cell] * 3, kind) for i, (cell, kind) in enumerate(cells)}
    table = pa.table({"smiles": pa.array(["CO", "OC", "N"], view), **columns})
    pq.write_table(table, tmp_path / "a.parquet")
    for name in "b.parquet", "b.csv", "b.xlsx", "b.jsonl":
        assert canondb.dedup(tmp_path / "a.parquet", tmp_path / name, workers=0).kept == 2
    given, kept = (pq.read_table(tmp_path / name) for name in ("a.parquet", "b.parquet"))
    assert kept.equals(pa.concat_tables([given.slice(0, 1), given.slice(2, 1)]))


@pytest.mark.parametrize(
    "value", [">98% <b>HPLC</b>", "> 5 <10>", "one\n>2 <x> three", ">DT50 days", "a\n\n>1 <i>b</i>"]
)
def test_an_sd_value_may_start_like_a_header(tmp_path, value):
    path = save(tmp_path, "a.sdf", f"{mol_block('C')}> <purity>\n{value}\n\n> <mw>\n16\n\n$$$$\n")
    assert records(path)[0].data == {"purity": value, "mw": "16"}


def test_sd_text_under_no_header_is_kept(tmp_path):
    path = save(tmp_path, "a.sdf", f"{mol_block('C')}> 25\nwax\n\n> <a>\n1\n> <b>\n2\n$$$$\n")
    assert records(path)[0].data == {"text": "> 25\nwax", "a": "1", "b": "2"}


def test_a_missing_value_is_absent(tmp_path):
    pd = pytest.importorskip("pandas")
    data = {"a": np.nan, "b": np.float32("nan"), "c": pd.NA, "d": pd.NaT, "e": [np.nan], "f": "nan"}
    with canondb.connect(tmp_path / "a.db") as db:
        db.ingest([("CCO", np.nan, data)], workers=0)
        db.add("CCO", name=np.nan, data=data)
        found = [(record.name, record.data) for record in db.lookup("CCO")[0].records]
    assert found == [(None, {"e": [None], "f": "nan"})] * 2


def test_reading_ordinary_files_needs_no_rdkit():
    script = (
        "import sys; from canondb.formats import open_source\n"
        "for path in sys.argv[1:]: assert list(open_source(path).batches(100))\n"
        "assert 'rdkit' not in sys.modules"
    )
    paths = [EXAMPLES / name for name in ("molecules.smi", "solvents.sdf", "vendor.csv")]
    subprocess.run([sys.executable, "-c", script, *paths], check=True)
