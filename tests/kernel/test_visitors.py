import itertools
import random
import time

import pytest

from canondb import Graph, Search, Visitor, canonize
from canondb.errors import TimeLimitError, UsageError
from canondb.search.options import TRAVERSALS
from tests.kernel import families, oracles
from tests.kernel.samples import latin_graph, parity_graph, sample
from tests.kernel.test_exactness import check_order

PETERSEN = families.petersen()
HOOKS = [name for name in vars(Visitor) if callable(getattr(Visitor, name)) and name[0] != "_"]


def triangles(tree):
    rows = tree.neighbours
    return [sum(len(row.keys() & rows[u].keys()) for u in row) for row in rows]


class Triangles(Visitor):
    def begin_tree(self, tree):
        tree.data["triangles"] = triangles(tree)

    def refine(self, node):
        return node.tree.data["triangles"]


class SmallestCell(Visitor):
    def select_target(self, node):
        return min((len(cell), i) for i, cell in enumerate(node.cells) if len(cell) > 1)[1]


class CellSizes(Visitor):
    def invariant(self, node):
        return tuple(map(len, node.cells))


def visitor_with(**hooks):
    return type("Custom", (Visitor,), hooks)()


@pytest.mark.parametrize(
    "kinds", [[Triangles], [SmallestCell], [CellSizes], [Triangles, SmallestCell, CellSizes]]
)
def test_visitors_that_shape_the_form_keep_it_exact(kinds):
    rng = random.Random(0)
    for index in range(18):
        graph = [sample(rng, 20), parity_graph(rng, 8), latin_graph(rng, 5)][index % 3]
        shape = {"invariants": rng.choice(["none", "T,Q,PL"]), "reductions": ()}
        keys = set()
        for traversal in TRAVERSALS:
            copy = oracles.shuffled(graph, rng)
            search = Search(traversal=traversal, visitors=[kind() for kind in kinds], **shape)
            result = canonize(copy, search=search)
            check_order(copy, result)
            keys.add(result.key)
        assert len(keys) == 1


def test_a_refiner_splits_what_counting_neighbours_cannot():
    graph, roots = Graph(7, families.ring(3) + families.ring(4, 3)), []
    watch = visitor_with(on_node=lambda _, node, outcome: node.path or roots.append(node.cells))
    for visitors in [watch], [watch, Triangles()]:
        canonize(graph, search=Search(reductions=(), visitors=visitors))
    assert roots == [[list(range(7))], [[3, 4, 5, 6], [0, 1, 2]]]


def test_the_first_selector_that_answers_chooses_the_target():
    nodes = []
    watch = visitor_with(on_node=lambda _, node, outcome: nodes.append(node))
    passes = visitor_with(select_target=lambda *_: None)
    canonize(families.hypercube(4), search=Search(visitors=[passes, SmallestCell(), watch]))
    inner = [node for node in nodes if node.target]
    assert len(inner) > 3
    for node in inner:
        assert node.target == min((cell for cell in node.cells if len(cell) > 1), key=len)


def test_an_invariant_prunes():
    graph = Graph(7, families.ring(3) + families.ring(4, 3))
    blind = {"invariants": "none", "reductions": (), "pruning": "none"}
    outcomes = []

    def invariant(_, node):
        return tuple(triangles(node.tree)[v] for v in node.path)

    def on_node(_, node, outcome):
        outcomes.append((len(node.path), outcome))

    visitor = visitor_with(invariant=invariant, on_node=on_node)
    worse = []
    for copy in graph, Graph(7, families.ring(4) + families.ring(3, 4)):
        outcomes.clear()
        canonize(copy, search=Search(traversal="DFS", visitors=[visitor], **blind))
        worse.append(outcomes.count((1, "worse")))
    assert sorted(worse) in ([0, 3], [0, 4])


def test_an_observer_sees_each_tree_and_changes_nothing():
    edges = PETERSEN.edges.tolist() + families.ring(5, 10)
    events = []

    def on_node(_, node, outcome):
        assert all([v] in node.cells for v in node.path)
        assert node.data.setdefault("cells", node.cells) == node.cells
        events.append("node")

    watch = visitor_with(
        begin_tree=lambda _, tree: events.append(sorted(tree.vertices)),
        on_node=on_node,
        end_tree=lambda *_: events.append("end"),
    )
    plain, watched = (canonize(Graph(15, edges), search=Search(visitors=v)) for v in ([], [watch]))
    assert (watched.key, watched.order, watched.stats) == (plain.key, plain.order, plain.stats)
    runs = [event for event, _ in itertools.groupby(events)]
    assert sorted(runs[::3]) == [list(range(10)), list(range(10, 15))]
    assert (runs[1::3], runs[2::3]) == (["node"] * 2, ["end"] * 2)
    assert events.count("node") == plain.stats.nodes + plain.stats.probe_nodes


@pytest.mark.parametrize("hook", HOOKS)
def test_a_visitors_exception_reaches_the_caller_and_leaves_nothing_behind(hook):
    def fail(*_):
        raise ZeroDivisionError(hook)

    before = canonize(PETERSEN)
    with pytest.raises(ZeroDivisionError, match=hook):
        canonize(PETERSEN, search=Search(visitors=[visitor_with(**{hook: fail})]))
    after = canonize(PETERSEN)
    assert (after.form, after.order, after.stats) == (before.form, before.order, before.stats)


def test_a_visitor_may_canonize():
    sizes = set()
    inner = visitor_with(on_node=lambda *_: sizes.add(canonize(families.paley(13)).group_size))
    assert canonize(PETERSEN, search=Search(visitors=[inner])) == canonize(PETERSEN)
    assert sizes == {78}


@pytest.mark.parametrize(
    ("hook", "answer"),
    [
        ("refine", [0]),
        ("refine", 3),
        ("refine", [[0]] * 10),
        ("refine", [float("nan")] * 10),
        ("invariant", [1]),
        ("select_target", -1),
        ("select_target", 99),
        ("select_target", "first"),
    ],
)
def test_a_senseless_answer_is_an_error_that_names_the_hook(hook, answer):
    with pytest.raises(UsageError, match=hook):
        canonize(PETERSEN, search=Search(visitors=[visitor_with(**{hook: lambda *_: answer})]))


def test_a_single_vertex_is_no_target():
    shortest = visitor_with(select_target=lambda _, n: n.cells.index(min(n.cells, key=len)))
    with pytest.raises(UsageError, match="several vertices"):
        canonize(PETERSEN, search=Search(visitors=[shortest]))


def test_a_visitor_that_reads_vertex_numbers_cannot_merge_graphs():
    """Its forms are not canonical, but each still spells the input."""
    rng = random.Random(0)
    visitor = visitor_with(invariant=lambda _, node: node.path)
    for graph in PETERSEN, families.cfi(4, 1), latin_graph(rng, 6):
        check_order(graph, canonize(graph, search=Search(visitors=[visitor])))


def test_the_timeout_counts_a_visitors_time():
    class Slow(Visitor):
        def on_node(self, node, outcome):
            time.sleep(0.02)

    with pytest.raises(TimeLimitError):
        canonize(families.petersen(), timeout=0.01, search=Search(visitors=[Slow()]))
