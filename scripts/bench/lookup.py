"""Lookups in a database of molecules, and its size, beside RDKit's canonical SMILES.

The peer is `Chem.MolToSmiles(Chem.MolFromSmiles(text)) in seen`, with an empty set. Queries are
stored molecules in a random spelling. Each round times all ways on queries that none has seen, and
the figures are the medians over the rounds. A one-off `canondb lookup` is compared with a Python
that only imports RDKit and SQLAlchemy.
"""

import itertools
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time

from rdkit import Chem, rdBase

import canondb
from canondb.formats import ReadOptions, expand, open_source

ROUNDS = 15


def add_arguments(parser):
    parser.add_argument("smiles", nargs="+", help="files or folders of SMILES, as lines or a table")
    parser.add_argument("--records", type=int, default=1_000_000, help="read at most so many")
    parser.add_argument("--queries", type=int, default=15_000)
    parser.add_argument("--database", help="path or URL to use; it is filled only if it is empty")


def molecules(paths):
    for path in expand(paths):
        with open_source(path, ReadOptions()) as source:
            for batch in source.batches(2000):
                yield from zip(batch.texts, batch.names, strict=True)


def fill(db, args, folder):
    """Ingest the molecules from a SMILES file, with names like ZINC's for those that have none."""
    file = os.path.join(folder, "molecules.smi")
    with open(file, "w") as out:
        for n, (text, name) in enumerate(itertools.islice(molecules(args.smiles), args.records)):
            print(text, name or f"ZINC{n:08}", file=out)
    db.ingest(file)


def respelled(db, count):
    rng, texts = random.Random(1), []
    for graph_id in rng.sample(range(1, len(db) + 1), min(count, len(db))):
        mol = Chem.MolFromSmiles(db.get(graph_id).records[0].text)
        if mol is not None:
            texts += Chem.MolToRandomSmilesVect(mol, 1, randomSeed=graph_id)
    return texts


def seconds(work, *arguments):
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def compare(ways, rounds):
    """Return each way's median time and its median ratio to the first, over the rounds."""
    times = [[seconds(way, each) for way in ways.values()] for each in rounds]
    for column, name in enumerate(ways):
        ratio = statistics.median(row[column] / row[0] for row in times)
        yield name, statistics.median(row[column] for row in times), ratio


def run(args):
    with tempfile.TemporaryDirectory() as folder, rdBase.BlockLogs():
        target = args.database or os.path.join(folder, "bench.db")
        with canondb.connect(target) as db:
            if not len(db):
                fill(db, args, folder)
        with canondb.connect(target) as db:
            queries, seen, records = respelled(db, args.queries), set(), db.stats().records
            size = len(queries) // ROUNDS
            rounds = [queries[n * size : (n + 1) * size] for n in range(ROUNDS)]
            ways = {
                "RDKit: parse, canonical SMILES, set": lambda texts: [
                    Chem.MolToSmiles(Chem.MolFromSmiles(text)) in seen for text in texts
                ],
                "`db.lookup`": lambda texts: [db.lookup(text) for text in texts],
                "`db.lookup_many`": db.lookup_many,
            }
            print(f"| Lookup among {records:,} molecules | µs each | Ratio to RDKit |")
            print("| --- | ---: | ---: |")
            for name, took, ratio in compare(ways, rounds):
                print(f"| {name} | {took / size * 1e6:.0f} | {ratio:.2f} |")
            found = sum(map(bool, db.lookup_many(queries)))
            print(f"\n{found:,} of {len(queries):,} respelled queries were found.")
            if db.path:
                print(f"The file holds {db.path.stat().st_size / records:.0f} bytes a molecule.")

        def python(*arguments):
            subprocess.run([sys.executable, *arguments], check=True, capture_output=True)

        processes = {
            "`import rdkit.Chem, sqlalchemy`": lambda _: python(
                "-c", "import rdkit.Chem, sqlalchemy"
            ),
            "`canondb lookup`": lambda text: python("-m", "canondb", "lookup", target, text),
        }
        print("\n| Whole process | ms | Ratio |\n| --- | ---: | ---: |")
        with canondb.connect(target) as db:
            stored = [record.text for record in itertools.islice(db.records(), ROUNDS)]
        for name, took, ratio in compare(processes, stored):
            print(f"| {name} | {took * 1e3:.0f} | {ratio:.2f} |")
