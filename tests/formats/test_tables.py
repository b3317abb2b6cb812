"""SMILES files and tables, as people save them."""

import csv
import datetime
import io
import random

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from canondb.errors import CanonDBWarning, FormatError, ItemError
from tests.formats.helpers import key, keys, mol_block, pairs, records, save

pytestmark = pytest.mark.filterwarnings("error")

NAMED = [("CCO", "ethyl alcohol"), ("c1ccccc1", "benzène"), ("CC(=O)O", "acid")]
INCHI = "InChI=1S/C2H6O/c1-2-3/h3H,2H2,1H3"


def body(pattern):
    return "".join(pattern.format(s=s, n=n, i=i) + "\n" for i, (s, n) in enumerate(NAMED, 1))


@pytest.mark.parametrize("extension", ["smi", "csv", "tsv", "txt"])
@pytest.mark.parametrize(
    ("top", "pattern"),
    [
        ("", "{s}\t{n}"),
        ("", "{s} {n}"),
        ("", "  {s}   {n}  "),
        ("", "{s},{n}"),
        ("", "{n};{s}"),
        ("", "{n}\t{s}"),
        ("", "{i},{s},{n}"),
        ("", '"{s}","{n}"'),
        ("", "{s}\t{n}\n"),
        ("smiles name\n", "{s} {n}"),
        ("SMILES\tName\n", "{s}\t{n}"),
        ("#SMILES\tName\n", "{s}\t{n}"),
        ("Name SMILES\n", "{n} {s}"),
        ("smiles name mw\n", "{s} {n} 46.1"),
        ("Smiles,NAME\n", "{s},{n}"),
        ("smiles, name\n", "{s}, {n}"),
        ("smiles|name\n", "{s}|{n}"),
        ("ID;Compound Name;Canonical SMILES;MW\n", "{i};{n};{s};46,07"),
        ("No,SMILES,Name\n", "{i},{s},{n}"),
        ("#,smiles,name\n", "#{i},{s},{n}"),
        (",smiles,name\n", "{i},{s},{n}"),
        ("smiles,name,N,CO\n", "{s},{n},1,2"),
        ("name,structure,active\n", "{n},{s},N"),
        pytest.param("# licence text\n" * 300 + "name,smiles\n", "{n},{s}", id="long-comment"),
        ("sep=,\n", "{s},{n}"),
        ("compound id\n", "{s} {n}"),
        ("N smiles name\n", "{i} {s} {n}"),
        ("sep=;\nsmiles;name\n", "{s};{n}"),
        ("Our compounds\n\nsmiles,name\n", "{s},{n}"),
        ("Our compounds\n\nsmiles name\n", "{s} {n}"),
        ("SMILES of our compounds\nsmiles\tname\n", "{s}\t{n}"),
        ("Compounds,,\n,,\nsmiles,name,\n", "{s},{n},\n,,"),
        ("Report, May 2024\nname,smiles\n", "{n},{s}"),
        ("# SMILES, as exported\n# second line\n", "{s}\t{n}\n# a comment, with a comma"),
        ("# made by hand\nname,smiles\n", '# a "comment\n{n},{s}'),
        ("smiles,name\n", "{s},{n}\nsmiles,name"),
    ],
)
def test_all_layouts_give_the_same_records(tmp_path, extension, top, pattern):
    path = save(tmp_path, f"a.{extension}", top + body(pattern))
    assert pairs(path) == NAMED
    assert not any(record.error for record in records(path))


@pytest.mark.parametrize("extension", ["smi", "csv"])
@pytest.mark.parametrize(
    "first",
    [
        "C",
        "N",
        "CO",
        "B",
        "I",
        "C1CC",
        "C(C",
        "c1cccc1",
        "cco",
        "not_a_smiles",
        "invalid_smiles",
        "???",
    ],
)
def test_a_first_record_is_never_a_header(tmp_path, extension, first):
    gap = "," if extension == "csv" else " "
    path = save(tmp_path, f"a.{extension}", f"{first}{gap}mol1\nCCO{gap}mol2\nCCN{gap}mol3\n")
    assert pairs(path) == [(first, "mol1"), ("CCO", "mol2"), ("CCN", "mol3")]


@pytest.mark.parametrize("name", ["smiles", "name", "id", "compound"])
def test_a_molecule_may_be_named_like_a_column(tmp_path, name):
    for filename, gap in ("a.smi", " "), ("a.csv", ","):
        path = save(tmp_path, filename, f"CCO{gap}{name}\nCCN{gap}amine\n")
        assert pairs(path) == [("CCO", name), ("CCN", "amine")]


@pytest.mark.parametrize("header", ["smiles", "SMILES", "Structure", "canonical_smiles", "InChI"])
@pytest.mark.parametrize("extension", ["smi", "csv"])
def test_a_lone_header_is_no_molecule(tmp_path, header, extension):
    assert pairs(save(tmp_path, f"a.{extension}", f"{header}\nCCO\n")) == [("CCO", None)]
    assert pairs(save(tmp_path, f"b.{extension}", f"{header}\n")) == []


def test_unknown_titles_are_a_header_with_a_warning_unless_denied(tmp_path):
    path = save(tmp_path, "a.csv", "Bezeichnung;Struktur\n" + body("{n};{s}"))
    with pytest.warns(CanonDBWarning, match="--no-header"):
        assert pairs(path) == NAMED
    assert pairs(path, header=True) == pairs(path, column="struktur") == NAMED
    assert pairs(path, header=False) == [("Struktur", "Bezeichnung"), *NAMED]


def test_other_columns_are_data_and_positions_are_lines(tmp_path):
    text = 'id,smiles,note,note,\n\n7,CCO,"two\nlines, ""quoted""",,x\n8,CCN\n'
    first, second = records(save(tmp_path, "a.csv", text))
    assert first[:4] == ("CCO", "7", {"note": 'two\nlines, "quoted"', "column 5": "x"}, 3)
    assert second[:4] == ("CCN", "8", None, 5)


def test_columns_can_be_named_or_numbered(tmp_path):
    path = save(tmp_path, "a.csv", "reactant_smiles,product_smiles,A,B\nCCO,CC=O,x,y\n")
    with pytest.raises(FormatError, match=r"reactant_smiles.*product_smiles.*--column"):
        records(path)
    assert pairs(path, column="PRODUCT_smiles", name_column="B") == [("CC=O", "y")]
    assert pairs(path, column="1", name_column=3) == [("CCO", "x")]
    with pytest.raises(FormatError, match=r"no column 'mol'.*'reactant_smiles'"):
        records(path, column="mol")


def test_a_table_without_structures_says_so(tmp_path):
    with pytest.raises(FormatError, match=r"no column holds SMILES.*--column"):
        records(save(tmp_path, "a.csv", "city,people\nOslo,700000\n"))


def test_the_column_with_stereo_is_preferred(tmp_path):
    text = "cid,CanonicalSMILES,IsomericSMILES\n5950,CC(N)C(=O)O,C[C@H](N)C(=O)O\n"
    with pytest.warns(CanonDBWarning, match="not from 'CanonicalSMILES'"):
        assert pairs(save(tmp_path, "a.csv", text)) == [("C[C@H](N)C(=O)O", "5950")]


def test_a_stray_quote_swallows_no_rows(tmp_path):
    path = save(tmp_path, "a.csv", 'smiles,name\nC,"open\nCC,5" tube\nCCC,"a, b"\nCCCC,"last\n')
    assert pairs(path) == [("C", '"open'), ("CC", '5" tube'), ("CCC", "a, b"), ("CCCC", '"last')]


def test_rows_that_cannot_be_trusted_are_rejects(tmp_path):
    text = "name,smiles\na,CCO\nN,N-dimethyl,CN(C)C\nempty,\nb,CCN\n"
    errors = [record.error for record in records(save(tmp_path, "a.csv", text))]
    assert errors[0] is errors[3] is None
    assert "3 cells" in errors[1]
    assert "no structure" in errors[2]
    assert records(save(tmp_path, "a.smi", "CC\tethane\n\tCO\nCCC\tpropane\n"))[1].error


@pytest.mark.parametrize(
    ("name", "top", "pattern"),
    [
        ("a.csv", "smiles,name\n", "{s},{n}"),
        ("a.csv", "name,smiles\n", "{n},{s}"),
        ("a.csv", "", "{s};{n}"),
        ("a.tsv", "smiles\tname\n", "{s}\t{n}"),
        ("a.smi", "", "{s}\t{n}"),
        ("a.smi", "smiles\tname\n", "{s}\t{n}"),
    ],
)
@pytest.mark.parametrize("bad", [("#N/A", "x"), ("#REF!", "#REF!"), ("C1CC", "#x"), ("CC O", "x")])
def test_a_bad_row_is_neither_a_comment_nor_another_molecule(tmp_path, name, top, pattern, bad):
    rows = [("CCN", "a"), bad, ("CCC", "b"), ("CCS", "c")]
    path = save(tmp_path, name, top + "".join(pattern.format(s=s, n=n) + "\n" for s, n in rows))
    assert pairs(path) == rows
    assert [isinstance(found, ItemError) for found in keys(path)] == [False, True, False, False]


def test_a_header_tells_the_delimiter_whatever_spaces_the_rows_have(tmp_path):
    path = save(tmp_path, "a.csv", "smiles,name\nCC O,a\nCl Br,b\nCCN,c\n")
    assert pairs(path) == [("CC O", "a"), ("Cl Br", "b"), ("CCN", "c")]
    assert pairs(save(tmp_path, "b.csv", "smiles\nCC O\nCCN\n")) == [("CC O", None), ("CCN", None)]


def test_a_name_may_start_like_a_comment(tmp_path):
    path = save(tmp_path, "a.csv", "name,smiles\n# 12,CCO\n# a remark, no more\n#x,CCN\n")
    assert pairs(path) == [("CCO", "# 12"), ("CCN", "#x")]


def test_any_table_that_the_csv_module_writes_is_read_back(tmp_path):
    rng = random.Random(3)
    for delimiter in ",;\t":
        cells = ["x" + "".join(rng.choices('a ,;\t"\n|é', k=6)) + "x" for _ in range(200)]
        text = io.StringIO()
        rows = [("smiles", "name"), *(("CCO", cell) for cell in cells)]
        csv.writer(text, delimiter=delimiter).writerows(rows)
        assert pairs(save(tmp_path, "a.csv", text.getvalue())) == rows[1:]


def test_cxsmiles_extensions_stay_with_their_molecule(tmp_path):
    racemic = "C[C@H](N)C(=O)O |&1:1,r|"
    expected = [(racemic, "DL alanine"), (racemic, None), ("*C |$R 1;$|", "x")]
    text = f"{racemic} DL alanine\n{racemic}\n*C\t|$R 1;$|\tx\n"
    assert pairs(save(tmp_path, "a.cxsmiles", text)) == expected
    table = f"smiles\tid\tmw\n{racemic}\tZ1\t89\n"
    assert pairs(save(tmp_path, "b.cxsmiles", table)) == [(racemic, "Z1")]
    assert pairs(save(tmp_path, "c.csv", f"smiles\n{racemic}\n")) == [(racemic, None)]


@pytest.mark.parametrize("name", ["a.inchi", "a.txt", "a.csv"])
def test_inchi_lines_are_not_cut_at_their_commas(tmp_path, name):
    assert keys(save(tmp_path, name, f"{INCHI}\n{INCHI}\n")) == [key("CCO")] * 2
    assert keys(save(tmp_path, name, f"InChI\n{INCHI}\n")) == [key("CCO")]
    assert (
        keys(save(tmp_path, name, f"{INCHI}\nAuxInfo=1/0/N:1,2,3\n" * 2))[::2] == [key("CCO")] * 2
    )


def test_a_column_may_mix_syntaxes(tmp_path):
    text = f'name,structure\na,OCC\nb,"{INCHI}"\nc,"{mol_block("CCO")}"\n'
    assert keys(save(tmp_path, "a.csv", text)) == [key("CCO")] * 3


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


def test_a_workbook_with_a_cover_sheet_a_title_and_a_margin(tmp_path):
    day = datetime.date(2024, 5, 1)
    rows = [
        [],
        [None, "Stock"],
        [],
        [None, "ID", "Smiles", "Made", "MW"],
        [None, 7, " CCO ", day, 46.07],
    ]
    path = workbook(tmp_path, Cover=[["Read me", "first"]], Stock=rows)
    (record,) = records(path)
    assert record[:4] == ("CCO", "7", {"Made": "2024-05-01", "MW": 46.07}, 5)
    assert records(path, column="3")[0].text == "CCO"


def test_further_sheets_are_named_and_can_be_chosen(tmp_path):
    path = workbook(tmp_path, One=[["smiles"], ["C"]], Two=[["smiles"], ["N"]], Empty=[])
    with pytest.warns(CanonDBWarning, match="'One' is read, not 'Two'. Give --sheet"):
        assert pairs(path) == [("C", None)]
    assert pairs(path, sheet="two") == [("N", None)]
    with pytest.raises(FormatError, match="'One', 'Two'"):
        records(path, sheet="Three")


def test_parquet_keeps_types_and_rejects_missing_structures(tmp_path):
    table = {
        "Compound ID": [1, 2],
        "mol": ["CCO", None],
        "mw": [float("nan"), 1.5],
        "seen": pa.array([1, None], pa.timestamp("ns")),
        "tags": [["a"], None],
    }
    pq.write_table(pa.table(table), tmp_path / "a.bin")
    first, second = records(tmp_path / "a.bin")
    assert first.data == {"seen": "1970-01-01 00:00:00.000000001", "tags": ["a"]}
    assert (first.text, first.name, second.data, second.position) == ("CCO", "1", {"mw": 1.5}, 2)
    assert "no structure" in second.error


def test_truncated_binary_tables_are_refused(tmp_path):
    pq.write_table(pa.table({"smiles": ["C"]}), tmp_path / "a.parquet")
    for path in tmp_path / "a.parquet", workbook(tmp_path, One=[["smiles"], ["C"]]):
        path.write_bytes(path.read_bytes()[:-40])
        with pytest.raises(FormatError, match="truncated"):
            records(path)
