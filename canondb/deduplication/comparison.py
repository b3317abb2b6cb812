"""`compare`: which structures two collections share."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from canondb.batch import Batch
from canondb.database import Database
from canondb.deduplication import pairs as pairing
from canondb.deduplication.census import Census, batches_of
from canondb.deduplication.report import Comparison, FirstRejects, Overlap, Pair, Rejected
from canondb.deduplication.rules import keyer_for
from canondb.deduplication.sides import opened, sides_of, title_of
from canondb.display.report import page_writer
from canondb.errors import UsageError
from canondb.formats import ReadOptions
from canondb.formats.listing import Listing, check_apart
from canondb.formats.spans import Span
from canondb.identify.keyer import Keyer
from canondb.levels import EXACT, level_name
from canondb.limits import DEFAULT_MEMORY, DEFAULT_TIMEOUT, Limits, make_limits, parse_size
from canondb.results import Progress, Results
from canondb.seen import DEFAULT_SET_MEMORY
from canondb.syntaxes import MOLECULE_SYNTAXES
from canondb.workers.pool import check_alone

#: Each level of a ladder joins all that the one before it does.
_MOLECULE_LADDER = (EXACT, "parent", "parent,tautomer", "parent,tautomer,no-stereo")
_GRAPH_LADDER = (EXACT, "topology")
_MOST_PEEKED = 100

_Path = str | os.PathLike[str]


def compare(
    a: Any,
    b: Any,
    levels: str | Iterable[str] | None = None,
    *,
    pairs: _Path | bool = False,
    html: _Path | None = None,
    salts: _Path | None = None,
    workers: int | None = None,
    dask: Any = None,
    memory: int | str = DEFAULT_MEMORY,
    timeout: float | None = DEFAULT_TIMEOUT,
    set_memory: int | str = DEFAULT_SET_MEMORY,
    on_reject: Callable[[Rejected], None] | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> Comparison:
    """Count at each level the structures that both sides have, and those that only one has.

    A side is a file, a folder, a list of paths, a frame, an iterable of items, or a database, which
    needs no index. `levels` default to a ladder from exact to coarse. `pairs` names a table to
    write the matching records to, or is True to have them in the result. `html` names a page that
    draws them. A record without a key goes to `on_reject`, or else into one warning for all. The
    other options are those of `dedup`, and `progress` is that of `ingest`.

    Both sides are keyed by the rules and the house list of a side that is a database, unless
    `salts` names another list.

    >>> compare(["CCO", "CN.Cl"], ["OCC", "NC", "C"], ["exact", "parent"], workers=0)[1]
    Overlap(level='parent', shared=2, only_a=0, only_b=1)
    """
    limits = make_limits(memory, timeout)
    job = _Job(_checked(levels), limits, parse_size(set_memory), pairs, html, salts)
    check_alone(workers, dask)
    check_apart(output=job.table, html=html, salts=salts)
    if all(isinstance(side, str) and side == "-" for side in (a, b)):
        raise UsageError("Only one side can be standard input.")
    unheard = FirstRejects()
    with ExitStack() as resources:
        how = (a, b), reading, on_reject or unheard, progress, resources
        result = job.here(workers, *how) if dask is None else job.on_cluster(dask, *how)
    if on_reject is None:
        unheard.sum_up(result.a, result.b)
    return result


@dataclass
class _Job:
    levels: list[str]
    limits: Limits
    set_memory: int
    pairs: _Path | bool | None
    html: _Path | None
    salts: _Path | None

    @property
    def table(self) -> _Path | None:
        return None if isinstance(self.pairs, bool) else self.pairs

    def _levels_for(self, syntax: str | None) -> list[str]:
        """Return the user's levels, or else the ladder for records like the first."""
        are_graphs = syntax is not None and syntax not in MOLECULE_SYNTAXES
        return self.levels or [*map(level_name, _GRAPH_LADDER if are_graphs else _MOLECULE_LADDER)]

    def _keyer(self, databases: Iterable[Database | None]) -> Keyer:
        return keyer_for(databases, self._levels_for(None), self.limits, self.salts)

    def _page(self, inputs: list[_Path], resources: ExitStack) -> Callable[..., None] | None:
        if self.html is None:
            return None
        write = resources.enter_context(page_writer(self.html, inputs))
        return partial(write, "comparison.html", most=pairing.DRAWN_A_LEVEL)

    def here(
        self,
        workers: int | None,
        sources: Sequence[Any],
        reading: Mapping[str, Any],
        on_reject: Callable[[Rejected], None],
        progress: Progress | None,
        resources: ExitStack,
    ) -> Comparison:
        sides = sides_of(sources, reading, self.limits, resources)
        paths = [path for side in sides for path in side.paths]
        write_pairs, write_page = None, self._page(paths, resources)
        if self.table is not None:
            listing = Listing(self.table)
            listing.protect(paths)
            write_pairs = resources.enter_context(listing.writer())
        batches = resources.enter_context(closing(batches_of(sides, progress)))
        peeked = _up_to_a_structure(batches)
        levels = self._levels_for(peeked[-1][2].syntax if peeked else None)

        census = Census(levels, self.set_memory, bool(self.pairs or write_page), resources)
        keyer = self._keyer(side.db for side in sides)
        counts = census.take(sides, chain(peeked, batches), keyer, workers, on_reject)
        result, shared = _overlaps(census, boundary := counts[0].read)
        result.a, result.b = counts
        if not (self.pairs or write_page):
            return result
        members = census.members(shared, lambda numbers, _: (numbers >= boundary).astype(int))
        stored = [side.db is not None for side in sides]
        titles = pairing.titles(stored)

        def rows() -> Iterator[tuple[Any, ...]]:
            return pairing.rows(members.groups(), levels, stored)

        if self.pairs is True:
            made = (Pair(**dict(zip(titles, row, strict=True))) for row in rows())
            result.pairs = Results.of(Pair, made)
        if write_pairs:
            write_pairs(titles, rows)
        if write_page:
            drawn = pairing.selection(members.groups(), levels)
            write_page(titles=[side.title for side in sides], result=result, drawn=drawn)
        return result

    def on_cluster(
        self,
        dask: Any,
        sources: Sequence[Any],
        reading: Mapping[str, Any],
        on_reject: Callable[[Rejected], None],
        progress: Progress | None,
        resources: ExitStack,
    ) -> Comparison:
        from canondb.deduplication.cluster import compare, planning

        if self.pairs is True:
            raise UsageError("A cluster writes the pairs to a file. Give its path as pairs.")
        databases, reading = opened(sources, reading, resources)
        options = ReadOptions.checked(reading)
        sides: list[list[Span] | str] = []
        titles, paths = [], []
        for source, db in zip(sources, databases, strict=True):
            if db is None:
                sides.append(files := planning.files_of(source, options))
                titles.append(title_of(source, (span.name for span in files)))
                paths += [span.path for span in files]
            else:
                sides.append(planning.address_of(source, db))
                titles.append(title_of(db.location, ()))
        write_page = self._page([*paths], resources)
        result, drawn = compare.compare(
            dask,
            sides,
            titles,
            keyer=self._keyer(databases),
            levels_for=self._levels_for,
            options=options,
            set_memory=self.set_memory,
            pairs=self.table,
            draws=write_page is not None,
            on_reject=on_reject,
            progress=progress,
        )
        if write_page:
            write_page(titles=titles, result=result, drawn=drawn)
        return result


def _checked(levels: str | Iterable[str] | None) -> list[str]:
    given = levels if isinstance(levels, Iterable) and not isinstance(levels, str) else [levels]
    return [] if levels is None else list(dict.fromkeys(map(level_name, given)))  # type: ignore[arg-type]


def _up_to_a_structure(batches: Iterator[tuple[int, str, Batch]]) -> list[tuple[int, str, Batch]]:
    """Take batches until one has a record that its reader did not refuse."""
    peeked = []
    for each in batches:
        peeked.append(each)
        if len(each[2].errors) < len(each[2]) or len(peeked) == _MOST_PEEKED:
            break
    return peeked


def _overlaps(census: Census, boundary: int) -> tuple[Comparison, NDArray[np.bool_]]:
    """Count the structures of the records before `boundary` and from there on.

    Also return the flags of those firsts that both sides have.
    """
    shared = census.flags()
    distinct = np.zeros((2, len(census.levels)), np.int64)
    for numbers, firsts in census.each():
        side = int(numbers[0] >= boundary)
        distinct[side] += (firsts == numbers).sum(axis=1)
        for flags, its in zip(shared, firsts, strict=True) if side else ():
            flags[its[(its >= 0) & (its < boundary)]] = True
    both: Sequence[int] = [int(np.count_nonzero(flags)) for flags in shared]
    rows = zip(census.levels, both, *distinct.tolist(), strict=True)
    return Comparison(Overlap(level, n, a - n, b) for level, n, a, b in rows), shared
