"""The structures that two sides share, as rows of pairs and as a selection to draw."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from itertools import chain, islice
from typing import Any

from canondb.deduplication.members import Member, Shelf
from canondb.deduplication.report import Pair
from canondb.digests import format_key
from canondb.display.report import Shared
from canondb.formats.listing import one_line_text

#: The index of a level, and one structure's records on side 0 and on side 1.
Group = tuple[int, Mapping[int, list[Member] | Shelf]]

DRAWN_A_LEVEL = 400
_DRAWN_A_SIDE = 3


def titles(stored: Sequence[bool]) -> list[str]:
    """Return the columns of the pairs. Only a side that is `stored` in a database has ids."""
    *usual, id_a, id_b = (each.name for each in fields(Pair))
    return usual + [title for title, wanted in zip((id_a, id_b), stored, strict=True) if wanted]


def rows(
    groups: Iterable[Group], levels: Sequence[str], stored: Sequence[bool]
) -> Iterator[tuple[Any, ...]]:
    """Yield each record of one side with each of the other that is the same."""
    for level, sides in groups:
        for a in sides[0]:
            left = levels[level], format_key(a.digests[level]), *_cells(a)
            for b in sides[1]:
                yield left + _cells(b) + (a.id,) * stored[0] + (b.id,) * stored[1]


def _cells(member: Member) -> tuple[Any, ...]:
    return member.name, member.source, member.position, one_line_text(member.text, member.syntax)


def selection(groups: Iterable[Group], levels: Sequence[str]) -> list[Shared]:
    """Return the first structures of each level at which their records meet for the first time."""
    return first_few(
        Shared(levels[level], key, [(len(s), _shown(s, key)) for s in (sides[0], sides[1])])
        for level, sides in groups
        if not any(_are_one(chain(sides[0], sides[1]), earlier) for earlier in range(level))
        for key in [format_key(next(iter(sides[0])).digests[level])]
    )


def first_few(*selections: Iterable[Shared]) -> list[Shared]:
    """Join selections, and keep no more of each level than a page can show."""
    taken: Counter[str] = Counter()
    kept = []
    for shared in chain(*selections):
        taken[shared.level] += 1
        if taken[shared.level] <= DRAWN_A_LEVEL:
            kept.append(shared)
    return kept


def _are_one(members: Iterator[Member], level: int) -> bool:
    digest = next(members).digests[level]
    return all(member.digests[level] == digest for member in members)


def _shown(members: Iterable[Member], key: str) -> list[Any]:
    return [member.stored(0, key) for member in islice(members, _DRAWN_A_SIDE)]
