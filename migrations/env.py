"""Alembic's entry point. `canondb upgrade` calls it with a connection that is in a transaction."""

from alembic import context

from canondb.store import schema

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=schema.metadata,
    version_table=schema.version.name,
    render_as_batch=True,
)
context.run_migrations()
