"""The kernel beside Traces, sparse nauty and bliss, on random relabellings.

Times are CPU seconds: for a peer its labelling call alone, for canondb all from a built Graph to
its key. Each is the median over the relabellings. A time-out counts as the time limit, and a run in
which a peer crashes does not count. The peers come from Debian's libnauty2-dev and libbliss-dev.
"""

import argparse
import csv
import lzma
import re
import statistics
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import numpy as np
from _families import FAMILIES, generate
from _measure import print_table
from _peers import PEERS, Peers, Sample, built_peers, milliseconds, time_canondb

import canondb

Instance = tuple[str, Sample, str | None]
Times = dict[str, float | None]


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
                    yield name, Sample(*generate(family, size)), None
        return
    for row in csv.DictReader(table.read_text().splitlines(), delimiter="\t"):
        path = table.parent / row["file"]
        if re.search(only, name := path.name.partition(".")[0]):
            text = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()
            ends = np.array(re.findall(rb"^e +(\d+) +(\d+)", text, re.MULTILINE)).astype(np.int32)
            yield name, Sample(int(row["n"]), ends - 1), row["group_order"]


def _measure(instance: Instance, peers: Peers, args: argparse.Namespace) -> Times:
    name, sample, group_order = instance
    copies = [sample.shuffled(seed) for seed in range(args.relabellings)]
    ours = time_canondb(name, copies, args.limit)
    if group_order and max(ours) < args.limit:
        found = Decimal(canondb.canonize(copies[0].graph()).group_size)
        if found != Decimal(group_order) and f"{found:.5e}" != group_order:
            raise SystemExit(f"{name}: the group's order is {found}, not {group_order}")
    times: Times = {"canondb": statistics.median(ours), "canondb, slowest": max(ours)}
    return times | {peer: peers.median(peer, copies, args.limit) for peer in PEERS}


def _ratio(times: Times, tool: str) -> float | None:
    """Over the fastest peer that did not crash."""
    own, others = times[tool], [t for peer in PEERS if (t := times[peer]) is not None]
    return own / min(others) if own is not None and others else None


def _summary(results: list[Times], tool: str, limit: float) -> list[object]:
    ratios = [ratio for times in results if (ratio := _ratio(times, tool)) is not None]
    measures = statistics.geometric_mean, statistics.median, max
    return [
        tool,
        *(f"{measure(ratios):.2f}" if ratios else "" for measure in measures),
        sum(ratio > 1 for ratio in ratios),
        sum((times[tool] or 0) >= limit for times in results),
        sum(times[tool] is None for times in results),
    ]


def run(args: argparse.Namespace) -> None:
    results: list[Times] = []

    def rows(peers: Peers) -> Iterator[list[object]]:
        for instance in _instances(args.table, args.only):
            results.append(times := _measure(instance, peers, args))
            shown = [milliseconds(time, args.limit) for time in times.values()]
            ratio = _ratio(times, "canondb")
            yield [instance[0], instance[1].n, *shown, f"{ratio:.2g}" if ratio else ""]

    with built_peers() as peers:
        header = ["Instance", "n", "canondb, ms", "Its slowest", *PEERS, "Over the fastest peer"]
        print_table(header, rows(peers))
    header = ["Over the fastest peer", "Geometric mean", "Median", "Worst", "Slower on"]
    summaries = (_summary(results, tool, args.limit) for tool in ("canondb", *PEERS))
    print_table([*header, "Time-outs", "Crashes"], summaries)
