"""Drawing a small graph, with its labels, loops, parallel edges and directions, as SVG."""

import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from html import escape

import numpy as np

from canondb.display.layout import layout
from canondb.display.wording import visible
from canondb.graph import Graph

MOST_VERTICES = 100
MOST_EDGES = 400

_EDGE_LENGTH = 64
_RADIUS = 11
_LOOP = 34
_LABEL_LENGTH = 10
_INK = "#3d4756"
_FILLS = ("#bfdbfe", "#fed7aa", "#bbf7d0", "#fbcfe8", "#ddd6fe", "#fef08a", "#a5f3fc", "#e7d3c0")


def graph_svg(graph: Graph, width: int, height: int) -> str | None:
    """Return a picture of `graph`, or None if it is too large to make out."""
    if graph.n > MOST_VERTICES or len(graph.edges) > MOST_EDGES:
        return None
    edges = [(u, v) for u, v in graph.edges.tolist()]
    # Complex numbers make the geometry short: times 1j is a quarter turn.
    places = layout(graph.n, edges)
    spans = np.ptp(places, axis=0) if graph.n else np.zeros(2)
    filling = (np.array([width, height]) * 0.72 / np.maximum(spans, 1)).min()
    points = [complex(x, y) * max(_EDGE_LENGTH, float(filling)) for x, y in places]
    vertex_labels = graph.vertex_labels or (None,) * graph.n
    edge_labels = graph.edge_labels or (None,) * len(edges)
    radius = _RADIUS if graph.vertex_labels else _RADIUS * 0.6

    shapes, captions, extent = [], [], [*points]
    for curve, label in zip(_curves(points, edges, radius), edge_labels, strict=True):
        start, first, second, end = curve
        shapes.append(f'<path d="M{_xy(start)}C{_xy(first)} {_xy(second)} {_xy(end)}"/>')
        if graph.directed:
            shapes.append(_arrow(end, _unit(end - second)))
        middle = (start + 3 * first + 3 * second + end) / 8
        extent.append(middle)
        if label is not None:
            captions.append(_caption(middle, label, 'font-size="10" fill="#9a3412"', "#fff"))
    for point, label, fill in zip(points, vertex_labels, _fills(vertex_labels), strict=True):
        shapes.append(
            f'<circle cx="{point.real:.1f}" cy="{point.imag:.1f}" r="{radius:.1f}" fill="{fill}"/>'
        )
        if label is not None:
            captions.append(_caption(point, label, 'font-size="11" fill="#111827"', fill))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="{_view_box(extent, width, height)}">'
        f'<g fill="none" stroke="{_INK}" stroke-width="1.3">{"".join(shapes)}</g>'
        '<g font-family="sans-serif" text-anchor="middle" paint-order="stroke" stroke-width="3" '
        f'stroke-linejoin="round">{"".join(captions)}</g></svg>'
    )


def _curves(
    points: list[complex], edges: list[tuple[int, int]], radius: float
) -> Iterator[tuple[complex, complex, complex, complex]]:
    """Yield a cubic Bézier curve for each edge, from rim to rim, so that no edge hides another."""
    totals = Counter((min(edge), max(edge)) for edge in edges)
    seen: Counter[tuple[int, int]] = Counter()
    for u, v in edges:
        pair = (min(u, v), max(u, v))
        rank = seen[pair]
        seen[pair] += 1
        a, b = points[u], points[v]
        if u == v:
            neighbours = [points[x + y - u] for x, y in edges if x != y and u in (x, y)]
            outward = _unit(-sum(_unit(other - a) for other in neighbours))
            reach = (radius + _LOOP + 16 * rank) * outward
            first, second = a + reach * (0.85 - 0.5j), a + reach * (0.85 + 0.5j)
        else:
            sideways = _unit(points[pair[1]] - points[pair[0]]) * 1j
            bend = 20 * (rank - (totals[pair] - 1) / 2)
            if not bend and _passes_a_vertex(a, b, points, radius):
                bend = 2.4 * radius
            first, second = (a + (b - a) * t + bend * sideways for t in (1 / 3, 2 / 3))
        yield a + radius * _unit(first - a), first, second, b + radius * _unit(second - b)


def _passes_a_vertex(a: complex, b: complex, points: list[complex], radius: float) -> bool:
    """Tell whether a straight edge would seem to end at a vertex that it only crosses."""
    along = (np.array(points) - a) / _unit(b - a)
    between = (along.real > radius) & (along.real < abs(b - a) - radius)
    return bool((between & (np.abs(along.imag) < radius)).any())


def _arrow(tip: complex, direction: complex) -> str:
    left, right = (tip - direction * complex(8, side) for side in (3.2, -3.2))
    return f'<polygon points="{_xy(tip)} {_xy(left)} {_xy(right)}" fill="{_INK}" stroke="none"/>'


def _fills(labels: Sequence[object]) -> list[str]:
    """Give labels different colours while those last, and mostly the same one in every picture."""
    chosen: dict[object, str] = {None: "#e2e8f0"}
    for label in sorted(set(labels) - {None}, key=repr):
        start = zlib.crc32(repr(label).encode()) % len(_FILLS)
        order = _FILLS[start:] + _FILLS[:start]
        chosen[label] = next((fill for fill in order if fill not in chosen.values()), order[0])
    return [chosen[label] for label in labels]


def _caption(at: complex, label: object, style: str, halo: str) -> str:
    text = visible(label)
    if len(text) > _LABEL_LENGTH:
        text = text[: _LABEL_LENGTH - 1] + "…"
    position = f'x="{at.real:.1f}" y="{at.imag + 3.8:.1f}"'
    return f'<text {position} {style} stroke="{halo}">{escape(text)}</text>'


def _view_box(extent: list[complex], width: int, height: int) -> str:
    """Frame the drawing, shrinking it to fit but never enlarging it."""
    xs, ys = [p.real for p in extent] or [0.0], [p.imag for p in extent] or [0.0]
    w = max(max(xs) - min(xs) + 6 * _RADIUS, width)
    h = max(max(ys) - min(ys) + 3 * _RADIUS, height)
    return f"{(max(xs) + min(xs) - w) / 2:.1f} {(max(ys) + min(ys) - h) / 2:.1f} {w:.1f} {h:.1f}"


def _unit(vector: complex) -> complex:
    return vector / abs(vector) if abs(vector) > 1e-6 else -1j


def _xy(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"
