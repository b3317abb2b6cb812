"""What the reading process spends on each record of some files, beside RDKit's parse of it."""

import argparse
import warnings
from collections import deque
from pathlib import Path

from _measure import best_time, print_table

_PARSED = 500


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", type=Path, help="files or folders of SMILES or SDF")


def _row(path: Path) -> list[str]:
    from rdkit import Chem

    from canondb.formats import open_source

    def read() -> None:
        with open_source(path) as source:
            deque(source.batches(2000), maxlen=0)

    with open_source(path) as source:
        batches = list(source.batches(2000))
    texts = [text for batch in batches for text in batch.texts]
    sample = texts[:: max(1, len(texts) // _PARSED)]
    parse = Chem.MolFromMolBlock if batches[0].syntax == "molblock" else Chem.MolFromSmiles
    ours = best_time(read) / len(texts)
    theirs = best_time(lambda: deque(map(parse, sample), maxlen=0), 1) / len(sample)
    return [
        path.name,
        f"{len(texts):,}",
        f"{ours * 1e6:.2f}",
        f"{theirs * 1e6:.0f}",
        f"{ours / theirs:.1%}",
    ]


def run(args: argparse.Namespace) -> None:
    from rdkit import RDLogger

    from canondb.formats import expand

    RDLogger.DisableLog("rdApp.*")
    warnings.simplefilter("ignore")
    header = ["File", "Records", "Reader µs", "RDKit parse µs", "Reader over parse"]
    print_table(header, (_row(Path(path)) for path in expand(args.paths)))
