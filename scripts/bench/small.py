"""Small labelled graphs, from Python edge lists to a key, beside pynauty and igraph.

The graphs are like molecules: 30 vertices, 32 edges and 4 vertex labels.
"""

import argparse
import random
from hashlib import blake2b

import igraph
import pynauty
from _measure import best_time, print_table

import canondb

N, EDGES, LABELS = 30, 32, 4
Edges = list[tuple[int, int]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--graphs", type=int, default=5000)


def _sample(rng: random.Random) -> tuple[Edges, list[int]]:
    edges = {(rng.randrange(max(0, v - 4), v), v) for v in range(1, N)}
    while len(edges) < EDGES:
        u, v = sorted(rng.sample(range(N), 2))
        edges.add((u, v))
    image = rng.sample(range(N), N)
    return [(image[u], image[v]) for u, v in edges], rng.choices(range(LABELS), (7, 1, 1, 1), k=N)


def _with_canondb(edges: Edges, labels: list[int]) -> object:
    return canondb.canonize(canondb.Graph(N, edges, labels)).key


def _with_pynauty(edges: Edges, labels: list[int]) -> object:
    rows: dict[int, list[int]] = {}
    for u, v in edges:
        rows.setdefault(u, []).append(v)
    cells: list[set[int]] = [set() for _ in range(LABELS)]
    for v, label in enumerate(labels):
        cells[label].add(v)
    graph = pynauty.Graph(N, adjacency_dict=rows, vertex_coloring=[c for c in cells if c])
    return blake2b(pynauty.certificate(graph) + bytes(map(len, cells)), digest_size=16).hexdigest()


def _with_igraph(edges: Edges, labels: list[int]) -> object:
    graph = igraph.Graph(N, edges)
    order = graph.canonical_permutation(color=labels)
    form = sorted(graph.permute_vertices(order).get_edgelist()), [labels[v] for v in order]
    return tuple(form[0]), bytes(form[1])


def run(args: argparse.Namespace) -> None:
    rng = random.Random(0)
    graphs = [_sample(rng) for _ in range(args.graphs)]
    tools = {"canondb": _with_canondb, "pynauty": _with_pynauty, "igraph": _with_igraph}
    times = {
        name: best_time(lambda key=key: [key(*graph) for graph in graphs], 5) / len(graphs)
        for name, key in tools.items()
    }
    print_table(
        ["Tool", "µs a graph", "Over canondb"],
        ([name, f"{t * 1e6:.1f}", f"{t / times['canondb']:.2f}"] for name, t in times.items()),
    )
