"""Answers about graphs that owe nothing to the kernel."""

import itertools
from collections import Counter

import igraph

from canondb import Graph


def parts(graph):
    edges = [tuple(edge) for edge in graph.edges.tolist()]
    vertex_labels = graph.vertex_labels or (None,) * graph.n
    return edges, vertex_labels, graph.edge_labels or (None,) * len(edges)


def content(graph, image=None):
    """What the graph is once vertex v is renamed image[v]; equal exactly for equal graphs."""
    edges, vertex_labels, edge_labels = parts(graph)
    image = range(graph.n) if image is None else image
    ends = tuple if graph.directed else frozenset
    return (
        graph.directed,
        frozenset(zip(image, vertex_labels, strict=True)),
        frozenset(
            Counter(
                (ends((image[u], image[v])), label)
                for (u, v), label in zip(edges, edge_labels, strict=True)
            ).items()
        ),
    )


def shuffled(graph, rng):
    edges, vertex_labels, edge_labels = parts(graph)
    image = rng.sample(range(graph.n), graph.n)
    rows = [((image[u], image[v]), label) for (u, v), label in zip(edges, edge_labels, strict=True)]
    rng.shuffle(rows)
    flips = not graph.directed
    return Graph(
        graph.n,
        [edge[::-1] if flips and rng.random() < 0.5 else edge for edge, _ in rows],
        [label for _, label in sorted(zip(image, vertex_labels, strict=True))],
        [label for _, label in rows],
        graph.directed,
    )


def brute_force_class(graph):
    """Every renumbering of the graph."""
    return frozenset(content(graph, image) for image in itertools.permutations(range(graph.n)))


def _for_bliss(graph):
    """A coloured simple graph with the same automorphisms, and its colours.

    Each distinct labelled edge becomes a vertex, or a chain of two if it has a direction.
    """
    _, vertex_labels, bundles = content(graph)
    colours = [("vertex", label) for _, label in sorted(vertex_labels)]
    links = []
    for (ends, label), count in bundles:
        middle = len(colours)
        colours.append(("edge", label, count))
        if graph.directed:
            colours.append(("head",))
            links += [(ends[0], middle), (middle, middle + 1), (middle + 1, ends[1])]
        else:
            links += [(end, middle) for end in ends]
    names = sorted(set(map(repr, colours)))
    return igraph.Graph(len(colours), links), [names.index(repr(c)) for c in colours], names


def bliss_certificate(graph):
    simple, colours, names = _for_bliss(graph)
    simple.vs["colour"] = colours
    form = simple.permute_vertices(simple.canonical_permutation(color=colours))
    edges = sorted(tuple(sorted(edge)) for edge in form.get_edgelist())
    return graph.directed, tuple(names), tuple(form.vs["colour"]), tuple(edges)


def bliss_group(graph):
    """The order and the orbits."""
    simple, colours, _ = _for_bliss(graph)
    moves = [(v, g[v]) for g in simple.automorphism_group(color=colours) for v in range(graph.n)]
    orbits = igraph.Graph(graph.n, moves).connected_components()
    return simple.count_automorphisms(color=colours), sorted(map(sorted, orbits))


def closure_size(n, generators):
    """The order of the group that some permutations generate, by listing it."""
    seen = {tuple(range(n))}
    queue = list(seen)
    for element in queue:
        for generator in generators:
            product = tuple(generator[v] for v in element)
            if product not in seen:
                seen.add(product)
                queue.append(product)
    return len(seen)
