"""The tables of the current schema version. The migrations lead to exactly these.

Writers take turns on the one row of `state` and draw ids from its counters, so ids have no gaps
that depend on timing. References are not declared as foreign keys, which would double the cost of
a bulk insert; `verify` checks them.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
)

VERSION = 2
#: A database of this version lacks only `ADDITIONS`, and is used as it is until it needs them.
OLDEST_USABLE = 1
#: The `level_id` of the exact level, whose classes are the rows of `graphs`.
EXACT_ID = 0

metadata = MetaData()

# In SQLite only INTEGER makes a primary key the row's own address; it has 64 bits there.
_NUMBER = BigInteger().with_variant(Integer(), "sqlite")


def _key(name: str) -> Column[int]:
    return Column(name, _NUMBER, primary_key=True, autoincrement=False)


def _required(name: str, kind: Any = _NUMBER) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _input_columns() -> list[Column[Any]]:
    return [
        Column("source_id", _NUMBER),
        Column("position", _NUMBER),
        _required("reading_id"),
        _required("text", Text),
        Column("name", Text),
        Column("data", Text),
    ]


def _digest_index(name: str) -> Table:
    columns = _key("prefix"), _key("level_id"), _key("class_id")
    return Table(name, metadata, *columns, sqlite_with_rowid=False)


#: Alembic's table, declared here so that opening a database need not import Alembic.
version = Table("canondb_version", metadata, Column("version_num", String(32), primary_key=True))

#: One row; `canondb.store.state.State` explains its columns.
state = Table(
    "state",
    metadata,
    _key("id"),
    _required("scheme", Text),
    _required("generation"),
    Column("rdkit_version", Text),
    Column("probes", Text),
    *map(_required, ("graphs", "records", "rejects", "warnings")),
    *map(_required, ("last_graph", "last_record", "last_reject", "last_source", "last_level")),
    *(Column(name, _NUMBER) for name in ("rekey_graph", "rekey_record", "rekey_last")),
)

graphs = Table(
    "graphs", metadata, _key("id"), _required("digest", LargeBinary), _required("form", LargeBinary)
)

records = Table(
    "records",
    metadata,
    _key("id"),
    _required("graph_id"),
    *_input_columns(),
    Column("warnings", Text),
    Index("records_by_graph", "graph_id", "id"),
)

#: A reject is not `retryable` if its reader refused it: its text may then be only a part.
rejects = Table(
    "rejects",
    metadata,
    _key("id"),
    *_input_columns(),
    _required("error", Text),
    _required("reason", Text),
    _required("retryable", Boolean),
)

#: `committed` is the checkpoint. It equals the source's records + rejects + `removed`.
sources = Table(
    "sources",
    metadata,
    _key("id"),
    _required("name", Text),
    _required("format", Text),
    Column("fingerprint", LargeBinary),
    _required("committed"),
    _required("removed"),
    _required("finished", Boolean),
    Index("sources_by_fingerprint", "fingerprint", unique=True),
)

#: How to parse a record's text.
readings = Table(
    "readings",
    metadata,
    _key("id"),
    _required("syntax", Text),
    _required("vertex_label", Text),
    _required("edge_label", Text),
)

#: From the first 8 bytes of a digest to the classes that have it. See `canondb.store.classes`.
digests = _digest_index("digests")
recent_digests = _digest_index("recent_digests")

#: Writers index every graph after `last`; `index` does those up to it, and has reached `done`.
levels = Table(
    "levels", metadata, _key("id"), _required("name", Text), _required("done"), _required("last")
)

#: The classes of the coarser levels. Each has the id of the graph that founded it.
level_classes = Table(
    "level_classes",
    metadata,
    _key("level_id"),
    _key("id"),
    _required("digest", LargeBinary),
    _required("form", LargeBinary),
)

level_members = Table(
    "level_members",
    metadata,
    _key("level_id"),
    _key("graph_id"),
    _required("class_id"),
    Index("level_members_by_class", "level_id", "class_id", "graph_id"),
    sqlite_with_rowid=False,
)

#: The keys that graphs had, at each indexed level, until the re-keying that began `generation`.
former_keys = Table(
    "former_keys",
    metadata,
    Column("digest", LargeBinary, primary_key=True),
    Column("level", Text, primary_key=True),
    _key("generation"),
    _key("graph_id"),
    _required("scheme", Text),
    sqlite_with_rowid=False,
)

#: Where a re-keying sent the records of a graph. The `heir` answers for the graph's id.
moves = Table(
    "moves",
    metadata,
    _key("graph_id"),
    _key("generation"),
    _key("successor_id"),
    _required("heir", Boolean),
    sqlite_with_rowid=False,
)

#: The outcome of each recent write that carried an idempotency token.
requests = Table(
    "requests",
    metadata,
    Column("token", LargeBinary, primary_key=True),
    _required("content", LargeBinary),
    _required("outcome", Text),
    _required("written_at"),
    Index("requests_by_age", "written_at"),
)

#: What a database remembers, as JSON. See `canondb.store.state.Setting`.
settings = Table(
    "settings",
    metadata,
    Column("name", Text, primary_key=True),
    _required("value", Text),
    sqlite_with_rowid=False,
)

#: The next edition of the sources that it `replaces` (JSON). See `canondb.store.drafts`.
drafts = Table(
    "drafts",
    metadata,
    _key("id"),
    _required("name", Text),
    _required("format", Text),
    Column("fingerprint", LargeBinary),
    _required("replaces", Text),
    _required("generation"),
    _required("committed"),
)

draft_batches = Table(
    "draft_batches", metadata, _key("draft_id"), _key("start"), _required("content", LargeBinary)
)

#: The tables, and the indexes on older tables, that `OLDEST_USABLE` lacks. The last migration makes
#: the same. Read such a table only if `Transaction.has_additions`, and call
#: `Transaction.make_additions` before writing to one.
ADDITIONS: tuple[Table | Index, ...] = (settings, drafts, draft_batches)
