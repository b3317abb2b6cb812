"""Graphs on which a peer could be far faster: known ones, and a hunt for more.

The known ones are timed beside all peers. The hunt applies each of some changes to each of some
families, at two sizes, and lists those whose time grows much faster than that of Traces or is far
behind it. Times are as in the benchmark `engine`.
"""

import argparse
import itertools
import re
import statistics
from collections.abc import Callable, Iterator

import _composed
from _composed import BASES, CHANGES
from _measure import print_table
from _peers import PEERS, Peers, Sample, built_peers, milliseconds, time_canondb

KNOWN: dict[str, tuple[Callable[[int], Sample], tuple[int, ...]]] = {
    "rings-on-hubs": (_composed.rings_on_hubs, (700, 2800, 28_000)),
    "swapped-lattice": (_composed.swapped_lattice, (5000, 20_000)),
    "theta": (_composed.theta, (7500, 30_000)),
    "cycles": (_composed.cycles, (3000, 30_000)),
    "short-cycles": (_composed.short_cycles, (3000, 30_000)),
    "paley-tournament": (_composed.paley_tournament, (1000, 10_000)),
    "round-tournament": (_composed.round_tournament, (1000, 10_000)),
    "random-tournament": (_composed.random_tournament, (1000, 10_000)),
}
FAR = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--hunt", type=int, metavar="N", help="hunt, from N and 10 N vertices")
    parser.add_argument("--only", default="", help="a regular expression for the graphs' names")
    parser.add_argument("--limit", type=float, default=2, help="seconds for each run")
    parser.add_argument("--relabellings", type=int, default=3)


def _times(
    name: str, sample: Sample, peers: Peers, names: tuple[str, ...], args: argparse.Namespace
) -> tuple[float, list[float | None]]:
    copies = [sample.shuffled(seed) for seed in range(args.relabellings)]
    ours = statistics.median(time_canondb(name, copies, args.limit))
    return ours, [peers.median(peer, copies, args.limit) for peer in names]


def _known(peers: Peers, args: argparse.Namespace) -> Iterator[list[object]]:
    for name, (make, sizes) in KNOWN.items():
        for sample in map(make, sizes if re.search(args.only, name) else ()):
            ours, theirs = _times(name, sample, peers, PEERS, args)
            fastest = min((time for time in theirs if time is not None), default=None)
            shown = [milliseconds(time, args.limit) for time in (ours, *theirs)]
            yield [name, sample.n, *shown, f"{ours / fastest:.2g}" if fastest else ""]


def _hunt(peers: Peers, args: argparse.Namespace) -> Iterator[list[object]]:
    for base, change in itertools.product(BASES, CHANGES):
        if not re.search(args.only, name := f"{base}, {change}"):
            continue
        samples = [CHANGES[change](BASES[base](size)) for size in (args.hunt, 10 * args.hunt)]
        (small, [its_small]), (large, [its_large]) = (
            _times(name, sample, peers, ("Traces",), args) for sample in samples
        )
        if its_small and its_large:
            # A time that grows like the graph is no cliff, whatever the peer's does.
            expected = max(its_large / its_small, samples[1].n / samples[0].n)
            if large < args.limit and large <= FAR * min(its_large, small * expected):
                continue
        times = small, large, its_small, its_large
        yield [name, samples[1].n, *(milliseconds(time, args.limit) for time in times)]


def run(args: argparse.Namespace) -> None:
    with built_peers() as peers:
        if args.hunt:
            header = ["canondb at N, ms", "At 10 N", "Traces at N", "At 10 N"]
            print_table(["Graph", "Vertices at 10 N", *header], _hunt(peers, args))
        else:
            header = ["Graph", "n", "canondb, ms", *PEERS, "Over the fastest peer"]
            print_table(header, _known(peers, args))
