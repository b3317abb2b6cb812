import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from canondb import Search, canonize
from tests.kernel.families import petersen

PETERSEN = Path(__file__).parents[2] / "examples" / "petersen.dimacs"
ALANINES = "C[C@H](N)C(=O)O", "C[C@@H](N)C(=O)O"


def texts(path):
    return [text.text for text in ElementTree.parse(path).findall(".//{*}text")]


def test_one_graph_gets_its_key_symmetry_and_counts(run):
    lines = dict(line.split(":", 1) for line in run("explain", PETERSEN).stdout.splitlines())
    assert lines["Key"].strip() == canonize(petersen()).key
    assert lines["Group order"].strip() == "120"
    assert lines["Orbits"].strip() == "1: {0 1 2 3 4 5 6 7 8 9}"
    assert {"Nodes", "Pruned", "Peak memory"} <= set(lines)


def test_a_molecules_orbits_are_of_its_atoms(run):
    (line,) = run("explain", "CC(O)C", "--json").lines
    assert line["key"] == canonize("OC(C)C").key
    assert (line["group_size"], line["orbits"]) == (2, [[0, 3], [1], [2]])


def test_a_huge_group_order_is_rounded(run):
    Path("dust.dimacs").write_text("p edge 2000 0\n")
    assert "3.316275e+5735" in run("explain", "dust.dimacs").stdout
    (line,) = run("explain", "dust.dimacs", "--json").lines
    assert line["group_size"].replace(".", "").startswith("3316275")


def test_the_options_choose_the_search(run):
    options = "--traversal", "dfs", "--target-cell", "FL", "--invariants", "T", "--pruning", "none"
    (line,) = run("explain", PETERSEN, *options, "--implicit", "none", "--json").lines
    search = Search(target_cell="FL", invariants="T", implicit=())
    assert line["key"] == canonize(petersen(), search=search).key
    assert line["leaves"] == line["group_size"] == 120


def test_a_visitor_is_loaded_from_a_file(run):
    Path("mine.py").write_text(
        "import canondb\n"
        "class Depth(canondb.Visitor):\n"
        "    def invariant(self, node): return len(node.path)\n"
    )
    (line,) = run("explain", PETERSEN, "--visitor", "mine.py:Depth", "--json").lines
    assert line["key"].startswith("cdb1x")
    assert "no class" in run("explain", PETERSEN, "--visitor", "mine.py:Other", status=2).stderr


def test_the_debug_log_stays_off_stdout(run):
    result = run("explain", PETERSEN, "--debug", "--json")
    (line,) = result.lines
    assert result.stderr.count(" live=") == line["nodes"] + line["probe_nodes"]


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_the_pictures_are_svg(run):
    run("explain", PETERSEN, "--tree", "tree.svg", "--plot", "plot.svg", "--memory", "1K")
    assert {"best leaf", "0: [0 1 2 3 4 5 6 7 8 9]"} <= set(texts("tree.svg"))
    assert {"DFS", "BFSExp", "BFSExpM (1,024 bytes)"} <= set(texts("plot.svg"))


def test_without_graphviz_the_tree_is_dot(run, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "needs Graphviz" in run("explain", PETERSEN, "--tree", "tree.svg").stderr
    assert Path("tree.dot").read_text().startswith("digraph")
    assert not Path("tree.svg").exists()


def test_a_structure_that_needs_no_search_is_still_drawn(run):
    assert "needs no search" in run("explain", "CC(C)C", "--tree", "tree.dot").stderr
    assert 'tooltip="best leaf"' in Path("tree.dot").read_text()


def test_two_spellings_get_their_mapping(run):
    assert run("explain", "CCO", "OCC").stdout == "The same.\nMapping: 0->2 1->1 2->0\n"


def test_two_structures_that_differ_get_the_finest_levels_at_which_they_agree(run):
    (line,) = run("explain", *ALANINES, "--json").lines
    assert (line["same"], line["mapping"]) == (False, None)
    assert "no-stereo" in line["agree_at"]
    assert not any("no-stereo" in level for level in set(line["agree_at"]) - {"no-stereo"})
    assert run("explain", *ALANINES, "--level", "no-stereo", "--json").lines[0]["same"]
    assert "no level" in run("explain", PETERSEN, "CCO").stdout


def test_a_file_does_not_stand_in_for_a_smiles_of_its_name(run):
    Path("CCO").write_text("CCC\n")
    assert run("explain", "CCO", "--json").lines[0]["key"] == canonize("CCO").key


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Give one QUERY"),
        (["C", "CC", "CCC"], "one or two"),
        (["C(("], "Not a valid SMILES"),
        (["C", "CC", "--debug"], "two were given"),
        (["C", "--tree", "tree.png"], ".svg"),
        (["C", "--plot", "plot.dot"], ".svg"),
        (["C", "--traversal", "sideways"], "Choose from DFS"),
    ],
)
def test_misuse_is_explained(run, arguments, message):
    assert message in run("explain", *arguments, status=2).stderr
