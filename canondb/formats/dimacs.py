"""DIMACS graphs, with vertex colours and edge weights. A file may hold several in a row."""

import re
from collections.abc import Iterable, Iterator
from typing import IO

from canondb.batch import Batch
from canondb.formats.decoding import Pile
from canondb.formats.entries import Entry
from canondb.formats.input import Input, Run
from canondb.formats.values import one_line

SYNTAX = "dimacs"
_SIGNATURE = re.compile(r"^[ \t]*p[ \t]+(?:edges?|col|sp)[ \t]+\d+[ \t]+\d+[ \t]*$", re.MULTILINE)
_PROBLEM = re.compile(r"\n(?=[ \t]*p[ \t])")
_REMARK = re.compile(r"[ \t]*(?:[c#%].*)?")
_REMARKS = re.compile(r"(?:\s++|[c#%].*+)*+")
_NAME = re.compile(r"^c name: (.*)", re.MULTILINE)
_MOST_LEADING_REMARKS = 10_000


def sniff(source: Input) -> bool:
    return _SIGNATURE.search(source.head) is not None


def read(source: Input) -> Iterator[Run]:
    """Yield the graphs. Each begins at the comments above its `p` line."""
    pile = Pile(source.name)
    line, count, inside = 1, 0, False
    run = Run(Batch(SYNTAX))

    def add(text: str, *, alone: bool) -> None:
        nonlocal line, count
        problem = _PROBLEM.search(text)
        above = text[: problem.start() if problem else 0]
        named = _NAME.search(above)
        name = named[1].strip() if named else source.stem if alone else None
        run.batch.append(text[1:] + "\n", name or None, None, line + above.count("\n"))
        run.raw.append(text[1:])
        line, count = line + text.count("\n"), count + 1

    for block in source.blocks:
        # Here a line carries the newline before it, rather than the one after it.
        first, *others = _PROBLEM.split("\n" + block[:-1])
        pile.add(first, f"graph {count + 1:,}")
        for other in others:
            if inside:
                text = pile.take()
                end = _end_of_statements(text)
                add(text[:end], alone=False)
                pile.add(text[end:], f"graph {count + 1:,}")
            pile.add("\n" + other, f"graph {count + 1:,}")
            inside = True
        yield run
        run = Run(Batch(SYNTAX))
    if not _REMARKS.fullmatch(text := pile.take()):
        add(text, alone=count == 0)
    yield run


def _end_of_statements(text: str) -> int:
    """Return where the comments and blank lines at the end of `text` begin."""
    end = len(text)
    for _ in range(_MOST_LEADING_REMARKS):
        start = text.rfind("\n", 0, end)
        if not _REMARK.fullmatch(text, start + 1, end):
            break
        end = start
    return end


def write(entries: Iterable[Entry], out: IO[bytes]) -> None:
    for entry in entries:
        graph = entry.graph
        colours = entry.natural_labels("DIMACS", graph.vertex_labels)
        weights = entry.natural_labels("DIMACS", graph.edge_labels)
        # With the lower end first, a double edge cannot pass for one listed from both ends.
        edges = [edge if graph.directed else sorted(edge) for edge in graph.edges.tolist()]
        problem, kind = ("sp", "a") if graph.directed else ("edge", "e")
        lines = [f"c name: {one_line(entry.name)}"] if entry.name else []
        lines.append(f"p {problem} {graph.n} {len(edges)}")
        lines += (f"n {v} {colour}" for v, colour in enumerate(colours or (), 1))
        lines += (
            f"{kind} {u + 1} {v + 1}" + (f" {weights[i]}" if weights else "")
            for i, (u, v) in enumerate(edges)
        )
        out.write("\n".join([*lines, ""]).encode())
