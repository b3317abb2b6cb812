"""`compare`, `duplicates`, `--dropped` and tables of keys beside `dedup`, on the same records.

Each row is a whole process on two CSV files of half the records each. CPU time includes the
workers', and peak memory is that of the largest process.
"""

import os
import subprocess
import tempfile

from _library import write_library
from _measure import CANONDB, print_table, run_process

COMMANDS = [
    "dedup in -o out.csv",
    "dedup in -o out.csv --dropped dropped.csv",
    "compare in/a.csv in/b.csv --level exact",
    "compare in/a.csv in/b.csv --level exact -o pairs.csv",
    "duplicates in",
    "duplicates in --conflicts active",
    "key --file in -o keyed.csv",
    "dedup in -o out.csv --set-memory {small}",
    "compare in/a.csv in/b.csv --level exact -o pairs.csv --set-memory {small}",
    "duplicates in --set-memory {small}",
    "compare in/a.csv in/b.csv",
]


def add_arguments(parser):
    parser.add_argument("--records", type=int, default=1_000_000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--set-memory", default="32M", help="for the runs that spill to disk")


def rows(args, folder):
    peer = None
    for command in COMMANDS:
        words = command.format(small=args.set_memory).split()
        argv = [*CANONDB, *words, f"--workers={args.workers}"]
        usage = run_process(argv, cwd=folder, stderr=subprocess.DEVNULL)
        peer = peer or usage
        times = f"{usage.cpu:.1f}", f"{usage.cpu / peer.cpu:.2f}", f"{usage.wall:.1f}"
        yield f"`{' '.join(words)}`", *times, f"{usage.peak_rss / 2**20:.0f}"


def run(args):
    with tempfile.TemporaryDirectory() as folder:
        os.mkdir(f"{folder}/in")
        for seed, name in enumerate("ab"):
            write_library(f"{folder}/in/{name}.csv", args.records // 2, seed)
        print(f"{args.records:,} records. The last row computes four levels.\n")
        header = "Command", "CPU s", "CPU over dedup", "Wall s", "Peak MiB"
        print_table(header, rows(args, folder))
