"""`compare` on a cluster."""

import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from canondb.deduplication import pairs as pairing
from canondb.deduplication.cluster import exchange, planning
from canondb.deduplication.cluster.exchange import NOTE, Job, Sifting, blobs
from canondb.deduplication.cluster.outcome import Outcome, most_rejects
from canondb.deduplication.cluster.outputs import Table
from canondb.deduplication.cluster.pieces import Chunk, Piece
from canondb.deduplication.members import Member, packed_members
from canondb.deduplication.report import (
    Comparison,
    Counts,
    Overlap,
    Rejected,
    check_readable,
    rejects_of,
)
from canondb.display.report import Shared
from canondb.formats import ReadOptions
from canondb.formats.spans import Span
from canondb.identify.keyer import Keyer
from canondb.results import Progress
from canondb.seen import Seen
from canondb.workers.dask import Cluster

_JOINED_AT_ONCE = 8


@dataclass(frozen=True)
class _Compare(Job):
    #: The number of the second side's first record.
    boundary: int
    stored: Sequence[bool]
    pairs: Table | None
    draws: bool

    @property
    def needs_records(self) -> bool:
        return self.draws or self.pairs is not None


def compare(
    dask: Any,
    sides: Sequence[list[Span] | str],
    titles: Sequence[str],
    *,
    keyer: Keyer,
    levels_for: Callable[[str | None], list[str]],
    options: ReadOptions,
    set_memory: int,
    pairs: str | os.PathLike[str] | None,
    draws: bool,
    on_reject: Callable[[Rejected], None],
    progress: Progress | None,
) -> tuple[Comparison, list[Shared]]:
    """Compare two sides, each files or a database's address. Also return what there is to draw."""
    stored = [isinstance(side, str) for side in sides]
    with ExitStack() as resources:
        cluster = resources.enter_context(Cluster(dask, keyer))
        table = None
        if pairs is not None:
            table = Table(pairs, pairing.titles(stored), cluster.run.id, None)
            files = [span for side in sides if not isinstance(side, str) for span in side]
            resources.enter_context(table.filling(files))
        plan = planning.plan(cluster, sides, options)
        levels, boundary = levels_for(plan.syntax), plan.sizes[0]
        job = _Compare(
            *(cluster.run, levels, options, set_memory, most_rejects(on_reject), False),
            *(boundary, stored, table, draws),
        )
        outcome, drawn = _run(cluster, job, plan, progress) if plan.pieces else (Outcome(), [])
        outcome.tell(on_reject)
        counts = outcome.counts
        result = Comparison(
            Overlap(
                level, counts[i, "shared"], counts[i, "a"] - counts[i, "shared"], counts[i, "b"]
            )
            for i, level in enumerate(levels)
        )
        result.a, result.b = both = [
            Counts(outcome.read[side], outcome.rejected[side], counts["warnings", side])
            for side in (0, 1)
        ]
        for title, its, is_stored in zip(titles, both, stored, strict=True):
            check_readable(title, its.read, its.rejected, may_be_empty=is_stored)
        if table is not None:
            table.complete(cluster, outcome.paths["pairs"])
    return result, drawn


def _run(
    cluster: Cluster, job: _Compare, plan: planning.Plan, progress: Progress | None
) -> tuple[Outcome, list[Shared]]:
    # A shared structure's address puts it in the order of a local run: by level, then by first.
    starts = [chunk.start for chunk in plan.chunks if chunk.start < job.boundary]
    inner = [i * job.boundary + start for i in range(len(job.levels)) for start in starts][1:]
    divisions = [0, *(inner if job.needs_records else []), len(job.levels) * job.boundary + 1]
    steps = partial(_sift, job), partial(_match, job)
    parts = [
        cluster.delayed("pairs", partial(_finish, job, number), frame)
        for number, frame in enumerate(exchange.exchange(cluster, job, plan, *steps, divisions))
    ]
    while len(parts) > 1:
        parts = [
            cluster.delayed("sum", partial(_sum, job), *parts[at : at + _JOINED_AT_ONCE])
            for at in range(0, len(parts), _JOINED_AT_ONCE)
        ]
    found: tuple[Outcome, list[Shared]] = exchange.finished(cluster, plan, parts[0], progress)
    return found


def _sift(job: _Compare, piece: Piece, chunk: Chunk) -> Any:
    outcome, sifting = Outcome(), Sifting(job, piece, chunk)
    side = int(chunk.start >= job.boundary)
    with ExitStack() as resources:
        share = job.set_memory // len(job.levels)
        sets = [resources.enter_context(closing(Seen(share))) for _ in job.levels]
        for source, start, batch, found in sifting:
            outcome.count(side, batch, found, ("warnings", side))
            outcome.rejects += rejects_of(source, batch, found)
            outcome.rejects = outcome.rejects[: job.most_rejects]
            if job.needs_records:
                good = [index for index in range(len(batch)) if index not in found.errors]
                members = packed_members(source, start, batch, found, good)
                for level in range(len(job.levels)):
                    sifting.send(level, start, found, good, members)
                continue
            # To count, one record of a structure is enough from each chunk.
            for level, seen in enumerate(sets):
                firsts = seen.firsts(found.forms[level], start)
                own = [index for index, first in enumerate(firsts) if first == start + index]
                sifting.send(level, start, found, own, [None] * len(own))
    outcome.log_records = sifting.log_records
    return sifting.finish(0, (chunk.place, outcome))


def _match(job: _Compare, frame: Any) -> Iterator[Any]:
    """Count a partition's structures, and pass on the records of those that both sides have."""
    outcome = Outcome()
    for level in range(len(job.levels)):
        rows, firsts = exchange.firsts_in(job, frame, level)
        numbers = rows["number"].to_numpy()
        in_a, is_first = numbers < job.boundary, firsts == np.arange(len(rows))
        shared = np.zeros(len(rows), bool)
        shared[firsts[~in_a]] = True
        shared &= in_a
        for name, flags in ("shared", shared), ("a", is_first & in_a), ("b", is_first & ~in_a):
            outcome.counts[level, name] = int(flags.sum())
        if job.needs_records:
            sent = shared[firsts]
            addresses = level * job.boundary + numbers[firsts[sent]]
            yield exchange.findings(addresses, numbers[sent], blobs(rows["extra"][sent]))
    yield exchange.findings([0], [NOTE], [pickle.dumps((-1, outcome))])


def _finish(job: _Compare, number: int, frame: Any) -> tuple[Outcome, list[Shared]]:
    notes = sorted(exchange.notes_in(frame), key=itemgetter(0))
    outcome = Outcome.sum(job.most_rejects, *(note for _, note in notes))
    rows = frame[frame["number"] != NOTE].reset_index().sort_values(["address", "number"])
    columns = rows["address"].tolist(), (rows["number"] >= job.boundary).tolist()
    members = list(zip(*columns, blobs(rows["extra"]), strict=True))

    def groups() -> Iterator[pairing.Group]:
        for address, group in groupby(members, itemgetter(0)):
            sides = groupby(group, itemgetter(1))
            parts = {side: [Member.unpacked(row[2]) for row in its] for side, its in sides}
            yield address // job.boundary, parts

    if job.pairs is not None:
        outcome.paths["pairs"] += job.pairs.put(
            number, pairing.rows(groups(), job.levels, job.stored)
        )
    return outcome, pairing.selection(groups(), job.levels) if job.draws else []


def _sum(job: _Compare, *parts: tuple[Outcome, list[Shared]]) -> tuple[Outcome, list[Shared]]:
    outcomes, selections = zip(*parts, strict=True)
    return Outcome.sum(job.most_rejects, *outcomes), pairing.first_few(*selections)
