"""Kills at random moments, among four writers, on SQLite and on PostgreSQL in turn.

The writers ingest, add, replace a catalogue, copy to either kind of database, merge, index and
upgrade. After each kill, all that was acknowledged must be there, nothing may be there twice, and
the catalogue must be one edition. Each database takes some tens of kills, and must then finish its
work and pass verify. The first failure ends the run, and names its seed.
"""

import itertools
import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from _measure import print_table

sys.path.append(str(Path(__file__).parents[2]))
from tests.endurance import KINDS, Life
from tests.postgres import PostgresServer

BACKENDS = ("SQLite", "PostgreSQL")


def add_arguments(parser):
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--each", type=int, default=25, help="kills for one database")
    parser.add_argument("--seed", type=int, default=1)


def live(server, backend, seed, kills):
    rng, made = random.Random(seed), []
    with tempfile.TemporaryDirectory() as folder:

        def new_target():
            if (rng.choice(BACKENDS) if made else backend) == "SQLite":
                made.append(f"{folder}/{len(made)}.db")
            else:
                made.append(server.new_database())
            return made[-1]

        life = Life(folder, new_target, seed)
        life.warm_up()
        life.run(kills)
    for url in made:
        if url.startswith("postgresql"):
            server.drop_database(url)
    return life.kills


def run(args):
    kills, started = {backend: Counter() for backend in BACKENDS}, time.monotonic()
    with PostgresServer() as server:
        for seed, backend in zip(itertools.count(args.seed), itertools.cycle(BACKENDS)):
            done = sum(each.total() for each in kills.values())
            if done >= args.kills:
                break
            print(f"{done} kills so far. Seed {seed}, on {backend}.", file=sys.stderr, flush=True)
            kills[backend] += live(server, backend, seed, min(args.each, args.kills - done))
    rows = ([name, *(each[kind] for kind in KINDS), each.total()] for name, each in kills.items())
    print_table(["Kills during", *KINDS, "All"], rows)
    print(f"Nothing was lost or doubled. The run took {time.monotonic() - started:.0f} s.")
