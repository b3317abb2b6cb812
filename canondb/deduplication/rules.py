"""Choosing the one set of rules by which a job keys all its records."""

import os
import warnings
from collections.abc import Iterable, Sequence

from canondb.database import Database
from canondb.errors import CanonDBWarning, UsageError
from canondb.identify.keyer import Keyer
from canondb.levels import level_parts
from canondb.limits import Limits


def keyer_for(
    databases: Iterable[Database | None],
    levels: Sequence[str],
    limits: Limits,
    salts: str | os.PathLike[str] | None,
    *,
    by_index: bool = False,
) -> Keyer:
    """Return the keyer for a job: that of its databases, with the house list in `salts` if any.

    A job that asks a database `by_index` can use no other list than the stored one. Any other
    computes the stored records' keys again, so it only needs all sides to have the same rules.
    """
    keyers = [(db.location, db.current_keyer()) for db in databases if db is not None]
    newest = max(
        (each for _, each in keyers), key=lambda each: each.rules.revision, default=Keyer()
    )
    keyer = newest.within(*limits)
    for place, other in keyers:
        if other.rules.revision != keyer.rules.revision:
            _warn(f"{place} has older rules, but both sides are keyed by the newer ones.")
    lists = [(place, each.rules.salts) for place, each in keyers if each.rules.salts]
    house = lists[0][1] if lists else ()
    matters = any("parent" in level_parts(level) for level in levels)
    if salts is not None:
        from canondb.identify.salts import read_salts

        house = read_salts(salts)
        if not matters:
            _warn("--salts changes nothing here: only a level with parent removes salts.")
        elif by_index and keyers and set(house) != set(newest.rules.salts):
            raise UsageError(
                f"{keyers[0][0]} is indexed with another list of salts than "
                f"{os.fspath(salts)}. Leave out --salts to use the database's own, or store this "
                "list with canondb ingest --salts."
            )
    elif matters and len({frozenset(its) for _, its in lists}) > 1:
        raise UsageError(
            f"{lists[0][0]} and {lists[1][0]} have different house lists of salts, so they "
            "disagree on parents. Give the list to use with --salts FILE, or choose levels "
            "without parent."
        )
    elif matters and 0 < len(lists) < len(keyers):
        _warn(f"Both sides are keyed with the house list of salts of {lists[0][0]}.")
    if not (by_index and keyers):
        keyer.rules = keyer.rules._replace(salts=house)
    return keyer


def _warn(message: str) -> None:
    warnings.warn(message, CanonDBWarning, stacklevel=4)
