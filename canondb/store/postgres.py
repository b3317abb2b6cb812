"""The PostgreSQL backend."""

import hashlib
import os
from contextlib import suppress
from functools import partial
from typing import Any
from urllib.parse import quote

from sqlalchemy import NullPool, Table, create_engine
from sqlalchemy.dialects.postgresql.psycopg import dialect

from canondb._kernel import rows
from canondb.errors import DatabaseError, ReadOnlyError
from canondb.store import schema
from canondb.store.backend import LOCK_SECONDS, Backend
from canondb.store.conninfo import SECRETS, psycopg
from canondb.store.session import Session, Values

#: How long a server that was reached before may stay away.
RECONNECT_SECONDS = 30.0

_CREATION_LOCK = int.from_bytes(b"canondb")
_CONNECTION_DEFAULTS = {
    "connect_timeout": "10",
    "application_name": "canondb",
    # Notice within a minute that the other end has vanished without a word.
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
}
# Every query here walks an index. Left to statistics, which lag far behind a table that grows by
# millions of rows a minute, the planner would choose, and then keep, a scan for each batch.
_SETTINGS = f"""
    SET enable_seqscan = off; SET enable_hashjoin = off; SET enable_mergejoin = off;
    SET enable_bitmapscan = off; SET jit = off; SET max_parallel_workers_per_gather = 0;
    SET lock_timeout = '{LOCK_SECONDS}s'; SET tcp_keepalives_idle = 30
"""
# A wait for the writers' turn, `verify` and `upgrade` all take as long as they must. Each version
# of the server knows some of these limits.
_NO_TIME_LIMITS = """
    SET statement_timeout = 0;
    SELECT set_config(name, '0', false) FROM pg_settings
    WHERE name IN ('idle_in_transaction_session_timeout', 'transaction_timeout')
"""
# Every other value waits at least for the server's own disk.
_DURABLE = """
    SELECT set_config('synchronous_commit',
                      replace(current_setting('synchronous_commit'), 'off', 'on'), false)
"""
# The database is in the first schema of the search path. But "$user" puts a schema first as soon as
# somebody makes it, and that must not hide a database further on.
_ONE_SCHEMA = f"""
    SELECT set_config('search_path', quote_ident(name), false)
    FROM unnest(current_schemas(false)) WITH ORDINALITY AS path (name, place)
    WHERE place = 1
        OR current_schema() = current_user AND current_setting('search_path') ~ '^"?[$]user'
    ORDER BY to_regclass(quote_ident(name) || '.{schema.version.name}') IS NULL, place LIMIT 1
"""
_TABLES = """
    SELECT relname FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
    WHERE nspname = current_schema() AND relkind IN ('r', 'p', 'v', 'm', 'f')
    AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass
                    AND objid = pg_class.oid AND deptype = 'e')
"""
_GRANTS = """
    SELECT format('GRANT %%s ON %%I TO %%s', privilege_type, %s::text,
                  CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END)
    FROM pg_class, aclexplode(coalesce(relacl, acldefault('r', relowner)))
    WHERE oid = 'state'::regclass
"""
# The number that tells servers apart is not for every role to see.
_PLACE = """
    SELECT current_database(), 'state'::regclass::oid,
           has_function_privilege('pg_control_system()', 'EXECUTE')
"""
_SERVER = "SELECT system_identifier FROM pg_control_system()"
_COPY_HEADER, _COPY_TRAILER = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"
_ROWS_PER_MESSAGE = 1000
# Deadlock and serialization failure; then a server that is stopping, has crashed or is starting.
_PASSING = ("40P01", "40001", "57P01", "57P02", "57P03", "57P05")
_READ_ONLY, _NO_PRIVILEGE, _DISK_FULL, _LOCK_TIMEOUT = "25006", "42501", "53100", "55P03"


class _Session(Session):
    dialect = dialect(paramstyle="pyformat")  # type: ignore[no-untyped-call]

    def _insert(self, table: Table, count: int, columns: dict[str, Values]) -> None:
        lists = [list(v) if isinstance(v, list | range) else [v] * count for v in columns.values()]
        sql = f"COPY {table.name} ({', '.join(columns)}) FROM STDIN (FORMAT BINARY)"
        with self.driver.cursor() as cursor, cursor.copy(sql) as copy:
            copy.write(_COPY_HEADER)
            # In pieces, so that the server stores one while the next is encoded.
            for start in range(0, count, _ROWS_PER_MESSAGE):
                copy.write(rows.copy_data(lists, start, min(_ROWS_PER_MESSAGE, count - start)))
            copy.write(_COPY_TRAILER)

    def has_index(self, name: str) -> bool:
        return self.driver.execute("SELECT to_regclass(%s)", [name]).fetchone()[0] is not None

    def _list_literal(self, numbers: list[int]) -> str:
        return f"{{{str(numbers)[1:-1]}}}"

    def share_additions(self) -> None:
        for table in schema.ADDITIONS:
            if isinstance(table, Table):
                for (grant,) in self.driver.execute(_GRANTS, [table.name]).fetchall():
                    self.driver.execute(grant)

    def is_stale(self) -> bool:
        return bool(self.driver.closed)

    def disown(self) -> None:
        # A copy of the socket would keep the parent's transaction alive after the parent's death.
        with suppress(psycopg.Error, OSError), open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), self.driver.fileno(), inheritable=False)

    def close(self) -> None:
        with suppress(psycopg.Error):
            self.driver.close()
        self.connection.invalidate()


def _open(parameters: dict[str, str]) -> Any:
    driver = psycopg.connect(psycopg.conninfo.make_conninfo("", **parameters), autocommit=True)
    try:
        driver.execute(";".join((_NO_TIME_LIMITS, _SETTINGS, _DURABLE, _ONE_SCHEMA)))
    except BaseException:
        driver.close()
        raise
    return driver


class PostgresBackend(Backend):
    """A database, or one schema of it, on a PostgreSQL server."""

    begin_read = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
    begin_write = "BEGIN ISOLATION LEVEL READ COMMITTED"
    commits_in_doubt = is_remote = True

    def __init__(self, parameters: dict[str, str], location: str, read_only: bool) -> None:
        super().__init__(location, read_only, psycopg.Error)
        self._secrets = [secret for name in SECRETS if (secret := parameters.get(name))]
        self._reached = False
        parameters = {**_CONNECTION_DEFAULTS, **parameters, "client_encoding": "utf8"}
        if not read_only and "," in parameters.get("host", "") + parameters.get("hostaddr", ""):
            # A standby would refuse writes, and lag behind them.
            parameters.setdefault("target_session_attrs", "primary")
        self._engine = create_engine(
            "postgresql+psycopg://",
            creator=partial(_open, parameters),
            poolclass=NullPool,
            pool_reset_on_return=None,
            isolation_level="AUTOCOMMIT",
            use_native_hstore=False,
            hide_parameters=True,
        )

    def _connect(self, writing: bool) -> Session:
        session = _Session(self._engine.connect())
        self._reached = True
        if writing:
            # A writer outgrows any plan that it kept from when the tables were small.
            session.driver.execute("SET plan_cache_mode = force_custom_plan")
        return session

    def _patience(self, error: BaseException) -> float:
        state = getattr(error, "sqlstate", None)
        lost = isinstance(error, psycopg.OperationalError) and (state or "08").startswith("08")
        return RECONNECT_SECONDS if self._reached and (lost or state in _PASSING) else 0

    def _explain(self, error: BaseException, writing: bool) -> DatabaseError:
        where, state = self.location, getattr(error, "sqlstate", None)
        why = " ".join(str(error).partition("\n")[0].split()).rstrip(".")
        for secret in self._secrets:
            why = why.replace(secret, "***").replace(quote(secret, safe=""), "***")
        resume = "All that was committed is safe. {}, then run the same command again to resume."
        if not self._reached:
            return DatabaseError(
                f"{where} cannot be reached: {why}. Check the URL, that the server runs, and that "
                f"the database exists (createdb makes one)."
            )
        if state == _READ_ONLY or (state == _NO_PRIVILEGE and writing):
            return ReadOnlyError(f"{where} is read-only for this user ({why}).")
        if state == _DISK_FULL:
            return DatabaseError(
                f"{where} cannot be written: the server's disk is full ({why}). "
                + resume.format("Free some space")
            )
        if state == _LOCK_TIMEOUT:
            return DatabaseError(f"{where} is locked by another process's transaction.")
        if self._patience(error):
            return DatabaseError(
                f"The connection to {where} was lost ({why}). " + resume.format("Start the server")
            )
        return DatabaseError(f"PostgreSQL failed on {where}: {why}.")

    def table_names(self, session: Session) -> list[str]:
        return [name for (name,) in session.driver.execute(_TABLES)]

    def identity(self, session: Session) -> str:
        *place, may_ask = session.driver.execute(_PLACE).fetchone()
        server = session.driver.execute(_SERVER).fetchone() if may_ask else self.location
        return hashlib.sha256(ascii((server, place)).encode()).hexdigest()[:32]

    def claim(self, session: Session) -> None:
        encoding = session.driver.info.parameter_status("server_encoding")
        if encoding not in ("UTF8", "SQL_ASCII"):
            raise DatabaseError(
                f"{self.location} has the encoding {encoding}, which cannot hold every name. "
                f"Make the database with createdb --encoding UTF8 --template template0."
            )
        session.driver.execute(f"SELECT pg_advisory_xact_lock({_CREATION_LOCK})")
