"""Graphs with a name, and with symmetry that is known."""

import itertools

from canondb import Graph


def ring(n, start=0):
    return [(start + v, start + (v + 1) % n) for v in range(n)]


def petersen():
    pairs = [set(pair) for pair in itertools.combinations(range(5), 2)]
    return Graph(10, [(u, v) for u in range(10) for v in range(u) if not pairs[u] & pairs[v]])


def hypercube(dimension):
    n = 2**dimension
    return Graph(n, [(v, v | 1 << b) for v in range(n) for b in range(dimension) if not v >> b & 1])


def torus(side, steps):
    """The Cayley graph of Z x Z modulo `side`."""
    cells = itertools.product(range(side), range(side), steps)
    edges = {
        frozenset((x * side + y, (x + dx) % side * side + (y + dy) % side))
        for x, y, (dx, dy) in cells
    }
    return Graph(side**2, sorted(map(sorted, edges)))


def paley(p):
    """A graph if the prime is 1 modulo 4, and otherwise a tournament."""
    squares, directed = {x * x % p for x in range(1, p)}, p % 4 == 3
    pairs = (itertools.permutations if directed else itertools.combinations)(range(p), 2)
    return Graph(p, [(u, v) for u, v in pairs if (v - u) % p in squares], directed=directed)


def projective_plane(p):
    points = [(1, x, y) for x in range(p) for y in range(p)] + [(0, 1, x) for x in range(p)]
    points.append((0, 0, 1))
    pairs = itertools.product(enumerate(points), enumerate(points, len(points)))
    edges = [(u, v) for (u, a), (v, b) in pairs if sum(map(int.__mul__, a, b)) % p == 0]
    return Graph(2 * len(points), edges)


def hadamard(p):
    squares, size = {x * x % p for x in range(1, p)}, p + 1
    edges = [
        (2 * i + sign, 2 * (size + j) + (sign ^ (p in (i, j) or (i - j) % p in squares)))
        for i, j, sign in itertools.product(range(size), range(size), range(2))
    ]
    return Graph(4 * size, edges)


def cfi(rungs, twists):
    """The Cai-Fürer-Immerman graph over a Möbius ladder. Only the parity of `twists` counts."""
    corners, n, edges = 2 * rungs, 6 * rungs, []
    for corner in range(corners):
        variables = corner, (corner + 1) % corners, corners + corner % rungs
        for bits in itertools.product(range(2), repeat=3):
            if sum(bits) % 2 == (corner < twists):
                edges += [(n, 2 * x + bit) for x, bit in zip(variables, bits, strict=True)]
                n += 1
    return Graph(n, edges)


def necklace(hexagons):
    """Hexagons that share opposite corners: each flips by itself, and costs a level of search."""
    edges = []
    for a in range(0, 5 * hexagons, 5):
        b = (a + 5) % (5 * hexagons)
        edges += [(a, a + 1), (a + 1, a + 2), (a + 2, b), (a, a + 3), (a + 3, a + 4), (a + 4, b)]
    return Graph(5 * hexagons, edges)
