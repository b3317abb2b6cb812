"""Start-up: `canondb --help` beside a bare Python, and one lookup beside its unavoidable imports.

The commands take turns, and the median of each counts.
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

from _measure import CANONDB, print_table, run_process

EXAMPLES = Path(__file__).parents[2] / "examples"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--repeat", type=int, default=21)


def run(args: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder:
        database = f"{folder}/bench.db"
        run_process([*CANONDB, "ingest", database, EXAMPLES / "molecules.smi"])
        pairs = [
            ("canondb --help", ["--help"], "pass"),
            ("canondb lookup", ["lookup", database, "OCC"], "import rdkit.Chem, sqlalchemy"),
        ]
        print_table(
            ["Command", "ms", "Python running", "ms", "Ratio", "Ratio of CPU time"],
            (compare(*pair, args.repeat) for pair in pairs),
        )


def compare(name: str, arguments: list[str], code: str, repeat: int) -> list[str]:
    commands = [*CANONDB, *arguments], [sys.executable, "-c", code]
    ours, peer = zip(*([*map(run_process, commands)] for _ in range(repeat)), strict=True)
    wall, peer_wall = (statistics.median(usage.wall for usage in runs) for runs in (ours, peer))
    cpu, peer_cpu = (statistics.median(usage.cpu for usage in runs) for runs in (ours, peer))
    ratios = f"{wall / peer_wall:.2f}", f"{cpu / peer_cpu:.2f}"
    return [f"`{name}`", f"{wall * 1000:.0f}", f"`{code}`", f"{peer_wall * 1000:.0f}", *ratios]
