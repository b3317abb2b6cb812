"""Graph formats, checked against what networkx writes."""

import json
import random
import warnings
from contextlib import nullcontext

import networkx as nx
import pytest

from canondb import Graph
from canondb.errors import CanonDBWarning, FormatError, ItemError
from canondb.formats import parse_graph
from tests.formats.helpers import batches, key, keys, records, save

pytestmark = pytest.mark.filterwarnings("error")

PATH = Graph(3, [(0, 1), (1, 2)])


def edge_list(edges):
    return sorted(sorted(edge[:2]) for edge in edges)


def labelled(kind, seed):
    rng = random.Random(seed)
    graph = kind(name=f"g{seed}", year=2024)
    graph.add_nodes_from((f"v{i}", {"label": rng.choice(["a", "é", " "])}) for i in range(6))
    for _ in range(9):
        graph.add_edge(f"v{rng.randrange(6)}", f"v{rng.randrange(6)}", label=rng.choice([1.5, 2.0]))
    return graph


KINDS = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]


@pytest.mark.parametrize("n", [0, 1, 2, 3, 4, 8, 16, 31, 62, 63, 64, 130])
def test_graph6_and_sparse6_decode_to_the_same_edges(n):
    for seed in range(8):
        graph = nx.gnp_random_graph(n, min(1, (seed + 1) / (n + 1)), seed)
        for write in nx.to_graph6_bytes, nx.to_sparse6_bytes:
            decoded = parse_graph(write(graph, header=False).decode().strip(), "graph6")
            assert (decoded.n, edge_list(decoded.edges.tolist())) == (n, edge_list(graph.edges))
        if n > 1:  # For loops at a lone vertex, networkx departs from nauty.
            graph = nx.MultiGraph(graph)
            graph.add_edges_from([(0, n - 1), (0, n - 1), (n // 2, n // 2)])
            decoded = parse_graph(
                nx.to_sparse6_bytes(graph, header=False).decode().strip(), "graph6"
            )
            assert edge_list(decoded.edges.tolist()) == edge_list(graph.edges)


def test_the_digraph6_example_of_the_specification():
    graph = parse_graph("&DI?AO?", "graph6")
    assert graph == Graph(5, [(0, 2), (0, 4), (3, 1), (3, 4)], directed=True)


def test_graph6_files_may_have_headers_names_and_comments(tmp_path):
    path = save(tmp_path, "a.g6", ">>graph6<<Bg\n\n# note\nBW a path \n>>sparse6<<\n:Bd\n")
    assert keys(path) == [key(PATH)] * 3
    assert [(r.name, r.position) for r in records(path)] == [(None, 1), ("a path", 4), (None, 6)]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("Bgg", "takes 1 characters"),
        ("D?", "takes 2 characters"),
        ("Bh", "beyond the adjacency matrix"),
        ("B1", "Character 2"),
        ("~?", "within its number"),
        (";Bd", "incremental"),
        (":B~~~", "past its last vertex"),
    ],
)
def test_bad_graph6_lines_are_rejects(tmp_path, line, reason):
    good, bad = keys(save(tmp_path, "a.g6", f"Bg\n{line}\n"))
    assert good == key(PATH)
    assert isinstance(bad, ItemError)
    assert reason in str(bad)


@pytest.mark.parametrize(
    ("text", "graph"),
    [
        ("c hello\n\np edge 3 2\ne 1 2\n  e\t2 3 \nc bye", PATH),
        ("p col 3 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2", PATH),
        ("p edge 3 2\ne 1 2\ne 2 1\ne 2 3\ne 3 2", PATH),
        ("p edge 3 3\ne 1 2\ne 2 1\ne 3 3", Graph(3, [(0, 1), (2, 2)])),
        ("p edge 3 3\ne 1 2\ne 2 1\ne 2 3", Graph(3, [(0, 1), (0, 1), (1, 2)])),
        ("p edge 3 2\nn 2 7\ne 1 2\ne 2 3", Graph(3, [(0, 1), (1, 2)], [0, 7, 0])),
        ("p edge 3 2\ne 1 2 5\ne 2 3 9", Graph(3, [(0, 1), (1, 2)], None, [5, 9])),
        ("p sp 2 2\na 1 2 4\na 2 1 4", Graph(2, [(0, 1), (1, 0)], None, [4, 4], True)),
        ("p edge 0 0", Graph(0)),
    ],
)
def test_dimacs(tmp_path, text, graph):
    path = save(tmp_path, "one.txt", text)
    assert keys(path) == [key(graph)]
    assert records(path)[0].name == "one"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("p edge 3 2\ne 1 2", "declares 2 edges, but 1"),
        ("p edge 3 1\ne 0 1", "count from 1"),
        ("p edge 3 1\ne 1 4", "Line 2 of the graph, 'e 1 4': there is no vertex 4"),
        ("p edge 3 1\ne 1 é", "whole number"),
        ("p edge 3 2\ne 1 2 5\ne 2 3", "all edges have a weight"),
        ("p edge 3 0\nn 1 1\nn 1 2", "already has colour 1"),
        ("p edge 3 0\nx 1 2", "starts with c, p"),
        ("p cnf 3 0", "expected 'p edge"),
        ("e 1 2", "must come first"),
    ],
)
def test_bad_dimacs_is_a_reject(tmp_path, text, reason):
    (error,) = keys(save(tmp_path, "a.dimacs", text))
    assert reason in str(error)


def test_a_dimacs_file_may_hold_several_graphs(tmp_path):
    text = "c name: dot\np edge 1 0\n\nc name: path\np edge 3 2\ne 1 2\ne 2 3\np edge 2 0\n"
    path = save(tmp_path, "a.dimacs", text)
    assert keys(path) == [key(Graph(1)), key(PATH), key(Graph(2))]
    assert [(r.name, r.position) for r in records(path)] == [("dot", 2), ("path", 5), (None, 8)]


@pytest.mark.parametrize("edges", ["edges", "links"])
def test_node_link_json_in_every_arrangement(tmp_path, edges):
    graphs = [labelled(kind, seed) for seed, kind in enumerate(KINDS)]
    data = [nx.node_link_data(graph, edges=edges) for graph in graphs]
    texts = [
        json.dumps(data),
        json.dumps(data, indent=2, ensure_ascii=False),
        "\n".join(map(json.dumps, data)),
        "\n".join(json.dumps(one, indent=1) for one in data),
        "[\n" + ",\n".join(map(json.dumps, data)) + "\n]",
    ]
    for text in texts:
        for name in "a.json", "a.jsonl", "a":
            path = save(tmp_path, name, text)
            assert keys(path) == list(map(key, graphs))
            assert records(path)[1][1:3] == ("g1", {"year": 2024})


def test_node_link_ids_and_labels_may_be_tuples(tmp_path):
    graph = nx.grid_2d_graph(2, 3)
    nx.set_node_attributes(graph, {node: (node[0], "x") for node in graph}, "label")
    assert keys(save(tmp_path, "a.json", json.dumps(nx.node_link_data(graph, edges="edges")))) == [
        key(graph)
    ]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ('{"nodes": [{"id": 0}], "edges": [{"source": 0, "target": "0"}]}', "no node has that id"),
        ('{"nodes": [{"id": 0}, {"id": 0}], "edges": []}', "Two nodes"),
        ('{"nodes": [0, 1], "edges": []}', "list of objects"),
        ('{"nodes": [], "adjacency": []}', '"edges" or "links"'),
        ('{"nodes": [], "edges": [], "directed": "false"}', "true or false"),
        ('{"nodes": [{"label": NaN}], "edges": []}', "NaN"),
        ('{"nodes": [{"label": {}}], "edges": []}', "cannot be an object"),
        ('{"nodes": [', "not valid JSON"),
        ('{"vertices": []}', "Its keys are 'vertices'"),
        (
            '{"multigraph": false, "nodes": [{}, {}], "edges": '
            '[{"source": 0, "target": 1}, {"source": 1, "target": 0}]}',
            "listed twice",
        ),
    ],
)
def test_a_bad_json_line_spoils_no_other(tmp_path, line, reason):
    good = json.dumps(nx.node_link_data(nx.path_graph(3), edges="edges"))
    first, bad, last = keys(save(tmp_path, "a.jsonl", f"{good}\n{line}\n{good}\n"))
    assert first == last == key(PATH)
    assert reason in str(bad)


def test_json_lines_may_hold_molecules(tmp_path):
    path = save(tmp_path, "a.jsonl", '{"ID": 4, "SMILES": "CCO", "mw": 46.1, "x": "\\ud800"}\n')
    assert records(path)[0][:3] == ("CCO", "4", {"mw": 46.1, "x": "\\ud800"})


@pytest.mark.parametrize("kind", KINDS)
def test_graphml_as_networkx_writes_it(tmp_path, kind):
    graph = labelled(kind, 5)
    for encoding in "utf-8", "iso-8859-1", "utf-16":
        nx.write_graphml(graph, tmp_path / "a.xml", encoding=encoding)
        assert keys(tmp_path / "a.xml") == [key(graph)]
        assert records(tmp_path / "a.xml")[0][1:3] == ("g5", {"year": 2024})


def graphml(graphs, keys=""):
    return f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}\n{graphs}\n</graphml>'


def test_graphml_with_defaults_drawn_labels_and_several_graphs(tmp_path):
    declared = (
        '<key id="k" for="node" attr.name="label" attr.type="int"><default>3</default></key>'
        '<key id="y" for="edge" yfiles.type="edgegraphics"/>'
    )
    text = graphml(
        '<graph id="a>b" edgedefault="directed"/><graph id="two" edgedefault="undirected">'
        '<edge source="a" target="b"><data key="y"><y:Line><y:EdgeLabel>is<y:Model/></y:EdgeLabel>'
        '</y:Line></data></edge><node id="a"/><node id="b"><data key="k">4</data></node></graph >',
        declared,
    )
    path = save(tmp_path, "a.graphml", text)
    assert keys(path) == [key(Graph(0, directed=True)), key(Graph(2, [(0, 1)], [3, 4], ["is"]))]
    assert [record.name for record in records(path)] == ["a>b", "two"]


@pytest.mark.parametrize(
    ("inside", "reason"),
    [
        ('<node id="a"><graph/></node>', "nested graph"),
        ("<hyperedge/>", "hyperedge"),
        ('<node id="a"/><node id="a"/>', "Two nodes"),
        ('<edge source="a" target="b"/>', "no node has that id"),
        ('<node id="a"/><edge source="a" target="a" directed="yes"/>', "not true or false"),
        (
            '<node id="a"/><edge source="a" target="a"/>'
            '<edge source="a" target="a" directed="true"/>',
            "mixes directed",
        ),
    ],
)
def test_graphml_that_the_identity_cannot_hold_is_a_reject(tmp_path, inside, reason):
    text = graphml(f'<graph>{inside}</graph><graph><node id="a"/></graph>')
    bad, good = keys(save(tmp_path, "a.graphml", text))
    assert reason in str(bad)
    assert good == key(Graph(1))


@pytest.mark.parametrize("name", ["a.jsonl", "a.graphml"])
def test_ignored_attributes_are_named_once_and_can_be_chosen(tmp_path, name):
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: "C", 1: "C", 2: "O"}, "element")
    nx.set_edge_attributes(graph, 2, "order")
    text = "\n".join(nx.generate_graphml(graph))
    one = text[text.index("<graph ") : text.index("</graphml>")]
    text = text.replace(one, 3 * one)
    if name.endswith("jsonl"):
        text = 3 * (json.dumps(nx.node_link_data(graph, edges="edges")) + "\n")
    path = save(tmp_path, name, text)
    with pytest.warns(CanonDBWarning) as caught:
        assert keys(path) == [key(PATH)] * 3
    assert len(caught) == 2
    assert "'element'" in str(caught[0].message)
    assert "--edge-label" in str(caught[1].message)
    chosen = key(Graph(3, [(0, 1), (1, 2)], "CCO", [2, 2]))
    assert keys(path, vertex_label="element", edge_label="order") == [chosen] * 3


@pytest.mark.parametrize("name", ["a.json", "a.graphml"])
def test_a_truncated_document_keeps_its_whole_graphs_and_fails(tmp_path, name):
    text = graphml("<graph/><graph/><graph><node")[:-10]
    if name.endswith("json"):
        text = '[{"nodes": [], "edges": []}, {"nodes": [], "edges": []}, {"nodes": ['
    reader = batches(save(tmp_path, name, text))
    assert len(next(reader)) == 2
    with pytest.raises(FormatError, match=r"truncated|ends too early"):
        next(reader)


def data_set(folder, **parts):
    parts = {
        "A": "1, 2\n2, 1\n3, 4\n4, 3\n5,4\n4,5\n",
        "graph_indicator": "1\n1\n2\n2\n2\n",
        "graph_labels": "-1\n1\n",
        "node_labels": "0\n1\n0\n0\n2\n",
        "edge_labels": "7\n7\n1\n1\n2\n2\n",
    } | parts
    for part, text in parts.items():
        save(folder, f"SET_{part}.txt", text)
    return folder


def test_a_tu_data_set(tmp_path):
    expected = [Graph(2, [(0, 1)], [0, 1], [7]), Graph(3, [(0, 1), (1, 2)], [0, 0, 2], [1, 2])]
    assert keys(data_set(tmp_path)) == list(map(key, expected))
    assert records(tmp_path)[0][1:4] == ("SET:1", {"label": -1}, 1)


def test_tu_attributes_count_only_on_request(tmp_path):
    data_set(tmp_path, node_attributes="0.5, 1\n2, 1\n0, 0\n0, 0\n0, 0\n")
    with pytest.warns(CanonDBWarning, match="'attributes'"):
        records(tmp_path)
    with warnings.catch_warnings(action="ignore"):
        first = keys(tmp_path, vertex_label="attributes")[0]
    assert first == key(Graph(2, [(0, 1)], [(0.5, 1), (2, 1)], [7]))


@pytest.mark.parametrize(
    ("parts", "reason"),
    [
        ({"A": "1, 2\n2, 6\n"}, "entry 2 is 2, 6, but the vertices are 1 to 5"),
        ({"A": "2, 3\n"}, "different graphs"),
        ({"A": "1, 2\n\n2, x\n"}, "line 3: expected 2 whole numbers"),
        ({"node_labels": "0\n"}, "1 entries, but there are 5 nodes"),
        ({"graph_labels": "0\n"}, "numbered 1 to 2"),
    ],
)
def test_an_inconsistent_tu_data_set_is_refused(tmp_path, parts, reason):
    with pytest.raises(FormatError, match=reason):
        records(data_set(tmp_path, **parts))


@pytest.mark.corpus
@pytest.mark.parametrize(
    ("name", "counts"),
    [("MUTAG", (188, 139, 188)), ("PTC_MR", (344, 258, 337)), ("IMDB-BINARY", (1000, 537, 537))],
)
def test_tu_sets_have_the_published_numbers_of_classes(corpus, name, counts):
    folder = corpus / "graphs" / "tu" / name
    # This copy of IMDB-BINARY lists every edge twice in each direction.
    is_doubled = name == "IMDB-BINARY"
    with pytest.warns(CanonDBWarning, match="counts once") if is_doubled else nullcontext():
        exact, bare = keys(folder), keys(folder, "topology")
    assert (len(exact), len(set(bare)), len(set(exact))) == counts
