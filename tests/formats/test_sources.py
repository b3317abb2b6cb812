"""Telling formats apart, walking folders, and taking items from the library."""

import io
import math
import tarfile
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from rdkit import Chem

from canondb import Graph
from canondb.errors import CanonDBWarning, FormatError, UsageError
from canondb.formats import batches_of, expand, open_source, original_of, parse_graph
from tests.formats.helpers import keys, mol_block, records, records_of, save

EXAMPLES = Path(__file__).parents[2] / "examples"


def format_of(path):
    with open_source(path) as source:
        return source.format


@pytest.mark.parametrize(
    ("name", "format"),
    [
        ("vendor.csv", "csv"),
        ("solvents.sdf", "sdf"),
        ("graphs.g6", "graph6"),
        ("petersen.dimacs", "dimacs"),
        ("circuits.jsonl", "jsonl"),
    ],
)
def test_the_examples_are_known_by_content_alone(tmp_path, name, format):
    path = save(tmp_path, "download", (EXAMPLES / name).read_bytes())
    assert format_of(path) == format
    assert all(isinstance(key, str) for key in keys(path, vertex_label="part"))


@pytest.mark.parametrize(
    ("text", "format"),
    [
        ("CC\nCO\nCN\n", "smiles"),  # These are graph6 too.
        ("C?\nCC\nCE\nCF\nCQ\nC~\n", "graph6"),
        ("[Na+].[Cl-]\n", "smiles"),
        ("C1CC\n", "smiles"),
        (":Bd\n", "sparse6"),
        ("&DI?AO?\n", "digraph6"),
        ("c1ccccc1 p edge 3 2\n", "smiles"),
        ("", "smiles"),
    ],
)
def test_look_alikes(tmp_path, text, format):
    assert format_of(save(tmp_path, "x", text)) == format


def test_a_signature_beats_the_extension_and_the_option_beats_both(tmp_path):
    assert format_of(save(tmp_path, "a.smi", mol_block("CCO"))) == "sdf"
    assert records(save(tmp_path, "b.smi", "CC\n"), format="g6")[0].syntax == "graph6"
    with pytest.raises(UsageError, match="Use one of smiles"):
        records(tmp_path / "b.smi", format="pdb")


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_foreign_files_are_named_for_what_they_are(tmp_path):
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w:gz") as tar:
        tar.add(EXAMPLES / "vendor.csv", "vendor.csv")
    for name, content, reason in [
        ("a.smi", archive.getvalue(), "tar archive"),
        ("a.sdf", "<!DOCTYPE html><p>Not found", "web page"),
        ("a.smi", bytes(range(256)) * 8, "binary data"),
        ("a.xyz", "3\nHCN\nC 0 0 0\nN 0 0 1.2\nH 0 0 -1.1\n", r"does not read \.xyz"),
        ("a.txt", "Dear reader,\nI hope that\nthis finds you well.\n", "Give --format"),
    ]:
        with pytest.raises(FormatError, match=reason):
            records(save(tmp_path, name, content))


def test_notes_and_scripts_in_a_folder_are_not_taken_for_molecules(tmp_path):
    save(tmp_path, "notes.txt", "I bought these\nin May\n")
    save(tmp_path, "run.py", "C = 1\nN = 2\n")
    wanted = save(tmp_path, "stock.txt", "C methane\nCCO ethanol\n")
    with pytest.warns(CanonDBWarning, match=r"notes\.txt, run\.py"):
        assert expand([tmp_path]) == [wanted]


def test_a_folder_gives_its_files_in_order(tmp_path):
    (tmp_path / "set").mkdir()
    (tmp_path / "loop").symlink_to(tmp_path)
    files = {
        "b.smi": "C",
        "a.txt": "CCO",
        "set/S_A.txt": "",
        "set/S_graph_indicator.txt": "1",
        "set/README.txt": "I wrote this",
        ".hidden.smi": "C",
        "notes.txt": "Buy more milk",
    }
    for name, text in files.items():
        save(tmp_path, name, text)
    with pytest.warns(CanonDBWarning, match=r": notes\.txt\.$"):
        found = expand([tmp_path, "-"])
    assert found == [tmp_path / "a.txt", tmp_path / "b.smi", tmp_path / "set", "-"]
    assert expand(sorted(tmp_path.glob("set/S_*"))) == [tmp_path / "set"]


def test_missing_paths_and_empty_folders_are_errors(tmp_path):
    with pytest.raises(FormatError, match="no file or folder"):
        expand([tmp_path / "typo.smi"])
    with pytest.raises(FormatError, match="no file in a known format"):
        expand([tmp_path])


def test_the_stored_text_of_a_graph_keeps_every_kind_of_label():
    labels = [None, True, -0.0, 2**70, -(10**5000), 0.1, math.inf, "1", "", "\ud83d\ude00", b"\0"]
    labels += [(), ((1,), b"", None), Fraction(1, 3), Decimal("0.1"), 1 + 2j, np.float32(0.1)]
    graph = Graph(len(labels), [(i, 0) for i in range(len(labels))], labels, labels[::-1], True)
    syntax, text = original_of(graph)
    assert parse_graph(text.encode().decode(), syntax) == graph


def test_items_become_batches_of_one_syntax_with_bad_ones_as_errors():
    mol = Chem.MolFromSmiles("CCO")
    mol.SetProp("_Name", "own")
    mol.SetProp("mw", "46")
    items = ["C", ("N", 7), None, ("O", "water", {"bp": np.int64(100)}), ("C", "x", [1])]
    items += [mol, nx.Graph(name="empty"), Graph(1)]
    found = [record for batch in batches_of(items, 3) for record in records_of(batch)]
    assert [r.name for r in found] == [None, "7", None, "water", "x", "own", "empty", None]
    assert [r.position for r in found if r.error] == [3, 5]
    assert (found[3].data, found[5].data) == ({"bp": 100}, {"mw": "46"})
    assert [r.syntax for r in found[-2:]] == ["graph-json"] * 2


def test_items_before_a_failure_of_the_iterable_are_kept():
    def items():
        yield "C"
        raise RuntimeError("the cursor broke")

    reader = batches_of(items(), 10)
    assert next(reader).texts == ["C"]
    with pytest.raises(RuntimeError):
        next(reader)
