"""Who may ask: the bearer token, and the checks that keep other sites' pages out."""

import hmac
import re

from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Receive, Scope, Send

from canondb.client import wire
from canondb.errors import DatabaseError
from canondb.server.responses import Refusal, refuse

_OPEN_PATHS = (f"{wire.PREFIX}/health", f"{wire.PREFIX}/openapi.json")
_HOST = re.compile(r"(?:\[(?P<v6>[^\]]+)\]|(?P<name>[^:]+))(?::\d+)?")


def is_api(scope: Scope) -> bool:
    """Tell a request to the API from one for a page."""
    path: str = scope["path"]
    return path.startswith(wire.PREFIX + "/")


def same_secret(given: str, expected: str) -> bool:
    """Compare in a time that does not tell how much was right."""
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())


def bears(request: HTTPConnection, token: str) -> bool:
    """Tell whether a request has `token` in its Authorization header."""
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    return scheme.lower() == "bearer" and same_secret(given.strip(), token)


class Access:
    """Middleware that turns away strangers before anything is read.

    Pages check the token themselves, since they answer with a form to sign in.
    """

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app = app
        self._token = token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(HTTPConnection(scope))
        await (refuse(refusal) if refusal else self._app)(scope, receive, send)

    def _refusal(self, request: HTTPConnection) -> Refusal | None:
        if self._token is None and not _names_loopback(request.headers.get("host", "localhost")):
            # A site can point its own name at 127.0.0.1, and would then be the same origin.
            return Refusal(
                403,
                DatabaseError(
                    "Without a token this server answers only to localhost and loopback "
                    f"addresses. To reach it by another name, start it with {wire.TOKEN_VARIABLE}."
                ),
            )
        if _from_another_site(request) and not _follows_a_link(request):
            return Refusal(403, DatabaseError("Requests from another site's pages are refused."))
        guarded = is_api(request.scope) and request.scope["path"] not in _OPEN_PATHS
        if self._token is not None and guarded and not bears(request, self._token):
            given = "The token is wrong" if "authorization" in request.headers else "No token given"
            return Refusal(
                401,
                DatabaseError(
                    f"{given}. Set {wire.TOKEN_VARIABLE} to the server's token, or send the header "
                    "'Authorization: Bearer TOKEN'."
                ),
            )
        return None


def _names_loopback(host: str) -> bool:
    match = _HOST.fullmatch(host)
    return match is not None and wire.is_loopback(match["v6"] or match["name"])


def _from_another_site(request: HTTPConnection) -> bool:
    """Go by the headers that a browser sets and a page cannot. Other clients send neither."""
    if site := request.headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("origin")
    return origin is not None and origin.partition("://")[2] != request.headers.get("host")


def _follows_a_link(request: HTTPConnection) -> bool:
    destination = request.headers.get("sec-fetch-dest")
    return request.scope["method"] == "GET" and destination == "document"
