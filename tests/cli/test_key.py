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
