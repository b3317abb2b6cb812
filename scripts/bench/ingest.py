"""Ingest as a whole process, beside RDKit's parse and canonical SMILES into a set.

Each DATA is a SMILES or SDF file, plain or gzipped, or a folder of them. Every ingest makes a new
database. The commands take turns, and the best time of each counts. PostgreSQL is a throwaway
server with default settings on the same machine, so it needs canondb's dev extra.
"""

import argparse
import itertools
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from _measure import CANONDB, Usage, print_table, run_process
from _rdkit_set import records

HERE = Path(__file__).parent


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", type=Path, nargs="+", metavar="DATA")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--repeat", type=int, default=3)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth record")
    parser.add_argument("--as-sdf", action="store_true", help="first write the SMILES as 2D SDF")
    parser.add_argument("--scaling", action="store_true", help="also run both with one worker")
    parser.add_argument("--postgres", action="store_true", help="also ingest into PostgreSQL")


def prepare(data: Path, every: int, as_sdf: bool, folder: Path) -> list[Path]:
    """Return the files to read: the given ones, or a sample or conversion of them."""
    files = sorted(data.iterdir()) if data.is_dir() else [data]
    if every == 1 and not as_sdf:
        return files
    is_sdf = ".sdf" in files[0].name
    texts = itertools.islice((text for f in files for text in records(str(f))), 0, None, every)
    sample = folder / ("sample.sdf" if is_sdf or as_sdf else "sample.smi")
    if as_sdf and not is_sdf:
        from rdkit import Chem, RDLogger

        RDLogger.DisableLog("rdApp.*")
        texts = map(Chem.MolToMolBlock, filter(None, map(Chem.MolFromSmiles, texts)))
    with sample.open("w") as out:
        out.writelines(text + "$$$$\n" if is_sdf or as_sdf else text for text in texts)
    return [sample]


def measure(files: list[Path], args: argparse.Namespace, new_url: Callable[[], str]) -> dict:
    def baseline(workers: int) -> Usage:
        return run_process([sys.executable, HERE / "_rdkit_set.py", str(workers), *files])

    def ingest(workers: int, url: str | None = None) -> Usage:
        with tempfile.TemporaryDirectory() as folder:
            command = [*CANONDB, "ingest", url or f"{folder}/bench.db", *files]
            return run_process([*command, f"--workers={workers}"], stderr=subprocess.DEVNULL)

    runs = {
        ("RDKit set", args.workers): lambda: baseline(args.workers),
        ("canondb, SQLite", args.workers): lambda: ingest(args.workers),
    }
    if args.postgres:
        runs["canondb, PostgreSQL", args.workers] = lambda: ingest(args.workers, new_url())
    if args.scaling:
        runs["RDKit set", 1] = lambda: baseline(1)
        runs["canondb, SQLite", 1] = lambda: ingest(1)
    rounds = [{name: command() for name, command in runs.items()} for _ in range(args.repeat)]
    return {name: min(times[name] for times in rounds) for name in runs}


def run(args: argparse.Namespace) -> None:
    with ExitStack() as stack:
        server = None
        if args.postgres:
            sys.path.append(str(HERE.parents[1]))
            from tests.postgres import PostgresServer

            server = stack.enter_context(PostgresServer(settings={}))
        for data in args.data:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            files = prepare(data, args.every, args.as_sdf, folder)
            count = sum(1 for path in files for _ in records(str(path)))
            report(data, count, measure(files, args, lambda: server.new_database()), args.workers)


def report(data: Path, count: int, best: dict[tuple[str, int], Usage], workers: int) -> None:
    print(f"{data.name}: {count:,} records\n")
    print_table(
        ["Program", "Workers", "Seconds", "CPU seconds", "Records/s", "Rate over RDKit's"],
        (
            [name, n, f"{wall:.2f}", f"{cpu:.2f}", f"{count / wall:,.0f}", f"{peer / wall:.2f}"]
            for (name, n), (wall, cpu, _) in best.items()
            for peer in [best["RDKit set", n].wall]
        ),
    )
    comparisons = {
        f"canondb, {workers} workers over 1": (
            ("canondb, SQLite", workers),
            ("canondb, SQLite", 1),
        ),
        f"RDKit set, {workers} workers over 1": (("RDKit set", workers), ("RDKit set", 1)),
        "PostgreSQL over SQLite": (("canondb, PostgreSQL", workers), ("canondb, SQLite", workers)),
    }
    rows = [
        [label, f"{best[below].wall / best[above].wall:.2f}"]
        for label, (above, below) in comparisons.items()
        if above != below and above in best and below in best
    ]
    if rows:
        print_table(["Rates", "Ratio"], rows)
