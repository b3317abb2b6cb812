"""The second schema, which only adds to the first: what `schema.ADDITIONS` lists."""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"

_NUMBER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "settings",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("value", sa.Text, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "drafts",
        sa.Column("id", _NUMBER, primary_key=True, autoincrement=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("format", sa.Text, nullable=False),
        sa.Column("fingerprint", sa.LargeBinary),
        sa.Column("replaces", sa.Text, nullable=False),
        sa.Column("generation", _NUMBER, nullable=False),
        sa.Column("committed", _NUMBER, nullable=False),
    )
    op.create_table(
        "draft_batches",
        sa.Column("draft_id", _NUMBER, primary_key=True, autoincrement=False),
        sa.Column("start", _NUMBER, primary_key=True, autoincrement=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
