"""Lookups over HTTP beside an empty route, an ingest and hard graphs, and batch lookup.

wrk sends a real `canondb serve` single lookups, half of them for stored molecules, and sends the
same requests to an empty Starlette route. One more client checks its answers. The load is repeated
while another process ingests through the server and adds single records, while it uploads a file,
and while it asks for graphs that time out. Every write is looked for afterwards.

For the full run, FILE can be moses/dataset/data/train.csv.gz of the PyPI wheel `molsets`.
"""

import argparse
import json
import multiprocessing
import random
import re
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from http.client import HTTPConnection
from itertools import count, cycle, islice
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

import httpx
import psutil
from _families import generate
from _measure import CANONDB, print_table

import canondb
from canondb import formats
from canondb.chem import route_logs
from canondb.errors import TimeLimitError

_QUERIES = 20_000
_ADD_PAUSE_SECONDS = 0.05
#: New molecules to have ready. If they run out, the ingest goes on with them as duplicates.
_FRESH_PER_SECOND = 30_000
_UPLOAD_RECORDS = 100_000
_HARD_CLIENTS = 4
_HARD_SECONDS = 1.0
_LEAST_RATIO = 0.5
_MOST_P99 = 0.05
_MOST_GROWTH = 1.1
_MOST_BATCH_RATIO = 1.5
_WRK_SCRIPT = """
local requests, i = {}, 0
function init(args)
  for path in io.lines(args[1]) do requests[#requests + 1] = wrk.format("GET", path) end
end
function request() i = i % #requests + 1; return requests[i] end
function done(summary, latency)
  local e = summary.errors
  print(summary.requests, summary.duration, latency:percentile(50), latency:percentile(99),
        e.connect + e.read + e.write + e.status + e.timeout)
end
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="SMILES: more of them than --size")
    parser.add_argument("--size", type=int, default=1_000_000, help="molecules stored beforehand")
    parser.add_argument("--clients", type=int, default=32)
    parser.add_argument("--seconds", type=int, default=20, help="for each kind of load")
    parser.add_argument("--processes", type=int, default=1, help="of the server")
    parser.add_argument("--database", help="an empty database to use; by default a SQLite file")


def _molecules(file: Path, skip: int = 0) -> Iterator[str]:
    with formats.open_source(file) as source:
        for batch in source.batches(2000, skip):
            yield from batch.texts


@contextmanager
def _server(target: str, processes: int) -> Iterator[tuple[str, psutil.Process]]:
    command = [*CANONDB, "serve", target, "--port", "0", "--processes", str(processes)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            first = process.stderr.readline()
            url = re.search(r" at (http\S+)$", first)
            if url is None:
                raise SystemExit(first + process.stderr.read())
            threading.Thread(
                target=lambda: sys.stderr.writelines(process.stderr), daemon=True
            ).start()
            yield url[1], psutil.Process(process.pid)
        finally:
            process.terminate()
            process.wait()


@contextmanager
def _empty_route() -> Iterator[tuple[str, psutil.Process]]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        script, shared = Path(__file__).with_name("_empty_route.py"), listener.fileno()
        with subprocess.Popen([sys.executable, script, str(shared)], pass_fds=[shared]) as process:
            try:
                url = f"http://127.0.0.1:{listener.getsockname()[1]}"
                httpx.get(url, timeout=60, trust_env=False)
                yield url, psutil.Process(process.pid)
            finally:
                process.terminate()


def _cpu(server: psutil.Process) -> float:
    return sum(sum(each.cpu_times()[:2]) for each in [server, *server.children()])


def _memory(server: psutil.Process) -> int:
    """Return the bytes that the server's processes hold, apart from mapped files."""
    total = 0
    for process in [server, *server.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            usage = process.memory_info()
            total += usage.rss - getattr(usage, "shared", 0)
    return total


def _write(url: str, until: float, fresh: list[str]) -> tuple[str, int]:
    """Ingest and add until a time. Say how fast, and return the number of lost writes."""
    sent: list[tuple[str, str]] = []
    added: list[tuple[canondb.Graph, str]] = []

    def stream() -> Iterator[tuple[str, str]]:
        for smiles in cycle(fresh):
            if time.time() >= until:
                return
            sent.append((smiles, f"streamed-{len(sent)}"))
            yield sent[-1]

    def add() -> None:
        for number in count():
            if time.time() >= until:
                return
            record = canondb.Graph(2, [(0, 1)], vertex_labels=["added", number]), f"added-{number}"
            added.append(record)
            db.add(*record)
            time.sleep(_ADD_PAUSE_SECONDS)

    with canondb.connect(url) as db:
        before = db.stats()
        with ThreadPoolExecutor(1) as thread:
            adding = thread.submit(add)
            report = db.ingest(stream())
            adding.result()
        after = db.stats()
        written = [*sent, *added]
        answers = db.lookup_many([item for item, _ in written], errors="return")
    missing = sum(
        not isinstance(matches, list) or not any(name in match.names for match in matches)
        for (_, name), matches in zip(written, answers, strict=True)
    )
    counted = after.records + after.rejected - before.records - before.rejected
    lost = abs(missing - report.rejected) + abs(counted - len(written))
    return f"{report.read / report.seconds:,.0f} records/s, {len(added):,} adds", lost


def _upload(url: str, until: float, fresh: list[str]) -> tuple[str, int]:
    """Do the same with files that the server reads itself."""
    started, sent, stored = time.time(), 0, 0
    while time.time() < until:
        lines = enumerate(fresh[:_UPLOAD_RECORDS], sent)
        body = "".join(f"{smiles} uploaded-{number}\n" for number, smiles in lines)
        options = {"content": body, "timeout": None, "trust_env": False}
        answer = httpx.put(f"{url}/v1/ingest?name=from-{sent}.smi", **options)
        sent += body.count("\n")
        stored += json.loads(answer.text.splitlines()[-1])["result"]["read"]
    return f"{stored / (time.time() - started):,.0f} records/s", sent - stored


def _ask_hard(url: str, until: float, fresh: list[str]) -> tuple[str, int]:
    """Look up a graph from several threads. Return how often it did not time out."""
    graph = canondb.Graph(*generate("multipede-z2", 400))

    def ask(_: int) -> list[object]:
        answers: list[object] = []
        with canondb.connect(url, timeout=_HARD_SECONDS) as db:
            while time.time() < until:
                answers += db.lookup_many([graph], errors="return")
        return answers

    with ThreadPoolExecutor(_HARD_CLIENTS) as threads:
        answers = [each for found in threads.map(ask, range(_HARD_CLIENTS)) for each in found]
    late = sum(isinstance(answer, TimeLimitError) for answer in answers)
    return f"{late:,} time-outs", len(answers) - late


@dataclass
class _Load:
    rate: float
    p50: float
    p99: float
    failed: int
    #: Seconds for each request, in the processes that answer them.
    cpu: float
    memory: list[int]


def _apply_load(
    args: argparse.Namespace, url: str, server: psutil.Process, queries: list[tuple[str, bool]]
) -> _Load:
    """Run wrk. It cannot check an answer, so a slow client beside it does."""
    paths = [f"/v1/lookup?q={quote(smiles, safe='')}" for smiles, _ in queries]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "paths").write_text("\n".join(paths))
        Path(folder, "load.lua").write_text(_WRK_SCRIPT)
        options = f"-t1 -c{args.clients} -d{args.seconds}s --timeout 60s -s load.lua".split()
        wrong, memory, before = 0, [], _cpu(server)
        with (
            subprocess.Popen(
                ["wrk", *options, url, "--", "paths"], cwd=folder, stdout=subprocess.PIPE
            ) as wrk,
            closing(HTTPConnection(urlsplit(url).netloc)) as checker,
        ):
            while wrk.poll() is None:
                for index in random.choices(range(len(paths)), k=25):
                    checker.request("GET", paths[index])
                    body = checker.getresponse().read()
                    wrong += bool(body) and json.loads(body).get("found") != queries[index][1]
                    time.sleep(0.02)
                memory.append(_memory(server))
            last = wrk.stdout.read().splitlines()[-1]
    requests, duration, p50, p99, failed = map(float, last.split())
    cpu = (_cpu(server) - before) / requests
    return _Load(requests / duration * 1e6, p50 / 1e6, p99 / 1e6, int(failed) + wrong, cpu, memory)


def _queries(db: canondb.Database, stored: list[str]) -> list[tuple[str, bool]]:
    """Return molecules with whether each is stored. A helium-3 atom beside one makes it absent."""
    queries = [(s, True) for s in stored[::2]] + [(f"{s}.[3He]", False) for s in stored[1::2]]
    random.shuffle(queries)
    answers = db.lookup_many([text for text, _ in queries], errors="return")
    return [query for query, found in zip(queries, answers, strict=True) if isinstance(found, list)]


def _batch_seconds(local: canondb.Database, url: str, texts: list[str]) -> tuple[float, float]:
    """Return the best of three times for `lookup_many`: local, and over HTTP."""
    times: tuple[list[float], list[float]] = [], []
    with canondb.connect(url) as remote:
        if remote.lookup_many(texts) != local.lookup_many(texts):
            raise SystemExit("The server's answers differ from the local ones.")
        for _ in range(3):
            for db, seconds in zip((local, remote), times, strict=True):
                started = time.perf_counter()
                db.lookup_many(texts)
                seconds.append(time.perf_counter() - started)
    return min(times[0]), min(times[1])


def _under_load(
    args: argparse.Namespace, url: str, server: psutil.Process, queries: list[tuple[str, bool]]
) -> dict[str, bool]:
    """Print the figures of single lookups, and return which targets they meet."""
    fresh = list(islice(_molecules(args.file, args.size), args.seconds * _FRESH_PER_SECOND))
    with _empty_route() as empty:
        peer = _apply_load(args, *empty, queries)
    idle = _apply_load(args, url, server, queries)
    loads = {"An empty Starlette route": (peer, ""), "canondb, idle": (idle, "")}
    met = {"half the rate of an empty route": idle.rate >= _LEAST_RATIO * peer.rate}
    others: dict[str, Callable[..., Any]] = {"an ingest": _write, "uploads": _upload}
    others["graphs that time out"] = _ask_hard
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as other:
        other.submit(_is_longer, args.file, 0).result()  # Its start-up is not part of the time.
        for name, work in others.items():
            working = other.submit(work, url, time.time() + args.seconds, fresh)
            load = _apply_load(args, url, server, queries)
            said, faults = working.result()
            loads[f"Beside {name}"] = load, said
            met[f"p99 under {_MOST_P99 * 1000:g} ms beside {name}"] = load.p99 < _MOST_P99
            met[f"nothing lost or amiss in {name}"] = not faults
    header = "Lookups/s", "Over empty", "p50, ms", "p99, ms", "CPU, µs each", "Failed", "Meanwhile"
    print_table(
        [f"{args.clients} connections, {args.seconds} s", *header],
        [
            (
                *(name, f"{load.rate:,.0f}", f"{load.rate / peer.rate:.2f}"),
                *(f"{load.p50 * 1000:.1f}", f"{load.p99 * 1000:.1f}"),
                *("" if said else f"{load.cpu * 1e6:.0f}", load.failed, said),
            )
            for name, (load, said) in loads.items()
        ],
    )
    memory = loads["Beside an ingest"][0].memory
    n = len(memory)
    quarters = [statistics.median(memory[i * n // 4 : -(-(i + 1) * n // 4)]) for i in range(4)]
    print(f"MiB, by quarter of the ingest: {', '.join(f'{q / 2**20:,.0f}' for q in quarters)}.\n")
    # The first quarter is for caches to fill and workers to start.
    met["flat memory"] = quarters[3] <= _MOST_GROWTH * quarters[1]
    return met | {"no failed request": not any(load.failed for load, _ in loads.values())}


def _in_batches(local: canondb.Database, url: str, texts: list[str]) -> bool:
    """Print the times of batch lookup, and tell whether they meet the target."""
    times = {n: _batch_seconds(local, url, texts[:n]) for n in (min(1000, len(texts)), len(texts))}
    print_table(
        ["`lookup_many`", "Local, µs each", "HTTP, µs each", "Ratio"],
        [
            (f"{n:,} molecules", f"{a / n * 1e6:.0f}", f"{b / n * 1e6:.0f}", f"{b / a:.2f}")
            for n, (a, b) in times.items()
        ],
    )
    return all(remote <= _MOST_BATCH_RATIO * here for here, remote in times.values())


def _is_longer(file: Path, size: int) -> bool:
    return next(_molecules(file, size), None) is not None


def run(args: argparse.Namespace) -> None:
    random.seed(0)
    route_logs()
    if not _is_longer(args.file, args.size):
        raise SystemExit(f"{args.file} needs more than {args.size:,} molecules; lower --size.")
    with tempfile.TemporaryDirectory() as folder:
        target = args.database or str(Path(folder, "molecules.db"))
        with canondb.connect(target) as local:
            first = islice(_molecules(args.file), args.size)
            local.ingest((smiles, f"m{number}") for number, smiles in enumerate(first))
            step = max(1, args.size // _QUERIES)
            queries = _queries(local, list(islice(_molecules(args.file), 0, args.size, step)))
            print(f"{len(local):,} molecules stored, {psutil.cpu_count()} cores.\n")
            with _server(target, args.processes) as (url, server):
                quick = _in_batches(local, url, [text for text, _ in queries])
                met = _under_load(args, url, server, queries)
    met[f"batches within {_MOST_BATCH_RATIO} times the local call"] = quick
    if missed := [target for target, is_met in met.items() if not is_met]:
        raise SystemExit(f"Missed: {'; '.join(missed)}.")
    print(f"Met: {'; '.join(met)}.")
