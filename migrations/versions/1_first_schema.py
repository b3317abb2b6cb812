"""The first schema. A migration is frozen history, so it shares nothing with today's tables."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

_NUMBER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def _table(
    name: str,
    key: dict[str, Any],
    required: dict[str, Any],
    optional: dict[str, Any] | None = None,
    rowid: bool = True,
) -> None:
    op.create_table(
        name,
        *(sa.Column(*each, primary_key=True, autoincrement=False) for each in key.items()),
        *(sa.Column(*each, nullable=False) for each in required.items()),
        *(sa.Column(*each) for each in (optional or {}).items()),
        sqlite_with_rowid=rowid,
    )


def _numbers(names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), _NUMBER)


def _texts(names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), sa.Text)


def _bytes(names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), sa.LargeBinary)


def upgrade() -> None:
    row_id = _numbers("id")
    _table(
        "state",
        row_id,
        _texts("scheme")
        | _numbers("generation graphs records rejects warnings")
        | _numbers("last_graph last_record last_reject last_source last_level"),
        _texts("rdkit_version probes") | _numbers("rekey_graph rekey_record rekey_last"),
    )
    _table("graphs", row_id, _bytes("digest form"))

    original = _numbers("reading_id") | _texts("text")
    context = _numbers("source_id position") | _texts("name data")
    _table("records", row_id, _numbers("graph_id") | original, context | _texts("warnings"))
    op.create_index("records_by_graph", "records", ["graph_id", "id"])
    _table(
        "rejects", row_id, original | _texts("error reason") | {"retryable": sa.Boolean}, context
    )
    _table(
        "sources",
        row_id,
        _texts("name format") | _numbers("committed removed") | {"finished": sa.Boolean},
        _bytes("fingerprint"),
    )
    op.create_index("sources_by_fingerprint", "sources", ["fingerprint"], unique=True)
    _table("readings", row_id, _texts("syntax vertex_label edge_label"))

    for name in ("digests", "recent_digests"):
        _table(name, _numbers("prefix level_id class_id"), {}, rowid=False)
    _table("levels", row_id, _texts("name") | _numbers("done last"))
    _table("level_classes", _numbers("level_id id"), _bytes("digest form"))
    _table("level_members", _numbers("level_id graph_id"), _numbers("class_id"), rowid=False)
    op.create_index("level_members_by_class", "level_members", ["level_id", "class_id", "graph_id"])

    _table(
        "former_keys",
        _bytes("digest") | _texts("level") | _numbers("generation graph_id"),
        _texts("scheme"),
        rowid=False,
    )
    _table("moves", _numbers("graph_id generation successor_id"), {"heir": sa.Boolean}, rowid=False)
    _table(
        "requests", _bytes("token"), _bytes("content") | _texts("outcome") | _numbers("written_at")
    )
    op.create_index("requests_by_age", "requests", ["written_at"])
