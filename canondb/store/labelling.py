"""Which attributes a database's graphs took their labels from."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import bindparam, select

from canondb.batch import DEFAULT_LABELS
from canondb.store import schema
from canondb.store.escaping import escape, unescape
from canondb.store.session import any_of
from canondb.store.state import Setting, Transaction
from canondb.syntaxes import ATTRIBUTED_SYNTAXES

#: Each choice that some record has, oldest first: the two specs, and the id that its records start
#: from. A database that lacks this setting is asked how its records are read.
_CHOICES = Setting[list[list[Any]] | None]("label attributes", None)

_record = schema.records.c
_READINGS = select(schema.readings).order_by(schema.readings.c.id)
_ANY_RECORD = (
    select(_record.id)
    .where(_record.id >= bindparam("first"), any_of(_record.reading_id, "readings"))
    .limit(1)
)


def chosen(tx: Transaction) -> tuple[str, str] | None:
    """Return the specs that the oldest such graph was stored with, if there is one."""
    return next(((vertex, edge) for vertex, edge, _ in _choices(tx)), None)


def remember(tx: Transaction, labels: Iterable[tuple[str, str]], first: int) -> None:
    """Note the specs of records that are about to be stored, with ids from `first` on."""
    for pair in labels if tx.has_additions else ():  # A mere write leaves an old schema as it is.
        choices = _choices(tx)
        if list(pair) not in (choice[:2] for choice in choices):
            choices.append([*pair, first])
        tx.set(_CHOICES, [[v, e, min(n, first) if (v, e) == pair else n] for v, e, n in choices])


def forget_unused(tx: Transaction) -> None:
    """Drop the choices whose last records have been removed."""
    if choices := tx.get(_CHOICES):
        tx.set(_CHOICES, [choice for choice in choices if _is_used(tx, *choice)])


def _choices(tx: Transaction) -> list[list[Any]]:
    if (choices := tx.get(_CHOICES)) is not None:
        return choices
    pairs = dict.fromkeys(
        (unescape(vertex), unescape(edge))
        for _, syntax, vertex, edge in tx.session.rows(_READINGS)
        if syntax in ATTRIBUTED_SYNTAXES or (vertex, edge) != DEFAULT_LABELS
    )
    return [[*pair, 0] for pair in pairs if _is_used(tx, *pair, 0)]


def _is_used(tx: Transaction, vertex: str, edge: str, first: int) -> bool:
    ids = [
        id
        for id, syntax, *specs in tx.session.rows(_READINGS)
        if specs == [escape(vertex), escape(edge)]
        and syntax in (*ATTRIBUTED_SYNTAXES, "graph-json")
    ]
    return bool(tx.session.rows(_ANY_RECORD, first=first, readings=ids))
