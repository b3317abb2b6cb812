"""The single writer's ceiling: records a second when every key is already computed.

Records are distinct, with the sizes of a drug-like molecule: a random form of 80 bytes, 40
characters of text and a name. The peer is a bare sqlite3 table with a unique digest, filled in
transactions of the same size. PostgreSQL is a throwaway server with its default settings.
"""

import os
import random
import sqlite3
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

from _measure import print_table

import canondb
from canondb.batch import Batch, Identified
from canondb.digests import digest
from canondb.store.sources import COMMIT_RECORDS

BATCH = 2000
KINDS = {"sqlite": "SQLite", "postgres": "PostgreSQL", "peer": "One bare sqlite3 table"}


def add_arguments(parser):
    parser.add_argument("--records", type=int, default=1_000_000)
    parser.add_argument("--only", choices=list(KINDS), action="append")


def batches(count):
    rng = random.Random(1)
    for start in range(0, count, BATCH):
        positions = list(range(start + 1, min(start + BATCH, count) + 1))
        forms = [rng.randbytes(80) for _ in positions]
        texts = [form[:20].hex() for form in forms]
        names = [f"ZINC{position:08}" for position in positions]
        batch = Batch("graph6", texts, names, [None] * len(texts), positions)
        yield batch, Identified([forms], [list(map(digest, forms))])


class Stopwatch:
    """Adds up the wall and CPU time of its `with` blocks, leaving out the making of batches."""

    wall = cpu = 0.0

    def __enter__(self):
        self.wall -= time.perf_counter()
        self.cpu -= time.process_time()

    def __exit__(self, *_):
        self.wall += time.perf_counter()
        self.cpu += time.process_time()


def write_canondb(target, count):
    watch = Stopwatch()
    with canondb.connect(target) as db, db.writer("bench", "graph6", None) as writer:
        for batch, identified in batches(count):
            with watch:
                writer.write(batch, identified)
        with watch:
            writer.finish()
        assert len(db) == count
    return watch


def write_peer(target, count):
    watch = Stopwatch()
    with closing(sqlite3.connect(target)) as db:
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA cache_size = -32768")
        db.execute("CREATE TABLE t (digest BLOB UNIQUE, form BLOB, text TEXT, name TEXT)")
        for batch, found in batches(count):
            rows = zip(found.digests[0], found.forms[0], batch.texts, batch.names, strict=True)
            with watch:
                db.executemany("INSERT OR IGNORE INTO t VALUES (?, ?, ?, ?)", rows)
                if batch.positions[-1] % COMMIT_RECORDS == 0 or batch.positions[-1] == count:
                    db.commit()
    return watch


def throwaway_postgres(stack):
    sys.path.append(str(Path(__file__).parents[2]))
    from tests.postgres import PostgresServer

    return stack.enter_context(PostgresServer(settings={})).new_database()


def postgres_size(url):
    import psycopg

    with psycopg.connect(url) as connection:
        return connection.execute("SELECT pg_database_size(current_database())").fetchone()[0]


def measure(kind, count):
    with ExitStack() as stack:
        file = os.path.join(stack.enter_context(tempfile.TemporaryDirectory()), "bench.db")
        target = throwaway_postgres(stack) if kind == "postgres" else file
        watch = (write_peer if kind == "peer" else write_canondb)(target, count)
        size = (os.path.getsize(file) if target == file else postgres_size(target)) / count
    wall, cpu = watch.wall / count * 1e6, watch.cpu / count * 1e6
    return KINDS[kind], f"{1e6 / wall:,.0f}", f"{wall:.1f}", f"{cpu:.1f}", f"{size:.0f}"


def run(args):
    header = f"{args.records:,} records", "A second", "µs each", "Writer's CPU µs", "Bytes each"
    print_table(header, (measure(kind, args.records) for kind in args.only or KINDS))
