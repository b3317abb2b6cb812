"""The edges of an adjacency matrix or an edge index."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from canondb.errors import ItemError


class Arcs(NamedTuple):
    n: int
    ends: NDArray[Any]
    labels: Any
    directed: bool


def as_array(value: Any, what: str) -> NDArray[Any]:
    """Return a numpy array for an array, nested lists, or a tensor on any device."""
    if hasattr(value, "detach"):
        value = value.detach().cpu()
    if np.ma.is_masked(value):
        raise ItemError(f"{what} has masked entries. Fill them first.")
    try:
        return np.asarray(value)
    except (TypeError, ValueError) as error:
        raise ItemError(f"{what} is no array ({error}).") from None


def of_adjacency(matrix: Any, directed: bool | None) -> Arcs:
    """Return an edge for each entry that is not zero, with the entry as its label."""
    sparse = hasattr(matrix, "tocoo")
    if not sparse:
        matrix = as_array(matrix, "The adjacency matrix")
    shape = matrix.shape
    if len(shape) != 2 or shape[0] != shape[1] or matrix.dtype.kind not in "biufc":
        raise ItemError(
            f"An adjacency matrix is a square of numbers, but this has the shape {shape} and the "
            f"type {matrix.dtype}. For pairs of vertices, use Graph or Graph.from_edge_index."
        )
    if sparse:
        matrix = matrix.tocsr(copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    if (values := matrix.data if sparse else matrix).dtype.kind in "fc" and np.isnan(values).any():
        raise ItemError("The adjacency matrix has a NaN. Write 0 where there is no edge.")
    symmetric = not (matrix != matrix.T).sum()
    if directed is not None and not directed and not symmetric:
        raise ItemError("The adjacency matrix is not symmetric, so its graph is directed.")
    directed = not symmetric if directed is None else directed
    if sparse:
        entries = matrix.tocoo()
        kept = np.ones(entries.nnz, bool) if directed else entries.row <= entries.col
        tails, heads, values = entries.row[kept], entries.col[kept], entries.data[kept]
    else:
        filled = matrix != 0 if directed else np.triu(matrix != 0)
        (tails, heads), values = filled.nonzero(), matrix[filled]
    labels = None if matrix.dtype.kind == "b" else values
    return Arcs(shape[0], np.stack([tails, heads], axis=1), labels, directed)


def of_edge_index(array: Any, n: int | None, labels: Any, directed: bool | None) -> Arcs:
    """Return the edges of a 2 x m array. `labels` has one entry for each of its columns."""
    index = as_array(array, "The edge index")
    if index.ndim != 2 or len(index) != 2 or (index.size and index.dtype.kind not in "iu"):
        raise ItemError(
            f"An edge index is a 2 x m array of whole numbers, but this has the shape "
            f"{index.shape} and the type {index.dtype}. For an m x 2 array, use Graph(n, edges)."
        )
    ends = index.T.astype(np.int64)
    n = int(ends.max(initial=-1)) + 1 if n is None else n
    if labels is not None and len(labels) != len(ends):
        raise ItemError(f"edge_labels has {len(labels)} entries for {len(ends)} columns.")
    if directed:
        return Arcs(n, ends, labels, True)
    # Parallel edges and labels count: the arcs have to pair off.
    seen: dict[Any, int] = {}
    try:
        kinds = [seen.setdefault(label, len(seen)) for label in labels or ()] or [0] * len(ends)
    except TypeError:
        return Arcs(n, ends, labels, True)  # Graph will say which label is at fault.
    arcs = np.column_stack([np.sort(ends, axis=1), np.array(kinds, np.int64)])
    rising, falling = arcs[ends[:, 0] < ends[:, 1]], arcs[ends[:, 0] > ends[:, 1]]
    if not np.array_equal(rising[np.lexsort(rising.T)], falling[np.lexsort(falling.T)]):
        return Arcs(n, ends, labels, directed is None)
    kept = np.flatnonzero(ends[:, 0] <= ends[:, 1])
    return Arcs(n, ends[kept], labels and [labels[i] for i in kept.tolist()], False)


def as_labels(values: Any, what: str) -> Any:
    """Return an array's rows as labels: a number each, or a tuple. Other values stay as given."""
    if not (hasattr(values, "detach") or isinstance(values, np.ndarray)):
        return values
    array = as_array(values, what)
    if array.ndim != 2:
        return array.tolist() if array.dtype.kind not in "mM" else list(array)
    return array[:, 0].tolist() if array.shape[1] == 1 else list(map(tuple, array.tolist()))
