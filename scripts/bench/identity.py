"""How often canondb's key, canonical SMILES, InChIKey and RegistrationHash get identity right.

Each peer reads with RDKit's defaults. A structure that a method cannot read counts against it.
"""

import argparse
import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

from _measure import print_table

Key = Callable[[str], str | None]
Rows = Iterator[tuple[str, int]]

_CASES = Path(__file__).parents[2] / "tests/chem/identity-cases.jsonl"
# The CIP suite's tags for atropisomers, helicenes, allenes and cumulenes.
_AXES = {"AT", "HE", "TH3", "TH5", "CT4"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        help="holds cip_compounds.smi, cip_compounds_2d.sdf, cip_compounds_3d.sdf and "
        "smilesreading_*.smi; without it, only the project's own cases run",
    )


def _methods() -> dict[str, Key]:
    from rdkit import Chem
    from rdkit.Chem import RegistrationHash

    import canondb

    def ours(text: str) -> str | None:
        try:
            return canondb.canonize(text).key
        except canondb.CanonDBError:
            return None

    def through_rdkit(write: Callable[[Any], str], text: str) -> str | None:
        mol = Chem.MolFromMolBlock(text) if "\n" in text else Chem.MolFromSmiles(text)
        try:
            return None if mol is None else write(mol) or None
        except (ValueError, RuntimeError):
            return None

    def registration_hash(mol: Any) -> str:
        return str(RegistrationHash.GetMolHash(RegistrationHash.GetMolLayers(mol)))

    return {
        "canondb": ours,
        "Canonical SMILES": partial(through_rdkit, Chem.MolToSmiles),
        "InChIKey": partial(through_rdkit, Chem.MolToInchiKey),
        "RegistrationHash": partial(through_rdkit, registration_hash),
    }


def _is_one(keys: list[str | None]) -> bool:
    return None not in keys and len(set(keys)) == 1


def _case_rows(key: Key) -> Rows:
    cases = [json.loads(line) for line in _CASES.read_text().splitlines()]
    exact = [case["groups"] for case in cases if case["level"] == "exact"]
    merged = split = 0
    for groups in exact:
        keys = [[key(text) for text in group] for group in groups]
        distinct = [set(group) - {None} for group in keys]
        merged += sum(map(len, distinct)) > len(set().union(*distinct))
        split += not all(map(_is_one, keys))
    yield f"Of {len(exact)} cases, those with a wrong merge", merged
    yield f"Of {len(exact)} cases, those with a wrong split", split


def _cip_rows(key: Key, folder: Path) -> Rows:
    lines = (folder / "cip_compounds.smi").read_text().splitlines()
    rows = [(line + "\t" * 4).split("\t") for line in lines]
    yield f"Keys for the CIP suite's {len(rows)} SMILES", len({key(r[0]) for r in rows} - {None})
    axial = [not _AXES.isdisjoint(row[4].split(",")) for row in rows]
    for name in ("2D", "3D"):
        blocks = (folder / f"cip_compounds_{name.lower()}.sdf").read_text().split("$$$$\n")
        pairs = zip(rows, filter(str.strip, blocks), strict=True)
        misses = [not _is_one([key(row[0]), key(block)]) for row, block in pairs]
        for is_axial, kind in ((False, "entries without an axis"), (True, "entries with an axis")):
            chosen = [miss for miss, a in zip(misses, axial, strict=True) if a == is_axial]
            yield f"Of its {len(chosen)} {kind}, {name} differs from SMILES", sum(chosen)


def _reading_rows(key: Key, folder: Path) -> Rows:
    keys = defaultdict(list)
    for path in folder.glob("smilesreading_*.smi"):
        for smiles, name, *_ in map(str.split, path.read_text().splitlines()):
            keys[path, name].append(key(smiles))
    split = sum(not _is_one(group) for group in keys.values())
    yield f"Of {len(keys)} smilesreading molecules, those that split", split


def run(args: argparse.Namespace) -> None:
    from rdkit import rdBase

    columns = {}
    with rdBase.BlockLogs():
        for name, method in _methods().items():
            key = cache(method)
            columns[name] = dict(_case_rows(key))
            if args.folder:
                columns[name].update(
                    [*_cip_rows(key, args.folder), *_reading_rows(key, args.folder)]
                )
    print(f"RDKit {rdBase.rdkitVersion}\n")
    rows = ([row, *(column[row] for column in columns.values())] for row in columns["canondb"])
    print_table(["Check", *columns], rows)
