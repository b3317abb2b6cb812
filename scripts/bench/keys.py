"""`canondb.keys` on one core: beside chematic's canonical SMILES, by level, and by size.

FILE holds SMILES, one a line. The peer needs `pip install chematic`. Times are CPU time, the best
of three.
"""

import argparse
import itertools
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import chematic
from _measure import best_time, print_table
from _rdkit_set import records

import canondb

LEVELS = ["exact", "no-stereo", "parent", "tautomer", "parent,tautomer,no-stereo", "wide-tautomer"]
#: What makes a molecule of about so many atoms.
SHAPES = {
    "A chain": lambda atoms: "C" * atoms + "O",
    "Deep branches": lambda atoms: "C(" * (atoms // 2) + "N" + ")O" * (atoms // 2),
    "Rings in a row": lambda atoms: "c1ccc(cc1)" * (atoms // 6) + "O",
    "A peptide": lambda atoms: "N[C@@H](C)C(=O)" * (atoms // 5) + "O",
    "A polyphosphate": lambda atoms: "C" + "OP(=O)([O-])" * (atoms // 4) + "O",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth line")


def _peer(texts: list[str]) -> None:
    for text in texts:
        try:
            chematic.from_smiles(text).smiles  # noqa: B018
        except ValueError:
            continue


def _levels(texts: list[str]) -> Iterator[list[str]]:
    peer, exact = best_time(partial(_peer, texts)), 0.0
    yield ["Peer: chematic", f"{peer / len(texts) * 1e6:.1f}", "1", ""]
    for level in LEVELS:
        took = best_time(partial(canondb.keys, texts, level, workers=1))
        exact = exact or took
        ratios = f"{took / peer:.2f}", f"{took / exact:.2f}"
        yield [f"`{level}`", f"{took / len(texts) * 1e6:.1f}", *ratios]


def _growth() -> Iterator[list[str]]:
    for name, make in SHAPES.items():
        small, large = (best_time(partial(canondb.canonize, make(n))) for n in (1800, 18_000))
        yield [name, f"{small * 1e3:.1f}", f"{large * 1e3:.1f}", f"{large / small:.1f}"]


def run(args: argparse.Namespace) -> None:
    lines = itertools.islice(records(str(args.file)), 0, None, args.every)
    texts = [line.split()[0] for line in lines]
    warnings.simplefilter("ignore", canondb.errors.CanonDBWarning)
    print_table(["Level", "µs a molecule", "Over the peer", "Over `exact`"], _levels(texts))
    print_table(["Molecule", "1,800 atoms, ms", "18,000 atoms, ms", "Ratio"], _growth())
