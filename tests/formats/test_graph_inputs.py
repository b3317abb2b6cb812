"""Graphs from other libraries, from arrays, and from edge lists, GML, GEXF and DOT."""

import json
import random
import shutil
import subprocess
import warnings
from dataclasses import dataclass
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pytest
import rustworkx
import scipy.sparse

import canondb
from canondb import Graph
from canondb.errors import CanonDBWarning, FormatError, ItemError, LimitError, UsageError
from canondb.formats import attributes
from tests.formats.helpers import key, keys, records, save

pytestmark = pytest.mark.filterwarnings("error")

PATH = [(0, 1), (1, 2)]
CHOSEN = {"vertex_label": "op", "edge_label": "weight"}


def as_networkx(graph, rng):
    order = rng.sample(range(graph.n), graph.n)
    result = nx.DiGraph() if graph.directed else nx.Graph()
    result.add_nodes_from((f"v{v}", {"op": graph.vertex_labels[v]}) for v in order)
    for (u, v), weight in zip(graph.edges.tolist(), graph.edge_labels, strict=True):
        result.add_edge(f"v{u}", f"v{v}", weight=weight)
    return result


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_one_labelled_graph_has_one_key_from_every_input(tmp_path, seed, directed):
    # GML and GEXF have the vertices' names there.
    warnings.filterwarnings("ignore", "Ignoring the vertex attribute 'label':")
    rng = random.Random(seed)
    edges = [(v, (v + 1) % 7) for v in range(7)] + [(0, 3), (5, 2), (4, 4)]
    ops = rng.choices(["conv 3x3", 'é"&<', "pool"], k=7)
    weights = rng.choices([1e-05, 2.0, -0.25], k=len(edges))
    graph = Graph(7, edges, ops, weights, directed)
    source = as_networkx(graph, rng)
    by_igraph = igraph.Graph.from_networkx(source)
    by_rustworkx = rustworkx.networkx_converter(source.copy(), keep_attributes=True)
    found = [key(item, **CHOSEN) for item in (source, by_igraph, by_rustworkx)]

    del by_igraph.vs["_nx_name"]
    save(tmp_path, "nx.json", json.dumps(nx.node_link_data(source, edges="edges")))
    for name in "graphml", "gml", "gexf":
        getattr(nx, f"write_{name}")(source, tmp_path / f"nx.{name}")
    for name in "graphml", "gml", "dot":
        by_igraph.write(str(tmp_path / f"igraph.{name}"))
    for path in list(tmp_path.iterdir()):
        found += keys(path, **CHOSEN) + keys(path.rename(tmp_path / "unnamed"), **CHOSEN)

    matrix, labels = nx.to_numpy_array(source), [op for _, op in source.nodes(data="op")]
    index = np.array(matrix.nonzero())
    found += [
        key(Graph.from_adjacency(matrix, labels)),
        key(Graph.from_adjacency(scipy.sparse.coo_array(matrix), labels)),
        key(Graph.from_edge_index(index, None, labels, matrix[matrix != 0][:, None])),
    ]
    assert found == [key(graph)] * 20

    # An edge list has no place for the vertices' labels.
    bare = [key(Graph(7, edges, None, weights, directed))]
    for write in nx.write_edgelist, nx.write_weighted_edgelist:
        write(source, tmp_path / "a.edgelist")
        assert keys(tmp_path / "a.edgelist", edge_label="weight", directed=directed) == bare


def test_several_nested_and_rounded_attributes():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {v: {"op": "a", "attrs": {"width": v / 3}} for v in graph})
    expected = Graph(3, PATH, [("a", 0), ("a", 0.33), ("a", 0.67)])
    assert key(graph, vertex_label=["op", "round(attrs.width, 2)"]) == key(expected)
    assert key(graph, vertex_label=["round(attrs.width, 2)", "op"]) != key(expected)
    with pytest.warns(CanonDBWarning, match=r"'attrs\.width': only 'op'"):
        assert key(graph, vertex_label=["op"]) == key(Graph(3, PATH, "aaa"))
    with pytest.warns(CanonDBWarning, match="No vertex .* 'wdth'"):
        key(graph, vertex_label=["op", "attrs.width", "wdth"])
    with pytest.raises(UsageError, match="order"):
        key(graph, vertex_label={"op", "attrs.width"})
    graph.add_edges_from([(0, 1, {"w": np.array([0.1 + 0.2, -1e-9])}), (1, 2, {"w": (0.3, 0)})])
    rounded = Graph.from_networkx(graph, ["op", "attrs.width"], "round(w, 6)")
    assert rounded.edge_labels == ((0.3, 0), (0.3, 0))


@pytest.mark.parametrize("name", ["b.json", "b.graphml"])
def test_dedup_writes_several_attributes_as_they_are_read(tmp_path, name):
    text = "graph {a [op=x, w=1.26]; a -- b}\ngraph {c -- d; d [op=x, w=1.31]}\n"
    chosen = {"vertex_label": ["op", "round(w, 1)"]}
    assert (
        canondb.dedup(save(tmp_path, "a.dot", text), tmp_path / name, workers=0, **chosen).kept == 1
    )
    assert keys(tmp_path / name, **chosen) == [key(Graph(2, [(0, 1)], [("x", 1.3), (None, None)]))]
    with pytest.raises(UsageError, match="does not write"):
        canondb.dedup(tmp_path / "a.dot", tmp_path / "b.dot", workers=0)


def test_igraph_and_rustworkx_graphs_are_items(tmp_path):
    @dataclass
    class Atom:
        label: str

    first = igraph.Graph(PATH, vertex_attrs={"label": list("CNO")})
    first["name"] = "mine"
    second = rustworkx.PyGraph()
    second.add_nodes_from(["gone", "O", {"label": "N"}, Atom("C")])
    second.add_edges_from_no_data([(1, 2), (2, 3)])
    second.remove_node(0)
    assert canondb.isomorphism(first, second) == {0: 3, 1: 2, 2: 1}
    with canondb.connect(tmp_path / "a.db") as db:
        db.ingest([first], workers=0)
        assert second in db
        assert db.lookup(second)[0].names == ["mine"]
    first.vs["id"] = 1
    with pytest.warns(CanonDBWarning, match="'id'"):
        key(first)


def test_adjacency_matrices_agree_with_networkx():
    rng = random.Random(1)
    for _ in range(40):
        matrix = np.array([rng.choices([0, 0, 1, 2.5], k=4) for _ in range(4)])
        matrix = matrix + matrix.T if rng.random() < 0.5 else matrix
        kind = nx.Graph if (matrix == matrix.T).all() else nx.DiGraph
        expected = nx.from_numpy_array(matrix, create_using=kind, edge_attr="label")
        for make in np.asarray, scipy.sparse.csc_matrix, scipy.sparse.lil_array:
            assert key(Graph.from_adjacency(make(matrix))) == key(expected)
        bare = nx.from_numpy_array(matrix != 0, create_using=kind, edge_attr=None)
        assert key(Graph.from_adjacency(matrix != 0, directed=bare.is_directed())) == key(bare)
    stored_zero = scipy.sparse.coo_array(([1, -1, 0], ([0, 0, 1], [1, 1, 1])), shape=(2, 2))
    assert Graph.from_adjacency(stored_zero) == Graph(2)
    assert stored_zero.nnz == 3


def test_an_edge_index_is_undirected_only_if_all_arcs_pair_off():
    both = [[0, 1, 1], [1, 0, 1]]
    assert Graph.from_edge_index(both, 3) == Graph(3, [(0, 1), (1, 1)])
    assert Graph.from_edge_index(both, directed=True).edges.shape == (3, 2)
    assert Graph.from_edge_index(both, edge_labels="abc").directed
    assert Graph.from_edge_index([[0, 0, 1], [1, 1, 0]]).directed
    assert Graph.from_edge_index([[0], [1]], directed=False) == Graph(2, [(0, 1)])
    features = Graph.from_edge_index([[], []], vertex_labels=np.eye(2))
    assert features == Graph(2, [], [(1, 0), (0, 1)])


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: Graph.from_adjacency(np.ones((2, 3))), "square"),
        (lambda: key(np.eye(2)), "Convert it with Graph.from_adjacency"),
        (lambda: Graph.from_adjacency([[np.nan]]), "NaN"),
        (lambda: Graph.from_adjacency([[0, 1], [0, 0]], directed=False), "not symmetric"),
        (lambda: Graph.from_edge_index(np.zeros((3, 2), int)), "2 x m"),
        (lambda: Graph.from_edge_index([[0.5], [1]]), "whole numbers"),
        (lambda: Graph.from_edge_index([[0], [2]], 2), "vertices are 0 to 1"),
        (lambda: Graph.from_edge_index([[0], [1]], edge_labels=[1, 2]), "2 entries"),
    ],
)
def test_bad_arrays_are_refused(make, reason):
    with pytest.raises(ItemError, match=reason):
        make()


def test_letters_are_an_edge_list_and_no_molecules(tmp_path):
    path = Path(__file__).parent / "faults" / "letters.edgelist"
    for given in path, save(tmp_path, "a.txt", path.read_text()):
        with pytest.warns(CanonDBWarning, match="read as undirected"):
            assert keys(given) == [key(Graph(5, [(0, 1), (1, 2), (2, 3), (2, 4)]))]


@pytest.mark.parametrize(
    ("name", "text", "graph"),
    [
        (
            "a.txt",
            "# Directed graph\n# FromNodeId\tToNodeId\n7\t8\n8\t9\n",
            Graph(3, PATH, directed=True),
        ),
        ("a.edges", "% sym\na b 1.50 # heavy\n\nb c 2\nd\n", Graph(4, PATH, None, [1.5, 2])),
        ("a.el", '# undirected\n"New York" b\nb "New York"\nb c\nc b\n', Graph(3, PATH)),
        ("a.el", "# undirected\n1 01\n01 1\n1 01\n", Graph(2, [(0, 1)] * 3)),
        (
            "a.csv",
            'Id,Target,Source,Type,Label\n0,b,"a, x",Directed,is\n1,c,b,Directed,\n',
            Graph(3, PATH, None, ["is", None], True),
        ),
    ],
)
def test_edge_lists(tmp_path, name, text, graph):
    assert keys(save(tmp_path, name, text)) == [key(graph)]


@pytest.mark.parametrize("first", ["person friend", "4 3"])
def test_a_first_line_that_may_be_no_edge_is_named(tmp_path, first):
    path = save(tmp_path, "a.edgelist", f"{first}\n5 6\n6 7\n7 8\n")
    with pytest.warns(CanonDBWarning, match="first line is read as an edge"):
        keys(path, directed=False)
    assert keys(path, directed=False, header=True) == [key(Graph(4, [*PATH, (2, 3)]))]


def test_further_columns_of_an_edge_list_are_named(tmp_path):
    with pytest.warns(CanonDBWarning, match="'column 4'"):
        keys(save(tmp_path, "a.edgelist", "a b 1 1999\n"), directed=True)


def test_a_decimal_comma_is_named(tmp_path):
    path = save(tmp_path, "a.csv", "source;target;label\na;b;1,5\n")
    with pytest.warns(CanonDBWarning, match="is read as text"):
        assert keys(path, directed=False) == [key(Graph(2, [(0, 1)], None, ["1,5"]))]


def test_labels_that_are_names_in_gml_and_gexf(tmp_path):
    for name in "gml", "gexf":
        getattr(nx, f"write_{name}")(nx.Graph([(2, 0), (0, 1)]), path := tmp_path / f"a.{name}")
        with pytest.warns(CanonDBWarning, match="only repeat their ids"):
            assert keys(path) == [key(Graph(3, PATH))]
        assert keys(path, vertex_label="name") == [key(Graph(3, PATH, [2, 0, 1]))]
    nx.write_gml(nx.path_graph("abcd"), tmp_path / "a.gml")
    with pytest.warns(CanonDBWarning, match="If they are only names"):
        keys(tmp_path / "a.gml")


def test_gml_may_hold_several_graphs_and_parallel_edges(tmp_path):
    loop = "edge [ source 1 target 1 ]"
    text = f'graph [ name "a" node [ id 1 ] {2 * loop} ]\n# next\ngraph [ {loop} ]\ngraph [ ]'
    path = save(tmp_path, "a.gml", text)
    first, bad, last = keys(path)
    assert (first, last) == (key(Graph(1, [(0, 0)] * 2)), key(Graph(0)))
    assert "no node has that id" in str(bad)
    assert [(r.name, r.position) for r in records(path)] == [("a", 1), (None, 3), (None, 4)]


def test_gexf_names_what_it_leaves_out(tmp_path):
    text = (
        '<gexf><graph><attributes class="node"><attribute id="0" title="n" type="integer">'
        '<default>3</default></attribute></attributes><nodes><node id="a" label="C" start="1">'
        '<viz:color r="1"/></node></nodes><edges>{}</edges></graph></gexf>'
    )
    path = save(tmp_path, "a.gexf", text.format(""))
    with pytest.warns(CanonDBWarning, match="'color', 'start'"):
        assert keys(path, vertex_label=["label", "n"]) == [key(Graph(1, [], [("C", 3)]))]
    loops = '<edge source="a" target="a"/><edge source="a" target="a" type="directed"/>'
    assert "mixes directed" in str(keys(save(tmp_path, "a.gexf", text.format(loops)))[0])


def random_dot(rng, arrow, depth=0):
    def end():
        if depth < 2 and rng.random() < 0.2:
            name = rng.choice(["", "subgraph ", "subgraph s ", "subgraph cluster_t "])
            return f"{name}{{ {random_dot(rng, arrow, depth + 1)} }}"
        return rng.choice(["a", '"a"', "b", "b:p", "c, d", '"e" + "f"', "ef", "-1.5"])

    def statement():
        label = f"[label={rng.choice(['x', 'y', '7', chr(34) + 'z z' + chr(34)])}]"
        if rng.random() < 0.3:
            return rng.choice(["node", "EDGE", "a", "b"]) + label
        return arrow.join(end() for _ in range(rng.randint(2, 3))) + rng.choice(["", label])

    return "; /* c */\n".join(statement() for _ in range(rng.randint(1, 4)))


@pytest.mark.skipif(not shutil.which("gvpr"), reason="needs Graphviz")
def test_dot_is_read_as_graphviz_reads_it(tmp_path):
    rng = random.Random(2)
    kinds = rng.choices(["graph", "digraph", "strict digraph", "strict graph"], k=150)
    text = "".join(f"{k} {{ {random_dot(rng, ' -> ' if 'di' in k else ' -- ')} }}\n" for k in kinds)
    path = save(tmp_path, "a.dot", text)
    program = (
        'BEG_G {print("G")} N {printf("N|%s|%s\\n", name, aget($, "label"))}'
        'E {printf("E|%s|%s|%s\\n", tail.name, head.name, aget($, "label"))}'
    )
    done = subprocess.run(["gvpr", "-q", program, path], capture_output=True, text=True, check=True)
    expected = []
    for kind, lines in zip(kinds, done.stdout.split("G\n")[1:], strict=True):
        graph = nx.MultiDiGraph() if "di" in kind else nx.MultiGraph()
        for what, *ends, label in (line.split("|") for line in lines.splitlines()):
            add = graph.add_node if what == "N" else graph.add_edge
            add(*ends, label=7 if label == "7" else label or None)
        expected.append(key(graph))
    with pytest.warns(CanonDBWarning):
        assert keys(path) == expected


def test_dot_names_what_it_leaves_out(tmp_path):
    path = save(tmp_path, "a.gv", "digraph net { subgraph cluster_a { a } a:out -> b [dir=back] }")
    with pytest.warns(CanonDBWarning) as caught:
        assert records(path)[0].name == "net"
    said = " ".join(str(warning.message) for warning in caught)
    assert all(word in said for word in ("'cluster'", "'dir'", "'tailport'"))


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("a.dot", "graph {\na -> b }", "Line 2 has '-> b"),
        ("a.dot", "digraph { a -> b", "the end where"),
        ("a.dot", "graph " + "{" * 200, "nested more than 100"),
        ("a.dot", "graph { {a b c d} -- {e f g h} }", "over 20 nodes and edges"),
        ("a.gml", "graph [ node [ id 1 ]", "the end where a key"),
        ("a.gml", "graph [" + " a [" * 200, "nested more than 100"),
    ],
)
def test_a_broken_document_says_where(tmp_path, monkeypatch, name, text, reason):
    monkeypatch.setattr(attributes, "MAX_GRAPH_ITEMS", 20)
    with pytest.raises((FormatError, LimitError), match=reason):
        records(save(tmp_path, name, text))
