"""`compare`: which structures two collections share."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from canondb.batch import Batch
from canondb.deduplication import pairs as pairing
from canondb.deduplication.census import Census, batches_of
from canondb.deduplication.report import Comparison, FirstRejects, Overlap, Pair, Rejected
from canondb.deduplication.seen import DEFAULT_SET_MEMORY
from canondb.deduplication.sides import sides_of
from canondb.display.report import page_writer
from canondb.errors import UsageError
from canondb.formats.listing import Listing, check_apart
from canondb.identify.keyer import Keyer
from canondb.levels import EXACT, level_name
from canondb.limits import DEFAULT_MEMORY, DEFAULT_TIMEOUT, make_limits, parse_size
from canondb.results import Progress, Results
from canondb.syntaxes import MOLECULE_SYNTAXES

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
    workers: int | None = None,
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

    >>> compare(["CCO", "CN.Cl"], ["OCC", "NC", "C"], ["exact", "parent"], workers=0)[1]
    Overlap(level='parent', shared=2, only_a=0, only_b=1)
    """
    limits, chosen = make_limits(memory, timeout), _checked(levels)
    table = None if pairs is None or isinstance(pairs, bool) else pairs
    check_apart(output=table, html=html)
    if all(isinstance(side, str) and side == "-" for side in (a, b)):
        raise UsageError("Only one side can be standard input.")
    unheard = FirstRejects()
    with ExitStack() as resources:
        sides = sides_of((a, b), reading, limits, resources)
        paths = [path for side in sides for path in side.paths]
        write_pairs = write_page = None
        if table is not None:
            listing = Listing(table)
            listing.protect(paths)
            write_pairs = resources.enter_context(listing.writer())
        if html is not None:
            write_page = resources.enter_context(page_writer(html, paths))
        keyer = next((side.db.keyer for side in sides if side.db), Keyer()).within(*limits)
        batches = resources.enter_context(closing(batches_of(sides, progress)))
        peeked = _up_to_a_structure(batches)
        chosen = chosen or ladder(peeked[-1][2].syntax if peeked else "smiles")

        census = Census(chosen, parse_size(set_memory), bool(pairs or html), resources)
        counts = census.take(sides, chain(peeked, batches), keyer, workers, on_reject or unheard)
        result, shared = _overlaps(census, boundary := counts[0].read)
        result.a, result.b = counts
        if pairs or html:
            members = census.members(shared, lambda numbers, _: (numbers >= boundary).astype(int))
            stored = [side.db is not None for side in sides]
            titles = pairing.titles(stored)

            def rows() -> Iterator[tuple[Any, ...]]:
                return pairing.rows(members.groups(), chosen, stored)

            if pairs is True:
                made = (Pair(**dict(zip(titles, row, strict=True))) for row in rows())
                result.pairs = Results.of(Pair, made)
            if write_pairs:
                write_pairs(titles, rows)
            if write_page:
                drawn = pairing.selection(members.groups(), chosen)
                names = [side.title for side in sides]
                write_page(
                    "comparison.html",
                    titles=names,
                    result=result,
                    drawn=drawn,
                    most=pairing.DRAWN_A_LEVEL,
                )
    if on_reject is None:
        unheard.sum_up(*counts)
    return result


def ladder(syntax: str) -> list[str]:
    """Return the levels at which to compare records like the first, if the user names none."""
    return [*map(level_name, _MOLECULE_LADDER if syntax in MOLECULE_SYNTAXES else _GRAPH_LADDER)]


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
