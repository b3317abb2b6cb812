"""A registrar's jobs on a file of SMILES with names, each over a plain ingest in the same run.

The new edition lacks one line in a hundred, and renames another. The merge goes into a database
that holds one other record. Times are seconds of CPU in this process, without workers.
"""

import os
import random
import tempfile
import time
import warnings
from contextlib import chdir
from pathlib import Path

from _measure import print_table

import canondb


def add_arguments(parser):
    parser.add_argument("file", type=Path, metavar="FILE.smi")


def jobs(lines):
    """Yield each job's name when it is done, and the file whose size it has changed."""
    Path("a.smi").write_text("".join(lines))
    with canondb.connect(":memory:") as db:
        db.ingest("a.smi", workers=0)  # The first ingest of a process also pays for its imports.
    with canondb.connect("a.db") as db:
        yield None, None
        db.ingest("a.smi", workers=0)
    yield "ingest", "a.db"
    with canondb.connect("a.db") as db, canondb.connect("c.db") as other:
        db.copy("b.db")
        yield "copy", "b.db"
        other.add("[Xe]")
        db.copy(other, map="ids.csv", workers=0)
        yield "merge", None
        db.copy(other, map="ids.csv", workers=0)
        yield "the same merge again", None
        edition = (f"{line.rstrip()}{'x' * (n % 100 == 1)}\n" for n, line in enumerate(lines))
        Path("a.smi").write_text("".join(line for n, line in enumerate(edition) if n % 100))
        yield None, None
        db.ingest("a.smi", workers=0, replace=True)
        yield "replace", None
    with canondb.connect("b.db") as db:
        db.index("name")
    yield "index the names", "b.db"
    names = [line.split(None, 1)[1].strip() for line in random.Random(1).choices(lines, k=1000)]
    with canondb.connect("b.db") as db:
        assert all(map(db.find, names))
    yield "find 1,000 names", None
    with canondb.connect("d.db") as db:
        db.ingest("a.smi", workers=0, index="name")
    yield "ingest with the names indexed", "d.db"


def rows(lines):
    started = ingest = 0
    for name, file in jobs(lines):
        spent = time.process_time() - started
        if name:
            ingest = ingest or spent
            size = f"{os.path.getsize(file) / len(lines):.0f}" if file else ""
            yield name, f"{spent:.2f}", f"{spent / ingest:.2f}", size
        started = time.process_time()


def run(args):
    warnings.simplefilter("ignore")
    lines = args.file.read_text().splitlines(keepends=True)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        header = f"{len(lines):,} records", "Seconds", "Over the ingest", "Bytes a record"
        print_table(header, rows(lines))
