"""Drawings of graphs show all of the graph, and nothing hides anything else."""

import itertools
import math
import random
from xml.etree import ElementTree

from canondb import Graph
from canondb.display.graph_svg import MOST_VERTICES, graph_svg
from canondb.display.layout import layout


def parts(graph):
    root = ElementTree.fromstring(graph_svg(graph, 260, 180))
    return root, lambda tag: root.findall(f".//{{*}}{tag}")


def test_every_vertex_edge_and_label_is_drawn_apart_and_inside_the_frame():
    rng = random.Random(3)
    for _ in range(150):
        n = rng.randrange(13)
        edges = [(rng.randrange(n), rng.randrange(n)) for _ in range(rng.randrange(2 * n + 1))]
        labels = [rng.choice(["a", "<b>&", 7, None]) for _ in range(n + len(edges))]
        directed = rng.random() < 0.5
        root, find = parts(Graph(n, edges, labels[:n], labels[n:], directed))
        assert len({path.get("d") for path in find("path")}) == len(edges)
        assert len(find("polygon")) == directed * len(edges)
        assert sorted(t.text for t in find("text")) == sorted(
            str(x) for x in labels if x is not None
        )
        left, top, width, height = map(float, root.get("viewBox").split())
        circles = [[float(c.get(name)) for name in ("cx", "cy", "r")] for c in find("circle")]
        assert len(circles) == n
        assert all(left < x < left + width and top < y < top + height for x, y, _ in circles)
        for a, b in itertools.combinations(circles, 2):
            assert math.dist(a[:2], b[:2]) > a[2] + b[2], (n, edges)


def test_a_cycle_is_laid_out_as_a_regular_polygon_whatever_its_numbering():
    order = random.Random(4).sample(range(9), 9)
    points = layout(9, list(itertools.pairwise([*order, order[0]])))
    radii = [math.hypot(*point) for point in points]
    assert max(radii) / min(radii) < 1.02


def test_an_arrow_points_at_the_head_of_its_edge():
    _, find = parts(Graph(3, [(0, 1), (1, 2)], directed=True))
    tips = [polygon.get("points").split()[0].split(",") for polygon in find("polygon")]
    centres = [(float(c.get("cx")), float(c.get("cy"))) for c in find("circle")]
    nearest = [
        min(range(3), key=lambda v: math.dist(centres[v], [*map(float, tip)])) for tip in tips
    ]
    assert nearest == [1, 2]


def test_labels_that_xml_forbids_are_spelled_out():
    _, find = parts(Graph(2, [], ["a\0", "\uffff"]))
    assert [text.text for text in find("text")] == ["a\\x00", "\\uffff"]


def test_a_large_graph_is_not_drawn():
    assert graph_svg(Graph(MOST_VERTICES + 1, []), 260, 180) is None
