"""Whether ingest, lookup and memory stay flat as a database grows tenfold.

The records are random graphs on 12 vertices, nearly all distinct, in graph6. Each size is a whole
`canondb ingest` process into a new SQLite file. Peak memory is that of its largest process.
"""

import os
import statistics
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from _measure import CANONDB, print_table, run_process

import canondb
from canondb.formats import parse_graph

VERTICES = 12
# The 66 pairs of vertices fill 11 characters of graph6 exactly.
CHARACTERS = 11
CHUNK = 100_000


def add_arguments(parser):
    parser.add_argument("--sizes", type=int, nargs="+", default=[1_000_000, 10_000_000])
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--queries", type=int, default=20_000)


def write_graphs(file, count, queries):
    """Write `count` graphs, and return about `queries` of them, from all over the file."""
    rng, sample = np.random.default_rng(1), []
    with open(file, "wb") as out:
        for start in range(0, count, CHUNK):
            lines = rng.integers(63, 127, (min(CHUNK, count - start), CHARACTERS + 2), np.uint8)
            lines[:, 0], lines[:, -1] = 63 + VERTICES, ord("\n")
            out.write(lines.tobytes())
            sample += [line[:-1].tobytes().decode() for line in lines[:: max(1, count // queries)]]
    rng.shuffle(sample)
    return sample


def look_up(target, sample):
    """Return the number of classes, and the median seconds for one lookup."""
    times = []
    with canondb.connect(target) as db:
        for text in sample:
            graph = parse_graph(text, "graph6", ("label", "label"))
            started = time.perf_counter()
            found = db.lookup(graph)
            times.append(time.perf_counter() - started)
            assert found
        return len(db), statistics.median(times)


def rows(args):
    first = None
    for count in args.sizes:
        with tempfile.TemporaryDirectory() as folder:
            file, target = os.path.join(folder, "graphs.g6"), os.path.join(folder, "bench.db")
            sample = write_graphs(file, count, args.queries)
            command = [*CANONDB, "ingest", target, file, f"--workers={args.workers}"]
            took, _, peak = run_process(command, stderr=subprocess.DEVNULL)
            # Lookups map the file, and a later ingest would inherit this process's peak memory.
            with ProcessPoolExecutor(1) as other:
                classes, lookup = other.submit(look_up, target, sample).result()
            size = os.path.getsize(target) / count
        figures = took / count * 1e6, lookup * 1e6, peak / 1e6
        first = first or figures
        cells = [f"{x:.1f} ({x / base:.2f}×)" for x, base in zip(figures, first, strict=True)]
        yield f"{count:,}", f"{classes:,}", *cells, f"{size:.0f}"


def run(args):
    header = "Records", "Classes", "Ingest, µs a record", "Lookup, µs", "Peak MB", "Bytes a record"
    print_table(header, rows(args))
