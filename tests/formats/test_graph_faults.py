"""Whatever a graph file or object says is in the key, or else in a warning."""

import enum
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from canondb import Graph
from canondb.errors import CanonDBWarning, ItemError
from tests.formats.helpers import key, keys, records, save
from tests.formats.test_graph_files import data_set, graphml

pytestmark = pytest.mark.filterwarnings("error")

FAULTS = Path(__file__).parent / "faults"
ARC = [(0, 1)]


def pair(stem, **options):
    return [keys(path, **options)[0] for path in sorted(FAULTS.glob(f"{stem}_?.*"))]


def test_edge_keys_are_an_attribute_unless_they_count(tmp_path):
    with pytest.warns(CanonDBWarning, match="edge attribute 'key'"):
        pair("multigraph_key")
    expected = [key(Graph(2, ARC, None, [label], True)) for label in ("likes", "hates")]
    assert pair("multigraph_key", edge_label="key") == expected
    graph = nx.MultiDiGraph([(0, 1, "likes")])
    with pytest.warns(CanonDBWarning, match="edge attribute 'key'"):
        key(graph)
    assert key(graph, edge_label="key") == expected[0]
    for name in "graphml", "gml", "gexf":
        getattr(nx, f"write_{name}")(graph, path := tmp_path / f"a.{name}")
        with pytest.warns(CanonDBWarning, match="edge attribute 'key'"):
            keys(path, vertex_label="")
        assert keys(path, vertex_label="", edge_label="key") == expected[:1]
    assert key(nx.MultiGraph(2 * ARC)) == key(Graph(2, 2 * ARC))
    with pytest.warns(CanonDBWarning, match="'key'"):
        key(nx.MultiDiGraph([(0, 2, 0), (1, 2, 1)]))  # These number the ports of vertex 2.


def test_a_direction_is_found_or_assumed_aloud(tmp_path):
    stars = [(0, 1), (0, 2)], [(1, 0), (2, 0)]
    assert pair("json_directed_in_graph") == [key(Graph(3, e, directed=True)) for e in stars]
    path = save(tmp_path, "a.json", '{"nodes": [{}, {}], "edges": [{"source": 0, "target": 1}]}')
    with pytest.warns(CanonDBWarning, match="read as undirected"):
        assert keys(path) == [key(Graph(2, ARC))]
    for directed in True, False:
        assert keys(path, directed=directed) == [key(Graph(2, ARC, directed=directed))]
    text = graphml('<graph><node id="a"/><edge source="a" target="a"/></graph>')
    with pytest.warns(CanonDBWarning, match="no edgedefault"):
        keys(save(tmp_path, "a.graphml", text))


def test_every_mixed_graph_is_a_reject():
    found = keys(FAULTS / "mixed.graphml")
    assert all("mixes directed and undirected" in str(error) for error in found[::2])
    assert found[1::2] == [key(Graph(3, [(0, 1), (1, 2)], directed=d)) for d in (False, True)]


def test_one_id_may_be_declared_for_nodes_and_for_edges():
    assert pair("named_ids_int_edge") == [key(Graph(2, ARC, "CC", [2]))] * 2


def test_all_of_yeds_labels_count_or_are_named():
    labels = ("Customer", "id"), ("Invoice", "id")
    assert pair("yed_two_labels") == [key(Graph(1, [], [one], directed=True)) for one in labels]
    with pytest.warns(CanonDBWarning, match="'NodeLabels'"):
        pair("yed_live")
    expected = [key(Graph(2, ARC, [label, None], directed=True)) for label in ("pump", "valve")]
    assert pair("yed_live", vertex_label="NodeLabels") == expected


@pytest.mark.parametrize(
    ("rest", "name"),
    [
        (
            '><data key="y"><y:PolyLineEdge><y:Arrows target="{}"/></y:PolyLineEdge></data>',
            "Arrows",
        ),
        (' kind="{}">', "kind"),
        (' sourceport="{}">', "sourceport"),
        ('><data key="d"><order>{}</order></data>', "d"),
        ("><desc>{}</desc>", "desc"),
        (' label="{}"><data key="label">x</data>', "label (2)"),
        ('><data key="label">{}</data><data key="label">x</data>', "label (2)"),
    ],
)
def test_whatever_a_graphml_edge_says_is_named_and_can_count(tmp_path, rest, name):
    graph = '<graph edgedefault="directed"><node id="a"/><edge source="a" target="a"'
    text = "".join(f"{graph}{rest.format(value)}</edge></graph>" for value in "pq")
    path = save(tmp_path, "a.graphml", graphml(text, '<key id="y" yfiles.type="edgegraphics"/>'))
    with pytest.warns(CanonDBWarning) as caught:
        assert len(set(keys(path))) == 1
    assert repr(name) in str(caught[0].message)
    chosen = [name, "label"] if "label" in name else name
    assert len(set(keys(path, edge_label=chosen))) == 2


def test_nested_attributes_are_named_and_can_count():
    with pytest.warns(CanonDBWarning, match=r"'data\.label'"):
        pair("rustworkx")
    found = pair("rustworkx", vertex_label="data.label", edge_label="data.label")
    assert found == [key(Graph(2, ARC, [gate, "z"], ["e"], True)) for gate in ("h", "cx")]


def test_undeclared_keys_name_themselves():
    found = keys(FAULTS / "undeclared_keys.graphml", vertex_label="labels")
    assert found == [key(Graph(2, ARC, [":P", ":Q"], ["R"], True))]


def test_further_structure_in_json_is_named(tmp_path):
    record = nx.node_link_data(nx.path_graph(3), edges="edges") | {"hyperedges": [[0, 1, 2]]}
    with pytest.warns(CanonDBWarning, match="'hyperedges'"):
        assert records(save(tmp_path, "a.json", json.dumps(record)))[0].data["hyperedges"]


def test_a_repeated_entry_of_a_tu_data_set_is_named(tmp_path):
    folder = data_set(tmp_path, A="1,2\n2,1\n2,1\n", edge_labels="7\n7\n7\n")
    with pytest.warns(CanonDBWarning, match="counts once"):
        assert keys(folder)[0] == key(Graph(2, ARC, [0, 1], [7]))


@pytest.mark.parametrize("base", [str, bytes, tuple, int, float])
def test_a_label_with_its_own_equality_is_refused(base):
    class Term(base):
        __hash__ = base.__hash__

        def __eq__(self, other):
            return type(self) is type(other) and base.__eq__(self, other)

    for label in Term(), (1, Term()):
        with pytest.raises(ItemError, match=r"vertex 1 has the type Term.*Convert it"):
            Graph(2, ARC, [base(), label])


def test_numpy_strings_and_enums_are_their_values():
    element = enum.StrEnum("Element", {"CARBON": "C"})
    order = enum.IntEnum("Order", ["SINGLE"])
    given = Graph(2, ARC, [np.str_("O"), element.CARBON], [order.SINGLE])
    assert key(given) == key(Graph(2, ARC, "OC", [1]))
