import hashlib
import pickle
import random

import networkx as nx
import pytest

from canondb import CanonDBWarning, Graph, Search, canonize, isomorphism
from canondb.digests import SCHEME, split_key
from canondb.errors import ItemError, UsageError
from tests.kernel import families, oracles
from tests.kernel.samples import sample


def test_a_key_is_the_tag_and_a_digest_of_the_form():
    result = canonize(Graph(3, [(0, 1)]))
    digest = hashlib.blake2b(result.form, digest_size=16)
    assert result.key == f"{SCHEME}-{digest.hexdigest()}"
    assert split_key(f" {result.key.upper()}\n") == (SCHEME, digest.digest())
    assert [split_key(text) for text in (result.key[:-1], result.key + "0", "CCO")] == [None] * 3


def test_results_can_be_kept_in_a_set():
    graphs = Graph(3, [(0, 1)]), Graph(3, [(2, 1)]), Graph(3)
    assert len(set(map(canonize, graphs))) == 2


def test_generators_are_a_sequence_of_whole_permutations():
    result = canonize(Graph(4, [(0, 1), (1, 2)]))
    assert result.generators == [[2, 1, 0, 3]] == result.generators[:1]
    assert result.generators.sparse == [{0: 2, 2: 0}]
    assert result.orbits == [[0, 2], [1], [3]]


def test_an_isomorphism_maps_one_graph_onto_the_other():
    rng = random.Random(0)
    for _ in range(40):
        graph = sample(rng, 15)
        copy = oracles.shuffled(graph, rng)
        mapping = isomorphism(graph, copy)
        assert oracles.content(graph, [mapping[v] for v in range(graph.n)]) == oracles.content(copy)
    assert isomorphism(Graph(0), Graph(0)) == {}
    assert isomorphism(Graph(2), Graph(2, [(0, 1)])) is None


def test_topology_drops_labels_and_nothing_else():
    edges = [(0, 1), (0, 1), (2, 2)]
    result = canonize(Graph(3, edges, "abc", [1, 2, 3], directed=True), "topology")
    assert result == canonize(Graph(3, edges, directed=True))


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_each_kind_of_networkx_graph_is_an_item(kind):
    item = kind()
    item.add_node("alone")
    item.add_node(("a", 1), label="N")
    item.add_edges_from([(7, ("a", 1), {"label": 2}), (7, 7), (7, 7)])
    edges = [(2, 1), (2, 2), (2, 2)][: 2 + item.is_multigraph()]
    graph = Graph(3, edges, [None, "N", None], [2, None, None][: len(edges)], item.is_directed())
    assert canonize(item) == canonize(graph)
    assert isomorphism(item, graph) == {"alone": 0, ("a", 1): 1, 7: 2}
    assert isomorphism(graph, item) == {0: "alone", 1: ("a", 1), 2: 7}


def test_the_graphs_of_the_networkx_atlas_all_differ():
    assert len({canonize(graph).key for graph in nx.graph_atlas_g()}) == 1253


def test_attributes_that_do_not_count_are_named():
    item = nx.Graph([(0, 1, {"weight": 3})])
    with pytest.warns(CanonDBWarning, match="'weight'.*edge_label"):
        assert canonize(item) == canonize(Graph(2, [(0, 1)]))
    assert canonize(item, edge_label="weight") == canonize(Graph(2, [(0, 1)], None, [3]))


@pytest.mark.parametrize("item", [None, 3, [(0, 1)], b"CCO"])
def test_other_things_are_no_items(item):
    with pytest.raises(ItemError, match="An item is a Graph"):
        canonize(item)


@pytest.mark.parametrize(
    "options",
    [{"level": "loose"}, {"memory": "lots"}, {"memory": -1}]
    + [{"timeout": timeout} for timeout in (0, -1, float("nan"), "5")],
)
def test_senseless_options_are_refused(options):
    with pytest.raises(UsageError):
        canonize(Graph(1), **options)


def test_a_result_can_be_pickled():
    result = canonize(families.petersen(), search=Search(target_cell="F"))
    copy = pickle.loads(pickle.dumps(result))
    assert (copy, copy.order, copy.group_size) == (result, result.order, 120)
