"""From a PostgreSQL URL, or libpq's `host=... dbname=...`, to the parameters of a connection.

libpq's own parser is not enough for URLs: it knows neither SQLAlchemy's spellings nor passwords
that are not escaped, and its errors quote what may be a password.
"""

import re
from urllib.parse import parse_qsl, unquote

from canondb.extras import require
from canondb.store.urls import redact

psycopg = require("psycopg", "postgres", "A PostgreSQL database")

SECRETS = ("password", "sslpassword", "oauth_client_secret", "scram_client_key", "scram_server_key")

_KEYWORDS = "|".join(option.keyword.decode() for option in psycopg.pq.Conninfo.parse(b""))
_PARAMETER = re.compile(rf"[?&]({_KEYWORDS})=|$")
_LOGIN = re.compile(r"([^:/]*)(?::(.*))?@", re.DOTALL)
_PLACE = re.compile(r"([^/?]*)(?:/([^?]*))?(?:\?(.*))?", re.DOTALL)
_HOST = re.compile(r"(?:\[([^\]]*)\]|([^:\[\]]*))(?::(\d*))?")


def from_keywords(text: str) -> tuple[dict[str, str], str] | None:
    """Return the parameters and a name that is safe to show, or None if `text` is malformed."""
    try:
        parameters = psycopg.conninfo.conninfo_to_dict(text)
    except (psycopg.Error, UnicodeError):
        return None
    hidden = {name: "***" for name in SECRETS if name in parameters}
    return parameters, psycopg.conninfo.make_conninfo(text, **hidden) if hidden else text


def from_url(text: str) -> tuple[dict[str, str], str] | None:
    """Return the parameters and a name that is safe to show, or None if `text` is malformed."""
    scheme, separator, rest = text.partition("://")
    if not separator or ":" in scheme:
        return None
    # The password runs up to the last "@" before the parameters, which may hold one too.
    parameter = _PARAMETER.search(rest)
    assert parameter is not None
    login = _LOGIN.match(rest, 0, parameter.start())
    place = _PLACE.fullmatch(rest, login.end() if login else 0)
    assert place is not None
    query = parse_qsl(place[3] or "")
    hosts = [_HOST.fullmatch(host) for host in place[1].split(",")]
    addresses = [(unquote(h[1] or h[2] or ""), h[3] or "") for h in hosts if h]
    if len(addresses) < len(hosts):
        return None
    found = {
        "user": unquote(login[1]) if login else "",
        "password": unquote(login[2] or "") if login else "",
        "dbname": unquote(place[2] or ""),
        **_joined(addresses),
        **dict(query),
    }
    if named := [_split_port(value) for name, value in query if name == "host"]:
        found |= _joined(named)
    return {name: value for name, value in found.items() if value}, redact(text)


def _split_port(host: str) -> tuple[str, str]:
    """Read SQLAlchemy's `?host=NAME:PORT`, which may be repeated."""
    found = re.fullmatch(r"([^:]*):(\d+)", host)
    return (found[1], found[2]) if found else (host, "")


def _joined(addresses: list[tuple[str, str]]) -> dict[str, str]:
    hosts, ports = zip(*addresses, strict=True)
    return {"host": ",".join(hosts)} | ({"port": ",".join(ports)} if any(ports) else {})
