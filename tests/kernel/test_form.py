import random

import pytest

from canondb import Graph, canonize
from canondb.errors import ItemError
from canondb.graph import molecule_graph
from canondb.identify.form import graph_of
from tests.kernel import oracles
from tests.kernel.samples import sample
from tests.kernel.test_exactness import check_order

LABELS = [None, -3, 2**70, 0.25, 1j, "", "é", b"\0", (1, ("a", None))]


def labelled(rng):
    edges, _, _ = oracles.parts(graph := sample(rng, 12))
    labels = (rng.choices(rng.sample(LABELS, 2), k=k) for k in (graph.n, len(edges)))
    return Graph(graph.n, edges, *labels, graph.directed)


@pytest.fixture(scope="module")
def graphs():
    rng = random.Random(0)
    return [Graph(0), *(rng.choice([labelled(rng), sample(rng, 12)]) for _ in range(80))]


def test_a_form_loses_nothing(graphs):
    for graph in graphs:
        result = canonize(graph)
        check_order(graph, result)
        assert canonize(graph_of(result.form)).form == result.form


@pytest.mark.parametrize("n", [2, 7, 8, 9, 16, 17, 64, 65, 127, 128, 129])
def test_sizes_at_the_edges_of_bytes_and_words(n):
    rng = random.Random(n)
    for density in 2 / n, 0.5:
        graph = Graph(n, [(u, v) for u in range(n) for v in range(u) if rng.random() < density])
        check_order(graph, canonize(graph))


def test_a_form_tells_molecules_from_graphs():
    forms = [canonize(make(2, [(0, 1)], [6, 8])).form for make in (Graph, molecule_graph)]
    assert [graph_of(form).is_molecule for form in forms] == [False, True]


def test_a_form_that_is_cut_short_or_goes_on_is_refused(graphs):
    for graph in graphs:
        form = canonize(graph).form
        for damaged in [form + b"\0", *(form[:end] for end in range(len(form)))]:
            with pytest.raises(ItemError, match="not a form"):
                graph_of(damaged)


def test_a_damaged_form_is_refused_or_is_a_whole_graph(graphs):
    rng = random.Random(0)
    forms = [canonize(graph).form for graph in graphs]
    accepted = 0
    for _ in range(6000):
        form = bytearray(rng.choice(forms))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(form) + 1)
            form[at : at + rng.choice([0, 1, 1, 1, 2])] = rng.randbytes(rng.choice([0, 1, 1, 1]))
        try:
            graph = graph_of(form)
            edges, vertex_labels, edge_labels = oracles.parts(graph)
        except ItemError:
            continue
        accepted += 1
        assert (len(vertex_labels), len(edge_labels)) == (graph.n, len(edges))
        assert all(0 <= end < graph.n for edge in edges for end in edge)
        assert sorted(canonize(graph).order) == list(range(graph.n))
    assert 100 < accepted < 5000


@pytest.mark.parametrize("form", [[4, 1, 1, 3, 0x5B, 97, 98], [4, 2, 2, 2, 2, 2, 1, 0]])
def test_a_label_table_that_is_cut_short_or_repeats_is_refused(form):
    with pytest.raises(ItemError, match="damaged"):
        _ = graph_of(bytes(form)).vertex_labels
