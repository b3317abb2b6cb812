import pickle

import numpy as np
import pytest

from canondb import Graph
from canondb.errors import ItemError, LimitError
from canondb.graph import molecule_graph
from canondb.limits import MAX_VERTICES

EDGES = [(0, 1), (2, 1), (2, 2)]


@pytest.mark.parametrize(
    "edges",
    [
        EDGES,
        tuple(EDGES),
        iter(EDGES),
        [list(edge) for edge in EDGES],
        [*EDGES[:2], (np.int64(2), np.uint8(2))],
        list(np.array(EDGES)),
        np.asfortranarray(EDGES),
        np.array([(u, 9, v) for u, v in EDGES], dtype=np.int32)[:, ::2],
        *(np.array(EDGES, dtype=kind) for kind in ("i1", "u2", ">i4", "i4", "u8", object)),
    ],
)
def test_edges_are_read_from_any_sequence_or_array(edges):
    assert Graph(3, edges).edges.tolist() == [list(edge) for edge in EDGES]


def test_a_graph_does_not_change():
    edges, labels = np.array(EDGES, dtype=np.int32), ["a", "b", "c"]
    graph = Graph(3, edges, labels)
    edges[0, 0], labels[0] = 2, "z"
    assert graph == Graph(3, EDGES, "abc")
    with pytest.raises(ValueError, match="read-only"):
        graph.edges[0, 0] = 2
    with pytest.raises(AttributeError):
        graph.n = 4


def test_equality_is_not_isomorphism():
    graphs = [Graph(3, EDGES), Graph(3, EDGES[::-1]), Graph(4, EDGES), molecule_graph(3, EDGES)]
    graphs += [Graph(3, EDGES, "abc"), Graph(3, EDGES, None, "abc"), Graph(3, EDGES, directed=True)]
    assert len(set(graphs)) == len(graphs)
    assert pickle.loads(pickle.dumps(graphs)) == graphs
    assert Graph(3, EDGES, [None] * 3, [None] * 3) in set(graphs)


def test_the_empty_graph():
    assert Graph(0).edges.shape == (0, 2)
    assert Graph(0, np.empty((0, 2)), [], []) == Graph(0)
    assert repr(Graph(0)) == "<Graph: 0 vertices, 0 edges>"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((-1,), "whole number from 0 up, not -1"),
        ((2.0,), "whole number"),
        ((EDGES,), "whole number"),
        ((2, [(0, 1), (1, 2)]), "Edge 1 ends at vertex 2.*0 to 1.*subtract 1"),
        ((2, [(0, -1)]), "Edge 0 ends at vertex -1"),
        ((2, np.array([(0, -1)])), "Edge 0 ends at vertex -1"),
        ((0, [(0, 0)]), "has no vertices"),
        ((2, [(0, 2**32 + 1)]), "Edge 0 .* beyond"),
        ((2, np.array([(0, 2**32 + 1)])), "Edge 0 .* beyond"),
        ((2, [(0, 1, 5)]), "Edge 0 .*edge_labels"),
        ((3, np.zeros((3, 3), dtype=int)), "Edge 0 .* pair"),
        ((2, np.array([(0, 1.5)])), "Edge 0 .* pair"),
        ((2, [(0, 1), ("0", "1")]), "Edge 1 .* pair"),
        ((2, [0, 1]), "Edge 0 .* pair"),
        ((2, None), "must be pairs"),
        ((2, [], ["a"]), "vertex_labels has 1 entries.* needs 2"),
        ((2, [(0, 1)], None, "ab"), "edge_labels has 2 entries.* needs 1"),
        ((2, [], {0: "a", 1: "b"}), "vertex_labels is a dict"),
        ((2, [], {"a", "b"}), "vertex_labels is a set"),
        ((2, [(0, 1)], True), "vertex_labels is a bool"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ItemError, match=message):
        Graph(*arguments)


@pytest.mark.parametrize("n", [MAX_VERTICES + 1, 2**32 + 1, 2**64])
def test_too_many_vertices_are_refused(n):
    with pytest.raises(LimitError, match=str(MAX_VERTICES)):
        Graph(n)


@pytest.mark.parametrize(
    "arguments",
    [
        (3, {(0, 1): 5, (1, 2): 7}),
        (3, {(0, 1), (1, 2)}, None, "ab"),
        (3, [{2, 1}], None, None, True),
        (1, [], np.array([5], "m8[ns]")),
    ],
)
def test_input_that_would_be_misread_is_refused(arguments):
    with pytest.raises(ItemError):
        Graph(*arguments)
