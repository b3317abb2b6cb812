"""The memory limit by the process's peak RSS, and very large graphs.

The RSS that a search adds is the process's peak, less what it had once the first moments of the
same search had set up the O(n + m) working arrays. Needs Linux.
"""

import argparse
import ctypes
import multiprocessing
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from _families import FAMILIES, generate, relabellings
from _measure import print_table

import canondb
from canondb.errors import TimeLimitError
from canondb.search.options import TRAVERSALS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--family", choices=FAMILIES, default="hall")
    parser.add_argument("--size", type=int, default=5)
    parser.add_argument("--memory", default="512K", help="the limit for DFS and BFSExpM")
    parser.add_argument("--traversals", nargs="+", choices=TRAVERSALS, default=TRAVERSALS[1:])


def _status(field: str) -> int:
    match = re.search(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())
    assert match
    return int(match[1]) * 1024


def _search(family: str, size: int, traversal: str, memory: str) -> list[object]:
    n, edges = generate(family, size)
    graph = canondb.Graph(n, next(relabellings(n, edges, 1)))
    search = canondb.Search(traversal=traversal)
    with suppress(TimeLimitError):
        canondb.canonize(graph, memory="64K", timeout=0.2)
    # Memory that is free but still resident would hide as much of the search's.
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, started = _status("VmRSS"), time.process_time()
    result = canondb.canonize(graph, memory=memory, timeout=None, search=search)
    seconds, added = time.process_time() - started, _status("VmHWM") - before
    kibibytes = [f"{size / 2**10:,.0f}" for size in (added, result.stats.peak_memory)]
    return [
        traversal,
        *kibibytes,
        f"{result.stats.peak_live_nodes:,}",
        f"{seconds:.1f}",
        result.key,
    ]


def _large_graphs() -> Iterator[list[object]]:
    line, corners = np.arange(10**6, dtype=np.int32), np.arange(3 * 10**5, dtype=np.int32)
    shapes = {
        "A path of 10^6 vertices": (len(line), np.c_[line[:-1], line[1:]]),
        "A cycle of 10^6 vertices": (len(line), np.c_[line, np.roll(line, 1)]),
        "10^5 triangles": (len(corners), np.c_[corners, corners // 3 * 3 + (corners + 1) % 3]),
    }
    for name, (n, edges) in shapes.items():
        graph = canondb.Graph(n, next(relabellings(n, edges, 1)))
        started = time.process_time()
        key = canondb.canonize(graph).key
        yield [name, f"{time.process_time() - started:.2f}", key]


def run(args: argparse.Namespace) -> None:
    jobs = [(args.family, args.size, traversal, args.memory) for traversal in args.traversals]
    with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        header = ["Traversal", "RSS added, KiB", "Counted, KiB", "Live nodes", "Seconds", "Key"]
        print_table(header, pool.starmap(_search, jobs, chunksize=1))
    print_table(["Graph", "Seconds", "Key"], _large_graphs())
