"""Edge lists: one graph a file, and one edge a line, as two vertices and then any attributes."""

import ast
import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from canondb.attributes import Attributed, Items, names_in
from canondb.errors import ItemError, LimitError
from canondb.formats.attributes import (
    check_size,
    graph_run,
    number_or_text,
    one_direction,
    untyped,
    whole_text,
)
from canondb.formats.columns import SAMPLE_ROWS
from canondb.formats.input import Input, Run
from canondb.formats.limits import MAX_COLUMNS, MAX_TOKENS, shown
from canondb.formats.spelling import is_unmistakable, looks_like_structure
from canondb.formats.titles import structure_rank
from canondb.formats.values import unused

SYNTAX = "edge-list"
_COMMENT = ("#", "%", "//", "sep=")
_LINE = re.compile(r"^.*$", re.MULTILINE)
# As SNAP and KONECT say it, and as the reader writes down --directed and --undirected.
_DIRECTION = re.compile(r"(?i)[#%]\s*(?:(directed|asym)|undirected|sym)\b")
# As the reader writes down --header and --no-header.
_HEADER, _NO_HEADER = "# with a header", "# without a header"
_REMARK = re.compile(r"""\s+#(?:\s[^'"{}]*)?$""")
_TAILS = re.compile(r"(?i)(?:source|src|from|tail|start)[\W_]?(?:node|vertex)?[\W_]?(?:id)?")
_HEADS = re.compile(
    r"(?i)(?:target|dst|dest(?:ination)?|to|head|end)[\W_]?(?:node|vertex)?[\W_]?(?:id)?"
)
_PAIR = re.compile(r"(?i)u v|(node|vertex|id|gene|protein)[\W_]?[1a] \1[\W_]?[2b]")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+")
_USUAL = {spelled: name for name in ("label", "weight") for spelled in (name.title(), name.upper())}
_NO_ATTRIBUTES: dict[str, Any] = {}


def sniff(source: Input) -> bool:
    """Return whether the first lines are plainly edges: under such a header, or between numbers."""
    rows = _sample(source)
    if not rows or source.options.column is not None:
        return False
    if any(is_unmistakable(cell) for row in rows for cell in row):
        return False
    if _header(rows[0]):
        return all(structure_rank(title) is None for title in rows[0])
    edges = [row for row in rows if len(row) > 1]
    return bool(edges) and all(
        row[0].isdecimal() and row[1].isdecimal() and len(row) == len(edges[0]) <= 4
        for row in edges
    )


def sniff_loosely(source: Input) -> bool:
    """Return whether the first lines are pairs of names, of which some stand in both columns."""
    rows = _sample(source)
    if not rows or any(len(row) not in (2, 3) for row in rows):
        return False
    tails, heads = {row[0] for row in rows}, {row[1] for row in rows}
    linked = any(row[0] != row[1] and row[1] in tails for row in rows)
    molecules = all(map(looks_like_structure, tails)) or any(map(is_unmistakable, tails | heads))
    return (linked or all(row[-1].startswith("{") for row in rows)) and not molecules


def _sample(source: Input) -> list[list[str]]:
    try:
        return [cells for _, cells in islice(_rows(source.head_lines), SAMPLE_ROWS)]
    except ItemError:
        return []


def read(source: Input) -> Iterator[Run]:
    text = whole_text(source)
    if not text.strip():
        return
    if source.options.header is not None:
        text = f"{_HEADER if source.options.header else _NO_HEADER}\n{text}"
    if source.options.directed is not None:
        text = f"# {'directed' if source.options.directed else 'undirected'}\n{text}"
    try:
        graph: Attributed | ItemError | LimitError = parse(text, source.options.labels[1])
    except (ItemError, LimitError) as fault:
        graph = fault
    yield graph_run(source, SYNTAX, text, 1, graph, alone=True)


def parse(text: str, edge_spec: str) -> Attributed:
    # A third column without a title counts by default, and answers to the name "weight" too.
    titles = ["", "", "weight" if "weight" in names_in(edge_spec) else "label"]
    index: dict[str, int] = {}
    ends: list[tuple[int, int]] = []
    edges: list[dict[str, Any]] = []
    tail, head, header, cells_seen = 0, 1, None, 0
    directed, commented, headed = _preamble(text)
    remarks = []
    for count, (line, cells) in enumerate(_rows(match[0] for match in _LINE.finditer(text))):
        if count == 0 and headed is not False and ((columns := _header(cells)) or headed):
            header, titles = cells, [_USUAL.get(title, title) for title in cells]
            tail, head = columns or (0, 1)
            continue
        if count == 0 and commented and len(commented) == len(cells):
            titles = commented
        if cells == header:
            continue
        check_size(len(index) + len(ends))
        if (cells_seen := cells_seen + len(cells)) > MAX_TOKENS:
            raise LimitError(f"The edge list has over {MAX_TOKENS:,} cells, the limit.")
        if len(cells) == 1 and tail == 0:
            index.setdefault(cells[0], len(index))  # A vertex without edges.
            continue
        if len(cells) <= max(tail, head) or not cells[tail] or not cells[head]:
            raise ItemError(f"Line {line:,} lacks a vertex: {shown(' '.join(cells))}.")
        u = index.setdefault(cells[tail], len(index))
        ends.append((u, index.setdefault(cells[head], len(index))))
        edges.append(_attributes(cells, titles, (tail, head), line) or _NO_ATTRIBUTES)
    # Gephi's tables give each edge's direction as its "Type".
    types = {str(edge.get("Type")).lower() for edge in edges}
    if types and types <= {"directed", "undirected"}:
        stated = one_direction({kind == "directed" for kind in types}, False)
        directed = stated if directed is None else directed
        for edge in edges:
            del edge["Type"]
    if header is None and headed is None and _first_is_odd(list(index), ends):
        remarks.append(
            "the first line is read as an edge, though it looks like titles or counts. Give "
            "--header or --no-header."
        )
    if directed is None:
        remarks.append(
            "the edge list does not say whether it is directed, so it is read as undirected. Give "
            "--directed or --undirected."
        )
    if any(type(v) is str and _DECIMAL_COMMA.fullmatch(v) for e in edges for v in e.values()):
        remarks.append(
            "a value with a comma, such as 1,5, is read as text. If it is a number, write it with "
            "a point."
        )
    if not directed and _is_mirrored(ends, edges):
        edges = [edge for edge, (u, v) in zip(edges, ends, strict=True) if u <= v]
        ends = [(u, v) for u, v in ends if u <= v]
    vertices = Items([_NO_ATTRIBUTES] * len(index))
    graph = Attributed(list(index), ends, vertices, Items(list(edges)), bool(directed))
    graph.remarks = remarks
    graph.set_edge_ids()
    return graph


def _first_is_odd(ids: Sequence[str], ends: Sequence[tuple[int, int]]) -> bool:
    """Return whether the first edge has the only words among numbers, or counts the others."""
    if len(ends) < 3 or len(ids) < 4:
        return False
    is_apart = sum(1 in pair for pair in ends) == 1
    words = not ids[0].isdecimal() and not ids[1].isdecimal() and all(map(str.isdecimal, ids[2:]))
    return is_apart and (words or ids[:2] == [str(len(ids) - 2), str(len(ends) - 1)])


def _preamble(text: str) -> tuple[bool | None, list[str] | None, bool | None]:
    """Return what the comments at the top say: the direction, titles, and if a header follows."""
    directed = titles = headed = None
    for match in _LINE.finditer(text):
        line = match[0].strip()
        if line.startswith("%%MatrixMarket"):
            raise ItemError(
                "This is a Matrix Market file. Read it with scipy.io.mmread, and use "
                "Graph.from_adjacency."
            )
        if re.match(r"%\s*bip\b", line):
            raise ItemError(
                "The two columns of this list number their vertices apart. Give those of one a "
                "prefix, and remove the line '% bip'."
            )
        if line and not line.startswith(_COMMENT):
            break
        if line in (_HEADER, _NO_HEADER):
            headed = line == _HEADER
        if directed is None and (said := _DIRECTION.match(line)):
            directed = bool(said[1])
        if _header(words := re.split(r"[\s,;]+", line.lstrip("#%/ "))) == (0, 1):
            titles = words
    return directed, titles, headed


def _header(cells: Sequence[str]) -> tuple[int, int] | None:
    """Return the columns of the two ends, if the cells are a header."""
    if _PAIR.fullmatch(" ".join(cells[:2])) and (len(cells) > 2 or cells[0] != "u"):
        return 0, 1
    tails, heads = ([i for i, c in enumerate(cells) if p.fullmatch(c)] for p in (_TAILS, _HEADS))
    return (tails[0], heads[0]) if tails and heads else None


def _rows(lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    """Yield each line's number and cells. The first line with several cells tells the delimiter."""
    delimiter = None
    for number, line in enumerate(lines, 1):
        if not line.strip(" \t,;") or line.lstrip().startswith(_COMMENT):
            continue
        line = _REMARK.sub("", line) if "#" in line else line
        literal = None
        if line.rstrip().endswith("}") and (at := line.find("{")) > 0:
            line, literal = line[: at - 1], line[at:]
        if delimiter is None and len(re.split(r"[\s,;]", line.strip(), maxsplit=1)) > 1:
            bare = re.sub(r'"[^"]*"', "", line.strip())
            delimiter = next((mark for mark in "\t,;" if mark in bare), " ")
        cells = _cells(line, delimiter or " ", number)
        if len(cells) == 1 and re.search(r"[\s,;]", cells[0]) and '"' not in line:
            raise ItemError(f"Line {number:,} is not cut as the lines above it: {shown(line)}.")
        yield number, cells if literal is None else [*cells, literal]


def _cells(line: str, delimiter: str, number: int) -> list[str]:
    if '"' not in line:
        cells = line.split(None if delimiter == " " else delimiter, MAX_COLUMNS)
    else:
        try:
            line = line.strip() if delimiter == " " else line
            cells = next(
                csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True)
            )
        except csv.Error as error:
            raise ItemError(f"Line {number:,} has a stray quote ({error}).") from None
    cells = [cell.strip() for cell in cells]
    while len(cells) > 2 and not cells[-1]:
        cells.pop()
    return cells


def _attributes(
    cells: Sequence[str], titles: Sequence[str], ends: tuple[int, int], line: int
) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for column, cell in enumerate(cells):
        if column in ends or not cell:
            continue
        if cell.startswith("{") and cell.endswith("}"):
            found |= _literal(cell, line)
            continue
        title = titles[column] if column < len(titles) else f"column {column + 1}"
        weight = not titles[0] or title.lower() == "weight"
        found[unused(title, found)] = number_or_text(cell) if weight else untyped(cell)
    return found


def _literal(text: str, line: int) -> dict[str, Any]:
    """Return the attributes that networkx writes as a Python dict."""
    if text == "{}":
        return {}
    try:
        # Since numpy 2, its numbers are written as calls.
        value = ast.literal_eval(re.sub(r"(?<=': )np\.\w+\(([-+.\deE]+)\)", r"\1", text[:100_000]))
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        value = None
    if not isinstance(value, dict):
        raise ItemError(f"Line {line:,} has {shown(text)}, which is no dict of plain values.")
    return value


def _is_mirrored(ends: Sequence[tuple[int, int]], edges: Sequence[dict[str, Any]]) -> bool:
    """Return whether every edge is listed exactly once from each end, with equal attributes."""
    rising = sum(u < v for u, v in ends)
    if not rising or rising != sum(u > v for u, v in ends):
        return False
    arcs = {pair: edge for pair, edge in zip(ends, edges, strict=True) if pair[0] != pair[1]}
    return len(arcs) == 2 * rising and all(arcs.get((v, u)) == e for (u, v), e in arcs.items())
