"""Graphs made of independent parts, on which a search is deep and starts again often."""

import random

import pytest

from canondb import Graph, Search, canonize
from tests.kernel import oracles, samples
from tests.kernel.test_exactness import SEEDS, check_group, check_order

NO_MODULES = ("components", "trees", "twins")


def product(rng):
    """Modules of 8 to 10 vertices, and now and then a small one, on a small outer graph."""
    makers = samples.regular_graph, samples.invariant_graph
    n = rng.choice([2, 3, 4, 5, 5, 6, 6, 7])
    steps = [1, *rng.sample(range(1, n), rng.random() < 0.3)]
    edges = [(v, (v + step) % n) for step in steps for v in range(n)][rng.random() < 0.2 :]
    labels = [index // n for index in range(len(edges))]
    outer = Graph(n, edges, None, labels, rng.random() < 0.3)
    size = rng.randint(8, 10)
    kinds = [rng.choice(makers)(rng, rng.choice([size, size, size, 3])) for _ in range(2)]
    pieces = [oracles.shuffled(rng.choices(kinds, (6, 1))[0], rng) for _ in range(outer.n)]
    return samples.substitute(outer, pieces, True)


@pytest.mark.parametrize("seed", SEEDS)
def test_products_agree_with_bliss(seed):
    rng = random.Random(seed)
    for _ in range(30):
        graph = product(rng)
        copies = [oracles.shuffled(graph, rng) for _ in range(3)]
        for search in Search(reductions="modules"), Search():
            result = canonize(graph, search=search)
            assert {canonize(copy, search=search).form for copy in copies} == {result.form}
        check_order(graph, result)
        check_group(graph, result, *oracles.bliss_group(graph))


@pytest.mark.parametrize("directed", [False, True])
def test_each_factor_of_a_product_gets_a_tree_of_its_own(directed):
    def cycle(n):
        return Graph(n, [(v, (v + 1) % n) for v in range(n)], directed=directed)

    result = canonize(samples.substitute(cycle(5), [cycle(9)] * 5, True))
    assert result.stats.trees == 6
    assert result.group_size == (5 * 9**5 if directed else 10 * 18**5)


def cfi_graph(rng, n):
    """Over a random cubic graph, with a twisted edge or none."""
    ends = rng.sample([*range(3 * n)], 3 * n)
    edges = [
        (6 * n + 4 * v + i, 2 * (3 * v + slot) + (bits >> slot & 1))
        for v in range(n)
        for i, bits in enumerate((0, 3, 5, 6))
        for slot in range(3)
    ]
    for a, b in zip(ends[::2], ends[1::2], strict=True):
        twist = rng.randrange(2)
        edges += [(2 * a + bit, 2 * b + (bit ^ twist)) for bit in range(2)]
    return Graph(10 * n, edges)


def chain(rng):
    """Regular pieces that hang on a cycle, each by all of its vertices."""
    pieces = [samples.regular_graph(rng, 10) for _ in range(2)]
    edges, count = [], rng.randint(6, 14)
    for hub in range(count):
        start = count + 10 * hub
        edges += [(hub, (hub + 1) % count), *((hub, start + v) for v in range(10))]
        edges += (rng.choice(pieces).edges + start).tolist()
    return Graph(11 * count, edges)


@pytest.mark.parametrize("seed", SEEDS)
def test_deep_trees_give_one_form_for_every_traversal(seed):
    rng = random.Random(seed)
    for index in range(6):
        graph = cfi_graph(rng, rng.choice([24, 40])) if index % 2 else chain(rng)
        result = canonize(graph, search=Search(reductions=NO_MODULES))
        check_group(graph, result, *oracles.bliss_group(graph))
        for traversal, memory in [("BFSExp", 0), ("BFSExpM", "1M"), ("BFSExpM", "100k")] * 2:
            search = Search(traversal=traversal, reductions=NO_MODULES)
            other = canonize(oracles.shuffled(graph, rng), memory=memory, search=search)
            assert other.form == result.form
