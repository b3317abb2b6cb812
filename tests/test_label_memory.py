"""A database remembers its label attributes, and can refuse records that have warnings."""

import json

import httpx
import networkx as nx
import pytest

import canondb
from canondb.errors import CanonDBWarning
from tests.cli.conftest import run  # noqa: F401
from tests.server.server import serving
from tests.test_database import db, targets  # noqa: F401

pytestmark = pytest.mark.filterwarnings("error::canondb.CanonDBWarning")

CHOSEN = {"vertex_label": ["op", "width"], "edge_label": "port"}
RADICAL = "[CH2] |^3:0|"


def cell(*ops, **extra):
    graph = nx.DiGraph()
    graph.add_nodes_from((v, {"op": op, "width": 8, **extra}) for v, op in enumerate(ops))
    nx.add_path(graph, graph, port=1)
    return graph


def save(path, *graphs):
    path.write_text("".join(json.dumps(nx.node_link_data(g, edges="edges")) + "\n" for g in graphs))
    return path


@pytest.mark.parametrize("way", ["add", "items", "file"])
def test_lookups_use_the_attributes_that_filled_the_database(db, tmp_path, way):  # noqa: F811
    stored, other = cell("conv", "pool"), cell("pool", "conv")

    def write(name, **labels):
        if way == "add":
            return db.add(stored, **labels)
        source = [stored] if way == "items" else save(tmp_path / name, stored)
        return db.ingest(source, workers=0, **labels)

    db.add(canondb.Graph(2, [(0, 1)], directed=True))
    assert db.stats().vertex_label is None
    write("a.jsonl", **CHOSEN)
    assert (db.stats().vertex_label, db.stats().edge_label) == ('["op", "width"]', "port")
    assert stored in db
    assert [bool(found) for found in db.lookup_many([stored, other])] == [True, False]
    with pytest.warns(CanonDBWarning, match="Ignoring"):
        assert db.lookup(other, vertex_label="", edge_label="")[0].id == 1
    both = save(tmp_path / "b.jsonl", stored, other)
    assert canondb.dedup(both, tmp_path / "c.jsonl", against=db, workers=0).known == 1

    with pytest.warns(CanonDBWarning, match="was filled with"):
        write("d.jsonl", vertex_label=["width", "op"], edge_label="port")
    assert db.remove(stored).records == 1
    assert db.stats().vertex_label == '["width", "op"]'
    db.remove(stored)
    assert db.stats().vertex_label is None


def test_records_with_warnings_can_be_rejected(db, tmp_path):  # noqa: F811
    graphs = [cell("a", "b"), cell("a", "c", bias=1), cell("a", "d", bias=2)]
    for source in graphs, save(tmp_path / "a.jsonl", *graphs):
        with pytest.warns(CanonDBWarning, match="'bias'"):
            report = db.ingest(source, workers=0, reject_warnings=True, **CHOSEN)
        assert (report.read, report.rejected) == (3, 2)
    report = db.ingest(["CCO", RADICAL], workers=0, reject_warnings=True)
    assert (report.new, report.rejected, report.warnings) == (1, 1, 0)
    assert db.retry_rejects(workers=0).rejected == 5
    *of_graphs, of_radical = [reject.reason for reject in db.rejects()]
    assert ["'bias'" in reason for reason in of_graphs] == [True] * 4
    assert "spin state" in of_radical


def test_the_api(tmp_path):
    stored = save(tmp_path / "a.jsonl", cell("a", "b")).read_text()
    dot = "digraph { node [width=8]; x [op=b]; y [op=a]; y -> x [port=1] }"
    with serving(str(tmp_path / "a.db")) as url, httpx.Client(base_url=f"{url}/v1") as http:
        http.post("/ingest", params={"name": "a.jsonl", **CHOSEN}, content=stored)
        for query in stored, dot:
            assert http.post("/lookup", content=query).json()["found"]
        assert not http.post("/lookup?vertex_label=op", content=dot).json()["found"]
        assert http.post("/lookup", params=CHOSEN, content=dot).json()["found"]
        added = http.post("/records", json={"item": json.loads(stored)}).json()
        assert "was filled with" in added["warnings"][0]


def test_the_commands(run, tmp_path):  # noqa: F811
    save(tmp_path / "a.jsonl", cell("a", "b"))
    save(tmp_path / "b.jsonl", cell("a", "b"), cell("b", "a"))
    options = "--workers", 0, "--json"
    labels = "--vertex-label", "op", "--vertex-label", "width", "--edge-label", "port"
    run("ingest", "a.db", "a.jsonl", *labels, *options)
    answers = run("lookup", "a.db", "--file", "b.jsonl", *options)
    assert [line["found"] for line in answers.lines] == [True, False]
    assert "Ignoring" not in answers.stderr
    assert '["op", "width"]' in run("stats", "a.db").stdout
    for command in ("ingest", "b.db"), ("dedup", "-o", "c.jsonl"):
        assert run(*command, "b.jsonl", "--reject-warnings", *options).lines[0]["rejected"] == 2
