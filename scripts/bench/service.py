"""Lookups over HTTP while the same server ingests, and batch lookup beside the local call.

A real `canondb serve` gets many clients, each of which sends its next lookup as soon as it has an
answer, half of them for stored molecules. Meanwhile another process ingests through the server
without a pause, and adds single records. Every answer is checked, every write is looked for
afterwards, and the memory of the server and its workers is sampled.

For the full run, FILE can be moses/dataset/data/train.csv.gz of the PyPI wheel `molsets`.
"""

import argparse
import asyncio
import json
import multiprocessing
import random
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count, cycle, islice
from pathlib import Path
from urllib.parse import quote, urlsplit

import psutil
from _measure import CANONDB, print_table

import canondb
from canondb import formats
from canondb.chem import route_logs

_QUERIES = 20_000
_ADD_PAUSE_SECONDS = 0.05
#: New molecules to have ready. If they run out, the ingest goes on with them as duplicates.
_FRESH_PER_SECOND = 20_000
_MOST_GROWTH = 1.1
_MOST_BATCH_RATIO = 1.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="SMILES: more of them than --size")
    parser.add_argument("--size", type=int, default=1_000_000, help="molecules stored beforehand")
    parser.add_argument("--clients", type=int, default=32)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--database", help="an empty database to use; by default a SQLite file")


def _molecules(file: Path, skip: int = 0) -> Iterator[str]:
    with formats.open_source(file) as source:
        for batch in source.batches(2000, skip):
            yield from batch.texts


@contextmanager
def _server(target: str) -> Iterator[tuple[str, psutil.Process]]:
    command = [*CANONDB, "serve", target, "--port", "0"]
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


def _memory(server: psutil.Process) -> int:
    """Return the bytes that the server's processes hold, apart from mapped files."""
    total = 0
    for process in [server, *server.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            usage = process.memory_info()
            total += usage.rss - getattr(usage, "shared", 0)
    return total


def _write(url: str, fresh: list[str], until: float) -> tuple[int, int, float, int]:
    """Ingest and add until a time. Return the records stored, the adds, the rate and the losses."""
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
    return len(sent), len(added), report.read / report.seconds, lost


@dataclass
class _Load:
    latencies: list[float] = field(default_factory=list)
    failed: int = 0
    memory: list[int] = field(default_factory=list)


async def _client(url: str, queries: list[tuple[str, bool]], until: float, load: _Load) -> None:
    """Speak HTTP by hand: a full client would take more of the machine than the server does."""
    address = urlsplit(url)
    reader, writer = await asyncio.open_connection(address.hostname, address.port)
    while time.time() < until:
        smiles, stored = random.choice(queries)
        request = f"GET /v1/lookup?q={quote(smiles)} HTTP/1.1\r\nHost: {address.netloc}\r\n\r\n"
        started = time.perf_counter()
        try:
            writer.write(request.encode())
            head = await reader.readuntil(b"\r\n\r\n")
            body = await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
        except (OSError, asyncio.IncompleteReadError):
            load.failed += 1
            return
        load.latencies.append(time.perf_counter() - started)
        load.failed += not head.startswith(b"HTTP/1.1 200") or json.loads(body)["found"] != stored
    writer.close()


async def _apply_load(
    url: str, server: psutil.Process, queries: list[tuple[str, bool]], clients: int, until: float
) -> _Load:
    load = _Load()

    async def sample() -> None:
        while time.time() < until:
            load.memory.append(await asyncio.to_thread(_memory, server))
            await asyncio.sleep(0.5)

    await asyncio.gather(sample(), *(_client(url, queries, until, load) for _ in range(clients)))
    return load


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
    """Print the figures of lookups during an ingest, and return which targets they meet."""
    fresh = list(islice(_molecules(args.file, args.size), int(args.seconds * _FRESH_PER_SECOND)))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as writer:
        writer.submit(_is_longer, args.file, 0).result()  # Its start-up is not part of the time.
        until = time.time() + args.seconds
        writing = writer.submit(_write, url, fresh, until)
        load = asyncio.run(_apply_load(url, server, queries, args.clients, until))
        ingested, added, rate, lost = writing.result()
    percentiles = statistics.quantiles(load.latencies, n=100)
    n = len(load.memory)
    quarters = [statistics.median(load.memory[i * n // 4 : (i + 1) * n // 4]) for i in range(4)]
    print_table(
        [f"{args.clients} clients for {args.seconds:g} s, during an ingest", "Result"],
        [
            ("Lookups per second", f"{len(load.latencies) / args.seconds:,.0f}"),
            ("Latency, p50", f"{percentiles[49] * 1000:.1f} ms"),
            ("Latency, p99", f"{percentiles[98] * 1000:.1f} ms"),
            ("Failed or wrong answers", f"{load.failed:,} of {len(load.latencies):,}"),
            ("Ingest meanwhile", f"{rate:,.0f} records/s"),
            ("Lost writes", f"{lost:,} of {ingested:,} ingested and {added:,} added"),
            ("Memory, by quarter of the run", ", ".join(f"{q / 2**20:,.0f}M" for q in quarters)),
        ],
    )
    # The first quarter is for caches to fill and workers to start.
    steady = quarters[3] <= _MOST_GROWTH * quarters[1]
    return {"no failed request": not load.failed, "no lost write": not lost, "flat memory": steady}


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
            with _server(target) as (url, server):
                quick = _in_batches(local, url, [text for text, _ in queries])
                met = _under_load(args, url, server, queries)
    met[f"batches within {_MOST_BATCH_RATIO} times the local call"] = quick
    if missed := [target for target, is_met in met.items() if not is_met]:
        raise SystemExit(f"Missed: {'; '.join(missed)}.")
    print(f"Met: {'; '.join(met)}.")
