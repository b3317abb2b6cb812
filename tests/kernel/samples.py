"""Seeded graphs, most of them built to be regular, symmetric, or both."""

import itertools

from canondb import Graph
from tests.kernel.oracles import parts


def random_graph(rng, n):
    directed = rng.random() < 0.3
    pairs = list((itertools.permutations if directed else itertools.combinations)(range(n), 2))
    density = rng.random()
    edges = [pair for pair in pairs if rng.random() < density]
    if edges and rng.random() < 0.3:
        edges += rng.choices(edges, k=rng.randint(1, 3))
    if n and rng.random() < 0.3:
        edges += [(v, v) for v in rng.choices(range(n), k=rng.randint(1, 3))]
    vertex_kinds, edge_kinds = rng.choice([1, 1, 2, 3]), rng.choice([1, 1, 2, 3])
    return Graph(
        n,
        edges,
        [rng.randrange(vertex_kinds) for _ in range(n)],
        [rng.randrange(edge_kinds) for _ in edges],
        directed,
    )


def invariant_graph(rng, n):
    """A union of edge orbits of a random permutation, with a label for each orbit."""
    length = rng.choice([k for k in range(1, n + 1) if n % k == 0])
    directed, kinds = rng.random() < 0.3, rng.choice([1, 1, 2, 3, 40])
    edges, labels = [], []
    for _ in range(rng.randint(1, 1 + 3 * n // length if kinds < 40 else 20)):
        u, v, label = rng.randrange(n), rng.randrange(n), rng.randrange(kinds)
        for step in range(length):
            edges.append(tuple(w - w % length + (w + step) % length for w in (u, v)))
            labels.append(label)
    return Graph(n, edges, None, labels, directed)


def regular_graph(rng, n):
    """A union of permutations: refinement learns little from it."""
    directed, kinds = rng.random() < 0.3, rng.choice([1, 1, 2])
    edges, labels = [], []
    for layer in range(rng.randint(1, 3)):
        for _ in range(20):
            image = rng.sample(range(n), n)
            new = {frozenset(pair) for pair in enumerate(image) if pair[0] != pair[1]}
            if len(new) == n and new.isdisjoint(map(frozenset, edges)):
                break
        edges += enumerate(image)
        labels += [layer % kinds] * n
    return Graph(n, edges, None, labels, directed)


def parity_graph(rng, variables):
    """Parity constraints on pairs of vertices, as in Cai-Fürer-Immerman graphs and multipedes."""
    n, edges = 2 * variables, []
    slots = list(range(variables)) * rng.choice([2, 3, 4])
    rng.shuffle(slots)
    for triple in zip(slots[::3], slots[1::3], slots[2::3], strict=False):
        parity = rng.randrange(2)
        for bits in itertools.product(range(2), repeat=3):
            if sum(bits) % 2 == parity:
                edges += [(n, 2 * x + bit) for x, bit in zip(triple, bits, strict=True)]
                n += 1
    return Graph(n, edges)


def latin_graph(rng, order):
    """The strongly regular graph of a Latin square, after a few switches of row cycles."""
    square = [[(row + column) % order for column in range(order)] for row in range(order)]
    for _ in range(rng.randrange(6)):
        a, b = rng.sample(square, 2)
        cycle = [rng.randrange(order)]
        while (column := a.index(b[cycle[-1]])) != cycle[0]:
            cycle.append(column)
        for column in cycle:
            a[column], b[column] = b[column], a[column]
        square = [list(column) for column in zip(*square, strict=True)]
    cells = [(r, c, square[r][c]) for r in range(order) for c in range(order)]
    pairs = itertools.combinations(range(len(cells)), 2)
    return Graph(len(cells), [(u, v) for u, v in pairs if any(map(int.__eq__, cells[u], cells[v]))])


def substitute(outer, pieces, whole):
    """Put a piece at each vertex of `outer`, whose edges join whole pieces or first vertices."""
    starts = [0, *itertools.accumulate(piece.n for piece in pieces)]
    edges, vertex_labels, edge_labels = [], [], []
    for start, piece in zip(starts, pieces, strict=False):
        inner_edges, inner_vertex_labels, inner_edge_labels = parts(piece)
        edges += [(start + u, start + v) for u, v in inner_edges]
        vertex_labels += inner_vertex_labels
        edge_labels += inner_edge_labels
    outer_edges, _, outer_labels = parts(outer)
    for (a, b), label in zip(outer_edges, outer_labels, strict=True):
        ends = [range(starts[x], starts[x + 1] if whole else starts[x] + 1) for x in (a, b)]
        joins = list(itertools.product(*ends))
        edges += joins
        edge_labels += [label] * len(joins)
    return Graph(starts[-1], edges, vertex_labels, edge_labels, outer.directed)


def sample(rng, size):
    """A graph of very roughly `size` vertices."""
    n = rng.randint(max(1, size // 2), max(1, size))
    kind = rng.randrange(10)
    if kind >= 6 and size >= 4:
        outer = sample(rng, rng.randint(2, max(2, int(size**0.5) + 1)))
        kinds = [sample(rng, size // outer.n) for _ in range(rng.randint(1, 2))]
        return substitute(outer, rng.choices(kinds, k=outer.n), rng.random() < 0.5)
    if kind == 5 and size >= 16:
        return latin_graph(rng, int(size**0.5))
    if kind == 4 and size >= 16:
        return parity_graph(rng, size // 5)
    if kind == 3:
        return Graph(n, [(v, rng.randrange(v)) for v in range(1, n)], directed=rng.random() < 0.3)
    return (random_graph, invariant_graph, regular_graph)[kind % 3](rng, n)
