"""Positions in the plane for the vertices of a small graph."""

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]

_ROUNDS = 120
#: Parts with no path between them are kept this much further apart than the longest path.
_GAP = 0.6


def layout(n: int, edges: list[tuple[int, int]]) -> Points:
    """Return an (n, 2) array in which an edge is about one unit long, wider than it is tall.

    Stress majorization (Gansner, Koren and North, 2004), from the better of two fixed starts, so
    a graph always gets the same picture.
    """
    if n < 2:
        return np.zeros((n, 2))
    distances = _distances(n, edges)
    angles = 2 * np.pi * np.arange(n) / n
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    # Twins start on the same spot under scaling, and only the circle's share can part them.
    starts = (_principal_axes(_scaling(distances)) + 0.05 * circle, circle)
    _, points = min((_relax(start, distances) for start in starts), key=lambda found: found[0])
    return _principal_axes(points)


def _distances(n: int, edges: list[tuple[int, int]]) -> Points:
    distances = np.full((n, n), np.inf)
    for u, v in edges:
        distances[u, v] = distances[v, u] = 1
    np.fill_diagonal(distances, 0)
    for via in range(n):
        np.minimum(distances, distances[:, via, None] + distances[via], out=distances)
    apart = np.isinf(distances)
    distances[apart] = distances[~apart].max() + _GAP
    return distances


def _scaling(distances: Points) -> Points:
    """Return the classical multidimensional scaling of the distances."""
    centring = np.eye(len(distances)) - 1 / len(distances)
    values, vectors = np.linalg.eigh(-0.5 * centring @ distances**2 @ centring)
    points: Points = vectors[:, -2:] * np.sqrt(np.maximum(values[-2:], 0))
    return points


def _relax(points: Points, distances: Points) -> tuple[float, Points]:
    """Return the stress at the end of the descent from `points`, and where it ends."""
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(_ROUNDS):
        lengths = np.hypot(*(points.T[:, :, None] - points.T[:, None, :]))
        pulls = weights * distances / np.maximum(lengths, 1e-9)
        before, points = points, inverse @ (pulls.sum(axis=1)[:, None] * points - pulls @ points)
        if np.abs(points - before).max() < 1e-3:
            break
    return round(float((weights * (lengths - distances) ** 2).sum()), 3), points


def _principal_axes(points: Points) -> Points:
    centred = points - points.mean(axis=0)
    turned: Points = centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
    return turned
