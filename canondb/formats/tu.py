"""TU data sets: a folder whose files list the vertices, edges and labels of all its graphs."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from io import TextIOWrapper
from pathlib import Path
from typing import TYPE_CHECKING, Any

from canondb.attributes import labels_from, names_in
from canondb.batch import Batch
from canondb.errors import FormatError, LimitError
from canondb.files import open_file
from canondb.formats import plain
from canondb.formats.attributes import announce
from canondb.formats.compression import split_suffix
from canondb.formats.decoding import split_lines
from canondb.formats.entries import Entry
from canondb.formats.input import Input, Run
from canondb.formats.limits import MAX_TU_LINES, MIB, shown
from canondb.formats.values import jsonable, printable
from canondb.limits import MAX_EDGES, MAX_VERTICES

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Table = NDArray[Any]

_INDICATOR = "_graph_indicator.txt"
# What --vertex-label and --edge-label call the two files that each kind of item may have.
_ATTRIBUTES = {"label": "labels", "attributes": "attributes"}
_PARTS = (
    "A",
    "graph_indicator",
    *(f"{o}_{a}" for o in ("graph", "node", "edge") for a in _ATTRIBUTES.values()),
)


def find(folder: Path) -> dict[str, dict[str, Path]]:
    """Return the data sets that lie directly in `folder`: for each name, its files by part."""
    try:
        files = {split_suffix(name)[0]: name for name in sorted(os.listdir(folder), reverse=True)}
    except OSError as error:
        raise FormatError(f"Cannot list {printable(str(folder))}: {error.strerror}.") from error
    names = sorted(
        n.removesuffix(_INDICATOR) for n in files if n.endswith(_INDICATOR) and n[0] != "."
    )
    return {
        name: {
            part: folder / files[file] for part in _PARTS if (file := f"{name}_{part}.txt") in files
        }
        for name in names
    }


def owns(path: Path) -> bool:
    """Return whether a file is part of a data set."""
    stem = split_suffix(path.name)[0].removesuffix(".txt")
    return stem.endswith(tuple(f"_{part}" for part in _PARTS)) and any(
        path in files.values() for files in find(path.parent).values()
    )


def data_sets(source: Input) -> dict[str, dict[str, Path]]:
    """Return what `find` gave at the first call, so that all readings cover the same files."""
    if source.data_sets is None:
        source.data_sets = find(source.path) if source.path and source.is_folder else {}
    return source.data_sets


def read(source: Input) -> Iterator[Run]:
    sets = data_sets(source)
    if not sets:
        raise FormatError(
            f"{source.name} is no TU data set, which is a folder with NAME_A.txt and "
            "NAME_graph_indicator.txt."
        )
    for name, files in sets.items():
        yield from _DataSet(source, printable(name), files).runs()


class _DataSet:
    def __init__(self, source: Input, name: str, files: dict[str, Path]) -> None:
        import numpy as np

        self._source, self._name, self._files = source, name, files
        if "A" not in files:
            raise FormatError(f"{source.name} lacks {name}_A.txt, the list of edges.")
        self._graph_of = self._load("graph_indicator", np.int32, 1).ravel()
        self._ends = self._load("A", np.int32, 2)
        self._ends -= 1
        outside = ((self._ends < 0) | (self._ends >= len(self._graph_of))).any(axis=1)
        self._refuse_edge(outside, f"but the vertices are 1 to {len(self._graph_of):,}")
        self._edge_graph = self._graph_of[self._ends[:, 0]]
        crossing = self._edge_graph != self._graph_of[self._ends[:, 1]]
        self._refuse_edge(crossing, "whose ends lie in different graphs")
        self._ids = np.unique(self._graph_of)
        present = [
            {name for name, part in _ATTRIBUTES.items() if f"{owner}_{part}" in files}
            for owner in ("node", "edge")
        ]
        self._note = announce(source, [(names, _ATTRIBUTES.keys() - names) for names in present])
        self._vertex_tables, self._edge_tables = (
            {name: self._values(owner, name, count) for name in names_in(spec)}
            for owner, spec, count in zip(
                ("node", "edge"),
                source.options.labels,
                (len(self._graph_of), len(self._ends)),
                strict=True,
            )
        )
        self._data = {name: self._values("graph", name, None) for name in _ATTRIBUTES}
        self._check_graph_count()

    def _check_graph_count(self) -> None:
        """Graph labels are listed by id, so they also show graphs that have no vertex."""
        import numpy as np

        for table in self._data.values():
            if table is not None:
                if len(self._ids) and not 1 <= self._ids[0] <= self._ids[-1] <= len(table):
                    raise FormatError(
                        f"{self._source.name}: the graphs are numbered {self._ids[0]} to "
                        f"{self._ids[-1]}, but 1 to {len(table)} have labels or attributes."
                    )
                self._ids = np.arange(1, len(table) + 1)

    def _refuse_edge(self, wrong: Any, why: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            u, v = self._ends[row].tolist()
            raise FormatError(f"{self._files['A']}: entry {row + 1:,} is {u + 1}, {v + 1}, {why}.")

    def _values(self, owner: str, attribute: str, rows: int | None) -> "Table | None":
        import numpy as np

        if attribute not in _ATTRIBUTES:
            raise FormatError(
                f"A TU data set has no attribute {attribute!r}: choose 'label' or 'attributes'."
            )
        part = f"{owner}_{_ATTRIBUTES[attribute]}"
        if part not in self._files:
            return None
        table = self._load(part, np.int64 if attribute == "label" else np.float64, None)
        if rows is not None and len(table) != rows:
            raise FormatError(
                f"{self._files[part]} has {len(table):,} entries, but there are {rows:,} {owner}s."
            )
        return table

    def _load(self, part: str, kind: Any, width: int | None) -> "Table":
        import numpy as np

        pieces, line, size = [], 1, 0
        with closing(self._source.part(self._files[part])) as file:
            for block in file.blocks:
                lines = split_lines(block.replace(",", " ").replace(";", " "))
                filled = [text for text in lines if text.lstrip()[:1] not in ("", "#")]
                if len(block) > 64 * MIB:
                    raise LimitError(f"{file.name}: line {line:,} is over 64 MiB long.")
                if filled:
                    width = width or len(filled[0].split())
                    pieces.append(_numbers(file.name, lines, filled, line, kind, width))
                    size += pieces[-1].nbytes
                line += len(lines)
                if size > 8 * MAX_TU_LINES:
                    raise LimitError(
                        f"{file.name} is past the limit for a TU data set, {MAX_TU_LINES:,} edges "
                        "or label values. Split the set."
                    )
        return np.concatenate(pieces) if pieces else np.empty((0, width or 1), kind)

    def runs(self) -> Iterator[Run]:
        groups = zip(
            _groups(self._graph_of, self._ids), _groups(self._edge_graph, self._ids), strict=True
        )
        for number, (vertices, entries) in enumerate(groups):
            graph_id = int(self._ids[number])
            data = {
                name: jsonable(_labels(table, [graph_id - 1])[0])
                for name, table in self._data.items()
                if table is not None and graph_id <= len(table)
            }
            batch = Batch(plain.SYNTAX, labels=self._source.options.labels, converted=True)
            text, error = "", None
            remarks: list[str] = []
            if len(vertices) > MAX_VERTICES or len(entries) > MAX_EDGES // 4:
                error = (
                    f"The graph has {len(vertices):,} vertices and {len(entries):,} entries. The "
                    f"limits in a TU data set are {MAX_VERTICES:,} and {MAX_EDGES // 4:,}."
                )
            else:
                text = json.dumps(self._record(vertices, entries, remarks), separators=(",", ":"))
            if note := announce(self._source, [None, None], remarks) or self._note:
                batch.notes[0] = note
            batch.append(text, f"{self._name}:{graph_id}", data or None, graph_id, error)
            self._source.advance((number + 1) / len(self._ids))
            yield Run(batch, [text])

    def _record(self, vertices: "Table", entries: "Table", remarks: list[str]) -> dict[str, Any]:
        """Return one graph. The file is an adjacency matrix, so an entry counts once, however
        often it is listed, and a symmetric matrix is an undirected graph.
        """
        tails, heads = vertices.searchsorted(self._ends[entries]).T.tolist()
        vertex_spec, edge_spec = self._source.options.labels
        labels = _chosen(edge_spec, self._edge_tables, entries)
        arcs = dict.fromkeys(zip(tails, heads, labels, strict=True))
        directed = any((v, u, label) not in arcs for u, v, label in arcs)
        edges = [arc for arc in arcs if directed or arc[0] <= arc[1]]
        record: dict[str, Any] = {"n": len(vertices), "ends": [v for e in edges for v in e[:2]]}
        for key, found in (
            ("vertex_labels", _chosen(vertex_spec, self._vertex_tables, vertices)),
            ("edge_labels", [label for _, _, label in edges]),
        ):
            if any(label is not None for label in found):
                record[key] = found
        if directed:
            record["directed"] = True
            remarks.append(
                "graphs that do not list each edge in both directions are read as directed."
            )
        # Sets with loops list each of them once from either end.
        if sum(u != v for u, v, _ in arcs) < sum(u != v for u, v in zip(tails, heads, strict=True)):
            remarks.append("an edge that is listed several times in one direction counts once.")
        return record


def _numbers(
    name: str, lines: list[str], filled: list[str], first_line: int, kind: Any, width: int
) -> "Table":
    import numpy as np

    def parsed(texts: list[str]) -> "Table | None":
        try:
            table = np.loadtxt(texts, kind, ndmin=2)
        except (ValueError, OverflowError):
            return None
        return table if table.shape == (len(texts), width) else None

    if (table := parsed(filled)) is not None:
        return table
    bad = next((text for text in filled if parsed([text]) is None), filled[0])
    noun = "number" if kind is np.float64 else "whole number"
    raise FormatError(
        f"{name}, line {first_line + lines.index(bad):,}: expected {width} {noun}"
        f"{'s' * (width > 1)}, but found {shown(bad)}."
    )


def _groups(owners: "Table", ids: "Table") -> Iterator["Table"]:
    """Yield, for each id, the rising indices at which `owners` has it."""
    import numpy as np

    order = None
    if (owners[1:] < owners[:-1]).any():
        order = owners.argsort(kind="stable")
        owners = owners[order]
    start = 0
    for end in owners.searchsorted(ids.astype(owners.dtype), side="right"):
        yield np.arange(start, end) if order is None else order[start:end]
        start = end


def _chosen(spec: str, tables: "dict[str, Table | None]", rows: "Table") -> list[Any]:
    def column(name: str) -> list[Any]:
        table = tables[name]
        return [None] * len(rows) if table is None else _labels(table, rows)

    return labels_from(spec, len(rows), column)


def _labels(table: "Table", rows: Any) -> list[Any]:
    chosen = table[rows]
    return chosen[:, 0].tolist() if table.shape[1] == 1 else list(map(tuple, chosen.tolist()))


def write(entries: Iterable[Entry], folder: Path, name: str) -> None:
    written: Counter[str] = Counter()
    with ExitStack() as stack:
        files = {
            part: stack.enter_context(
                TextIOWrapper(open_file(folder / f"{name}_{part}.txt", "wb"), "ascii")
            )
            for part in ("A", "graph_indicator", "graph_labels", "node_labels", "edge_labels")
        }
        for number, entry in enumerate(entries, 1):
            graph, first = entry.graph, written["graph_indicator"] + 1
            if graph.n == 0:
                raise entry.refusal("a TU data set", "it has no vertices", skippable=False)
            weights = entry.natural_labels("a TU data set", graph.edge_labels)
            arcs = [(u, v, i) for i, (u, v) in enumerate(graph.edges.tolist())]
            arcs += [] if graph.directed else [(v, u, i) for u, v, i in arcs if u != v]
            label = (entry.data or {}).get("label")
            columns: dict[str, list[Any]] = {
                "A": [f"{u + first}, {v + first}" for u, v, _ in arcs],
                "graph_indicator": [number] * graph.n,
                "graph_labels": [label] if type(label) is int else [],
                "node_labels": entry.natural_labels("a TU data set", graph.vertex_labels) or [],
                "edge_labels": [weights[i] for _, _, i in arcs] if weights else [],
            }
            for part, values in columns.items():
                files[part].writelines(f"{value}\n" for value in values)
                written[part] += len(values)
            written["graphs"] += 1
            for part, items in ("node_labels", "graph_indicator"), ("edge_labels", "A"):
                if written[part] not in (0, written[items]):
                    raise entry.refusal(
                        "a TU data set", "only some of the graphs have labels", skippable=False
                    )
    for part in "node_labels", "edge_labels", "graph_labels":
        if not written[part] or (part == "graph_labels" and written[part] < written["graphs"]):
            (folder / f"{name}_{part}.txt").unlink()
