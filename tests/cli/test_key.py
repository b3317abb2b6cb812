import re
from pathlib import Path

import networkx as nx

import canondb


def key(item, **options):
    return canondb.canonize(item, **options).key


def test_arguments_give_bare_keys(run):
    assert run("key", "OCC", "InChI=1S/C2H6O/c1-2-3/h3H,2H2,1H3").stdout == f"{key('CCO')}\n" * 2
    assert run("key", "CCN.Cl", "--level", "parent").stdout == f"{key('CCN', level='parent')}\n"
    assert run("key", "--format", "graph6", "Dhc").stdout == f"{key(nx.cycle_graph(5))}\n"


def test_a_failure_keeps_its_line(run):
    result = run("key", "C1CC", "C")
    assert result.stdout == f"-\n{key('C')}\n"
    assert result.stderr.startswith("Error: C1CC: Not a valid SMILES: unclosed ring")
    run("key", "C1CC", status=2)


def test_files_give_names(run):
    Path("in.csv").write_text("id,structure\nfirst,OCC\nsecond,C1CC\n")
    first, second = run("key", "--file", "in.csv", "--json").lines
    assert first == {"name": "first", "position": 2, "key": key("CCO")}
    assert second.keys() == {"name", "position", "error"}
    Path("empty.smi").touch()
    assert "holds no records" in run("key", "--file", "empty.smi", "--workers", 0, status=2).stderr


def test_a_failure_or_a_warning_says_which_record_it_is_about(run):
    Path("in.csv").write_text("smiles,name,mw\n[CH2] |^3:0|,singlet,14\n,,16\nC1CC,ring,\n")
    result = run("key", "--file", "in.csv", "--workers", 0)
    assert re.match(
        r"Warning: #2 \(singlet\): .*spin.*\nError: #3: .*\nError: #4 \(ring\): ", result.stderr
    )
    first, *_ = run("key", "--file", "in.csv", "--workers", 0, "--json").lines
    assert "spin" in first["warnings"][0]
