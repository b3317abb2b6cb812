"""Timing and reporting that the benchmarks share."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

CANONDB = [str(Path(sys.executable).with_name("canondb"))]


class Usage(NamedTuple):
    """Seconds, seconds of CPU with all children that it waited for, and bytes."""

    wall: float
    cpu: float
    peak_rss: int


def run_process(argv: Sequence[str | Path], **options: Any) -> Usage:
    """Run a command to its end, which must be a success. The options are Popen's."""
    options.setdefault("stdout", subprocess.DEVNULL)
    started = time.perf_counter()
    process = subprocess.Popen(argv, **options)
    _, status, usage = os.wait4(process.pid, 0)
    wall = time.perf_counter() - started
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, argv)
    unit = 1 if sys.platform == "darwin" else 1024
    return Usage(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit)


def best_time(function: Callable[[], object], repeat: int = 3) -> float:
    """The least CPU time of this thread over some calls."""
    times = []
    for _ in range(repeat):
        started = time.thread_time()
        function()
        times.append(time.thread_time() - started)
    return min(times)


def print_row(cells: Iterable[object]) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Print a Markdown table, each row as soon as it is ready."""
    print_row(header)
    print_row(["---"] * len(header))
    for row in rows:
        print_row(row)
    print()
