"""From the path or URL that a user gave to a backend."""

import os
import re

from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError

from canondb.errors import UsageError
from canondb.store.backend import Backend
from canondb.store.urls import redact

# Also URLs with a slash too few, and anything with a password: neither names a file.
_URL_LIKE = re.compile(r"[a-z][\w+.-]+://|(postgres|sqlite)[\w+]*:|.*\bpassword\s*=", re.IGNORECASE)
_POSTGRES_URL = re.compile(r"postgres(ql)?(\+\w+)?:", re.IGNORECASE)
# libpq's "host=... dbname=...". A path such as "year=2024/a.db" has none of these keywords.
_KEYWORDS = re.compile(
    r"\s*(\w+\s*=.*\s)?(host|hostaddr|port|dbname|service|password)\s*=", re.DOTALL
)
_HOST_AND_PORT = re.compile(r"[\w.-]+:\d{2,5}/?")
_FORMS = "Give a file's path, sqlite:///PATH, postgresql://USER@HOST/NAME or a server's http URL."
# What is malformed cannot be redacted with certainty, so it is not shown.
_MALFORMED = f"The database's URL or connection string is malformed. {_FORMS}"


def open_backend(target: str | os.PathLike[str], create: bool, read_only: bool) -> Backend:
    """Return the backend for `target`, without looking at its tables yet."""
    text = os.fsdecode(target)
    if not text.strip():
        raise UsageError(f"The name of the database is empty. {_FORMS}")
    if _HOST_AND_PORT.fullmatch(text) and not os.path.exists(text):
        raise UsageError(f"There is no file {text}. For a server, write http://{text}.")
    if _POSTGRES_URL.match(text) or (_KEYWORDS.match(text) and not os.path.exists(text)):
        return _postgres(text, read_only)
    if not _URL_LIKE.match(text):
        return _sqlite(text, create, read_only)
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        url = None
    if url is None:
        raise UsageError(_MALFORMED)
    if url.get_backend_name().lower() != "sqlite" or url.host:
        raise UsageError(f"{redact(text)} names no SQLite or PostgreSQL database. {_FORMS}")
    path = url.database or ":memory:"
    if "uri" in url.query:
        path = path.removeprefix("file:")
    return _sqlite(path, create, read_only or url.query.get("mode") == "ro")


def _sqlite(path: str, create: bool, read_only: bool) -> Backend:
    from canondb.store.sqlite import SQLiteBackend

    return SQLiteBackend(path, create, read_only)


def _postgres(text: str, read_only: bool) -> Backend:
    from canondb.store import conninfo
    from canondb.store.postgres import PostgresBackend

    parsed = (conninfo.from_url if _POSTGRES_URL.match(text) else conninfo.from_keywords)(text)
    if parsed is None:
        raise UsageError(_MALFORMED)
    return PostgresBackend(*parsed, read_only)
