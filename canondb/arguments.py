"""Checking what callers give to a database."""

import os
from collections.abc import Sequence
from numbers import Integral
from typing import Any, NamedTuple

from canondb.digests import split_key
from canondb.errors import UsageError
from canondb.results import Match

LARGEST_ID = 2**63 - 1


class Formed(NamedTuple):
    """An item whose exact form is already computed. `given` stands for it in messages."""

    given: str
    digest: bytes
    form: bytes


def is_key(item: Any) -> bool:
    return isinstance(item, str) and split_key(item) is not None


def key_parts(key: str) -> tuple[str, bytes]:
    """Return a key's scheme and digest."""
    if (parts := split_key(key)) is None:
        raise UsageError(f"{key!r:.200} is not a key. To find a structure, use lookup.")
    return parts


def integer(value: Any, what: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise UsageError(f"{what} is a whole number, not {value!r:.200}.")
    return int(value)


def source_name_or_id(source: Any) -> int | str:
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source)
    return integer(source, "A source's id")


def page(after: int, limit: int | None) -> tuple[int, int]:
    """Return `after` and `limit` as numbers that SQL takes."""
    after = integer(after, "after")
    limit = LARGEST_ID if limit is None else integer(limit, "limit")
    if after < 0 or limit < 0:
        raise UsageError(f"after and limit cannot be negative, as {min(after, limit)} is.")
    return min(after, LARGEST_ID), min(limit, LARGEST_ID)


def class_reference(item: Any) -> int | str | None:
    """Return the id or key by which `item` names a class, or None if it is a structure."""
    if isinstance(item, Match):
        return item.id
    if isinstance(item, Integral):
        return integer(item, "An id")
    return item if is_key(item) else None


def check_removal(items: Sequence[Any], record: Any, name: Any, source: Any) -> None:
    """Check the arguments of `remove`."""
    if bool(items) + sum(given is not None for given in (record, name, source)) != 1:
        raise UsageError("Say what to remove in one way: items, a record, a name or a source.")
    if not isinstance(name, str | None):
        raise UsageError(f"A name is text, not {name!r:.200}.")
    if record is not None:
        integer(record, "A record's id")
    if source is not None:
        source_name_or_id(source)
