"""The native readers against RDKit: the share of real records that they take, and damaged ones.

A native reader may decline anything. What it takes, RDKit must take too, with the same forms and
warnings. Exits with status 1 after printing each text for which that fails.
"""

import argparse
import gzip
import lzma
import random
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from _measure import print_table

_LEVELS = ("exact", "parent,tautomer")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="is searched for .smi and .sdf, also compressed")
    parser.add_argument("--seconds", type=float, default=60, help="of CPU, for the damaged records")
    parser.add_argument("--seed", type=int, default=0)


def _files(folder: Path) -> Iterator[tuple[str, list[str]]]:
    for path in sorted([*folder.rglob("*.smi*"), *folder.rglob("*.sdf*")]):
        unpack = {".gz": gzip.decompress, ".xz": lzma.decompress}.get(path.suffix, bytes)
        text = unpack(path.read_bytes()).decode(errors="replace").replace("\r\n", "\n")
        if ".smi" in path.suffixes:
            yield path.name, [line.split()[0] for line in text.splitlines() if line.strip()]
        else:
            parts = (record.partition("M  END") for record in text.split("$$$$\n"))
            yield path.name, [f"{block}{end}\n" for block, end, _ in parts if end]


def run(args: argparse.Namespace) -> None:
    sys.path.insert(0, str(Path(__file__).parents[2]))
    from canondb import chem
    from canondb._kernel import molecule as native
    from canondb.errors import ItemError
    from canondb.limits import Limits, default_options
    from canondb.syntaxes import syntax_of, with_flag
    from tests.chem.mutations import mutated

    limits = Limits()
    options = default_options(limits)

    def through_rdkit(text: str, syntax: str) -> object:
        try:
            return chem.forms_of(chem.read_declined(text, syntax, limits), _LEVELS, limits)
        except ItemError as error:
            return error

    files = dict(_files(args.folder))
    rows = []
    for name, texts in files.items():
        declined = [text for text in texts if not native.read(text, syntax_of(text), options)]
        refused = sum(isinstance(through_rdkit(t, syntax_of(t)), ItemError) for t in declined)
        valid = len(texts) - refused
        rows.append((name, valid, len(texts) - len(declined)))
    for kind in ".smi", ".sdf":
        chosen = [row for row in rows if kind in row[0] and not row[0].startswith("All")]
        rows.append((f"All {kind}", sum(row[1] for row in chosen), sum(row[2] for row in chosen)))
    print_table(
        ["File", "Valid records", "Native"],
        ((name, f"{valid:,}", f"{taken / max(valid, 1):.2%}") for name, valid, taken in rows),
    )

    rng, pools = random.Random(args.seed), [texts for texts in files.values() if texts]
    tried = taken = faults = 0
    end = time.process_time() + args.seconds
    while time.process_time() < end:
        original = rng.choice(rng.choice(pools))
        text, syntax = mutated(original, rng), syntax_of(original)
        syntax = with_flag(syntax) if rng.random() < 0.2 else syntax
        tried += 1
        if molecule := native.read(text, syntax, options):
            taken += 1
            if chem.forms_of(molecule, _LEVELS, limits) != (other := through_rdkit(text, syntax)):
                faults += 1
                reason = other if isinstance(other, ItemError) else "another form or warning"
                print(f"{syntax}: {reason}: {text!r}", flush=True)
    print_table(["Damaged records", "Read natively", "Read otherwise"], [[tried, taken, faults]])
    if faults:
        sys.exit(1)
