"""`dedup` and `compare` on a Dask cluster of this machine, beside the same jobs without one.

Each row starts a new scheduler and new workers, and counts their CPU time from when they are
ready. The client is a whole `canondb` process, imports included. Each output is checked against
that of the local run. The CPU time in brackets is what an idle cluster takes in the same wall
time. Peak memory is that of the largest process of the cluster.
"""

import hashlib
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
from _library import write_library
from _measure import CANONDB, print_table, run_process
from distributed import Client

IDLE_SECONDS = 5
JOBS = {
    "dedup": ["dedup", "a.csv", "b.csv"],
    "compare": ["compare", "a.csv", "b.csv", "--level=exact"],
}


def add_arguments(parser):
    parser.add_argument("--sizes", type=int, nargs="+", default=[1_000_000, 10_000_000])
    parser.add_argument("--jobs", choices=list(JOBS), nargs="+", default=list(JOBS))
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--memory-limit", default="2GiB", help="for each Dask worker")


@contextmanager
def cluster(args, folder):
    """Yield the address, the processes, and a list that gets their peak memory at the end."""
    shared = ["--scheduler-file", f"{folder}/scheduler.json", "--host", "127.0.0.1"]
    shared += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["dask_worker", "--nthreads=1", "--no-nanny", f"--memory-limit={args.memory_limit}"]
    processes = [
        psutil.Popen(
            [sys.executable, "-m", f"distributed.cli.{module}", *options, *shared],
            stderr=subprocess.DEVNULL,
            env=os.environ | {"DASK_TEMPORARY_DIRECTORY": folder},
        )
        for module, *options in [["dask_scheduler", "--port=0"], *[worker] * args.workers]
    ]
    peaks = []
    try:
        with Client(scheduler_file=f"{folder}/scheduler.json", timeout=120) as client:
            client.wait_for_workers(args.workers, timeout=120)
            address = client.scheduler.address
        yield address, processes, peaks
    finally:
        for process in reversed(processes):
            process.kill()
            peaks.append(os.wait4(process.pid, 0)[2].ru_maxrss * 1024)


def cpu_of(processes):
    return sum(sum(process.cpu_times()[:4]) for process in processes)


def content(paths):
    """Return a digest of the rows of some tables, without their headers."""
    digest = hashlib.sha256()
    for path in paths:
        with open(path, "rb") as file:
            file.readline()
            while block := file.read(2**20):
                digest.update(block)
    return digest.digest()


def measure(args, inputs, words):
    with tempfile.TemporaryDirectory() as out:
        command, quietly = [*CANONDB, *words], {"cwd": inputs, "stderr": subprocess.DEVNULL}
        local = run_process([*command, f"-o{out}/all.csv", f"--workers={args.workers}"], **quietly)
        with cluster(args, out) as (address, processes, peaks):
            idle = cpu_of(processes)
            time.sleep(IDLE_SECONDS)
            before = cpu_of(processes)
            idle = (before - idle) / IDLE_SECONDS
            client = run_process([*command, f"-o{out}/parts/", f"--dask={address}"], **quietly)
            total = cpu_of(processes) - before + client.cpu
        if content(sorted(Path(out).glob("parts/part-*"))) != content([f"{out}/all.csv"]):
            raise SystemExit(f"The parts of {words[0]} differ from what the local run wrote.")
    return local, client, total, idle * client.wall, max(peaks)


def rows(args):
    first = {}
    for size in args.sizes:
        with tempfile.TemporaryDirectory() as inputs:
            for seed, name in enumerate("ab"):
                write_library(f"{inputs}/{name}.csv", size // 2, seed)
            for job in args.jobs:
                local, client, total, idle, peak = measure(args, inputs, JOBS[job])
                each = client.wall / size * 1e6
                yield (
                    *(job, f"{size:,}", f"{each:.1f} ({each / first.setdefault(job, each):.2f}×)"),
                    *(f"{total:.1f} ({idle:.1f})", f"{local.cpu:.1f}", f"{total / local.cpu:.2f}"),
                    *(f"{client.cpu:.1f} ({client.cpu / total:.1%})", f"{peak / 2**20:.0f}"),
                )


def run(args):
    header = ["Job", "Records", "Wall µs a record", "CPU s (idle)", "Local CPU s", "CPU over local"]
    print_table([*header, "Client's CPU s", "Peak MiB"], rows(args))
