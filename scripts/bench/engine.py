"""The kernel beside Traces, sparse nauty and bliss, on random relabellings.

Times are CPU seconds: for a peer its labelling call alone, for canondb all from a built Graph to
its key. Each is the median over the relabellings. A time-out counts as the time limit.
The peers come from Debian's libnauty2-dev and libbliss-dev.
"""

import argparse
import csv
import lzma
import re
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path

import numpy as np
from _families import FAMILIES, Edges, generate, relabellings
from _measure import best_time, print_table

import canondb
from canondb.errors import TimeLimitError

PEERS = {"Traces": "traces", "nauty": "nauty", "bliss": "bliss"}
Instance = tuple[str, int, Edges, str | None]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "table",
        nargs="?",
        type=Path,
        help="a TSV file that lists DIMACS files (file, n, group_order); else generated graphs",
    )
    parser.add_argument("--only", default="", help="a regular expression for the instances' names")
    parser.add_argument("--limit", type=float, default=10, help="seconds for each run")
    parser.add_argument("--relabellings", type=int, default=3)


def _instances(table: Path | None, only: str) -> Iterator[Instance]:
    if table is None:
        for family, (_, sizes) in FAMILIES.items():
            for size in sizes[-2:]:
                if re.search(only, name := f"{family}-{size}"):
                    yield name, *generate(family, size), None
        return
    for row in csv.DictReader(table.read_text().splitlines(), delimiter="\t"):
        path = table.parent / row["file"]
        if re.search(only, name := path.name.partition(".")[0]):
            text = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()
            ends = np.array(re.findall(rb"^e +(\d+) +(\d+)", text, re.MULTILINE)).astype(np.int32)
            yield name, int(row["n"]), ends - 1, row["group_order"]


def _build_peers(folder: Path) -> Path:
    source, program = Path(__file__).with_name("peers.cpp"), folder / "peers"
    libraries = ["-lnauty", "-lbliss", "-lgmp"]
    subprocess.run(["c++", "-O2", "-DBLISS_USE_GMP", source, "-o", program, *libraries], check=True)
    return program


def _time_peer(program: Path, peer: str, n: int, edges: Edges, limit: float) -> float:
    graph = np.array([n, len(edges)], dtype=np.int32).tobytes() + edges.tobytes()
    done = subprocess.run([program, peer, str(limit)], input=graph, capture_output=True)
    return float(done.stdout or limit)


def _time_canondb(n: int, edges: Edges, limit: float, keys: set[str]) -> float:
    graph = canondb.Graph(n, edges)

    def call() -> None:
        keys.add(canondb.canonize(graph, timeout=limit).key)

    try:
        first = best_time(call, 1)
        return min(first, best_time(call, 2)) if first < 0.05 else first
    except TimeLimitError:
        return limit


def _median(time: Callable[[Edges], float], copies: list[Edges], limit: float) -> float:
    """Stop once the median is known to be a time-out."""
    times: list[float] = []
    for edges in copies:
        times.append(time(edges))
        if 2 * times.count(limit) > len(copies):
            return limit
    return statistics.median(times)


def _measure(instance: Instance, program: Path, args: argparse.Namespace) -> dict[str, float]:
    name, n, edges, group_order = instance
    copies, keys = list(relabellings(n, edges, args.relabellings)), set[str]()
    ours = [_time_canondb(n, copy, args.limit, keys) for copy in copies]
    if len(keys) > 1:
        raise SystemExit(f"{name}: the relabellings have different keys")
    if group_order and keys:
        found = Decimal(canondb.canonize(canondb.Graph(n, copies[0])).group_size)
        if found != Decimal(group_order) and f"{found:.5e}" != group_order:
            raise SystemExit(f"{name}: the group's order is {found}, not {group_order}")
    times = {"canondb": statistics.median(ours), "canondb, slowest": max(ours)}
    for label, peer in PEERS.items():

        def time(copy: Edges, peer: str = peer) -> float:
            return _time_peer(program, peer, n, copy, args.limit)

        times[label] = _median(time, copies, args.limit)
    return times


def run(args: argparse.Namespace) -> None:
    results: list[dict[str, float]] = []

    def ratio(times: dict[str, float], tool: str) -> float:
        return times[tool] / min(times[peer] for peer in PEERS)

    def rows(program: Path) -> Iterator[list[object]]:
        for instance in _instances(args.table, args.only):
            results.append(times := _measure(instance, program, args))
            shown = [
                "time-out" if t >= args.limit else f"{float(f'{t * 1e3:.3g}'):g}"
                for t in times.values()
            ]
            yield [*instance[:2], *shown, f"{ratio(times, 'canondb'):.2g}"]

    with tempfile.TemporaryDirectory() as folder:
        header = ["Instance", "n", "canondb, ms", "Its slowest", *PEERS, "Over the fastest peer"]
        print_table(header, rows(_build_peers(Path(folder))))
    print_table(
        ["Tool", "Geometric mean over the fastest peer", "Time-outs"],
        (
            [
                tool,
                f"{statistics.geometric_mean(ratio(times, tool) for times in results):.2f}",
                sum(times[tool] >= args.limit for times in results),
            ]
            for tool in ("canondb", *PEERS)
        ),
    )
