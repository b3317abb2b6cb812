"""Checking what callers give to a database."""

import os
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

from canondb.digests import split_key
from canondb.errors import UsageError
from canondb.levels import level_name
from canondb.results import Match, StoredRecord

LARGEST_ID = 2**63 - 1
#: What `index` takes, in place of a level, for the index of the records' names.
NAMES = "name"
#: Stands for a part of a record that `update` leaves as it is.
KEEP: Any = ...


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


def index_name(given: str) -> str:
    """Return the one spelling of what `index` takes: a level, or the word for the names."""
    is_names = isinstance(given, str) and given.strip().lower() in (NAMES, "names")
    return NAMES if is_names else level_name(given)


def search(name: Any, id: Any, record: Any) -> tuple[str | None, int | str | None, int | None]:
    """Check the arguments of `find`."""
    if sum(given is not None for given in (name, id, record)) != 1:
        raise UsageError("Say what to find in one way: by name, by id or by record.")
    if not isinstance(name, str | None):
        raise UsageError(f"A name is text, not {name!r:.200}.")
    if isinstance(id, str):
        key_parts(id)
    elif id is not None:
        id = integer(id, "An id")
    return name, id, None if record is None else integer(record, "A record's id")


class Correction(NamedTuple):
    """A record's id or name, and what `update` does to it apart from its structure."""

    record: int | str
    #: Those of "name", "data" and "fields" that were given.
    changes: dict[str, Any]

    def applied_to(self, old: StoredRecord) -> tuple[str | None, dict[str, Any]]:
        """Return the record's new name and data."""
        fields = self.changes.get("fields", {})
        data = {**(self.changes.get("data", old.data) or {}), **fields}
        kept = {key: v for key, v in data.items() if v is not None or key not in fields}
        return self.changes.get("name", old.name), kept


def correction(record: Any, name: Any, data: Any, fields: Any) -> Correction:
    """Check the arguments of `update`."""
    if isinstance(record, Match):
        raise UsageError("update takes one record, not a match. Pass one of the match's records.")
    if isinstance(record, StoredRecord):
        record = record.id
    elif not isinstance(record, str):
        record = integer(record, "A record's id")
    if not (name is KEEP or isinstance(name, str | None)):
        raise UsageError(f"A name is text, not {name!r:.200}.")
    for what, given in ("data", data), ("fields", fields):
        if not (given is KEEP or isinstance(given, Mapping | None)):
            raise UsageError(f"{what} is a dict, not {given!r:.200}.")
    changes = {"name": name, "data": data, "fields": fields or KEEP}
    return Correction(record, {what: v for what, v in changes.items() if v is not KEEP})
