import io
import random
import re
from xml.etree import ElementTree

from canondb import DebugVisitor, Graph, Search, StatsVisitor, canonize
from canondb.search.live_plot import plot_live_nodes
from tests.kernel import families
from tests.kernel.samples import latin_graph


def record(graph, visitor, **options):
    return canonize(graph, search=Search(visitors=[visitor], **options))


def test_the_record_agrees_with_the_kernels_counts():
    recorder = StatsVisitor(most_nodes=10**6)
    result = record(latin_graph(random.Random(1), 6), recorder, reductions=())
    (tree,), stats = recorder.trees, result.stats
    assert len(recorder.live_nodes) == stats.nodes + stats.probe_nodes
    assert max(recorder.live_nodes) == stats.peak_live_nodes
    assert len(tree.automorphisms) == stats.automorphisms
    assert max(map(len, tree.nodes)) == stats.depth


def test_the_best_leaf_spells_the_canonical_order():
    recorder = StatsVisitor()
    result = record(families.petersen(), recorder, reductions=())
    (tree,) = recorder.trees
    assert [tree.vertices[v] for (v,) in tree.nodes[tree.best].cells] == result.order


def test_the_drawing_has_each_node_and_automorphism():
    recorder = StatsVisitor()
    stats = record(families.petersen(), recorder).stats
    dot = recorder.to_dot()
    kinds = re.findall(r'tooltip="(.*?)"', dot)
    assert (kinds.count("best leaf"), kinds.count("automorphism")) == (1, stats.automorphisms)
    assert "pruned by automorphisms" in kinds
    assert len(re.findall(r'label="\d+: ', dot)) == len(recorder.trees[0].nodes)
    assert dot.count(" -> ") == len(kinds) - 1


def test_the_drawing_says_what_it_leaves_out():
    recorder = StatsVisitor(most_nodes=3)
    record(families.petersen(), recorder, traversal="DFS")
    assert len(recorder.trees[0].nodes) == 3
    assert f"{len(recorder.live_nodes) - 3} later nodes are left out" in recorder.to_dot()


def test_the_debug_log_names_the_inputs_vertices():
    log = io.StringIO()
    stats = record(Graph(8, families.ring(5, 3), [0, 1, 2, *[3] * 5]), DebugVisitor(log)).stats
    lines = log.getvalue().splitlines()
    assert lines[0] == "tree on 5 vertices"
    assert lines[1].startswith("() better [3 4 5 6 7] live=1")
    assert sum(" live=" in line for line in lines) == stats.nodes + stats.probe_nodes
    cycles = [line.split(": ")[1] for line in lines if "automorphism" in line]
    assert len(cycles) == stats.automorphisms > 0
    assert set(re.findall(r"\d", "".join(cycles))) <= set("34567")


def test_the_plot_keeps_peaks_and_names():
    spike = [1] * 5000
    spike[1234] = 100
    svg = ElementTree.fromstring(plot_live_nodes({"<a&b>": spike, "flat": [100], "none": []}))
    assert "<a&b>" in [text.text for text in svg.findall("{*}text")]
    heights = [re.findall(r",(\S+)", line.get("points")) for line in svg.findall("{*}polyline")]
    assert min(map(float, heights[0])) == float(heights[1][0])
    assert len(heights[0]) < 1000
    assert heights[2] == []
