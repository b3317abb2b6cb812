"""The paper's grid of traversal, target cell and invariants, on one family of graphs.

What goes beyond the paper is turned off in the grid; the default search is timed beside it. Each
time comes with the greatest number of live nodes.
"""

import argparse
import itertools
import time
from pathlib import Path

from _families import FAMILIES, generate, relabellings
from _measure import print_table

import canondb
from canondb.errors import TimeLimitError
from canondb.search.options import INVARIANTS, TRAVERSALS

PAPER_CELLS = ("F", "FL", "FLM")
ALL_SUBSETS = [
    ",".join(c) or "none" for k in range(4) for c in itertools.combinations(INVARIANTS, k)
]
Run = tuple[float, int]
Times = dict[tuple[str, str, str], list[Run]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("family", choices=FAMILIES)
    parser.add_argument("--sizes", type=int, nargs="+")
    parser.add_argument("--traversals", nargs="+", choices=TRAVERSALS, default=TRAVERSALS)
    parser.add_argument("--target-cells", nargs="+", choices=PAPER_CELLS, default=PAPER_CELLS)
    parser.add_argument("--invariants", nargs="+", default=ALL_SUBSETS, help="such as T,Q none")
    parser.add_argument("--limit", type=float, default=2, help="seconds for each run")
    parser.add_argument("--memory", default="256M", help="the limit for DFS and BFSExpM")
    parser.add_argument("--plot", type=Path, help="a PNG, SVG or PDF of time against size")


def _times(
    graphs: list[canondb.Graph], search: canondb.Search, memory: str, limit: float
) -> list[Run]:
    """The seconds and live nodes, up to the first time-out."""
    times = []
    for graph in graphs:
        started = time.thread_time()
        try:
            stats = canondb.canonize(graph, memory=memory, timeout=limit, search=search).stats
        except TimeLimitError:
            break
        times.append((time.thread_time() - started, stats.peak_live_nodes))
    return times


def _plot(args: argparse.Namespace, sizes: list[int], grid: Times, default: list[Run]) -> None:
    from matplotlib.figure import Figure

    columns = min(4, len(args.invariants))
    rows = -(-len(args.invariants) // columns)
    figure = Figure(figsize=(3.4 * columns + 2, 3.2 * rows), layout="constrained")
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).flat
    panels = dict(zip(args.invariants, axes, strict=False))
    for (traversal, cell, invariants), times in grid.items():
        style = f"C{PAPER_CELLS.index(cell)}." + (":", "--", "-")[TRAVERSALS.index(traversal)]
        panels[invariants].loglog(
            sizes[: len(times)], [t for t, _ in times], style, label=f"{traversal}, {cell}"
        )
    for invariants, panel in panels.items():
        panel.loglog(sizes[: len(default)], [t for t, _ in default], "k.-", label="default")
        panel.set_title(f"Invariants: {invariants}")
        panel.set_xticks(sizes, map(str, sizes))
        panel.set_xticks([], minor=True)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right", title=args.family)
    figure.supxlabel("Vertices")
    figure.supylabel("CPU seconds")
    figure.savefig(args.plot)


def run(args: argparse.Namespace) -> None:
    made = (generate(args.family, size) for size in args.sizes or FAMILIES[args.family][1])
    graphs = [canondb.Graph(n, next(relabellings(n, edges, 1))) for n, edges in made]
    _times(graphs[:1], canondb.Search(), args.memory, args.limit)  # pays for the imports
    default = _times(graphs, canondb.Search(), args.memory, args.limit)
    grid: Times = {}
    for choice in itertools.product(args.traversals, args.target_cells, args.invariants):
        search = canondb.Search(
            traversal=choice[0],
            target_cell=choice[1],
            invariants=choice[2],
            pruning="basic",
            reductions=(),
            pair_refinement=False,
            sweep=False,
        )
        grid[choice] = _times(graphs, search, args.memory, args.limit)
    print_table(
        [
            "Traversal",
            "Target cell",
            "Invariants",
            *(f"n = {g.n}, ms (live nodes)" for g in graphs),
        ],
        (
            [
                *choice,
                *(f"{t * 1e3:.2f} ({live:,})" for t, live in times),
                *["time-out"] * (len(graphs) - len(times)),
            ]
            for choice, times in ({("default", "", ""): default} | grid).items()
        ),
    )
    if args.plot:
        _plot(args, [graph.n for graph in graphs], grid, default)
