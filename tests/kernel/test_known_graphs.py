import itertools
import math
import random

import igraph
import numpy as np
import pytest

from canondb import Graph, Search, canonize
from tests.kernel import families, oracles
from tests.kernel.families import ring
from tests.kernel.samples import latin_graph, parity_graph, sample

SEARCHES = [None, Search(reductions=()), Search(traversal="DFS", target_cell="FLM")]


def star(*sizes):
    labels = [colour for colour, size in enumerate(sizes) for _ in range(size)]
    return Graph(len(labels) + 1, [(0, v + 1) for v in range(len(labels))], ["hub", *labels])


DIFFERENT = {
    "sizes of colour classes": (star(2, 3), star(3, 2)),
    "double edge": (Graph(2, [(0, 1)]), Graph(2, [(0, 1), (0, 1)])),
    "double loop": (Graph(1, [(0, 0)]), Graph(1, [(0, 0), (0, 0)])),
    "double edge or weight": (Graph(2, [(0, 1)], None, [2]), Graph(2, [(0, 1)] * 2, None, [1, 1])),
    "loop or vertex label": (Graph(1, [(0, 0)], None, ["a"]), Graph(1, [(0, 0)], ["a"])),
    "hexagon": (Graph(6, ring(6)), Graph(6, ring(3) + ring(3, 3))),
    "isolated vertex": (Graph(0), Graph(1)),
    "directed with no edges": (Graph(2), Graph(2, directed=True)),
    "arcs both ways": (Graph(2, [(0, 1)]), Graph(2, [(0, 1), (1, 0)], directed=True)),
    "reversed arcs": (
        Graph(3, [(0, 1), (0, 2)], directed=True),
        Graph(3, [(1, 0), (2, 0)], directed=True),
    ),
    "labels of equal rank": (Graph(2, [], ["a", "b"]), Graph(2, [], ["a", "c"])),
    "rook and Shrikhande": (
        families.torus(4, [(0, 1), (0, 2), (1, 0), (2, 0)]),
        families.torus(4, [(0, 1), (1, 0), (1, 1)]),
    ),
    "twisted CFI": (families.cfi(6, 0), families.cfi(6, 1)),
}
SAME = {
    "signed zero": (Graph(2, [(0, 1)], None, [0.0]), Graph(2, [(1, 0)], None, [-0.0])),
    "twice twisted CFI": (families.cfi(6, 0), families.cfi(6, 2)),
    "4-cube and 4 by 4 torus": (families.hypercube(4), families.torus(4, [(0, 1), (1, 0)])),
    "empty": (Graph(0), Graph(0, [], [], [])),
}
ORDERS = {
    "empty": (Graph(0), 1),
    "square with opposite edges doubled": (Graph(4, [*ring(4), (0, 1), (2, 3)]), 4),
    "directed cycle": (Graph(7, ring(7), directed=True), 7),
    "two triangles": (Graph(6, ring(3) + ring(3, 3)), 72),
    "star": (star(2, 3), 12),
    "complete": (Graph(25, list(itertools.combinations(range(25), 2))), math.factorial(25)),
    "Petersen": (families.petersen(), 120),
    "Shrikhande": (DIFFERENT["rook and Shrikhande"][1], 192),
    "hypercube": (families.hypercube(7), 2**7 * math.factorial(7)),
    "Paley graph": (families.paley(61), 61 * 30),
    "Paley tournament": (families.paley(43), 43 * 21),
    "projective plane": (families.projective_plane(5), 2 * 372_000),
    "necklace": (families.necklace(50), 2**50 * 100),
}


@pytest.mark.parametrize("name", DIFFERENT)
def test_graphs_that_look_alike_differ(name):
    for search in SEARCHES:
        assert len({canonize(graph, search=search).form for graph in DIFFERENT[name]}) == 2


@pytest.mark.parametrize("name", SAME)
def test_graphs_that_look_different_agree(name):
    for search in SEARCHES:
        assert len({canonize(graph, search=search).key for graph in SAME[name]}) == 1


@pytest.mark.parametrize("name", ORDERS)
def test_published_group_orders(name):
    graph, order = ORDERS[name]
    assert [canonize(graph, search=search).group_size for search in SEARCHES] == [order] * 3


def test_published_counts_of_trees_tournaments_and_labelled_graphs():
    """OEIS A000055, A000081, A000568, A004102 and A000666."""

    def classes(graphs):
        return len({canonize(graph).form for graph in graphs})

    trees = [list(enumerate(parents, 1)) for parents in itertools.product(*map(range, range(1, 8)))]
    assert classes(Graph(8, edges) for edges in trees) == 23
    assert classes(Graph(8, edges, directed=True) for edges in trees) == 115
    both_ways = [(pair, pair[::-1]) for pair in itertools.combinations(range(5), 2)]
    assert classes(Graph(5, list(a), directed=True) for a in itertools.product(*both_ways)) == 12
    pairs = list(itertools.combinations(range(4), 2))
    weights = list(itertools.product(range(3), repeat=6))
    assert classes(Graph(4, pairs, None, w) for w in weights) == 66
    assert classes(Graph(4, np.repeat(pairs, w, axis=0)) for w in weights) == 66
    subsets = [list(itertools.compress(pairs, c)) for c in itertools.product((0, 1), repeat=6)]
    colourings = list(itertools.product("ab", repeat=4))
    assert classes(Graph(4, edges, colours) for edges in subsets for colours in colourings) == 90


MEDIUM = {
    "cfi": lambda rng: families.cfi(20, 1),
    "hadamard": lambda rng: families.hadamard(19),
    "hypercube": lambda rng: families.hypercube(8),
    "latin": lambda rng: latin_graph(rng, 10),
    "necklace": lambda rng: families.necklace(40),
    "paley": lambda rng: families.paley(101),
    "parity": lambda rng: parity_graph(rng, 45),
    "plane": lambda rng: families.projective_plane(7),
    "torus": lambda rng: families.torus(15, [(0, 1), (1, 0), (1, 1)]),
}


@pytest.mark.parametrize("marks", [0, 2])
@pytest.mark.parametrize("name", MEDIUM)
def test_medium_graphs_agree_with_bliss(name, marks):
    """Marking vertices leaves a subgroup, and orbits of several sizes."""
    rng = random.Random(marks)
    plain = MEDIUM[name](rng)
    marked = rng.sample(range(plain.n), marks)
    colours = [int(v in marked) for v in range(plain.n)]
    graph = Graph(plain.n, plain.edges, colours)
    peer = igraph.Graph(graph.n, graph.edges.tolist()).simplify()
    if peer.ecount() == len(graph.edges):
        moves = [move for g in peer.automorphism_group(color=colours) for move in enumerate(g)]
        orbits = sorted(map(sorted, igraph.Graph(graph.n, moves).connected_components()))
        group = peer.count_automorphisms(color=colours), orbits
    else:
        group = oracles.bliss_group(graph)
    result = canonize(graph)
    assert (result.group_size, result.orbits) == group
    for traversal, memory in [("DFS", "1G"), ("BFSExp", 0), ("BFSExpM", "20K"), ("BFSExpM", "1G")]:
        copy = oracles.shuffled(graph, rng)
        other = canonize(copy, memory=memory, search=Search(traversal=traversal))
        assert (other.form, other.group_size) == (result.form, group[0])


def test_many_edge_labels_and_high_degrees_are_exact():
    """The counts of so many colours do not fit into one integer."""
    rng = random.Random(0)
    for _ in range(10):
        n, kinds = rng.randint(20, 40), rng.choice([5, 12, 20])
        label = [rng.randrange(kinds) for _ in range(n)]
        arcs = list(itertools.permutations(range(n), 2))
        graph = Graph(n, arcs, None, [label[(u - v) % n] for u, v in arcs], directed=True)
        result = canonize(graph)
        assert result.group_size == oracles.bliss_group(graph)[0]
        assert canonize(oracles.shuffled(graph, rng)).form == result.form


def test_the_order_of_earlier_calls_changes_nothing():
    rng = random.Random(0)
    graphs = [sample(rng, rng.choice([5, 20, 60])) for _ in range(100)]

    def outcome(graph):
        result = canonize(graph)
        return result.form, result.order, result.stats

    assert list(map(outcome, graphs)) == list(map(outcome, reversed(graphs)))[::-1]
