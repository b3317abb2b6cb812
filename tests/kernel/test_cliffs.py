"""Graphs that once took far too many nodes, and the shortcuts that mend them."""

import itertools
import math
import random

import pytest

from canondb import Graph, Search, Visitor, canonize
from tests.kernel import families, oracles
from tests.kernel.test_composite_graphs import cfi_graph
from tests.kernel.test_exactness import SEEDS, check_group

PAPER = Search(sweep=False)


def rings_on_hubs(sizes, hubs):
    n, edges = hubs, []
    for size in sizes:
        edges += [*families.ring(size, n), *((n + v, v % hubs) for v in range(size))]
        n += size
    return Graph(n, edges)


@pytest.mark.parametrize(("kinds", "hubs"), [((4, 6, 8, 10), 2), ((6, 9, 12), 3)])
def test_rings_on_hubs_take_a_few_nodes_each(kinds, hubs):
    copies = 100
    graph = rings_on_hubs(kinds * copies, hubs)
    result = canonize(oracles.shuffled(graph, random.Random(0)))
    assert result.key == canonize(graph).key
    assert result.stats.nodes + result.stats.probe_nodes < 15 * len(kinds) * copies
    # With the hubs fixed, a ring turns by whole rounds of them, and flips only if they are two.
    each = math.prod(size if hubs == 2 else size // 3 for size in kinds)
    others = math.factorial(hubs) * math.factorial(copies) ** len(kinds)
    assert result.group_size == each**copies * others


@pytest.mark.parametrize("seed", SEEDS)
def test_pairing_leaves_the_best_leaf_in_place(seed):
    rng = random.Random(seed)
    hubs = 2 + seed % 2
    graph = rings_on_hubs([hubs * rng.choice([3, 3, 3, 3, 4]) for _ in range(40)], hubs)
    result = canonize(graph)
    assert result.stats.depth > 32
    assert {canonize(oracles.shuffled(graph, rng)).form for _ in range(5)} == {result.form}
    check_group(graph, result, *oracles.bliss_group(graph))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_sweep_that_starts_again_finishes_the_best_path(seed):
    rng = random.Random(seed)
    for corners in 26, 38, 50, 50:
        graph = cfi_graph(rng, corners)
        form = canonize(graph, search=PAPER).form
        assert {canonize(oracles.shuffled(graph, rng)).form for _ in range(8)} == {form}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_first_leaf_of_a_labelled_cycle_is_the_best(seed):
    rng = random.Random(seed)
    for _ in range(100):
        period, rounds = rng.randint(1, 6), rng.randint(3, 4)
        labels = [[rng.randrange(kinds) for _ in range(period)] * rounds for kinds in (2, 2, 2)]
        ring = families.ring(period * rounds)
        edges = [edge[::-1] if flips else edge for edge, flips in zip(ring, labels[2], strict=True)]
        graph = Graph(len(ring), edges, labels[0], labels[1], rng.random() < 0.5)
        assert canonize(oracles.shuffled(graph, rng)).form == canonize(graph, search=PAPER).form


def test_without_the_sweep_a_level_of_nodes_waits():
    graph = families.hadamard(19)

    def stats(**choices):
        result = canonize(graph, search=Search(pair_refinement=False, pruning="basic", **choices))
        return result.key, result.stats.peak_live_nodes - result.stats.depth - 1

    (key, deep), (other, wide) = stats(traversal="DFS", sweep=False), stats(sweep=False)
    assert (other, deep) == (key, 0)
    assert wide > 0


def swapped_lattice(n, steps, layers, far, directed):
    """Rings joined vertex by vertex. In each, two edges have exchanged ends."""
    ring = {(v, (v + step) % n): step for v in range(n) for step in steps}
    ring[0, far + 1], ring[far, 1] = ring.pop((0, 1)), ring.pop((far, far + 1))
    edges = [(k * n + u, k * n + v) for k in range(layers) for u, v in ring]
    edges += [(v, (v + n) % (layers * n)) for v in range(layers * n if layers > 2 else 0)]
    return Graph(layers * n, edges, directed=directed)


def test_a_lattice_with_a_flaw_takes_few_nodes():
    graph = swapped_lattice(3000, (1, 2), 1, 1000, False)
    assert canonize(oracles.shuffled(graph, random.Random(0))).stats.nodes < 300


@pytest.mark.parametrize("seed", SEEDS)
def test_convoys_leave_the_best_leaf_in_place(seed):
    rng = random.Random(seed)
    spared = 0
    for steps, layers, directed in itertools.product([(1, 2), (1, 2, 3)], [1, 3], [False, True]):
        n = rng.randrange(200, 300)
        graph = swapped_lattice(n, steps, layers, rng.randrange(10, n - 10), directed)
        plain = canonize(graph, search=Search(traversal="DFS", sweep=False))
        result = canonize(oracles.shuffled(graph, rng))
        assert (result.form, result.group_size) == (plain.form, plain.group_size)
        spared += 2 * result.stats.nodes < plain.stats.nodes
    assert spared


def test_an_observer_is_told_the_automorphisms_of_a_cycle():
    class Collect(Visitor):
        def on_automorphism(self, node, images, source):
            names = node.tree.vertices
            found.append({names[v]: names[image] for v, image in images.items()})

    for labels in "a", "ab", "aab", "abba", "abc", "aabcb":
        found = []
        n = 5 * len(labels)
        graph = Graph(n, families.ring(n), list(labels * 5))
        canonize(graph, search=Search(visitors=[Collect()]))
        edges = {frozenset(edge) for edge in families.ring(n)}
        group = {tuple(range(n))}
        for _ in range(n):
            group |= {tuple(g.get(v, v) for v in other) for g in found for other in group}
        for image in group:
            assert {frozenset(image[v] for v in edge) for edge in edges} == edges
            assert "".join(labels[v % len(labels)] for v in image) == labels * 5
        assert len(group) == oracles.bliss_group(graph)[0]


def with_pentagons(graph):
    """Hangs two pentagons on each vertex."""
    edges = graph.edges.tolist()
    for k in range(2 * graph.n):
        start = graph.n + 4 * k
        edges += itertools.pairwise([k // 2, *range(start, start + 4), k // 2])
    return Graph(9 * graph.n, edges)


@pytest.mark.parametrize("seed", SEEDS)
def test_small_symmetric_parts_do_not_multiply_the_search(seed):
    rng = random.Random(seed)
    for core in rings_on_hubs([6, 9, 12] * 6, 3), cfi_graph(rng, 60):
        graph = with_pentagons(core)
        result, other = (canonize(oracles.shuffled(graph, rng)) for _ in range(2))
        assert result.form == other.form
        assert result.stats.nodes + result.stats.probe_nodes < 6 * graph.n
        assert result.group_size == canonize(core).group_size * 8**core.n
