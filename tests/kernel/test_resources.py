"""Time, memory, threads and size. Nothing here is timed: a fault makes a test hang or fail."""

import math
import random
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

from canondb import Graph, Search, _kernel, canonize
from canondb.errors import TimeLimitError
from canondb.identify.graphs import graph_forms
from canondb.limits import Limits
from canondb.search.options import TRAVERSALS, kernel_options
from tests.kernel import families, oracles
from tests.kernel.samples import latin_graph, sample

# With no pruning the search has to meet each of its 3.7 billion automorphisms.
ENDLESS = families.hypercube(10)
BLIND = Search(pruning="none")


@contextmanager
def on_cpu_alarm(handler):
    """Send a signal once the process has worked for a while, which it does only in the kernel."""
    before = signal.signal(signal.SIGVTALRM, handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


@pytest.mark.parametrize("traversal", TRAVERSALS)
def test_a_timeout_is_an_error_and_leaves_nothing_behind(traversal):
    graph = families.cfi(8, 1)
    before = canonize(graph)
    with pytest.raises(TimeLimitError, match=r"timeout of 0\.02 s"):
        canonize(ENDLESS, timeout=0.02, search=Search(traversal=traversal, pruning="none"))
    after = canonize(graph)
    assert (after.form, after.order, after.stats) == (before.form, before.order, before.stats)


def test_ctrl_c_ends_a_search():
    with pytest.raises(KeyboardInterrupt) as caught, on_cpu_alarm(signal.default_int_handler):
        canonize(ENDLESS, timeout=20, search=BLIND)
    assert caught.value.__context__ is None
    assert canonize(families.petersen()).group_size == 120


def test_a_signal_handler_may_canonize_during_a_search():
    def handler(*_):
        raise LookupError(canonize(families.petersen()).group_size)

    with pytest.raises(LookupError, match="120") as caught, on_cpu_alarm(handler):
        canonize(ENDLESS, timeout=20, search=BLIND)
    assert caught.value.__context__ is None


def test_other_threads_run_during_a_search():
    """The search ends early only if another thread gets to send it a signal."""
    started, main = threading.Event(), threading.get_ident()

    def interrupt():
        started.wait()
        threading.Event().wait(0.05)
        signal.pthread_kill(main, signal.SIGINT)

    thread = threading.Thread(target=interrupt)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            thread.start()
            started.set()
            try:
                canonize(ENDLESS, timeout=20, search=BLIND)
            finally:
                thread.join()
    finally:
        signal.signal(signal.SIGINT, before)
    assert caught.value.__context__ is None


def test_threads_that_share_graphs_get_the_same_results():
    rng = random.Random(0)
    graphs = [sample(rng, 60) for _ in range(60)]

    def outcome(graph):
        result = canonize(graph)
        return result.form, result.order, result.group_size

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(outcome, graphs * 4)) == list(map(outcome, graphs)) * 4


@pytest.mark.parametrize("level", ["exact", "topology"])
def test_a_batch_gives_the_forms_of_single_calls(level):
    rng = random.Random(0)
    graphs = [Graph(0), *(sample(rng, 20) for _ in range(40))]
    forms = graph_forms([graph.native for graph in graphs], level, Limits())
    assert forms == [canonize(graph, level).form for graph in graphs]


def test_a_batch_goes_on_after_a_timeout():
    small = Graph(3, [(0, 1)])
    options = kernel_options(BLIND, Limits(timeout=0.2))
    first, failure, last = _kernel.forms([small.native, ENDLESS.native, small.native], options)
    assert isinstance(failure, TimeLimitError)
    assert first == last == canonize(small).form


def test_bfs_exp_m_keeps_to_a_limit_that_bfs_exp_passes_ten_times():
    rng = random.Random(1)
    graph = latin_graph(rng, 12)
    shape = {"pair_refinement": False, "invariants": "none"}
    free = canonize(graph, memory=0, search=Search(traversal="BFSExp", **shape))
    limit = free.stats.peak_memory // 11
    bounded = canonize(oracles.shuffled(graph, rng), memory=limit, search=Search(**shape))
    assert bounded.key == free.key
    assert 0 < bounded.stats.peak_memory <= limit


@pytest.mark.parametrize("limit", [0, 2000, 20_000, 200_000])
def test_only_the_trace_of_one_path_may_pass_the_limit(limit):
    rng = random.Random(0)
    for graph in latin_graph(rng, 10), families.cfi(12, 1), families.necklace(40):
        path = canonize(graph, memory=0, search=Search(traversal="DFS"))
        result = canonize(graph, memory=limit)
        assert result.key == path.key
        assert result.stats.peak_memory <= limit + 2 * path.stats.peak_memory


def test_a_path_of_a_million_vertices():
    vertices = np.random.default_rng(0).permutation(10**6)
    result = canonize(Graph(10**6, np.column_stack([vertices[:-1], vertices[1:]])))
    line = np.arange(10**6)
    assert result.form == canonize(Graph(10**6, np.column_stack([line[:-1], line[1:]]))).form
    assert result.group_size == 2


def test_a_hundred_thousand_triangles():
    count = 10**5
    edges = (np.arange(0, 3 * count, 3)[:, None, None] + families.ring(3)).reshape(-1, 2)
    result = canonize(Graph(3 * count, np.random.default_rng(0).permutation(3 * count)[edges]))
    assert result.form == canonize(Graph(3 * count, edges)).form
    assert result.group_size == 6**count * math.factorial(count)


def test_a_deep_search_needs_no_deep_stack():
    before = threading.stack_size(512 * 1024)
    try:
        with ThreadPoolExecutor(1) as pool:
            result = pool.submit(canonize, families.necklace(20_000)).result()
    finally:
        threading.stack_size(before)
    assert result.stats.depth >= 20_000
    assert sorted(result.order) == list(range(100_000))


def test_many_equal_rows_in_different_cells():
    hubs, labels = 7, 100_000
    v = np.arange(hubs * labels)
    edges = np.concatenate([np.column_stack([hubs + v, (v + step) % hubs]) for step in (0, 1)])
    graph = Graph(hubs + len(v), edges, [-1] * hubs + (v // hubs).tolist())
    assert canonize(graph).group_size == 2 * hubs


def test_the_group_of_a_deep_search():
    assert canonize(families.necklace(20_000), memory="16M").group_size == 2**20_000 * 40_000


def test_python_may_exit_during_a_search():
    code = """
import sys, threading, time, canondb
cube = canondb.Graph(1024, [(v, v ^ 1 << b) for v in range(1024) for b in range(10)])
options = {"search": canondb.Search(pruning="none")}
threading.Thread(target=canondb.canonize, args=[cube], kwargs=options, daemon=True).start()
time.sleep(0.2)
class SlowExit:
    def __del__(self, sleep=time.sleep): sleep(0.3)
sys.modules["slow_exit"] = SlowExit()
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_ctrl_c_ends_a_batch_of_quick_searches():
    batch = [families.hypercube(9).native] * 200_000
    with pytest.raises(KeyboardInterrupt), on_cpu_alarm(signal.default_int_handler):
        _kernel.forms(batch, kernel_options(Search(), Limits()))
