"""The baseline: RDKit parses each molecule, and its canonical SMILES goes into a set.

usage: _rdkit_set.py PROCESSES FILE...
"""

import gzip
import itertools
import multiprocessing
import sys
from collections.abc import Iterator

from rdkit import Chem, RDLogger


def records(path: str) -> Iterator[str]:
    with (gzip.open if path.endswith(".gz") else open)(path, "rt", errors="replace") as file:
        if ".sdf" not in path:
            yield from file
            return
        rest = ""
        while block := file.read(1 << 20):
            *whole, rest = (rest + block).split("$$$$\n")
            yield from whole


def chunks(paths: list[str]) -> Iterator[tuple[bool, list[str]]]:
    for path in paths:
        texts, is_sdf = records(path), ".sdf" in path
        while chunk := list(itertools.islice(texts, 100 if is_sdf else 500)):
            yield is_sdf, chunk


def canonical(chunk: tuple[bool, list[str]]) -> list[str]:
    is_sdf, texts = chunk
    if is_sdf:
        molecules = map(Chem.MolFromMolBlock, texts)
    else:
        molecules = (Chem.MolFromSmiles(line.split()[0]) for line in texts if line.strip())
    return [Chem.MolToSmiles(molecule) for molecule in molecules if molecule is not None]


if __name__ == "__main__":
    RDLogger.DisableLog("rdApp.*")
    seen: set[str] = set()
    with multiprocessing.get_context("fork").Pool(int(sys.argv[1])) as pool:
        for found in pool.imap_unordered(canonical, chunks(sys.argv[2:])):
            seen.update(found)
    print(len(seen))
