import itertools
import os
import random

import pytest

from canondb import Graph, Search, Visitor, canonize
from canondb.search import options as choices
from tests.kernel import oracles
from tests.kernel.samples import latin_graph, parity_graph, random_graph, sample

# A longer run of the same properties: CANONDB_SEEDS=500 pytest tests/kernel
SEEDS = range(int(os.environ.get("CANONDB_SEEDS", "3")))


def subsets(names):
    return [c for k in range(len(names) + 1) for c in itertools.combinations(names, k)]


SHAPES = [
    {"target_cell": cell, "invariants": invariants, "reductions": reductions}
    | {"pair_refinement": pairs, "implicit": ("degree-1",) * degree_one}
    for cell, invariants, reductions, pairs, degree_one in itertools.product(
        choices.TARGET_CELLS,
        subsets(choices.INVARIANTS),
        subsets(choices.REDUCTIONS),
        (False, True),
        (False, True),
    )
]
WAYS = list(itertools.product(choices.TRAVERSALS, choices.PRUNING, (False, True), (True, False)))


def make_search(shape, way, **more):
    traversal, pruning, size_two, sweep = way
    implicit = shape.get("implicit", ("degree-1",)) + ("size-2",) * size_two
    more |= {"traversal": traversal, "pruning": pruning, "sweep": sweep}
    return Search(**shape | {"implicit": implicit}, **more)


def check_order(graph, result):
    position = [0] * graph.n
    for index, vertex in enumerate(result.order):
        position[vertex] = index
    assert oracles.content(graph, position) == oracles.content(result.graph)


def check_group(graph, result, size, orbits):
    assert (result.group_size, result.orbits) == (size, orbits)
    same = oracles.content(graph)
    assert all(oracles.content(graph, image) == same for image in result.generators)
    if size <= 200:
        assert oracles.closure_size(graph.n, list(result.generators)) == size


@pytest.mark.parametrize("seed", SEEDS)
def test_small_graphs_agree_with_brute_force(seed):
    rng = random.Random(seed)
    class_of, key_of = {}, {}
    for _ in range(300):
        graph = random_graph(rng, rng.randint(0, 5))
        copies, result = oracles.brute_force_class(graph), canonize(graph)
        assert class_of.setdefault(result.key, copies) == copies
        assert key_of.setdefault(copies, result.key) == result.key
        assert result.group_size * len(copies) == len(list(itertools.permutations(range(graph.n))))
        check_order(graph, result)


@pytest.mark.parametrize("seed", SEEDS)
def test_symmetric_graphs_agree_with_bliss(seed):
    rng = random.Random(seed)
    certificate_of, key_of = {}, {}
    for _ in range(120):
        graph = sample(rng, rng.choice([6, 10, 16, 25, 40]))
        result, certificate = canonize(graph), oracles.bliss_certificate(graph)
        assert certificate_of.setdefault(result.key, certificate) == certificate
        assert key_of.setdefault(certificate, result.key) == result.key
        assert canonize(oracles.shuffled(graph, rng)).form == result.form
        assert canonize(result.graph).form == result.form
        check_order(graph, result)
        check_group(graph, result, *oracles.bliss_group(graph))


@pytest.mark.parametrize("seed", SEEDS)
def test_every_combination_of_options_is_exact(seed):
    """Each seed takes a third of the shapes, each with many ways to search on a small graph."""
    rng = random.Random(seed)
    graphs = [graph for _ in range(80) if (graph := sample(rng, 8)).n <= 9]
    cases = [(graph, oracles.shuffled(graph, rng), oracles.bliss_group(graph)) for graph in graphs]
    cases = [case for case in cases if case[2][0] <= 200]
    for shape in SHAPES[seed % 3 :: 3]:
        graph, copy, group = rng.choice(cases)
        ways = rng.sample(WAYS, 12)
        results = [canonize(rng.choice([graph, copy]), search=make_search(shape, w)) for w in ways]
        result = canonize(graph, search=make_search(shape, rng.choice(WAYS)))
        assert {other.key for other in results} == {result.key}
        assert {other.group_size for other in results} == {group[0]}
        check_order(graph, result)
        check_group(graph, result, *group)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_form_is_the_same_for_every_traversal_and_memory_limit(seed):
    rng = random.Random(seed)
    probes = 0
    for index in range(40):
        graph = [sample(rng, 30), parity_graph(rng, 15), latin_graph(rng, 6)][index % 3]
        shape = rng.choice([{}, {"reductions": (), "pair_refinement": False}, rng.choice(SHAPES)])
        result = canonize(graph, search=make_search(shape, ("BFSExp", "schreier", True, True)))
        check_group(graph, result, *oracles.bliss_group(graph))
        probes += result.stats.probe_nodes
        for memory in (0, 3000, 10_000, 30_000, "1M"):
            way = rng.choice(choices.TRAVERSALS), rng.choice(["basic", "schreier"]), memory != 3000
            search = make_search(shape, (*way, rng.random() < 0.6))
            other = canonize(oracles.shuffled(graph, rng), memory=memory, search=search)
            assert (other.form, other.group_size) == (result.form, result.group_size)
    assert probes, "no search went breadth-first"


class CheckAutomorphisms(Visitor):
    def __init__(self):
        self.sources = set()

    def on_automorphism(self, node, images, source):
        self.sources.add(source)
        assert images and sorted(images) == sorted(images.values())
        rows = node.tree.neighbours
        for v, image in images.items():
            assert {images.get(u, u): colour for u, colour in rows[v].items()} == rows[image]


def test_automorphisms_of_every_source_are_automorphisms():
    rng, check = random.Random(0), CheckAutomorphisms()
    search = Search(reductions=(), pair_refinement=False, visitors=[check])
    for _ in range(150):
        canonize(sample(rng, 36), search=search)
    assert check.sources == {"leaf", "inner node", "probe", "size-2", "degree-1"}


@pytest.mark.parametrize(
    ("n", "directed", "loops", "classes"),
    [(6, False, False, 156), (4, True, False, 218), (3, True, True, 104), (4, False, True, 90)],
)
def test_published_class_counts(n, directed, loops, classes):
    """OEIS A000088, A000273, A000595 and A000666."""
    pairs = list((itertools.permutations if directed else itertools.combinations)(range(n), 2))
    pairs += [(v, v) for v in range(n) if loops]
    choices = itertools.product((0, 1), repeat=len(pairs))
    graphs = (Graph(n, list(itertools.compress(pairs, c)), directed=directed) for c in choices)
    assert len({canonize(graph).key for graph in graphs}) == classes
