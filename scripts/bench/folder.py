"""The ingest of a folder of MOL files, beside that of one SD file with the same molecules."""

import argparse
import subprocess
import tempfile
from itertools import islice
from pathlib import Path

from _measure import CANONDB, print_table, run_process


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sdf", type=Path, help="an SD file, whose molecules are used in turn")
    parser.add_argument("--files", type=int, default=10_000)


def run(args: argparse.Namespace) -> None:
    from canondb.formats import open_source

    with open_source(args.sdf) as source:
        blocks = [text for batch in islice(source.batches(args.files), 1) for text in batch.texts]
    with tempfile.TemporaryDirectory() as scratch:
        folder, joined = Path(scratch, "folder"), Path(scratch, "joined.sdf")
        folder.mkdir()
        with joined.open("w") as out:
            for number in range(args.files):
                text = f"m{number}\n" + blocks[number % len(blocks)].partition("\n")[2]
                (folder / f"{number}.mol").write_text(text)
                out.write(f"{text}$$$$\n")
        cases = {"One SD file": joined, "The folder": folder, "The folder again": folder}
        times = {
            name: run_process([*CANONDB, "ingest", f"{path}.db", path], stderr=subprocess.DEVNULL)
            for name, path in cases.items()
        }
    base = times["One SD file"].wall
    print_table(
        ["Input", "Seconds", "CPU seconds", "Over the SD file"],
        ([n, f"{t.wall:.2f}", f"{t.cpu:.2f}", f"{t.wall / base:.1f}"] for n, t in times.items()),
    )
