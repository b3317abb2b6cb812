"""Where the CPU time of an ingest into SQLite goes, over all of its processes.

It needs Linux's perf. Each sample counts for the innermost library on its stack that is RDKit,
canondb's kernel, SQLite or Python, so allocation and system calls count for whoever asked for them.
Some stacks cannot be unwound beyond the C or C++ runtime, and are counted apart.
"""

import argparse
import re
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

from _measure import CANONDB, print_table

PARTS = {
    "Kernel": re.compile(r"/_kernel\."),
    "RDKit": re.compile(r"/rdkit[./]"),
    "SQL": re.compile(r"sqlite3"),
    "Python": re.compile(r"libpython|/python[\d.]*\)|\.cpython-"),
}
UNKNOWN = "Runtime, caller unknown"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", type=Path, nargs="+", metavar="FILE")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--frequency", type=int, default=200, help="samples a second")


def part_of(frames: list[str]) -> str:
    hits = (name for frame in frames for name, library in PARTS.items() if library.search(frame))
    return next(hits, UNKNOWN)


def run(args: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder:
        samples = f"{folder}/perf.data"
        record = ["perf", "record", "-qN", "-o", samples, "-e", "cpu-clock", f"-F{args.frequency}"]
        ingest = [*CANONDB, "ingest", f"{folder}/bench.db", *args.data, f"--workers={args.workers}"]
        subprocess.run(
            [*record, "--call-graph=dwarf,4096", *ingest], check=True, capture_output=True
        )
        script = ["perf", "script", "-i", samples, "--no-inline", "--max-stack=24", "-Fpid,ip,dso"]
        stacks = subprocess.run(script, check=True, capture_output=True, text=True).stdout
    found = [
        (int(pid), part_of(frames))
        for pid, *frames in map(str.splitlines, stacks.strip().split("\n\n"))
    ]
    # The first sample is from before any worker was started.
    counts = Counter((part, pid == found[0][0]) for pid, part in found)
    print_table(
        ["Part", "Share", "In the workers", "In the reading and writing process"],
        (
            [part, *(f"{n / len(found):.1%}" for n in (workers + parent, workers, parent))]
            for part in (*PARTS, UNKNOWN)
            for workers, parent in [(counts[part, False], counts[part, True])]
        ),
    )
