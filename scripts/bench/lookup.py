"""Lookups in a database of molecules, and its size, beside RDKit's canonical SMILES.

The peer is `Chem.MolToSmiles(Chem.MolFromSmiles(text)) in seen`, with an empty set. Queries are
stored molecules in a random spelling. Each round times all ways on new queries, and
the figures are the medians over the rounds. A one-off `canondb lookup` is compared with a Python
that only imports RDKit and SQLAlchemy.

The files, such as MOSES's train.csv.gz, make one database, and made-up small molecules another.
"""

import itertools
import os
import random
import statistics
import sys
import tempfile
import time

from _measure import CANONDB, print_table, run_process
from _small_molecules import small_molecules
from rdkit import Chem, rdBase

import canondb
from canondb.formats import ReadOptions, expand, open_source

ROUNDS = 15


def add_arguments(parser):
    parser.add_argument("smiles", nargs="*", help="files or folders of SMILES, as lines or a table")
    parser.add_argument("--records", type=int, default=1_000_000, help="read at most so many")
    parser.add_argument("--small", type=int, default=250_000, help="small molecules; 0 for none")
    parser.add_argument("--queries", type=int, default=15_000)
    parser.add_argument("--database", help="path or URL for the files; filled only if it is empty")


def molecules(paths):
    for path in expand(paths):
        with open_source(path, ReadOptions()) as source:
            for batch in source.batches(2000):
                yield from zip(batch.texts, batch.names, strict=True)


def fill(db, records, folder):
    """Ingest the molecules from a SMILES file, with names like ZINC's for those that have none."""
    file = os.path.join(folder, "molecules.smi")
    with open(file, "w") as out:
        for n, (text, name) in enumerate(records):
            print(text, name or f"ZINC{n:08}", file=out)
    db.ingest(file)


def respelled(db, count):
    rng, texts = random.Random(1), []
    for graph_id in rng.sample(range(1, len(db) + 1), min(count, len(db))):
        mol = Chem.MolFromSmiles(db.get(graph_id).records[0].text)
        if mol is not None:
            texts += Chem.MolToRandomSmilesVect(mol, 1, randomSeed=graph_id)
    return texts


def seconds(work, argument, clock):
    started = clock()
    work(argument)
    return clock() - started


def compare(ways, rounds, scale, clock=time.perf_counter):
    """Yield each way's median time and its median ratio to the first, over the rounds."""
    times = [[seconds(way, each, clock) for way in ways.values()] for each in rounds]
    for column, name in enumerate(ways):
        took = statistics.median(row[column] for row in times)
        ratio = statistics.median(row[column] / row[0] for row in times)
        yield name, f"{took * scale:.1f}", f"{ratio:.2f}"


def library_lookups(db, queries, kind):
    seen, size = set(), len(queries) // ROUNDS
    ways = {
        "RDKit: parse, canonical SMILES, set": lambda texts: [
            Chem.MolToSmiles(Chem.MolFromSmiles(text)) in seen for text in texts
        ],
        "`db.lookup`": lambda texts: [len(db.lookup(text)) for text in texts],
        "`db.lookup_many`": db.lookup_many,
    }
    rounds = [queries[n * size : (n + 1) * size] for n in range(ROUNDS)]
    header = f"Lookup among {db.stats().records:,} {kind}", "µs each", "Ratio"
    # SQLite works in this process, whose CPU time other processes disturb less than its wall time.
    clock = time.process_time if db.path else time.perf_counter
    print_table(header, compare(ways, rounds, 1e6 / size, clock))


def one_off_lookups(target, queries):
    imports = "import rdkit.Chem, sqlalchemy"
    ways = {
        f"`{imports}`": lambda _: run_process([sys.executable, "-c", imports]),
        "`canondb lookup`": lambda text: run_process([*CANONDB, "lookup", target, text]),
    }
    print_table(("Whole process", "ms", "Ratio"), compare(ways, queries, 1e3))


def measure(target, records, kind, args, folder):
    """Print the figures for one database, and return some queries that it holds."""
    with canondb.connect(target) as db:
        if not len(db):
            fill(db, records, folder)
    with canondb.connect(target) as db:
        queries = respelled(db, args.queries)
        library_lookups(db, queries, kind)
        found = list(itertools.compress(queries, db.lookup_many(queries)))
        print(f"{len(found):,} of {len(queries):,} respelled queries were found.")
        if db.path:
            size = db.path.stat().st_size / db.stats().records
            print(f"The file holds {size:.0f} bytes a molecule.\n")
    return found[:ROUNDS]


def run(args):
    with tempfile.TemporaryDirectory() as folder, rdBase.BlockLogs():
        if args.smiles:
            target = args.database or os.path.join(folder, "bench.db")
            records = itertools.islice(molecules(args.smiles), args.records)
            one_off_lookups(target, measure(target, records, "molecules", args, folder))
        if args.small:
            records = ((text, None) for text in small_molecules(args.small))
            measure(os.path.join(folder, "small.db"), records, "small molecules", args, folder)
