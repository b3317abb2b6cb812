"""`connect`: a local or a remote database, as the target says."""

import os

from canondb.database import Database
from canondb.errors import UsageError
from canondb.limits import DEFAULT_MEMORY, DEFAULT_TIMEOUT, make_limits


def connect(
    target: str | os.PathLike[str],
    *,
    create: bool = True,
    read_only: bool = False,
    memory: int | str = DEFAULT_MEMORY,
    timeout: float | None = DEFAULT_TIMEOUT,
    token: str | None = None,
) -> Database:
    """Open the database at a path, a SQLAlchemy URL, or the http(s) URL of a canondb server.

    A missing database is made, unless `create` is false or `read_only` true. `memory` and
    `timeout` limit the search for each key; a server lowers them to its own. `token` is a server's
    bearer token.
    """
    if not isinstance(target, str | os.PathLike):
        raise UsageError(f"A database is named by a path or a URL, not by {type(target).__name__}.")
    limits = make_limits(memory, timeout)
    if isinstance(target, str) and is_server(target):
        from canondb.client.remote import RemoteDatabase

        return RemoteDatabase(target, token=token, read_only=read_only, limits=limits)

    from canondb.local import LocalDatabase

    return LocalDatabase(target, create=create, read_only=read_only, limits=limits)


def is_server(target: str) -> bool:
    """Say whether `target` names a canondb server, and not a file or an SQL database."""
    return target.lower().startswith(("http://", "https://"))
