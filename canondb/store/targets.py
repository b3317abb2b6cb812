"""From the path or URL that a user gave to a backend."""

import os
import re

from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError

from canondb.errors import UsageError
from canondb.store.backend import Backend
from canondb.store.urls import redact

# Also URLs with a slash too few, and libpq's "host=... password=...": neither names a file.
_URL_LIKE = re.compile(r"[a-z][\w+.-]+://|(postgres|sqlite)[\w+]*:|.*\bpassword\s*=", re.IGNORECASE)
_HOST_AND_PORT = re.compile(r"[\w.-]+:\d{2,5}/?")
_FORMS = "Give a file's path, sqlite:///PATH, postgresql://USER@HOST/NAME or a server's http URL."


def open_backend(target: str | os.PathLike[str], create: bool, read_only: bool) -> Backend:
    """Return the backend for `target`, without looking at its tables yet."""
    text = os.fsdecode(target)
    if not text.strip():
        raise UsageError(f"The name of the database is empty. {_FORMS}")
    if _HOST_AND_PORT.fullmatch(text) and not os.path.exists(text):
        raise UsageError(f"There is no file {text}. For a server, write http://{text}.")
    if not _URL_LIKE.match(text):
        return _sqlite(text, create, read_only)
    try:
        url = make_url(_quote_password(text))
    except (ArgumentError, ValueError):
        url = None
    if url is None:
        # What is malformed cannot be redacted with certainty, so it is not shown.
        raise UsageError(f"The database's URL is malformed. {_FORMS}")
    kind = url.get_backend_name().lower()
    if kind == "sqlite" and not url.host:
        path = url.database or ":memory:"
        if "uri" in url.query:
            path = path.removeprefix("file:")
        return _sqlite(path, create, read_only or url.query.get("mode") == "ro")
    if kind in ("postgresql", "postgres"):
        from canondb.store.postgres import PostgresBackend

        return PostgresBackend(url, redact(text), read_only)
    raise UsageError(f"{redact(text)} names no SQLite or PostgreSQL database. {_FORMS}")


def _sqlite(path: str, create: bool, read_only: bool) -> Backend:
    from canondb.store.sqlite import SQLiteBackend

    return SQLiteBackend(path, create, read_only)


def _quote_password(url: str) -> str:
    """Escape each "@" in a password, whose tail would else be taken, and shown, as the host."""
    found = re.match(r"[^:]+://[^:/]*:(.*)@[^@/?=&]*(?:[/?]|$)", url, re.DOTALL)
    if found is None or re.search(r"@.*\?\w+=", found[1]):
        return url
    return url[: found.start(1)] + found[1].replace("@", "%40") + url[found.end(1) :]
