"""`duplicates`: the groups of records that are the same, in a database or anywhere else."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

from canondb.database import Database
from canondb.deduplication.conflicts import Field
from canondb.deduplication.members import Member, Shelf
from canondb.deduplication.report import Counts, FirstRejects, Rejected
from canondb.deduplication.rules import keyer_for
from canondb.deduplication.sides import Side, sides_of
from canondb.digests import format_key
from canondb.levels import EXACT, level_name
from canondb.limits import DEFAULT_MEMORY, DEFAULT_TIMEOUT, make_limits, parse_size
from canondb.results import DuplicateGroup, Excerpt, Match, Progress, Results, StoredRecord
from canondb.seen import DEFAULT_SET_MEMORY


@dataclass
class Duplicates:
    """The groups of one collection, which can be gone through any number of times."""

    side: Side
    level: str
    all_groups: Callable[[], Iterator[DuplicateGroup]]
    #: If there is one, only the groups that disagree in it count.
    field: Field | None
    #: All zero for a database, which is not read through.
    counts: Counts

    def __iter__(self) -> Iterator[DuplicateGroup]:
        for group in self.all_groups():
            if self.field is None or len(self.field.values(group.each_record())) > 1:
                yield group


def duplicates(
    source: Any,
    level: str = EXACT,
    *,
    conflicts: str | None = None,
    on_reject: Callable[[Rejected], None] | None = None,
    **options: Any,
) -> Results[DuplicateGroup]:
    """Return the groups of two or more records that are the same at `level`.

    `source` and the other options are as for `compare`, but a database needs `level` indexed.
    `conflicts` names a field, and keeps the groups whose records have different values in it.

    >>> [group.names for group in duplicates([("CO", "a"), ("N", "b"), ("OC", "c")], workers=0)]
    [['a', 'c']]
    """
    unheard, groups = FirstRejects(), Results.of(DuplicateGroup, ())
    with find(source, level, conflicts, on_reject=on_reject or unheard, **options) as found:
        for group in found:
            # A large group waits in a temporary file, or a database, that is about to be closed.
            group.matches = [Match(each.id, each.key, each.records) for each in group.matches]
            groups.append(group)
    if on_reject is None:
        unheard.sum_up(found.counts)
    return groups


@contextmanager
def find(
    source: Any,
    level: str,
    conflicts: str | None,
    by_structure: bool = True,
    /,
    *,
    salts: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    memory: int | str = DEFAULT_MEMORY,
    timeout: float | None = DEFAULT_TIMEOUT,
    set_memory: int | str = DEFAULT_SET_MEMORY,
    on_reject: Callable[[Rejected], None],
    progress: Progress | None = None,
    **reading: Any,
) -> Iterator[Duplicates]:
    """Yield the groups, in bounded memory.

    Without `by_structure`, a file's group is one match, which spares the exact keys.
    """
    level, limits = level_name(level), make_limits(memory, timeout)
    field = None if conflicts is None else Field(conflicts)
    with ExitStack() as resources:
        (side,) = sides_of([source], reading, limits, resources)
        keyer = keyer_for([side.db], [level], limits, salts, by_index=True)
        if side.db is not None:
            yield _stored(side, side.db, level, field)
            return
        from canondb.deduplication.census import Census, batches_of

        levels = [level, EXACT] if by_structure and level != EXACT else [level]
        census = Census(levels, parse_size(set_memory), True, resources)
        with closing(batches_of([side], progress, field.watch if field else None)) as batches:
            (counts,) = census.take([side], batches, keyer, workers, on_reject)
        if field and counts.read:
            field.check_exists(side.title)
        repeated = census.flags()
        for numbers, (firsts, *_) in census.each():
            repeated[0, firsts[(firsts >= 0) & (firsts != numbers)]] = True
        members = census.members(repeated, lambda _, firsts: firsts[-1])

        def groups() -> Iterator[DuplicateGroup]:
            for _, parts in members.groups():
                leader = next(iter(next(iter(parts.values()))))
                matches = [_match(first + 1, its) for first, its in parts.items()]
                yield DuplicateGroup(leader.id, format_key(leader.digests[0]), level, matches)

        yield Duplicates(side, level, groups, field, counts)


def _stored(side: Side, db: Database, level: str, field: Field | None) -> Duplicates:
    if field:
        db.duplicates(level, limit=1)  # A level without an index fails before the search.
        field.look_in(record.data for record in db.records())
        if len(db):
            field.check_exists(side.title)
    return Duplicates(side, level, lambda: db.each_duplicate(level), field, Counts())


def _match(id: int, members: list[Member] | Shelf) -> Match:
    key = format_key(next(iter(members)).digests[-1])
    if isinstance(members, list):
        return Match(id, key, [member.stored(id, key) for member in members])

    def read(*bounds: int) -> Iterator[StoredRecord]:
        return (member.stored(id, key) for member in members)

    return Match.deferred(id, key, Excerpt([], 0, len(members), read))
