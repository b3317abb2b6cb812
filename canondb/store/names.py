"""Finding records by name.

An index of the names adds a tenth to a database and to the time of an ingest, and most databases
are never asked for a name. So it is made on demand, and the SQL engine then keeps it current. It is
no part of a schema version: any release can write to a database that has it, and every query here
gives the same answer without it.
"""

from contextlib import suppress

from sqlalchemy import ColumnElement, Table, bindparam, func, literal_column, select

from canondb.arguments import LARGEST_ID, NAMES
from canondb.errors import NotFoundError, NotIndexedError, ReadOnlyError, UsageError
from canondb.store import schema
from canondb.store.core import Store
from canondb.store.escaping import escape
from canondb.store.session import Session
from canondb.store.state import Transaction

#: Fewer records than this are scanned in about a millisecond.
INDEX_FROM_RECORDS = 10_000
_INDEX = "records_by_name"
#: Only a name's beginning is indexed, since PostgreSQL refuses a long entry.
_CHARACTERS = 200
_CREATE = (
    f"CREATE INDEX IF NOT EXISTS {_INDEX} ON records (substr(name, 1, {_CHARACTERS}), id) "
    "WHERE name IS NOT NULL"
)
_IDS_SHOWN = 10


def is_named(table: Table, parameter: str) -> ColumnElement[bool]:
    """Test a row's name against a parameter, in the way that the index can serve."""
    name, wanted = table.c.name, bindparam(parameter, type_=table.c.name.type)
    span: list[ColumnElement[int]] = [literal_column("1"), literal_column(str(_CHARACTERS))]
    # Given a plain "name = wanted", SQLite would put the one for the other, and miss the index.
    whole = name.concat(literal_column("''")) == wanted
    return (func.substr(name, *span) == func.substr(wanted, *span)) & whole


_record = schema.records.c
_NAMED = select(_record.id, _record.graph_id).where(is_named(schema.records, "name"))
_GRAPH_OF = select(_record.graph_id).where(_record.id == bindparam("record"))


def has_index(session: Session) -> bool:
    return session.has_index(_INDEX)


def create_index(session: Session) -> None:
    session.driver.execute(_CREATE)


def build(store: Store) -> int:
    """Make the index, and return how many records that went through."""

    def create(tx: Transaction) -> int:
        if has_index(tx.session):
            return 0
        create_index(tx.session)
        return tx.state.records

    return store.write(create, any_scheme=True)


def build_if_due(store: Store) -> None:
    """Make the index before a search by name, if it pays and this connection may."""

    def is_due(tx: Transaction) -> bool:
        return tx.state.records >= INDEX_FROM_RECORDS and not has_index(tx.session)

    if not store.backend.read_only and store.read(is_due, any_scheme=True):
        with suppress(ReadOnlyError):  # A PostgreSQL role that does not own the tables.
            build(store)


def drop(store: Store) -> None:
    def drop_index(tx: Transaction) -> None:
        if not has_index(tx.session):
            raise NotIndexedError(f"{store.location} has no index of the names.")
        tx.session.driver.execute(f"DROP INDEX {_INDEX}")

    store.write(store.once(None, lambda: NAMES, drop_index), any_scheme=True)


def graphs_named(tx: Transaction, name: str) -> list[int]:
    """Return the graphs that have a record with this name."""
    return sorted({graph_id for _, graph_id in tx.session.rows(_NAMED, name=escape(name))})


def graphs_of_record(tx: Transaction, record_id: int) -> list[int]:
    """Return the graph of a record, if there is such a record."""
    return tx.session.column(_GRAPH_OF, record=record_id) if 0 < record_id <= LARGEST_ID else []


def one_record(store: Store, tx: Transaction, record: int | str) -> int:
    """Return the id of the record that has this id, or of the only one with this name."""
    if isinstance(record, int):
        if not graphs_of_record(tx, record):
            raise NotFoundError(f"{store.location} holds no record with the id {record}.")
        return record
    ids: list[int] = sorted(tx.session.column(_NAMED, name=escape(record)))
    if not ids:
        raise NotFoundError(f"{store.location} holds no record named {record!r}.")
    if len(ids) > 1:
        listed = ", ".join(map(str, ids[:_IDS_SHOWN])) + ", ..." * (len(ids) > _IDS_SHOWN)
        raise UsageError(
            f"{len(ids):,} records are named {record!r}, with the ids {listed}. Give one id."
        )
    return ids[0]
