"""`canondb dedup` beside nauty-shortg, on all graphs of one order, relabelled and repeated."""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path

from _measure import CANONDB, print_table, run_process


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--vertices", type=int, default=9)
    parser.add_argument("--lines", type=int, default=3_000_000)
    parser.add_argument("--repeat", type=int, default=3, help="runs of each; the fastest counts")
    parser.add_argument("--set-memory", default="4M", help="for the run that spills to disk")


def _write_input(path: Path, vertices: int, lines: int) -> None:
    graphs = subprocess.check_output(["nauty-geng", "-q", str(vertices)])
    size = lines * (graphs.index(b"\n") + 1)  # All lines are equally long.
    with path.open("wb") as file:
        for seed, start in enumerate(range(0, size, len(graphs)), 1):
            copy = graphs[: size - start]
            file.write(subprocess.check_output(["nauty-ranlabg", "-q", f"-S{seed}"], input=copy))


def run(args: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder:
        source, out = Path(folder, "in.g6"), Path(folder, "out.g6")
        _write_input(source, args.vertices, args.lines)
        ours = [*CANONDB, "dedup", source, "-o", out]
        commands = {
            "nauty-shortg": ["nauty-shortg", "-q", source, out],
            "canondb dedup": ours,
            "canondb dedup --workers 1": [*ours, "--workers", "1"],
            f"canondb dedup --set-memory {args.set_memory}": [
                *ours,
                "--set-memory",
                args.set_memory,
            ],
        }
        # shortg runs sort, which is several times slower in other locales.
        environment = os.environ | {"LC_ALL": "C"}
        rows, peer = [], None
        for name, command in commands.items():
            runs = [run_process(command, env=environment) for _ in range(args.repeat)]
            best = min(runs, key=lambda usage: usage.cpu)
            classes = out.read_bytes().count(b"\n")
            peer = peer or (best.cpu, classes)
            if classes != peer[1]:
                raise SystemExit(f"{name} kept {classes} graphs, but nauty-shortg {peer[1]}.")
            figures = f"{best.cpu:.2f}", f"{best.cpu / peer[0]:.2f}", f"{best.wall:.2f}"
            rows.append((name, f"{classes:,}", *figures, f"{best.peak_rss / 2**20:.0f}"))
    print(f"{args.lines:,} graph6 lines on {args.vertices} vertices\n")
    print_table(["Command", "Classes", "CPU s", "CPU over shortg", "Wall s", "Peak MiB"], rows)
