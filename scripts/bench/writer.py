"""The single writer's ceiling: records a second when every key is already computed.

Records are distinct, with the sizes of a MOSES molecule: a random form of 45 bytes, 36 characters
of text and a name. SQLite's peer is a bare table with a unique digest, filled in transactions of
20,000. PostgreSQL is a throwaway server with its default settings. Its peer is bare COPY of the
same rows, encoded beforehand, into tables with the same indexes: it looks nothing up.
"""

import os
import random
import sqlite3
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from itertools import chain, islice
from pathlib import Path

from _measure import print_table

import canondb
from canondb._kernel.rows import copy_data
from canondb.batch import Batch, Identified
from canondb.digests import digest
from canondb.store.classes import prefix_of
from canondb.store.sources import COMMIT_RECORDS

BATCH = 2000
STRETCH = 200_000
COPY_HEADER, COPY_TRAILER = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"
KINDS = {
    "peer": "One bare sqlite3 table",
    "sqlite": "SQLite",
    "copy": "Bare COPY",
    "postgres": "PostgreSQL",
}
PEERS = {"sqlite": "peer", "postgres": "copy"}


def add_arguments(parser):
    parser.add_argument("--records", type=int, default=1_000_000)
    parser.add_argument("--only", choices=list(KINDS), action="append")


def batches(count):
    rng = random.Random(1)
    for start in range(0, count, BATCH):
        positions = list(range(start + 1, min(start + BATCH, count) + 1))
        forms = [rng.randbytes(45) for _ in positions]
        texts = [form[:18].hex() for form in forms]
        names = [f"M{position:08}" for position in positions]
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
        remaining = batches(count)
        # No commit may go on while the watch is stopped, so each stretch ends with a flush.
        while stretch := list(islice(remaining, STRETCH // BATCH)):
            with watch:
                for batch, identified in stretch:
                    writer.write(batch, identified)
                writer.flush()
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


def write_copy(target, count):
    import psycopg

    canondb.connect(target).close()
    watch, remaining = Stopwatch(), batches(count)
    with psycopg.connect(target) as db:
        while group := list(islice(remaining, COMMIT_RECORDS // BATCH)):
            ids, texts, names, digests, forms = (
                list(chain.from_iterable(column))
                for column in zip(
                    *((b.positions, b.texts, b.names, *i.digests, *i.forms) for b, i in group),
                    strict=True,
                )
            )
            zeros, ones = [0] * len(ids), [1] * len(ids)
            tables = {
                "graphs": [ids, digests, forms],
                "digests": [list(map(prefix_of, digests)), zeros, ids],
                "records (id, graph_id, position, source_id, reading_id, text, name)": (
                    [ids, ids, ids, ones, ones, texts, names]
                ),
            }
            encoded = {name: copy_data(columns, 0, len(ids)) for name, columns in tables.items()}
            with watch:
                for name, data in encoded.items():
                    with db.cursor().copy(f"COPY {name} FROM STDIN (FORMAT BINARY)") as copy:
                        for piece in (COPY_HEADER, data, COPY_TRAILER):
                            copy.write(piece)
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
    """Return the microseconds of wall and of CPU time, and the bytes, for one record."""
    with ExitStack() as stack:
        file = os.path.join(stack.enter_context(tempfile.TemporaryDirectory()), "bench.db")
        target = throwaway_postgres(stack) if kind in ("postgres", "copy") else file
        watch = {"peer": write_peer, "copy": write_copy}.get(kind, write_canondb)(target, count)
        size = os.path.getsize(file) if target == file else postgres_size(target)
    return watch.wall / count * 1e6, watch.cpu / count * 1e6, size / count


def run(args):
    found = {kind: measure(kind, args.records) for kind in args.only or KINDS}

    def row(kind):
        wall, cpu, size = found[kind]
        peer = found.get(PEERS.get(kind))
        ratio = f"{peer[0] / wall:.2f}" if peer else ""
        return KINDS[kind], f"{1e6 / wall:,.0f}", ratio, f"{wall:.1f}", f"{cpu:.1f}", f"{size:.0f}"

    header = "A second", "Over its peer's", "µs each", "Writer's CPU µs", "Bytes each"
    print_table((f"{args.records:,} records", *header), map(row, found))
