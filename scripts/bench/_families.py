"""Generators of the main benchmark families. Each takes a size, and is the same in every run."""

import itertools
import random
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Pairs = Iterable[tuple[Hashable, Hashable]]
Edges = NDArray[np.int32]


def _cliques(blocks: Iterable[Sequence[Hashable]]) -> Pairs:
    return (pair for block in blocks for pair in itertools.combinations(block, 2))


def _random_cubic(n: int, rng: random.Random) -> list[tuple[int, int]]:
    while True:
        ends = rng.sample([*range(n)] * 3, 3 * n)
        edges = list(zip(ends[::2], ends[1::2], strict=True))
        if len({frozenset(edge) for edge in edges if edge[0] != edge[1]}) == len(edges):
            return edges


def _constraints(triples: Iterable[Sequence[int]], modulus: int) -> Pairs:
    """A vertex for each solution of x + y + z = 0, joined to the three values that it takes."""
    for index, triple in enumerate(triples):
        for x, y in itertools.product(range(modulus), repeat=2):
            for variable, value in zip(triple, (x, y, -(x + y) % modulus), strict=True):
                yield (index, x, y), (variable, value)


def cubic(size: int) -> Pairs:
    """A random 3-regular graph on 2 * size vertices."""
    return _random_cubic(2 * size, random.Random(size))


def _cfi(base: list[tuple[int, int]]) -> Pairs:
    vertices = range(2 * len(base) // 3)
    return _constraints(([i for i, e in enumerate(base) if v in e] for v in vertices), 2)


def cfi(size: int) -> Pairs:
    """The Cai-Fürer-Immerman graph over a random 3-regular graph on 2 * size vertices."""
    return _cfi(_random_cubic(2 * size, random.Random(size)))


def miyazaki(size: int) -> Pairs:
    """The same over a ladder with a double edge at each end, after Miyazaki."""
    base = [(v, v + 2) for v in range(2 * size - 2)] + [(v, v + 1) for v in range(0, 2 * size, 2)]
    return _cfi([*base, (0, 1), (2 * size - 2, 2 * size - 1)])


def _multipede(size: int, modulus: int) -> Pairs:
    """Constraints on the edges of a Möbius ladder, and the same under a random permutation."""
    points = 2 * size
    triples = [(v, (v + 1) % points, points + v % size) for v in range(points)]
    image = random.Random(size).sample(range(3 * size), 3 * size)
    return _constraints([*triples, *([image[x] for x in t] for t in triples)], modulus)


def multipede_z2(size: int) -> Pairs:
    """A nearly rigid graph after Neuen and Schweitzer, on 22 * size vertices."""
    return _multipede(size, 2)


def multipede_z3(size: int) -> Pairs:
    """The same modulo 3, on 45 * size vertices."""
    return _multipede(size, 3)


def _latin(square: list[list[int]]) -> Pairs:
    cells = list(itertools.product(range(len(square)), repeat=2))
    views: list[Callable[[Any], int]] = [
        lambda c: c[0],
        lambda c: c[1],
        lambda c: square[c[0]][c[1]],
    ]
    return _cliques(
        [c for c in cells if view(c) == k] for view in views for k in range(len(square))
    )


def latin(size: int) -> Pairs:
    """The strongly regular graph of the cyclic Latin square."""
    return _latin([[(r + c) % size for c in range(size)] for r in range(size)])


def latin_switched(size: int) -> Pairs:
    """The same after switching random cycles, which leaves no symmetry unless size is prime."""
    rng = random.Random(size)
    square = [[(r + c) % size for c in range(size)] for r in range(size)]
    for _ in range(4 * size):
        a, b = rng.sample(square, 2)
        cycle = [rng.randrange(size)]
        while (column := a.index(b[cycle[-1]])) != cycle[0]:
            cycle.append(column)
        for column in cycle:
            a[column], b[column] = b[column], a[column]
        square = [list(column) for column in zip(*square, strict=True)]
    return _latin(square)


def steiner(size: int) -> Pairs:
    """The block graph of Bose's Steiner triple system on 6 * size + 3 points."""
    order = 2 * size + 1
    blocks = [((x, 0), (x, 1), (x, 2)) for x in range(order)]
    for (x, y), i in itertools.product(itertools.combinations(range(order), 2), range(3)):
        blocks.append(((x, i), (y, i), ((x + y) * (size + 1) % order, (i + 1) % 3)))
    points = itertools.product(range(order), range(3))
    return _cliques([block for block in blocks if point in block] for point in points)


def joined(size: int) -> Pairs:
    """So many strongly regular graphs with equal parameters, each joined to all the others."""
    kinds = [list(latin(6)), list(latin_switched(6))]
    for copy in range(size):
        yield from (((copy, u), (copy, v)) for u, v in kinds[copy % 2])
    cells = list(itertools.product(range(6), repeat=2))
    for a, b in itertools.combinations(range(size), 2):
        yield from (((a, u), (b, v)) for u in cells for v in cells)


def prime(at_least: int, residues: Sequence[int]) -> int:
    candidates = (p for p in itertools.count(max(at_least, 3)) if p % 4 in residues)
    return next(p for p in candidates if all(p % d for d in range(2, int(p**0.5) + 1)))


def paley(size: int) -> Pairs:
    """The Paley graph of the first suitable prime from size up."""
    p = prime(size, [1])
    squares = {x * x % p for x in range(1, p)}
    return ((x, (x + square) % p) for x in range(p) for square in squares)


def hadamard(size: int) -> Pairs:
    """The graph of Paley's Hadamard matrix, for the first suitable prime from size up."""
    p = prime(size, [3])
    squares = {x * x % p for x in range(1, p)}
    for i, j, sign in itertools.product(range(p + 1), range(p + 1), (False, True)):
        yield ("row", i, sign), ("column", j, sign ^ (p in (i, j) or (i - j) % p in squares))


def plane(size: int) -> Pairs:
    """The points and lines of the projective plane over the first odd prime from size up."""
    p = prime(size, [1, 3])
    points = [(1, x, y) for x in range(p) for y in range(p)] + [(0, 1, x) for x in range(p)]
    coordinates = np.array([*points, (0, 0, 1)])
    return (
        (("point", i), ("line", j)) for i, j in np.argwhere(coordinates @ coordinates.T % p == 0)
    )


def hall(size: int) -> Pairs:
    """The points and lines of the Hall plane of order p^2, for the first odd prime from size up."""
    p = prime(size, [1, 3])
    root = next(r for r in range(p) if pow(r, p // 2, p) == p - 1)
    # (a, b) stands for a + b * sqrt(root), and its conjugate is its p-th power.
    field = list(itertools.product(range(p), repeat=2))
    lines = [[(0, 0, *y) for y in field]]
    for a, b in field:
        sign = -1 if (a * a - root * b * b) % p == 1 else 1
        lines.append([(c, d, a * c + root * b * d * sign, a * d * sign + b * c) for c, d in field])
    for slope, line in enumerate(lines):
        yield "infinity", slope
        for shift in field:
            offset = (0, 0, *shift) if slope else (*shift, 0, 0)
            yield (slope, shift), slope
            for point in line:
                yield (slope, shift), tuple((x + y) % p for x, y in zip(point, offset, strict=True))


def hypercube(size: int) -> Pairs:
    """The hypercube of that dimension."""
    return ((v, v ^ 1 << bit) for v in range(2**size) for bit in range(size))


def torus(size: int) -> Pairs:
    """A square grid whose sides wrap around."""
    for x, y in itertools.product(range(size), repeat=2):
        yield from (((x, y), ((x + 1) % size, y)), ((x, y), (x, (y + 1) % size)))


def lattice(size: int) -> Pairs:
    """The moves of a rook on a square board."""
    rows = [[(x, y) for y in range(size)] for x in range(size)]
    return _cliques([*rows, *zip(*rows, strict=True)])


def triangular(size: int) -> Pairs:
    """The line graph of a complete graph."""
    return _cliques([frozenset((x, y)) for y in range(size) if y != x] for x in range(size))


def tree(size: int) -> Pairs:
    """A random recursive tree."""
    rng = random.Random(size)
    return ((v, rng.randrange(v)) for v in range(1, size))


def dense_random(size: int) -> Pairs:
    """A random graph with half of all possible edges."""
    rng = random.Random(size)
    return (pair for pair in itertools.combinations(range(size), 2) if rng.random() < 0.5)


def lexicographic(size: int) -> Pairs:
    """The lexicographic product of two random 3-regular graphs, on 2 * size and 16 vertices."""
    inner = _random_cubic(16, random.Random(0))
    yield from (((x, a), (x, b)) for x in range(2 * size) for a, b in inner)
    for x, y in cubic(size):
        yield from (((x, a), (y, b)) for a in range(16) for b in range(16))


#: Each family with its default sizes.
FAMILIES: dict[str, tuple[Callable[[int], Pairs], tuple[int, ...]]] = {
    "cfi": (cfi, (10, 25, 50, 100)),
    "cubic": (cubic, (100, 500, 2500, 10_000)),
    "dense-random": (dense_random, (100, 300, 1000)),
    "hadamard": (hadamard, (19, 43, 83, 127)),
    "hall": (hall, (3, 5)),
    "hypercube": (hypercube, (6, 9, 12, 14)),
    "joined": (joined, (2, 4, 8, 16)),
    "latin": (latin, (8, 14, 20, 27)),
    "latin-switched": (latin_switched, (8, 12, 18, 24)),
    "lattice": (lattice, (8, 16, 32)),
    "lexicographic": (lexicographic, (5, 10, 25, 50)),
    "miyazaki": (miyazaki, (10, 25, 50, 100)),
    "multipede-z2": (multipede_z2, (12, 24, 36, 48)),
    "multipede-z3": (multipede_z3, (8, 16, 24, 32)),
    "paley": (paley, (50, 200, 800)),
    "plane": (plane, (7, 13, 23, 37)),
    "steiner": (steiner, (3, 5, 8, 12)),
    "torus": (torus, (10, 40, 160)),
    "tree": (tree, (1000, 10_000, 100_000)),
    "triangular": (triangular, (10, 20, 40)),
}


def generate(family: str, size: int) -> tuple[int, Edges]:
    return numbered(FAMILIES[family][0](size))


def numbered(pairs: Pairs) -> tuple[int, Edges]:
    """Return a graph's number of vertices and its edges, each once."""
    number: dict[Hashable, int] = {}
    ends = [[number.setdefault(end, len(number)) for end in pair] for pair in pairs]
    return len(number), np.unique(np.sort(np.array(ends, dtype=np.int32)), axis=0)


def relabellings(n: int, edges: Edges, count: int) -> Iterator[Edges]:
    """Yield the edges under random vertex numbers, in random order."""
    for seed in range(count):
        rng = np.random.default_rng(seed)
        yield rng.permutation(n).astype(np.int32)[rng.permutation(edges)]
