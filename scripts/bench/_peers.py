"""Traces, sparse nauty and bliss, from Debian's libnauty2-dev and libbliss-dev."""

import itertools
import signal
import statistics
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from _families import Edges
from _measure import best_time

import canondb
from canondb.errors import TimeLimitError

PEERS = ("Traces", "nauty", "bliss")


class Sample(NamedTuple):
    """A simple graph. Its labels, if it has any, are small integers."""

    n: int
    edges: Edges
    colours: Edges | None = None
    edge_labels: Edges | None = None
    directed: bool = False

    def shuffled(self, seed: int) -> Self:
        rng = np.random.default_rng(seed)
        image, rows = rng.permutation(self.n).astype(np.int32), rng.permutation(len(self.edges))
        return self._replace(
            edges=image[self.edges[rows]],
            colours=None if self.colours is None else self.colours[np.argsort(image)],
            edge_labels=None if self.edge_labels is None else self.edge_labels[rows],
        )

    def graph(self) -> canondb.Graph:
        return canondb.Graph(*self)


def _for_peer(sample: Sample, peer: str) -> bytes:
    """No peer has edge labels, and Traces has no directions: new coloured vertices stand in."""
    n, edges, colours, labels, directed = sample
    colours = np.zeros(n, np.int32) if colours is None else colours
    if labels is not None or (directed and peer == "Traces"):
        inner = [n + len(edges) * i + np.arange(len(edges)) for i in range(1 + directed)]
        chain = [edges[:, 0], *inner, edges[:, 1]]
        kinds = colours.max() + 2 + (np.zeros(len(edges), np.int32) if labels is None else labels)
        colours = np.r_[colours, kinds, np.full(len(edges) * directed, colours.max() + 1)]
        edges = np.concatenate([np.c_[a, b] for a, b in itertools.pairwise(chain)])
        directed = False
    header = [len(colours), len(edges), directed]
    return np.r_[header, edges.ravel(), colours].astype(np.int32).tobytes()


class Peers(NamedTuple):
    program: Path

    def time(self, peer: str, sample: Sample, limit: float) -> float | None:
        """The CPU seconds of the labelling call: `limit` for a time-out, and None for a crash."""
        command = [str(self.program), peer, str(limit)]
        done = subprocess.run(command, input=_for_peer(sample, peer), capture_output=True)
        if done.returncode == -signal.SIGPROF:
            return limit
        return None if done.returncode else float(done.stdout)

    def median(self, peer: str, copies: Sequence[Sample], limit: float) -> float | None:
        """Of the runs that do not crash. It stops once that is known to be a time-out."""
        times = []
        for copy in copies:
            if (time := self.time(peer, copy, limit)) is not None:
                times.append(time)
            if 2 * times.count(limit) > len(copies):
                return limit
        return statistics.median(times) if times else None


def time_canondb(name: str, copies: Sequence[Sample], limit: float) -> list[float]:
    """Time each copy of a graph, and check that they have one key."""
    keys, times = set(), []
    for graph in (copy.graph() for copy in copies):

        def call(graph: canondb.Graph = graph) -> None:
            keys.add(canondb.canonize(graph, timeout=limit).key)

        try:
            first = best_time(call, 1)
            times.append(min(first, best_time(call, 2)) if first < 0.05 else first)
        except TimeLimitError:
            times.append(limit)
    if len(keys) > 1:
        raise SystemExit(f"{name}: the relabellings have different keys")
    return times


def milliseconds(time: float | None, limit: float) -> str:
    if time is None:
        return "crash"
    return "time-out" if time >= limit else f"{float(f'{time * 1e3:.3g}'):g}"


@contextmanager
def built_peers() -> Iterator[Peers]:
    with tempfile.TemporaryDirectory() as folder:
        source, program = Path(__file__).with_name("peers.cpp"), Path(folder, "peers")
        options = ["-O2", "-DBLISS_USE_GMP", "-lnauty", "-lbliss", "-lgmp"]
        subprocess.run(["c++", source, "-o", program, *options], check=True)
        yield Peers(program)
