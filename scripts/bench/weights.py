"""A complete graph whose weights all differ, beside numpy's `unique` on the weights."""

import argparse
from functools import partial

from _measure import best_time, print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sizes", nargs="*", type=int, default=[300, 1000], help="vertices")


def _row(n: int, directed: bool, listed: bool) -> list[str]:
    import numpy as np

    import canondb

    arcs = np.ones((n, n), bool)
    edges = np.argwhere(~np.eye(n, dtype=bool) if directed else np.triu(arcs, 1))
    weights = np.random.default_rng(1).random(len(edges))
    given = weights.tolist() if listed else weights
    build = partial(canondb.Graph, n, edges, None, given, directed)
    unique, built = best_time(lambda: np.unique(given), 5), best_time(build, 5)
    whole = best_time(lambda: canondb.canonize(build()).key, 5)
    kind = f"{'directed' if directed else 'undirected'}, {'list' if listed else 'array'}"
    times = (f"{seconds * 1e3:.1f}" for seconds in (unique, built, whole))
    return [f"{n:,}", kind, *times, f"{whole / unique:.1f}"]


def run(args: argparse.Namespace) -> None:
    header = ["Vertices", "Weights", "np.unique ms", "Graph() ms", "With the key ms", "Ratio"]
    kinds = (False, False), (False, True), (True, False)
    print_table(header, (_row(n, *kind) for n in args.sizes for kind in kinds))
