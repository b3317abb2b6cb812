"""Graphs on which a search is apt to stumble, and ways to make more of them.

A base takes a rough number of vertices. Each change takes a Sample and returns another.
"""

import itertools
import random
from collections.abc import Callable, Iterable, Sequence

import _families
import numpy as np
from _families import Pairs, numbered
from _peers import Sample


def _plain(pairs: Pairs) -> Sample:
    return Sample(*numbered(pairs))


def _rings(sizes: Iterable[int]) -> Pairs:
    return (((k, i), (k, (i + 1) % size)) for k, size in enumerate(sizes) for i in range(size))


def _circulant(n: int, steps: Sequence[int]) -> Pairs:
    return ((v, (v + step) % n) for v in range(n) for step in steps)


def _on_hubs(sizes: Sequence[int], hubs: int) -> Sample:
    spokes = (((k, i), i % hubs) for k, size in enumerate(sizes) for i in range(size))
    return _plain([*_rings(sizes), *spokes])


def rings_on_hubs(n: int) -> Sample:
    """Even rings of four sizes, whose vertices are joined in turn to two hubs."""
    return _on_hubs([(4, 6, 8, 10)[k % 4] for k in range(n // 7)], 2)


def rings_on_three_hubs(n: int) -> Sample:
    return _on_hubs([(6, 9, 12)[k % 3] for k in range(n // 9)], 3)


def swapped_lattice(n: int) -> Sample:
    """A ring lattice in which two edges have exchanged ends."""
    far = n // 3
    edges = set(_circulant(n, (1, 2))) - {(0, 1), (far, far + 1)}
    return _plain(sorted(edges | {(0, far), (1, far + 1)}))


def theta(n: int) -> Sample:
    """Two hubs joined by paths of three vertices."""
    chains = ([0, (k, 0), (k, 1), (k, 2), 1] for k in range(n // 3))
    return _plain(pair for chain in chains for pair in itertools.pairwise(chain))


def cycles(n: int) -> Sample:
    """A union of cycles of all lengths up to some bound."""
    return _plain(_rings(range(3, int((2 * n) ** 0.5) + 3)))


def short_cycles(n: int) -> Sample:
    return _plain(_rings(3 + k % 5 for k in range(n // 5)))


def _tournament(n: int, steps: Sequence[int]) -> Sample:
    return Sample(n, np.array(list(_circulant(n, steps)), np.int32), directed=True)


def paley_tournament(n: int) -> Sample:
    p = _families.prime(int(6 * n**0.5), [3])
    return _tournament(p, sorted({x * x % p for x in range(1, p)}))


def round_tournament(n: int) -> Sample:
    half = int(3 * n**0.5)
    return _tournament(2 * half + 1, range(1, half + 1))


def random_tournament(n: int) -> Sample:
    rng = random.Random(n)
    n = int(6 * n**0.5)
    arcs = [rng.sample(pair, 2) for pair in itertools.combinations(range(n), 2)]
    return Sample(n, np.array(arcs, np.int32), directed=True)


def _triangular(n: int) -> Sample:
    """A torus of triangles. A flaw takes short cycles away, and so loses in the trace."""
    side = max(4, round(n**0.5))
    return _plain(
        ((i, j), ((i + a) % side, (j + b) % side))
        for i, j in itertools.product(range(side), repeat=2)
        for a, b in ((0, 1), (1, 0), (1, 1))
    )


def _petersens(n: int) -> Sample:
    """Generalized Petersen graphs of three kinds, which refinement cannot tell apart."""
    return _plain(
        ((k, *a), (k, *b))
        for k in range(max(1, n // 16))
        for i in range(8)
        for a, b in (
            ((0, i), (0, (i + 1) % 8)),
            ((0, i), (1, i)),
            ((1, i), (1, (i + 1 + k % 3) % 8)),
        )
    )


BASES: dict[str, Callable[[int], Sample]] = {
    "cycle": lambda n: _plain(_rings([n])),
    "ring-lattice": lambda n: _plain(_circulant(n, (1, 2))),
    "moebius": lambda n: _plain(_circulant(n // 2 * 2, (1, n // 2))),
    "torus": lambda n: _plain(_families.torus(max(3, round(n**0.5)))),
    "triangular": _triangular,
    "hypercube": lambda n: _plain(_families.hypercube(n.bit_length() - 2)),
    "cubic": lambda n: _plain(_families.cubic(n // 2)),
    "cfi": lambda n: _plain(_families.cfi(max(2, n // 60))),
    "rook": lambda n: _plain(_families.lattice(round(n ** (1 / 3)) + 1)),
    "tree": lambda n: _plain(_families.tree(n)),
    "binary-tree": lambda n: _plain((v, v // 2) for v in range(2, 1 << n.bit_length() - 1)),
    "cycles": cycles,
    "short-cycles": short_cycles,
    "petersens": _petersens,
    "theta": theta,
    "rings-on-hubs": rings_on_hubs,
    "rings-on-three-hubs": rings_on_three_hubs,
}


def _pairs(sample: Sample) -> list[tuple[int, int]]:
    return [(u, v) for u, v in sample.edges.tolist()]


def _product(sample: Sample, factor: Sequence[tuple[int, int]]) -> Sample:
    layers = range(1 + max(map(max, factor)))
    within = (((u, i), (v, i)) for u, v in _pairs(sample) for i in layers)
    return _plain([*within, *(((v, i), (v, j)) for v in range(sample.n) for i, j in factor)])


def _subdivided(sample: Sample) -> Sample:
    return _plain((end, edge) for edge in _pairs(sample) for end in edge)


def _doubled(sample: Sample) -> Sample:
    """Each edge becomes two paths."""
    chains = ([u, (u, v, k), (v, u, k), v] for u, v in _pairs(sample) for k in range(2))
    return _plain(pair for chain in chains for pair in itertools.pairwise(chain))


def _hubs(sample: Sample) -> Sample:
    """Two copies, each joined to a hub of its own, and matched to each other."""
    pairs = [((u, k), (v, k)) for u, v in _pairs(sample) for k in range(2)]
    pairs += [((v, k), k) for v in range(sample.n) for k in range(2)]
    return _plain([*pairs, *(((v, 0), (v, 1)) for v in range(sample.n))])


def _swapped(sample: Sample) -> Sample:
    """Two edges exchange ends, which keeps every degree."""
    pairs, rng = _pairs(sample), random.Random(sample.n)
    for _ in range(100):
        i, j = rng.sample(range(len(pairs)), 2)
        (a, b), (c, d) = pairs[i], pairs[j]
        if len({a, b, c, d}) == 4 and {(a, c), (c, a), (b, d), (d, b)}.isdisjoint(pairs):
            pairs[i], pairs[j] = (a, c), (b, d)
            break
    return _plain(pairs)


def _hung(sample: Sample) -> Sample:
    """Each vertex carries two pentagons."""
    chains = ([v, *((v, k, i) for i in range(4)), v] for v in range(sample.n) for k in range(2))
    return _plain([*_pairs(sample), *(p for chain in chains for p in itertools.pairwise(chain))])


def _balanced(sample: Sample) -> Sample:
    """The edges point along trails, so that directions tell refinement little."""
    rows: list[list[int]] = [[] for _ in range(sample.n)]
    for index, pair in enumerate(pairs := _pairs(sample)):
        for v in pair:
            rows[v].append(index)
    arcs: dict[int, tuple[int, int]] = {}
    for v in range(sample.n):
        while rows[v]:
            if (index := rows[v].pop()) not in arcs:
                arcs[index] = v, sum(pairs[index]) - v
                v = arcs[index][1]
    return Sample(sample.n, np.array(list(arcs.values()), np.int32), directed=True)


def _labelled(sample: Sample) -> Sample:
    """Two matched copies, whose edges have one label and the matching another."""
    n, edges = sample.n, sample.edges
    rungs = np.c_[np.arange(n), np.arange(n) + n]
    labels = np.repeat([0, 1], [2 * len(edges), n]).astype(np.int32)
    return Sample(2 * n, np.r_[edges, edges + n, rungs].astype(np.int32), edge_labels=labels)


CHANGES: dict[str, Callable[[Sample], Sample]] = {
    "plain": lambda sample: sample,
    "swapped": _swapped,
    "subdivided": _subdivided,
    "doubled": _doubled,
    "hung": _hung,
    "hubs": _hubs,
    "prism": lambda sample: _product(sample, [(0, 1)]),
    "times-C5": lambda sample: _product(sample, list(_circulant(5, [1]))),  # type: ignore[arg-type]
    "coloured": lambda s: s._replace(colours=np.arange(s.n, dtype=np.int32) % 2),
    "labelled": _labelled,
    "directed": _balanced,
}
