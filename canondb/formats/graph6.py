"""graph6, sparse6 and digraph6: one graph a line. A file may mix them; the kernel decodes them."""

import re
from collections.abc import Iterable, Iterator
from typing import IO, TYPE_CHECKING

from canondb._kernel import decoders
from canondb.batch import Batch
from canondb.errors import CanonDBError
from canondb.formats.columns import SAMPLE_ROWS
from canondb.formats.decoding import split_lines
from canondb.formats.entries import Entry
from canondb.formats.graphs import parse_graph
from canondb.formats.input import Input, Run
from canondb.formats.limits import MAX_RECORD_BYTES
from canondb.formats.spelling import looks_like_structure

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from canondb.graph import Graph

SYNTAX = "graph6"
_HEADER = re.compile(r">>(?:graph6|sparse6|digraph6)<<")
_LINE = re.compile(r"[:&]?[?-~]+")
_OFFSET = 63


def sniff(source: Input) -> bool:
    """Return whether most of the first lines decode, and are not just as well SMILES."""
    lines = [line.split()[0] for line in source.head_lines[:SAMPLE_ROWS]]
    if not lines or _HEADER.match(lines[0]):
        return bool(lines)
    graphs = [line for line in lines if _is_graph(line)]
    return 2 * len(graphs) > len(lines) and not all(map(looks_like_structure, graphs))


def _is_graph(line: str) -> bool:
    if not _LINE.fullmatch(line):
        return False
    if line[0] in ":&~":  # Only these can be so long that the head holds just a part.
        return len(line) > 1
    try:
        parse_graph(line, SYNTAX)
    except CanonDBError:
        return False
    return True


def read(source: Input, number: int = 1) -> Iterator[Run]:
    """Yield the records in what is left of the input, whose next line has this number."""
    for block in source.blocks:
        run = records(block, number)
        number += decoders.count_lines(block)
        yield run


def is_bare(block: str) -> bool:
    """Return whether each line of a block is a graph and nothing else."""
    marks = (" ", "\t", "#", ">", "/", "\n\n")
    return block.isascii() and block[0] != "\n" and not any(mark in block for mark in marks)


def records(block: str, first_line: int) -> Run:
    """Return the records in a block of lines."""
    lines = split_lines(block)
    positions = range(first_line, first_line + len(lines))
    if is_bare(block):
        count = len(lines)
        return Run(Batch(SYNTAX, lines, [None] * count, [None] * count, list(positions)), lines[:])
    run = Run(Batch(SYNTAX))
    for position, line in zip(positions, lines, strict=True):
        line = _HEADER.sub("", line, count=1).strip()
        if line and not line.startswith(("#", "//")):
            text, *name = line.split(None, 1)
            run.batch.append(text, name[0] if name else None, None, position)
            run.raw.append(line)
    return run


def write_graph6(entries: Iterable[Entry], out: IO[bytes]) -> None:
    for entry in entries:
        out.write(_line(entry, "graph6", ""))


def write_sparse6(entries: Iterable[Entry], out: IO[bytes]) -> None:
    for entry in entries:
        out.write(_line(entry, "sparse6", ":"))


def write_digraph6(entries: Iterable[Entry], out: IO[bytes]) -> None:
    for entry in entries:
        out.write(_line(entry, "digraph6", "&"))


def _line(entry: Entry, format: str, mark: str) -> bytes:
    if entry.syntax == SYNTAX and mark == (entry.text[0] if entry.text[0] in ":&" else ""):
        return f"{entry.text}\n".encode()
    graph = entry.graph
    if graph.vertex_labels is not None or graph.edge_labels is not None:
        raise entry.refusal(format, "it has labels")
    if graph.directed != (format == "digraph6"):
        raise entry.refusal(format, "it is directed" if graph.directed else "it is undirected")
    bits = _sparse_bits(graph) if format == "sparse6" else _matrix_bits(entry, format)
    return mark.encode() + _order(graph.n) + bits + b"\n"


def _order(n: int) -> bytes:
    marks, digits = (0, 1) if n < 63 else (1, 3) if n < 258_048 else (2, 6)
    return b"~" * marks + bytes(_OFFSET + (n >> 6 * i & 63) for i in reversed(range(digits)))


def _matrix_bits(entry: Entry, format: str) -> bytes:
    import numpy as np

    graph = entry.graph
    n, edges = graph.n, graph.edges.astype(np.int64)
    if graph.directed:
        size, ones = n * n, edges[:, 0] * n + edges[:, 1]
    else:
        low, high = edges.min(axis=1), edges.max(axis=1)
        if (low == high).any():
            raise entry.refusal(format, "it has a loop")
        size, ones = n * (n - 1) // 2, high * (high - 1) // 2 + low
    if len(np.unique(ones)) < len(ones):
        raise entry.refusal(format, "it has parallel edges")
    if size > 6 * MAX_RECORD_BYTES:
        raise entry.refusal(format, f"the adjacency matrix of {n:,} vertices is too large")
    return _characters(ones, size)


def _sparse_bits(graph: "Graph") -> bytes:
    import numpy as np

    width = max(0, graph.n - 1).bit_length()
    low, high = np.sort(graph.edges.astype(np.int64), axis=1).T
    order = np.lexsort((low, high))
    low, high = low[order], high[order]
    step = np.diff(high, prepend=0)
    # A pair is one bit to step on to the next vertex, then a vertex. A longer step takes a pair
    # of its own, which names the vertex to go to.
    pairs = np.insert(
        (step == 1) << width | low, np.flatnonzero(step > 1), high[step > 1] | 1 << width
    )
    size = len(pairs) * (width + 1)
    ones = [
        np.flatnonzero(pairs >> width - bit & 1) * (width + 1) + bit for bit in range(width + 1)
    ]
    # Padding of ones alone would read as a loop at the last vertex, in this one case.
    guard = graph.n == 1 << width and len(high) and high[-1] == graph.n - 2 and -size % 6 > width
    ones.append(np.arange(size + bool(guard), size + -size % 6))
    return _characters(np.concatenate(ones), size)


def _characters(ones: "NDArray[np.int64]", size: int) -> bytes:
    """Return `size` bits as text, given the positions of those that are set."""
    import numpy as np

    characters = np.full(-(-size // 6), _OFFSET, np.uint8)
    np.add.at(characters, ones // 6, (32 >> ones % 6).astype(np.uint8))
    return characters.tobytes()
