"""What `add`, `in` and `duplicates` cost as one structure gathers records, here and over HTTP.

The peer is the same call on a structure of 200 records. `canondb duplicates` is a whole process.
"""

import os
import re
import statistics
import subprocess
import tempfile
import time

from _measure import CANONDB, print_table, run_process

import canondb

SMALL = 200


def add_arguments(parser):
    parser.add_argument("--records", type=int, default=200_000)
    parser.add_argument("--database", help="URL of an empty PostgreSQL database, instead of SQLite")


def milliseconds(call, item):
    times = []
    for _ in range(21):
        started = time.perf_counter()
        call(item)
        times.append(time.perf_counter() - started)
    return 1e3 * statistics.median(times)


def calls(target, way):
    with canondb.connect(target) as db:
        for name, call in (("`add`", db.add), ("`in`", db.__contains__)):
            small, large = (milliseconds(call, item) for item in ("CCO", "CCN"))
            yield f"{name}, {way}", f"{small:.2f}", f"{large:.2f}", f"{large / small:.2f}"


def fill(target, folder, smiles, count):
    file = os.path.join(folder, f"{smiles}.smi")
    with open(file, "w") as out:
        out.writelines(f"{smiles} ZINC{number:08}\n" for number in range(count))
    run_process([*CANONDB, "ingest", target, file], stderr=subprocess.DEVNULL)


def peaks(target, folder):
    ways = [], ["--json"], ["--html", os.path.join(folder, "report.html")]
    command = [*CANONDB, "duplicates", target]
    return [run_process([*command, *way], stderr=subprocess.DEVNULL).peak_rss for way in ways]


def run(args):
    with tempfile.TemporaryDirectory() as folder:
        target = args.database or os.path.join(folder, "bench.db")
        fill(target, folder, "CCO", SMALL)
        before = peaks(target, folder)
        fill(target, folder, "CCN", args.records)
        sizes = f"{SMALL} records", f"{args.records:,} records", "Ratio"
        rows = zip(("lines", "`--json`", "`--html`"), before, peaks(target, folder), strict=True)
        print_table(
            ("Peak MB of `duplicates`", *sizes),
            ((way, small >> 20, large >> 20, f"{large / small:.2f}") for way, small, large in rows),
        )
        command = [*CANONDB, "serve", target, "--port", "0"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
            try:
                url = re.search(r"http\S+", server.stderr.readline())[0]
                print_table(("ms", *sizes), [*calls(target, "local"), *calls(url, "HTTP")])
            finally:
                server.terminate()
