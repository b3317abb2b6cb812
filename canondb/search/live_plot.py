"""A plot of the nodes that each traversal holds as its search goes on, as SVG."""

import math
from collections.abc import Mapping, Sequence
from html import escape

_WIDTH, _HEIGHT = 760, 400
_LEFT, _RIGHT, _TOP, _BOTTOM = 72, 736, 48, 344
# Colours that stay apart for the colour-blind, and widths that keep coinciding lines visible.
_PENS = (("#009e73", 1.5), ("#0072b2", 4), ("#e69f00", 1.5))


def plot_live_nodes(series: Mapping[str, Sequence[int]]) -> str:
    """Return a chart with a line for each name: the live nodes after each node that is built."""
    across = _ticks(max(map(len, series.values())))
    up = _ticks(max(max(values, default=1) for values in series.values()))

    def x(built: float) -> float:
        return round(_LEFT + built / across[-1] * (_RIGHT - _LEFT), 1)

    def y(live: float) -> float:
        return round(_BOTTOM - live / up[-1] * (_BOTTOM - _TOP), 1)

    parts = [f'<rect width="{_WIDTH}" height="{_HEIGHT}" fill="white"/>']
    for tick in up:
        parts.append(f'<path d="M{_LEFT} {y(tick)}H{_RIGHT}" stroke="#ddd"/>')
        parts.append(f'<text x="{_LEFT - 8}" y="{y(tick) + 4}" text-anchor="end">{tick:,}</text>')
    parts += [f'<text x="{x(tick)}" y="{_BOTTOM + 20}">{tick:,}</text>' for tick in across]
    parts.append(f'<text x="{x(across[-1] / 2)}" y="{_HEIGHT - 12}">Nodes built</text>')
    parts.append(f'<text transform="translate(16 {y(up[-1] / 2)}) rotate(-90)">Live nodes</text>')
    for index, (name, values) in enumerate(series.items()):
        colour, width = _PENS[index % len(_PENS)]
        pen = f'fill="none" stroke="{colour}" stroke-width="{width}" stroke-linejoin="round"'
        step = len(values) // (_RIGHT - _LEFT) + 1  # the peak of each pixel's nodes is drawn
        points = (f"{x(i + 1)},{y(max(values[i : i + step]))}" for i in range(0, len(values), step))
        left = _LEFT + index * 200
        parts.append(f'<polyline points="{" ".join(points)}" {pen}/>')
        parts.append(f'<path d="M{left} 22h28" {pen}/>')
        parts.append(f'<text x="{left + 36}" y="26" text-anchor="start">{escape(name)}</text>')
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{_HEIGHT}" '
        'font-family="Helvetica, Arial, sans-serif" font-size="13" text-anchor="middle">\n'
        + "\n".join(parts)
        + "\n</svg>\n"
    )


def _ticks(largest: int) -> range:
    """Return round numbers from 0 to at least `largest`.

    >>> list(_ticks(430))
    [0, 100, 200, 300, 400, 500]
    """
    largest = max(largest, 1)
    unit = 10 ** max(0, math.floor(math.log10(largest / 7)))
    step = next(unit * factor for factor in (1, 2, 5, 10) if largest <= 7 * unit * factor)
    return range(0, largest + step, step)
