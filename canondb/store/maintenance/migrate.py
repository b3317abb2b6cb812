"""Running the schema's migrations."""

from alembic import command
from alembic.config import Config
from sqlalchemy import select

from canondb.store import schema
from canondb.store.core import Store
from canondb.store.session import Session

SCRIPTS = "canondb:migrations"


def run_migrations(session: Session, version: int) -> None:
    """Bring the schema to `version`, inside the session's transaction."""
    if not session.connection.in_transaction():
        # This sends nothing. It tells Alembic not to commit after each migration.
        session.connection.begin()
    config = Config()
    config.set_main_option("script_location", SCRIPTS.replace("%", "%%"))
    config.attributes["connection"] = session.connection
    command.upgrade(config, str(version))


def migrate(store: Store) -> bool:
    """Apply the missing migrations, all or none. Return whether there were any."""

    def apply(session: Session) -> bool:
        store.backend.claim(session)
        # Take the writers' turn: one of them may be making the same additions.
        session.rows(select(schema.state.c.id).with_for_update())
        found = store.stored_version(session)
        run_migrations(session, schema.VERSION)
        if found == schema.OLDEST_USABLE != schema.VERSION:
            session.share_additions()
        return found != schema.VERSION

    return store.backend.write(apply)
