"""Who may ask: the bearer token, and the checks that keep other sites' pages out."""

import hmac
import re
from functools import lru_cache

from starlette.types import Scope

from canondb.client import wire
from canondb.errors import DatabaseError
from canondb.server.responses import Refusal

Headers = dict[bytes, bytes]

_OPEN_PATHS = (f"{wire.PREFIX}/health", f"{wire.PREFIX}/openapi.json")
_HOST = re.compile(r"(?:\[(?P<v6>[^\]]+)\]|(?P<name>[^:]+))(?::\d+)?")


def is_api(scope: Scope) -> bool:
    """Tell a request to the API from one for a page."""
    path: str = scope["path"]
    return path.startswith(wire.PREFIX + "/")


def same_secret(given: str, expected: str) -> bool:
    """Compare in a time that does not tell how much was right."""
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())


def bears(headers: Headers, token: str) -> bool:
    """Tell whether a request has `token` in its Authorization header."""
    scheme, _, given = headers.get(b"authorization", b"").partition(b" ")
    return scheme.lower() == b"bearer" and hmac.compare_digest(given.strip(), token.encode())


def check(scope: Scope, headers: Headers, token: str | None) -> None:
    """Refuse a stranger. Pages check the token themselves, to answer with a form to sign in."""
    # A site can point its own name at 127.0.0.1, and would then be the same origin.
    if token is None and not _names_loopback(headers.get(b"host", b"localhost")):
        said = (
            "Without a token this server answers only to localhost and loopback "
            f"addresses. To reach it by another name, start it with {wire.TOKEN_VARIABLE}."
        )
        raise Refusal(403, DatabaseError(said))
    if _from_another_site(headers) and not _follows_a_link(scope, headers):
        raise Refusal(403, DatabaseError("Requests from another site's pages are refused."))
    if token and is_api(scope) and scope["path"] not in _OPEN_PATHS and not bears(headers, token):
        given = "The token is wrong" if b"authorization" in headers else "No token given"
        said = (
            f"{given}. Set {wire.TOKEN_VARIABLE} to the server's token, or send the header "
            "'Authorization: Bearer TOKEN'."
        )
        raise Refusal(401, DatabaseError(said))


@lru_cache(maxsize=16)
def _names_loopback(host: bytes) -> bool:
    match = _HOST.fullmatch(host.decode("latin-1"))
    return match is not None and wire.is_loopback(match["v6"] or match["name"])


def _from_another_site(headers: Headers) -> bool:
    """Go by the headers that a browser sets and a page cannot. Other clients send neither."""
    if site := headers.get(b"sec-fetch-site"):
        return site not in (b"same-origin", b"none")
    origin = headers.get(b"origin")
    return origin is not None and origin.partition(b"://")[2] != headers.get(b"host")


def _follows_a_link(scope: Scope, headers: Headers) -> bool:
    return scope["method"] == "GET" and headers.get(b"sec-fetch-dest") == b"document"
